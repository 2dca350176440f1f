"""An order on its way to being filled: how far it may go, and whether it kept to its limits."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from backtest.engine.account.compliance import TOLERANCE, Compliance, capped_turnover
from backtest.engine.account.rebalancing import Standing, Target


@dataclass(eq=False)
class Order:
    """All weights here are for every asset, and of the whole account unless they say otherwise.

    Attributes:
        standing: The account that the decision saw.
        settles: Whether the decision has said that it cannot reach its limits.
        weights: Without limits, shares of the budget.
        drift: How far prices have moved the account's weights since the decision.
        traded: The turnover so far that counts toward the cap.
    """

    standing: Standing
    target: Target
    limits: Compliance | None
    settles: bool
    weights: np.ndarray = field(init=False)
    waiting: np.ndarray = field(init=False)
    active: np.ndarray = field(init=False)  # the assets that it may still trade
    drift: float = 0.0
    traded: float = 0.0

    def __post_init__(self) -> None:
        offered = self.standing.offered
        self.waiting, self.active = offered.copy(), offered.copy()
        self.weights = np.where(offered, self.target.account, 0)
        if self.limits is None:
            self.weights[offered] = self.target.weights

    @property
    def set_aside(self) -> np.ndarray:
        """The holdings that its weights do not count."""
        return ~self.standing.offered & (self.limits is None)

    def reachable(self, before: np.ndarray, movable: np.ndarray) -> tuple[np.ndarray, bool]:
        """The weights to trade to now, and whether they fall short of the order's own."""
        if self.limits is None:
            return self.weights, False
        weights = np.where(self.standing.offered, self.weights, before)
        if in_part := bool((weights != before)[~movable].any()):
            weights = self.limits.part_way(before, weights, movable)
        # An earlier order that went unfilled must not make this one pass the turnover cap.
        planned = capped_turnover(self.standing.weights, self.target.account)
        room = max(max(self._cap, planned) + self.drift - self.traded, 0)
        if (size := capped_turnover(before, weights)) > room + TOLERANCE:
            return before + room / size * (weights - before), True
        return weights, in_part

    def breaches(
        self, before: np.ndarray, after: np.ndarray, cost: float, in_part: bool
    ) -> dict[str, float]:
        """Record a trade. Returns each limit's excess that drift and its cost do not explain."""
        if self.limits is None:
            return {}
        self.traded += capped_turnover(before, after)
        leverage = max(np.abs(after).sum(), 1)
        moved = np.abs(after - self.target.account)[~self.standing.offered].sum()
        excused = TOLERANCE + leverage * (moved + cost * in_part)
        earlier = self.limits.excess(before) if in_part or self.settles else {}
        found = {
            name: excess
            for name, excess in self.limits.excess(after).items()
            if excess > excused + max(earlier.get(name, 0), 0)
        }
        over = self.traded - self._cap
        if over > self.drift + TOLERANCE + 2 * leverage * (moved + cost):
            found[f"max_turnover {self._cap:g}"] = over
        return found

    @property
    def _cap(self) -> float:
        return np.inf if self.limits is None else self.limits.cap(self.standing.started)
