"""Cone programs, handed straight to Clarabel or, if they are large and dense, to `dense`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from strategies.backends import interrupts
from strategies.backends.dense import method
from strategies.backends.dense.program import Program
from strategies.errors import SolveError

# In order of preference: a name for the record, and the settings.
ATTEMPTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Clarabel", {}),
    ("Clarabel with shorter steps", {"max_step_fraction": 0.8, "equilibrate_enable": False}),
)
CONES = {
    "zero": clarabel.ZeroConeT,
    "non-negative": clarabel.NonnegativeConeT,
    "Lorentz": clarabel.SecondOrderConeT,
}
DENSE_CONES = ("zero", "non-negative", "Lorentz")  # in the order of a `Program`'s rows
DENSE = 7000  # the entries of a norm or a quadratic from which the dense method is the quicker

# The first column of a block, and the block: dense, sparse, `Entries` or a vector for a diagonal.
Block = tuple[int, Any]


class Entries(NamedTuple):
    """The entries of a matrix that are not zero."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


NO_ENTRIES = Entries(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))


def repeated(block: Any, count: int, diagonally: bool) -> Entries:
    """Copies of a matrix, each below the last and, if ``diagonally``, to its right too."""
    entries = _entries(block)
    height, width = block.shape
    sideways = width if diagonally else 0
    copy = np.arange(count)[:, None]
    rows = entries.rows + copy * height
    columns = entries.columns + copy * sideways
    return Entries(rows.ravel(), columns.ravel(), np.tile(entries.values, count))


@dataclass(frozen=True, eq=False)
class ConeOptimum:
    """The variables, the optimal value, each row's multiplier, and what went wrong on the way."""

    v: np.ndarray
    value: float
    multipliers: np.ndarray
    failures: tuple[str, ...]


class ConeProgram:
    """Constraints ``b - A v in K``, written a few rows at a time.

    Each method takes b and the blocks of A, and returns the place of its rows.
    """

    def __init__(self) -> None:
        self._height = 0
        self._entries: list[Entries] = []
        self._bounds: list[np.ndarray] = []
        self._cones: list[Any] = []
        self._places: list[tuple[str, slice]] = []  # the kind and the rows of each cone

    def within(self, cones: list[tuple[str, int]], b: np.ndarray, *blocks: Block) -> slice:
        """``b - A v`` in some cones, given by kind and size, which take the rows in turn."""
        top = self._height
        for start, block in blocks:
            rows, columns, values = _entries(block)
            self._entries.append(Entries(top + rows, start + columns, values))
        self._bounds.append(b)
        for kind, size in cones:
            self._cones.append(CONES[kind](size))
            self._places.append((kind, slice(self._height, self._height + size)))
            self._height += size
        return slice(top, self._height)

    def equal(self, b: np.ndarray, *blocks: Block) -> slice:
        """``A v == b``."""
        return self.within([("zero", len(b))], b, *blocks)

    def at_most(self, b: np.ndarray, *blocks: Block) -> slice:
        """``A v <= b``."""
        return self.within([("non-negative", len(b))], b, *blocks)

    def non_negative(self, start: int, count: int) -> slice:
        """``v[start : start + count] >= 0``."""
        return self.at_most(np.zeros(count), (start, -np.ones(count)))

    def norm_at_most(self, t: int, b: np.ndarray, A: np.ndarray) -> slice:
        """``|b - A x| <= v[t]``, for the first few variables x."""
        rows, columns, values = _entries(A)
        on_t = -np.ones(1)  # the cone's first row
        on_x = Entries(rows + 1, columns, values)
        place = self.within([("Lorentz", 1 + len(b))], np.append(0, b), (t, on_t), (0, on_x))
        return slice(place.start + 1, place.stop)

    def minimise(
        self,
        cost: np.ndarray,
        quadratic: np.ndarray | None = None,
        sizes: np.ndarray | None = None,
        unit: float = 1.0,
        equilibrate: bool = True,
    ) -> ConeOptimum:
        """Minimise ``cost @ v``, plus ``x' quadratic x`` for the first few variables x.

        The solver's tolerances are absolute. Given the likely ``sizes`` of the variables and the
        ``unit`` of the objective, they become relative to those. Data that are already
        near 1 do better without ``equilibrate``.

        Raises:
            SolveError: Clarabel did not reach an accurate optimum.
        """
        b = np.concatenate(self._bounds)
        A = Entries(*(np.concatenate(each) for each in zip(*self._entries, strict=True)))
        P = NO_ENTRIES if quadratic is None else _entries(2 * np.triu(quadratic) / unit)
        q = cost / unit
        if sizes is None:
            found = self._optimum(P, q, A, b, equilibrate)
            return ConeOptimum(
                found.v, found.value * unit, found.multipliers * unit, found.failures
            )

        values = A.values * sizes[A.columns]
        heights = self._largest_in_rows(A.rows, values, b)
        A = A._replace(values=values / heights[A.rows])
        P = P._replace(values=P.values * sizes[P.rows] * sizes[P.columns])
        found = self._optimum(P, q * sizes, A, b / heights, equilibrate)
        return ConeOptimum(
            v=found.v * sizes,
            value=found.value * unit,
            multipliers=found.multipliers * unit / heights,
            failures=found.failures,
        )

    def _optimum(
        self, P: Entries, q: np.ndarray, A: Entries, b: np.ndarray, equilibrate: bool
    ) -> ConeOptimum:
        """The minimum of ``v'Pv / 2 + q'v``, given P's upper triangle."""
        failures = []
        if self._is_dense(P, A):
            try:
                return self._by_dense_method(P, q, A, b)
            except SolveError as error:
                failures.append(f"the dense method: {error}")
        n = len(q)
        data = _compressed(*P, (n, n)), q.tolist(), _compressed(*A, (len(b), n)), b.tolist()
        return _by_clarabel(*data, self._cones, equilibrate=equilibrate, failures=failures)

    def _is_dense(self, P: Entries, A: Entries) -> bool:
        """Whether the dense method can take the program, and would be the quicker."""
        if len(P.values) + len(A.values) < DENSE or len(self._second_order_cones) > 1:
            return False
        if any(kind not in DENSE_CONES for kind, _ in self._places):
            return False
        in_rows = np.bincount(A.rows, minlength=self._height)
        in_cones = sum(in_rows[rows].sum() for rows in self._second_order_cones)
        return bool(len(P.values) + in_cones >= DENSE)

    def _by_dense_method(self, P: Entries, q: np.ndarray, A: Entries, b: np.ndarray) -> ConeOptimum:
        kinds = np.empty(len(b), dtype=int)
        for kind, rows in self._places:
            kinds[rows] = DENSE_CONES.index(kind)
        order = np.argsort(kinds, kind="stable")
        places = np.argsort(order)
        first_inequality, first_in_soc = np.searchsorted(kinds[order], [1, 2])
        upper = sparse.csr_array((P.values, (P.rows, P.columns)), (len(q), len(q)))
        program = Program(
            P=upper + sparse.triu(upper, k=1, format="csr").T,
            q=q,
            A=sparse.csr_array((A.values, (places[A.rows], A.columns)), (len(b), len(q))),
            b=b[order],
            equalities=slice(0, first_inequality),
            inequalities=slice(first_inequality, first_in_soc),
            soc=slice(first_in_soc, len(b)),
        )
        point, value = method.minimise(program)
        return ConeOptimum(point.v, value, point.z[places], failures=())

    @property
    def _second_order_cones(self) -> list[slice]:
        return [rows for kind, rows in self._places if kind == "Lorentz"]

    def _largest_in_rows(self, rows: np.ndarray, values: np.ndarray, b: np.ndarray) -> np.ndarray:
        largest = np.abs(b)
        np.maximum.at(largest, rows, np.abs(values))
        for cone in self._second_order_cones:  # the rows of a norm must keep their proportions
            largest[cone] = largest[cone].max()
        return np.where(largest > 0, largest, 1.0)


@dataclass(frozen=True, eq=False)
class _Compressed:
    """What Clarabel reads of a CSC matrix. It reads lists several times faster than arrays."""

    shape: tuple[int, int]
    indptr: list[int]
    indices: list[int]
    data: list[float]
    has_canonical_format: bool = True


def _compressed(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> _Compressed:
    if not len(values):
        return _Compressed(shape, [0] * (shape[1] + 1), [], [])
    order = (columns * shape[0] + rows).argsort()
    starts = columns[order].searchsorted(np.arange(shape[1] + 1))
    return _Compressed(shape, starts.tolist(), rows[order].tolist(), values[order].tolist())


def _entries(block: Any) -> Entries:
    if isinstance(block, Entries):
        return block
    if not isinstance(block, np.ndarray):
        entries = block.tocoo()
        entries.sum_duplicates()
        return Entries(entries.row.astype(int), entries.col.astype(int), entries.data)
    if block.ndim == 1:
        places = np.arange(len(block))
        return Entries(places, places, block)
    values = block.ravel()
    (places,) = (values != 0).nonzero()  # quicker than in two dimensions
    rows = places // block.shape[1]
    return Entries(rows, places - rows * block.shape[1], values[places])


def run_clarabel(*data: Any) -> Any:
    """Return the solution of Clarabel's solver of these arguments. Ctrl-C stops it in one step."""
    solver = clarabel.DefaultSolver(*data)
    with interrupts.deferred() as interrupt:
        solver.set_termination_callback(lambda _: interrupt.is_pending)
        return solver.solve()


def _by_clarabel(*data: Any, equilibrate: bool, failures: list[str]) -> ConeOptimum:
    """Solve with Clarabel, trying each of the `ATTEMPTS` until one reaches the optimum.

    ``failures`` lists what has gone wrong so far, and gains Clarabel's own failures.
    """
    for name, options in ATTEMPTS:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.presolve_enable = False
        settings.max_threads = 1
        settings.equilibrate_enable = equilibrate
        for option, value in options.items():
            setattr(settings, option, value)
        solution = run_clarabel(*data, settings)
        if solution.status == clarabel.SolverStatus.Solved:
            if failures:
                failures.append(f"solved by {name}")
            v, multipliers = np.array(solution.x), np.array(solution.z)
            return ConeOptimum(v, solution.obj_val, multipliers, tuple(failures))
        failures.append(f"{name}: {solution.status}")
    raise SolveError("; ".join(failures))
