"""A mandate as linear constraints, in the one form that every solver takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends.convex import is_feasible, minimise, require_met
from strategies.backends.highs import Polyhedron
from strategies.backends.interior_point import ConeProgram
from strategies.errors import MandateError
from strategies.mandates.selection import Choice, Selection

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

    @property
    def of_selling_all(self) -> float:
        return float(self.rates @ np.abs(self.held) ** 1.5)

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
        impact: The market impact that the objective charges. It is not linear, and only `in_cvxpy`
            states it.
        selection: The limits on which assets are held. `least` and `conflict` heed them. The
            convex solvers do not, and `strategies.cardinality` hands them one choice at a time.
        own: Gives a plug-in's cvxpy constraints on x. Only the methods that use cvxpy state them.
    """

    assets: int
    limits: tuple[Rows, ...]
    cost: np.ndarray
    net: float = 1.0
    signed: bool = False
    relative: bool = False
    impact: Impact | None = None
    selection: Selection | None = field(default=None, kw_only=True)
    own: Callable[[Any], list[Any]] | None = field(default=None, kw_only=True)

    @classmethod
    def only(cls, weights: np.ndarray, relative: bool) -> Mandate:
        """The mandate that allows these weights and no others."""
        count = len(weights)
        floors = Rows("", -sparse.eye_array(count, format="csr"), -weights)  # and the sum is fixed
        net = float(weights.sum())
        return cls(count, (floors,), np.zeros(count), net, bool(weights.min() < 0), relative)

    @property
    def is_linear(self) -> bool:
        """Whether `rows` and ``cost`` say it all, as the programs that are written by hand need."""
        return self.impact is None and self.own is None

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

    def ranges(self, choice: Choice) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value that a choice allows each entry of v."""
        helpers = np.full(len(self.cost) - self.assets, np.inf)
        return np.append(choice.low, -helpers), np.append(choice.high, helpers)

    def confined(self, choice: Choice, assets: np.ndarray) -> tuple[Mandate, float]:
        """The convex mandate of a choice, over some assets that include all that it holds.

        Also returns what the sale of the other assets costs, beyond what that mandate charges.
        """
        kept = np.append(assets, np.arange(self.assets, len(self.cost)))
        limits = []
        if self.limits:
            matrix, bounds = self.rows
            matrix = matrix[:, kept]
            used = np.diff(matrix.indptr) > 0
            limits.append(Rows("", matrix[used], bounds[used]))
        floor = -np.inf if self.signed else 0
        low, high = choice.low[assets], choice.high[assets]
        for sign, bound, is_set in ((-1, low, low > floor), (1, high, high < np.inf)):
            if is_set.any():
                each = sparse.eye_array(len(kept), format="csr")[np.flatnonzero(is_set)]
                limits.append(Rows("", sign * each, sign * bound[is_set]))
        part = replace(
            self, assets=len(assets), limits=tuple(limits), cost=self.cost[kept], selection=None
        )
        own = self.own
        if own is not None:
            spread = sparse.eye_array(self.assets, format="csc")[:, assets]
            part = replace(part, own=lambda x: own(spread @ x))
        if self.impact is None:
            return part, 0.0
        impact = Impact(self.impact.rates[assets], self.impact.held[assets])
        return replace(part, impact=impact), self.impact.of_selling_all - impact.of_selling_all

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
        v, constraints = self.variables_in_cvxpy()
        x = v[: self.assets]
        cost = self.cost @ v
        if self.impact is not None:
            cost += self.impact.in_cvxpy(x)
        return x, cost, constraints

    def variables_in_cvxpy(self) -> tuple[Any, list[Any]]:
        """Return v as a cvxpy variable, and the constraints that make it feasible."""
        import cvxpy as cp

        v = cp.Variable(len(self.cost), nonneg=not self.signed)
        x = v[: self.assets]
        constraints = [cp.sum(x) == self.net, *(lim.matrix @ v <= lim.bound for lim in self.limits)]
        if self.signed and len(self.cost) > self.assets:
            constraints.append(v[self.assets :] >= 0)
        if self.own is not None:
            constraints += self.own(x)
        return v, constraints

    def require_own(self, weights: np.ndarray) -> None:
        """Raise `SolveError` if a solver's weights break a plug-in's constraints."""
        if self.own is None:
            return
        import cvxpy as cp

        x = cp.Variable(len(weights), value=weights)
        require_met(self.own(x), x)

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
        """Return the set of the feasible v, as a polyhedron in HiGHS."""
        return Polyhedron(*self.rows, self.free, self.assets, self.net)

    def least(self, cost: np.ndarray) -> tuple[float, np.ndarray]:
        """The minimum of ``cost @ v``, and a v that reaches it.

        Raises:
            MandateError: No portfolio meets the limits.
        """
        v = self._lowest(cost)
        if v is None:
            raise MandateError(f"No portfolio meets {' together with '.join(self.conflict())}.")
        return float(cost @ v), v

    def allows_own(self, choice: Choice | None = None) -> bool:
        """Whether a plug-in's constraints can be met within the convex limits and any choice."""
        if self.own is None:
            return True
        part = self if choice is None else self.confined(choice, np.arange(self.assets))[0]
        return is_feasible(part.variables_in_cvxpy()[1])

    def tidy(self, weights: np.ndarray) -> np.ndarray:
        """A solver's weights without its rounding dust, and summing to `net`."""
        if not self.signed:
            return self.net * tidy(weights / self.net) if self.net else np.zeros(len(weights))
        weights = np.where(np.abs(weights) < DUST, 0.0, weights)
        sizes = np.abs(weights)
        return weights + (self.net - weights.sum()) * sizes / (sizes.sum() or 1.0)

    def conflict(self) -> list[str]:
        """A set of limits that cannot be met together, none of them spare. Empty if all can."""

        def feasible(limits: Iterable[Rows], selection: Selection | None) -> bool:
            mandate = replace(self, limits=tuple(limits), selection=selection)
            return mandate._lowest(np.zeros(len(self.cost))) is not None

        selection = self.selection
        is_plain = not (self.limits or selection) or self._allows_equal_weights()
        if is_plain and self.own is None:
            return []
        if feasible(self.limits, selection):
            return []
        if selection and not feasible(self.limits, None):
            selection = None
        needed = list(self.limits)
        for limit in self.limits:
            others = (other for other in needed if other is not limit)
            if limit.name and not feasible(others, selection):
                needed.remove(limit)
        names = [limit.name for limit in needed if limit.name]
        names += selection.names if selection else ()
        return names if self.own is None else [*names, "its own constraints"]

    def _lowest(self, cost: np.ndarray) -> np.ndarray | None:
        v = self._lowest_within(cost, None)
        if v is None or self.selection is None or self.selection.allows(v[: self.assets]):
            return v
        variables, constraints = self.variables_in_cvxpy()
        objective = cost / (np.abs(cost).max() or 1) @ variables
        choice = self.selection.best(variables[: self.assets], objective, constraints)
        return None if choice is None else self._lowest_within(cost, choice)

    def _lowest_within(self, cost: np.ndarray, choice: Choice | None) -> np.ndarray | None:
        if self.own is None:
            polyhedron = self.in_highs()
            if choice is not None:
                polyhedron.confine(*self.ranges(choice))
            return polyhedron.lowest(cost)
        part = self if choice is None else self.confined(choice, np.arange(self.assets))[0]
        v, constraints = part.variables_in_cvxpy()
        if not is_feasible(constraints):
            return None
        minimise(cost / (np.abs(cost).max() or 1) @ v, constraints)
        return np.where(np.abs(v.value) < DUST, 0, v.value)

    def _allows_equal_weights(self) -> bool:
        """Whether equal weights meet the limits.

        They do in most mandates, which shows without a solver that those can be met.
        """
        count = self.assets if self.selection is None else min(self.selection.most, self.assets)
        if not count:
            return False
        v = np.zeros(len(self.cost))
        v[:count] = self.net / count
        if self.selection and not self.selection.allows(v[: self.assets]):
            return False
        matrix, bounds = self.rows
        return bool((matrix @ v <= bounds).all() and (self.signed or self.net >= 0))


def tidy(weights: np.ndarray) -> np.ndarray:
    """A solver's long-only, fully invested weights without its rounding dust."""
    weights = np.where(weights < DUST, 0.0, weights)
    return weights / weights.sum()
