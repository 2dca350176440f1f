"""The limits on which assets are held. They are not convex, so they are not a mandate's rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from strategies.backends.integer import EXACT, minimise_mixed
from strategies.backends.mixed import Progress
from strategies.errors import SolveError

ROUNDING = 1e-8  # a position may fall short of its least size by this much


class Choice(NamedTuple):
    """A range for each weight. Each is barred, kept on one side of zero, or left open."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def among(cls, held: np.ndarray) -> Choice:
        """These assets may take any weight, and the others none."""
        return cls(np.where(held, -np.inf, 0), np.where(held, np.inf, 0))

    @property
    def held(self) -> np.ndarray:
        return self.low < self.high


@dataclass(frozen=True, eq=False)
class Selection:
    """How many of one decision's assets may be held, and how small a position may be.

    Attributes:
        names: The names of the limits that it comes from.
        least: The least size of each asset's position, as a share of the budget.
        reach: A size that no position needs to exceed.
    """

    names: tuple[str, ...]
    most: int
    least: np.ndarray
    reach: float
    signed: bool

    def allows(self, weights: np.ndarray) -> bool:
        return int(np.count_nonzero(weights)) <= self.most and not self.too_small(weights).any()

    def too_small(self, weights: np.ndarray) -> np.ndarray:
        return (weights != 0) & (np.abs(weights) < self.least - ROUNDING)

    def on_sides(self, signs: np.ndarray) -> Choice:
        """Positions of at least their least size, long or short by the signs. Zero bars one."""
        low, high = Choice.among(signs != 0)
        has_least = self.least > 0
        return Choice(
            np.where(has_least & (signs > 0), self.least, low),
            np.where(has_least & (signs < 0), -self.least, high),
        )

    def best(
        self, x: Any, objective: Any, constraints: list[Any], progress: Progress | None = None
    ) -> Choice | None:
        """The choice at which a cvxpy objective in the weights x is least. None if none is.

        At the deadline of ``progress``, it is the best choice that has been found.
        """
        return self._solved(_Switches(self, x), objective, constraints, EXACT, progress)

    def favouring(self, sizes: np.ndarray, x: Any, constraints: list[Any]) -> Choice | None:
        """A feasible choice that keeps about as much as it can of these positions."""
        switches = _Switches(self, x)
        return self._solved(switches, -sizes @ switches.held, constraints, gap=0.05)

    def loosened(self, x: Any, constraints: list[Any]) -> Selection:
        """Return the selection, loosened just enough to make the constraints feasible.

        It allows the fewest extra holdings and small positions that will do so.
        """
        import cvxpy as cp

        extra = cp.Variable(nonneg=True)
        exempt = cp.Variable(len(self.least), boolean=True)
        switches = _Switches(self, x, extra, exempt)
        if self._solved(switches, extra + cp.sum(exempt), constraints, EXACT) is None:
            raise SolveError("HiGHS: Infeasible")
        least = np.where(exempt.value > 0.5, 0, self.least)
        return replace(self, most=self.most + round(float(extra.value)), least=least)

    def _solved(
        self,
        switches: _Switches,
        objective: Any,
        constraints: list[Any],
        gap: float,
        progress: Progress | None = None,
    ) -> Choice | None:
        if not minimise_mixed(objective, [*constraints, *switches.constraints], gap, progress):
            return None
        return self.on_sides(np.round(switches.signs.value))


class _Switches:
    """A binary variable for each side that each weight may be on, tied to the weights x."""

    def __init__(self, selection: Selection, x: Any, extra: Any = 0, exempt: Any = 0) -> None:
        import cvxpy as cp

        count = len(selection.least)
        long = cp.Variable(count, boolean=True)
        short = cp.Variable(count, boolean=True) if selection.signed else np.zeros(count)
        self.held = long + short
        self.signs = long - short
        self.constraints = [
            cp.sum(self.held) <= selection.most + extra,
            x <= selection.reach * long,
        ]
        if selection.signed:
            self.constraints += [self.held <= 1, -x <= selection.reach * short]
        if selection.least.any():
            least = selection.least
            self.constraints.append(
                x >= cp.multiply(least, long - exempt) - selection.reach * short
            )
            if selection.signed:
                self.constraints.append(
                    -x >= cp.multiply(least, short - exempt) - selection.reach * long
                )
