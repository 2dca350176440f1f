"""A mandate as linear constraints, in the one form that every solver takes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends.highs import Polyhedron
from strategies.backends.interior_point import ConeProgram
from strategies.errors import MandateError

DUST = 1e-7  # interior-point solvers return weights up to this size in place of zero


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows ``matrix @ v <= bound`` of one limit. An unnamed one only defines variables."""

    name: str
    matrix: sparse.csr_array
    bound: np.ndarray


@dataclass(frozen=True, eq=False)
class Impact:
    """The charge ``rates @ |x - held| ** 1.5``, for weights x."""

    rates: np.ndarray
    held: np.ndarray

    def in_cvxpy(self, x: Any) -> Any:
        import cvxpy as cp

        # Clarabel often stops short unless the cones hold numbers near 1.
        count = len(self.held)
        trades = cp.abs(count * (x - self.held))
        return self.rates / count**1.5 @ cp.power(trades, 1.5, approx=False)


@dataclass(frozen=True, eq=False)
class Mandate:
    """The feasible portfolios: ``sum(x) = net`` and every limit.

    ``v`` is the weights x, followed by non-negative helpers that the limits tie to them, such as
    the amounts traded or the short parts.

    Attributes:
        cost: ``cost @ v`` is charged in the objective.
        signed: Whether x may be negative. If so, the limits must bound it.
        relative: Whether the returns have one more column, a benchmark whose weight is -1.
        impact: Also charged in the objective. It is not linear, and only `in_cvxpy` states it.
    """

    assets: int
    limits: tuple[Rows, ...]
    cost: np.ndarray
    net: float = 1.0
    signed: bool = False
    relative: bool = False
    impact: Impact | None = None

    @classmethod
    def only(cls, weights: np.ndarray, relative: bool) -> Mandate:
        """The mandate that allows these weights and no others."""
        count = len(weights)
        floors = Rows("", -sparse.eye_array(count, format="csr"), -weights)  # and the sum is fixed
        net = float(weights.sum())
        return cls(count, (floors,), np.zeros(count), net, bool(weights.min() < 0), relative)

    @cached_property
    def rows(self) -> tuple[sparse.csr_array, np.ndarray]:
        """All the limits, stacked."""
        if not self.limits:
            return sparse.csr_array((0, len(self.cost))), np.zeros(0)
        matrix = sparse.vstack([limit.matrix for limit in self.limits], format="csr")
        return matrix, np.concatenate([limit.bound for limit in self.limits])

    @cached_property
    def free(self) -> np.ndarray:
        """Which entries of v may be negative."""
        return np.arange(len(self.cost)) < (self.assets if self.signed else 0)

    def with_row(self, name: str, row: np.ndarray, bound: float) -> Mandate:
        """The mandate with ``row @ v <= bound`` as one more limit."""
        limit = Rows(name, sparse.csr_array([row]), np.array([bound]))
        return replace(self, limits=(*self.limits, limit))

    def exposures(self, x: Any) -> Any:
        """The weight of each column of the returns: x, and then the benchmark's -1 if relative.

        ``x`` is a vector or has a column per portfolio, in numpy or cvxpy.
        """
        if not self.relative:
            return x
        benchmark = -np.ones((1, *x.shape[1:]))
        if isinstance(x, np.ndarray):
            return np.concatenate([x, benchmark])
        import cvxpy as cp

        return cp.hstack([x, benchmark]) if x.ndim == 1 else cp.vstack([x, benchmark])

    def affine(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A and b such that ``matrix @ exposures(x)`` is ``A @ x + b``."""
        return matrix[..., : self.assets], -matrix[..., self.assets :].sum(axis=-1)

    def in_cvxpy(self) -> tuple[Any, Any, list[Any]]:
        """The weights, the cost and the constraints, as cvxpy objects."""
        import cvxpy as cp

        v = cp.Variable(len(self.cost), nonneg=not self.signed)
        x = v[: self.assets]
        constraints = [cp.sum(x) == self.net, *(lim.matrix @ v <= lim.bound for lim in self.limits)]
        if self.signed and len(self.cost) > self.assets:
            constraints.append(v[self.assets :] >= 0)
        cost = self.cost @ v
        if self.impact is not None:
            cost += self.impact.in_cvxpy(x)
        return x, cost, constraints

    def in_clarabel(self) -> ConeProgram:
        """A program whose first variables are a feasible v."""
        program = ConeProgram()
        program.equal(np.array([self.net]), (0, np.ones((1, self.assets))))
        if self.limits:
            matrix, bounds = self.rows
            program.at_most(bounds, (0, matrix))
        free = self.assets if self.signed else 0
        program.non_negative(free, len(self.cost) - free)
        return program

    def in_highs(self) -> Polyhedron:
        """The feasible v."""
        return Polyhedron(*self.rows, self.free, self.assets, self.net)

    def least(self, cost: np.ndarray) -> tuple[float, np.ndarray]:
        """The minimum of ``cost @ v``, and a v that reaches it.

        Raises:
            MandateError: No portfolio meets the limits.
        """
        v = self.in_highs().lowest(cost)
        if v is None:
            raise MandateError(f"No portfolio meets {' together with '.join(self.conflict())}.")
        return float(cost @ v), v

    def tidy(self, weights: np.ndarray) -> np.ndarray:
        """A solver's weights without its rounding dust, and summing to `net`."""
        if not self.signed:
            return self.net * tidy(weights / self.net) if self.net else np.zeros(len(weights))
        weights = np.where(np.abs(weights) < DUST, 0.0, weights)
        sizes = np.abs(weights)
        return weights + (self.net - weights.sum()) * sizes / (sizes.sum() or 1.0)

    def conflict(self) -> list[str]:
        """A set of limits that cannot be met together, none of them spare. Empty if all can."""

        def feasible(limits: Iterable[Rows]) -> bool:
            polyhedron = replace(self, limits=tuple(limits)).in_highs()
            return polyhedron.lowest(np.zeros(len(self.cost))) is not None

        if not self.limits or self._allows_equal_weights() or feasible(self.limits):
            return []
        needed = list(self.limits)
        for limit in self.limits:
            if limit.name and not feasible(other for other in needed if other is not limit):
                needed.remove(limit)
        return [limit.name for limit in needed if limit.name]

    def _allows_equal_weights(self) -> bool:
        """Most mandates do, which shows without a solver that they can be met."""
        v = np.zeros(len(self.cost))
        v[: self.assets] = self.net / self.assets
        matrix, bounds = self.rows
        return bool((matrix @ v <= bounds).all() and (self.signed or self.net >= 0))


def tidy(weights: np.ndarray) -> np.ndarray:
    """A solver's long-only, fully invested weights without its rounding dust."""
    weights = np.where(weights < DUST, 0.0, weights)
    return weights / weights.sum()
