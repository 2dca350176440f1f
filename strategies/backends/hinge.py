"""The form that the shortcuts share: a few variables, and one hinge term per sample.

    minimise    cost'v + price * t + weight * sum_i max(0, hinge_i'v)
    subject to  rows v <= bounds,  sum(x) = 1,  |root'x| <= t  (if there is a root)

``v`` starts with the weights x and ends with t and e. All of it but e is non-negative.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

T, E = -2, -1  # the places of t and e in v


@dataclass(frozen=True, eq=False)
class HingeProgram:
    assets: int
    cost: np.ndarray
    hinge: np.ndarray
    weight: float
    rows: sparse.csr_array
    bounds: np.ndarray
    root: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class HingeOptimum:
    """A primal and dual optimum.

    Attributes:
        tail: The multiplier of each hinge term, between 0 and ``weight``.
        multipliers: Those of ``rows``, then those of ``root'x``.
    """

    v: np.ndarray
    value: float
    tail: np.ndarray
    multipliers: np.ndarray


class Engine(Protocol):
    """Solves a `HingeProgram` with only the hinge terms that were added to it."""

    def add(self, samples: np.ndarray) -> None: ...

    def solve(self, price: float) -> HingeOptimum: ...


class Screening:
    """Solves a `HingeProgram` exactly while looking only at the samples near the tail.

    Leaving a hinge term out can only lower the optimum. So if every term left out is zero at
    the solution, that solution is optimal for the whole program; if not, the terms go back in.
    """

    def __init__(self, program: HingeProgram, engine: Engine, first: np.ndarray) -> None:
        self.program, self.engine = program, engine
        self.left_out = np.ones(len(program.hinge), dtype=bool)
        self._add(first)

    def solve(self, price: float) -> HingeOptimum:
        while True:
            optimum = self.engine.solve(price)
            excess = np.where(self.left_out, self.program.hinge @ optimum.v, -np.inf)
            missed = np.count_nonzero(excess > 0)
            if not missed:
                return optimum
            # The runners-up are the likeliest to be missed next, so they go in too.
            self._add(np.argsort(-excess)[: min(2 * missed + 4, self.left_out.sum())])

    def _add(self, samples: np.ndarray) -> None:
        self.left_out[samples] = False
        self.engine.add(samples)
