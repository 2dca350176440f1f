"""Supports in general: any set ``{r : exists u, A r + B u + c in K}``, and intersections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from strategies.ambiguity.cones import Cone, NonNegative
from strategies.backends.convex import minimise
from strategies.contract.strategy import day
from strategies.errors import InputError

AnyCone = TypeVar("AnyCone", bound=Cone)

ON_BOUNDARY = 1e-10  # a point this far outside a set is on its boundary, up to rounding
SOLVER_ERROR = 1e-7  # the same, where only a solver can tell


class Support(ABC):
    """A closed convex set of returns. ``a & b`` is the intersection of two.

    No asset moves by more than 10%, and the two together by no more than 15%:

    >>> from strategies import Box, Budget
    >>> support = Box(0.10) & Budget(0.15)
    >>> support.contains(np.array([[0.05, -0.08], [0.09, -0.09], [0.12, 0.0]])).tolist()
    [True, False, False]
    """

    @abstractmethod
    def conic(self, assets: int) -> ConicSupport:
        """Return the set as ``A r + B u + c in K``, the form that the paper's Theorem 1 takes.

        Args:
            assets: The number of assets.
        """

    @abstractmethod
    def contains(self, points: np.ndarray) -> np.ndarray:
        """Return whether each point lies in the set.

        Args:
            points: Returns, with a row per point and a column per asset.
        """

    @abstractmethod
    def check(self, returns: pd.DataFrame) -> None:
        """Raise `InputError` unless the set fits the assets and holds every sample.

        Args:
            returns: The samples, with a row per date and a column per asset.
        """

    @property
    def needs_solver(self) -> bool:
        """Whether `contains` has to solve a conic program."""
        return False

    def floor(self, assets: int) -> np.ndarray | None:
        """Return each asset's least return if the set is a product of intervals, else None.

        Args:
            assets: The number of assets.
        """
        return None

    def ceiling(self, assets: int) -> np.ndarray | None:
        """Return each asset's greatest return if the set is a product of intervals, else None.

        Args:
            assets: The number of assets.
        """
        return None

    def reach(self, points: np.ndarray, moves: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Return for each row the largest ``t <= limit`` with ``point + t * move`` in the set.

        Args:
            points: Returns inside the set, with a row per point and a column per asset.
            moves: The direction in which each point moves.
            limit: The greatest step for each point.
        """
        low, high = np.where(self.contains(points + limit[:, None] * moves), limit, 0.0), limit
        while (high - low > 1e-13 * limit).any():
            middle = (low + high) / 2
            inside = self.contains(points + middle[:, None] * moves)
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return low

    def __and__(self, other: Support) -> Support:
        return Intersection(self, other) if isinstance(other, Support) else NotImplemented


class ConicSupport(Support):
    """The support ``{r : exists u, A r + B u + c in K}``, as in the paper's Theorem 1.

    The Euclidean ball of radius 0.5 on three assets:

        ConicSupport(A=np.eye(4, 3, k=-1), c=[0.5, 0, 0, 0], cone=Lorentz(4))

    Args:
        A: A row per entry of the cone, a column per asset. For a matrix inequality it may have
            the shape ``(n, n, assets)``, with ``c`` and ``B`` shaped to match.
        c: The constant term.
        cone: K: one cone, or several that take the rows in turn.
        B: A column per auxiliary variable.

    Attributes:
        cones: The real cones that make up K, in the order in which they take the rows.
    """

    def __init__(
        self, A: ArrayLike, c: ArrayLike, cone: Cone | Sequence[Cone], B: ArrayLike | None = None
    ) -> None:
        cones = list(cone) if isinstance(cone, Sequence) else [cone]
        if not cones or not all(isinstance(each, Cone) for each in cones):
            raise InputError(
                "cone must be NonNegative(n), Lorentz(n), Semidefinite(n), "
                f"HermitianSemidefinite(n) or a list of them, not {cone!r}."
            )
        rows = sum(each.rows for each in cones)
        parts = [
            _matrix("A", A, rows),
            sparse.csr_array((rows, 0)) if B is None else _matrix("B", B, rows),
            _matrix("c", np.reshape(c, (-1, 1)), rows),
        ]
        whole = sparse.hstack(parts, format="csr")
        real = [each.real_form(whole[span]) for each, span in _spans(cones)]
        whole = sparse.vstack([block for _, block in real], format="csr")
        m = parts[0].shape[1]
        self.cones = [each for each, _ in real]
        self.A, self.B, self.c = whole[:, :m], whole[:, m:-1], whole[:, [-1]].toarray().ravel()

    def conic(self, assets: int) -> ConicSupport:
        if self.A.shape[1] != assets:
            raise InputError(
                f"The support has {self.A.shape[1]} columns, but the window has {assets} assets. "
                "Size it from returns.shape[1]: the investable assets can change between dates."
            )
        return self

    @property
    def needs_solver(self) -> bool:
        return self.B.shape[1] > 0

    def image(self, points: np.ndarray) -> np.ndarray:
        """Return ``A r + c`` for each point r.

        Args:
            points: Returns, with a row per point and a column per asset.
        """
        return (self.A @ points.T).T + self.c

    def in_cone(self, rows: Any) -> list[Any]:
        """Return the cvxpy constraints that put each row in K, which is its own dual.

        Args:
            rows: A cvxpy expression with a column for each entry of the cone.
        """
        return [each for cone, span in _spans(self.cones) for each in cone.holds(rows[:, span])]

    def contains(self, points: np.ndarray) -> np.ndarray:
        if self.needs_solver:
            return self._shortfall(self.image(points)) <= SOLVER_ERROR
        image = self.image(points)
        margins = [cone.margin(image[:, span]) for cone, span in _spans(self.cones)]
        return np.min(margins, axis=0) >= -ON_BOUNDARY

    def reach(self, points: np.ndarray, moves: np.ndarray, limit: np.ndarray) -> np.ndarray:
        if not self.needs_solver:
            return super().reach(points, moves, limit)
        import cvxpy as cp

        share = cp.Variable((len(points), 1), bounds=[0, 1])
        step = self.image(limit[:, None] * moves) - self.c
        minimise(-cp.sum(share), self._lifted(self.image(points) + cp.multiply(share, step)))
        return limit * share.value.ravel().clip(0, 1)

    def floor(self, assets: int) -> np.ndarray | None:
        return self._floor_of(self.A)

    def ceiling(self, assets: int) -> np.ndarray | None:
        mirrored = self._floor_of(-self.A)
        return None if mirrored is None else -mirrored

    def _floor_of(self, matrix: sparse.csr_array) -> np.ndarray | None:
        A = matrix.tocoo()
        linear = all(isinstance(cone, NonNegative) for cone in self.cones)
        if self.needs_solver or not linear or len(np.unique(A.row)) < A.nnz:
            return None
        floor, lower = np.full(A.shape[1], -np.inf), A.data > 0
        np.maximum.at(floor, A.col[lower], -self.c[A.row[lower]] / A.data[lower])
        return floor

    def check(self, returns: pd.DataFrame) -> None:
        samples = returns.to_numpy(dtype=float)
        outside = ~self.conic(samples.shape[1]).contains(samples)
        if not outside.any():
            return
        if outside.all():
            self.require_a_point()
        row = int(outside.argmax())
        asset = self._culprit(samples[row], samples[~outside])
        raise InputError(
            f"The returns of {day(returns.index[row])} lie outside the support "
            f"({returns.columns[asset]} returned {samples[row, asset]:.6g}), as {outside.sum()} "
            f"of the window's {len(samples)} do. Widen the set until it holds them all."
        )

    def require_a_point(self) -> None:
        """Raise `InputError` if the set is empty."""
        import cvxpy as cp

        anywhere = cp.Variable((1, self.A.shape[1])) @ self.A.T + self.c[None]
        if self._shortfall(anywhere)[0] > SOLVER_ERROR:
            raise InputError(
                "The support is empty: no returns meet all its constraints. Check their signs: "
                "Polytope is C r <= d, and ConicSupport is A r + B u + c in K."
            )

    def _culprit(self, sample: np.ndarray, inside: np.ndarray) -> int:
        """The most extreme asset among those whose return alone puts the sample outside."""
        usual = inside.mean(axis=0) if len(inside) else np.zeros_like(sample)
        mended = self.contains(np.where(np.eye(len(sample), dtype=bool), usual, sample))
        return int(np.lexsort((np.abs(sample - usual), mended))[-1])

    def _shortfall(self, image: Any) -> np.ndarray:
        """For each row y, the least t >= 0 with ``y + B u + t e`` in K for some u."""
        import cvxpy as cp

        t = cp.Variable((image.shape[0], 1), nonneg=True)
        e = np.concatenate([cone.interior for cone in self.cones])
        minimise(cp.sum(t), self._lifted(image + t @ e[None]))
        return t.value.ravel()

    def _lifted(self, image: Any) -> list[Any]:
        import cvxpy as cp

        if self.needs_solver:
            image = image + cp.Variable((image.shape[0], self.B.shape[1])) @ self.B.T
        return self.in_cone(image)


class Intersection(Support):
    """The returns that lie in every one of some supports."""

    def __init__(self, *parts: Support) -> None:
        self.parts = parts

    def conic(self, assets: int) -> ConicSupport:
        forms = [part.conic(assets) for part in self.parts]
        return ConicSupport(
            A=sparse.vstack([form.A for form in forms]),
            B=sparse.block_diag([form.B for form in forms]),
            c=np.concatenate([form.c for form in forms]),
            cone=[cone for form in forms for cone in form.cones],
        )

    @property
    def needs_solver(self) -> bool:
        return any(part.needs_solver for part in self.parts)

    def contains(self, points: np.ndarray) -> np.ndarray:
        return np.all([part.contains(points) for part in self.parts], axis=0)

    def reach(self, points: np.ndarray, moves: np.ndarray, limit: np.ndarray) -> np.ndarray:
        return np.min([part.reach(points, moves, limit) for part in self.parts], axis=0)

    def floor(self, assets: int) -> np.ndarray | None:
        floors = [floor for part in self.parts if (floor := part.floor(assets)) is not None]
        return np.max(floors, axis=0) if len(floors) == len(self.parts) else None

    def ceiling(self, assets: int) -> np.ndarray | None:
        tops = [top for part in self.parts if (top := part.ceiling(assets)) is not None]
        return np.min(tops, axis=0) if len(tops) == len(self.parts) else None

    def check(self, returns: pd.DataFrame) -> None:
        try:
            for part in self.parts:
                part.check(returns)
        except InputError:
            self.conic(returns.shape[1]).require_a_point()
            raise


def _spans(cones: Sequence[AnyCone]) -> Iterator[tuple[AnyCone, slice]]:
    start = 0
    for cone in cones:
        yield cone, slice(start, start + cone.rows)
        start += cone.rows


def _matrix(name: str, values: Any, rows: int) -> sparse.csr_array:
    if not sparse.issparse(values):
        try:
            values = np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)
        except (TypeError, ValueError):
            raise InputError(f"The support's {name} must be an array of numbers.") from None
        if values.ndim == 3:
            values = values.reshape(-1, values.shape[2])
    if values.ndim != 2 or values.shape[0] != rows:
        raise InputError(
            f"The support's {name} has the shape {values.shape}, but its cone takes {rows} rows. "
            f"Give a matrix of {rows} rows, or resize the cone."
        )
    matrix = sparse.csr_array(values)
    if not np.isfinite(matrix.data).all():
        raise InputError(f"The support's {name} holds NaN or infinity. Leave such rows out.")
    return matrix
