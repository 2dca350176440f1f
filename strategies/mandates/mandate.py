"""A mandate as linear constraints, in the one form that every solver takes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends.highs import is_feasible

DUST = 1e-7  # interior-point solvers return weights up to this size in place of zero


@dataclass(frozen=True, eq=False)
class Limit:
    """The rows ``matrix @ v <= bound`` of one limit. An unnamed one only defines variables."""

    name: str
    matrix: sparse.csr_array
    bound: np.ndarray


@dataclass(frozen=True, eq=False)
class Mandate:
    """The feasible portfolios: ``v >= 0``, ``sum(x) = 1`` and every limit.

    ``v`` is the weights x, followed by the amounts traded if a limit or a cost needs them.
    ``cost @ v`` is charged in the objective.
    """

    assets: int
    limits: tuple[Limit, ...]
    cost: np.ndarray

    @cached_property
    def rows(self) -> tuple[sparse.csr_array, np.ndarray]:
        """All the limits, stacked."""
        if not self.limits:
            return sparse.csr_array((0, len(self.cost))), np.zeros(0)
        matrix = sparse.vstack([limit.matrix for limit in self.limits], format="csr")
        return matrix, np.concatenate([limit.bound for limit in self.limits])

    def in_cvxpy(self) -> tuple[Any, Any, list[Any]]:
        """The weights, the trading cost and the constraints, as cvxpy objects."""
        import cvxpy as cp

        v = cp.Variable(len(self.cost), nonneg=True)
        x = v[: self.assets]
        constraints = [cp.sum(x) == 1, *(lim.matrix @ v <= lim.bound for lim in self.limits)]
        return x, self.cost @ v, constraints

    def conflict(self) -> list[str]:
        """A set of limits that cannot be met together, none of them spare. Empty if all can."""

        def feasible(limits: Iterable[Limit]) -> bool:
            return is_feasible(*Mandate(self.assets, tuple(limits), self.cost).rows, self.assets)

        if not self.limits or feasible(self.limits):
            return []
        needed = list(self.limits)
        for limit in self.limits:
            if limit.name and not feasible(other for other in needed if other is not limit):
                needed.remove(limit)
        return [limit.name for limit in needed if limit.name]


def tidy(weights: np.ndarray) -> np.ndarray:
    """A solver's weights without its rounding dust."""
    weights = np.where(weights < DUST, 0.0, weights)
    return weights / weights.sum()
