"""A cone program with at most one second-order cone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``v'Pv / 2 + q'v``, with the slack ``s = b - A v`` in the cones.

    The rows are the equalities, then the inequalities, and then those of the second-order cone,
    ``soc``, if there is one. In that cone, the first slack is at least the norm of the others.
    """

    P: sparse.csr_array
    q: np.ndarray
    A: sparse.csr_array
    b: np.ndarray
    equalities: slice
    inequalities: slice
    soc: slice

    @property
    def has_soc(self) -> bool:
        return self.soc.stop > self.soc.start


@dataclass(frozen=True, eq=False)
class Point:
    """The variables, the slacks and the multipliers, or a step in them."""

    v: np.ndarray
    s: np.ndarray
    z: np.ndarray

    def moved(self, step: Point, length: float) -> Point:
        return Point(self.v + length * step.v, self.s + length * step.s, self.z + length * step.z)
