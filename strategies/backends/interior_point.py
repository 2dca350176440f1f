"""Small cone programs, handed straight to Clarabel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from strategies.errors import SolveError

# Tried in turn. Shorter steps get past the rare stall in the last iterations.
SETTINGS: tuple[dict[str, Any], ...] = ({}, {"max_step_fraction": 0.8, "equilibrate_enable": False})

# The first column of a block, and the block: dense, sparse, or a vector for a diagonal.
Block = tuple[int, Any]


@dataclass(frozen=True, eq=False)
class ConeOptimum:
    """The variables, the optimal value, and the multiplier of each row."""

    v: np.ndarray
    value: float
    multipliers: np.ndarray


class ConeProgram:
    """Constraints ``b - A v in K``, written a few rows at a time.

    Each method takes b and the blocks of A, and returns the place of its rows.
    """

    def __init__(self) -> None:
        self._height = 0
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._bounds: list[np.ndarray] = []
        self._cones: list[Any] = []
        self._balls: list[slice] = []

    def equal(self, b: np.ndarray, *blocks: Block) -> slice:
        """``A v == b``."""
        self._cones.append(clarabel.ZeroConeT(len(b)))
        return self._add(b, blocks)

    def at_most(self, b: np.ndarray, *blocks: Block) -> slice:
        """``A v <= b``."""
        self._cones.append(clarabel.NonnegativeConeT(len(b)))
        return self._add(b, blocks)

    def non_negative(self, start: int, count: int) -> slice:
        """``v[start : start + count] >= 0``."""
        return self.at_most(np.zeros(count), (start, -np.ones(count)))

    def norm_at_most(self, t: int, b: np.ndarray, *blocks: Block) -> slice:
        """``|b - A v| <= v[t]``."""
        self._cones.append(clarabel.SecondOrderConeT(1 + len(b)))
        first, rest = self._add(np.zeros(1), ((t, -np.ones(1)),)), self._add(b, blocks)
        self._balls.append(slice(first.start, rest.stop))
        return rest

    def minimise(
        self,
        cost: np.ndarray,
        quadratic: np.ndarray | None = None,
        sizes: np.ndarray | None = None,
        unit: float = 1.0,
    ) -> ConeOptimum:
        """Minimise ``cost @ v``, plus ``x' quadratic x`` for the first few variables x.

        The solver's tolerances are absolute. Given the likely ``sizes`` of the variables and the
        ``unit`` of the objective, they become relative to those.

        Raises:
            SolveError: Clarabel did not reach an accurate optimum.
        """
        n, b = len(cost), np.concatenate(self._bounds)
        rows, columns, values = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        heights = np.ones(len(b))
        if sizes is None:
            sizes = np.ones(n)
        else:
            values = values * sizes[columns]
            heights = self._largest_in_rows(rows, values, b)
        A = _compressed(rows, columns, values / heights[rows], (len(b), n))
        i, j, curvatures = _entries(np.zeros(0) if quadratic is None else np.triu(quadratic))
        P = _compressed(i, j, 2 * curvatures * sizes[i] * sizes[j] / unit, (n, n))
        solution = _solve(P, (cost * sizes / unit).tolist(), A, (b / heights).tolist(), self._cones)
        multipliers = np.array(solution.z) * unit / heights
        return ConeOptimum(np.array(solution.x) * sizes, solution.obj_val * unit, multipliers)

    def _add(self, b: np.ndarray, blocks: tuple[Block, ...]) -> slice:
        top = self._height
        for start, block in blocks:
            rows, columns, values = _entries(block)
            self._entries.append((top + rows, start + columns, values))
        self._bounds.append(b)
        self._height += len(b)
        return slice(top, self._height)

    def _largest_in_rows(self, rows: np.ndarray, values: np.ndarray, b: np.ndarray) -> np.ndarray:
        largest = np.abs(b)
        np.maximum.at(largest, rows, np.abs(values))
        for ball in self._balls:  # the rows of a norm must keep their proportions
            largest[ball] = largest[ball].max()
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
    order = np.argsort(columns * shape[0] + rows)
    starts = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    return _Compressed(shape, starts.tolist(), rows[order].tolist(), values[order].tolist())


def _entries(block: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if sparse.issparse(block):
        entries = block.tocoo()
        entries.sum_duplicates()
        return entries.row.astype(int), entries.col.astype(int), entries.data
    if block.ndim == 1:
        return np.arange(len(block)), np.arange(len(block)), block
    rows, columns = np.divmod(np.flatnonzero(block != 0), block.shape[1])
    return rows, columns, block[rows, columns]


def _solve(*data: Any) -> Any:
    for options in SETTINGS:
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = False
        settings.max_threads = 1
        for name, value in options.items():
            setattr(settings, name, value)
        solution = clarabel.DefaultSolver(*data, settings).solve()
        if solution.status == clarabel.SolverStatus.Solved:
            return solution
    raise SolveError(f"Clarabel: {solution.status}")
