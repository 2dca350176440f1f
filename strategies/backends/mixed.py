"""What the solvers of mixed-integer programs are given, and what they give back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class MixedProgram:
    """The minimum of ``cost @ v + constant``, with ``b - A v`` in some cones and v within bounds.

    Attributes:
        equalities: The number of first rows, which must be zero.
        inequalities: The number of next rows, which must not be negative.
        balls: The sizes of the Lorentz cones that take the remaining rows.
        is_binary: Whether each entry of v must be 0 or 1.
    """

    cost: np.ndarray
    constant: float
    A: sparse.csr_array
    b: np.ndarray
    equalities: int
    inequalities: int
    balls: tuple[int, ...]
    lower: np.ndarray
    upper: np.ndarray
    is_binary: np.ndarray


class Outcome(NamedTuple):
    """How a solver ended, and the best v that it found, if it found any."""

    status: Literal["optimal", "infeasible", "timed out"]
    v: np.ndarray | None = None


@dataclass
class Progress:
    """How far a search has come, and by when it must end.

    Attributes:
        deadline: A reading of `time.monotonic`.
        best: The least value that has been reached.
        bound: A value that no solution is below.
        timed_out: Whether the search ended at the deadline, without a proof.
        value_of: Turns the objective of the solver's program into those values' unit.
    """

    deadline: float = math.inf
    best: float = math.inf
    bound: float = -math.inf
    timed_out: bool = False
    value_of: Callable[[float], float] = float

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def note(self, best: float, bound: float) -> None:
        """Take in a solver's best objective and its bound. Either may be infinite."""
        if math.isfinite(best):
            self.best = min(self.best, self.value_of(best))
        if math.isfinite(bound):
            self.bound = max(self.bound, self.value_of(bound))
