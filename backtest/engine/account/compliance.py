"""A strategy's limits, applied to the trades that are really made."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from backtest.engine.account.portfolio import Portfolio
from strategies.limits import Inequality, Limits, MaxTurnover

TOLERANCE = 1e-6  # of the account, as a solver's


class Compliance:
    """The limits of one decision. All weights here are of the whole account, for every asset."""

    def __init__(self, limits: Limits, assets: pd.Index, portfolio: Portfolio) -> None:
        self.limits = limits
        self.inequalities = limits.inequalities(assets, portfolio.offered)
        self.turnover = limits.turnover if portfolio.started else None  # the first purchase is free
        self._leaving = portfolio.leaving
        self._proceeds = max(float(portfolio.weights[portfolio.leaving].sum()), 0.0)
        self._offered = portfolio.offered

    def excess(self, weights: np.ndarray) -> dict[str, float]:
        """How far each limit on the holdings is exceeded. Negative where there is room."""
        excesses = {each.name: each.excess(weights) for each in self.inequalities}
        for limit in self.limits.positions:
            excesses[limit.name] = limit.excess(weights, self._offered)
        return excesses

    def room(self, weights: np.ndarray) -> float:
        """How far the holdings are from their nearest limit. Negative if they are past it."""
        return -max(self.excess(weights).values(), default=-np.inf)

    def breached(self, weights: np.ndarray) -> bool:
        return self.room(weights) < -TOLERANCE

    def counted(self, before: np.ndarray, after: np.ndarray) -> float:
        """The turnover that counts toward the cap. A leaver's sale does not: it is idle cash."""
        before, after = (np.where(self._leaving, 0, each) for each in (before, after))
        return MaxTurnover.counted(before, after, self._proceeds)

    def turnover_room(self, before: np.ndarray, after: np.ndarray) -> float:
        """How far a trade is from the turnover cap. Negative if it is past it."""
        return np.inf if self.turnover is None else self.turnover.cap - self.counted(before, after)

    def part_way(
        self,
        before: np.ndarray,
        step: np.ndarray,
        reference: np.ndarray,
        *,
        closes_in_parts: bool = False,
    ) -> np.ndarray:
        """The weights after as much of each asset's step as the limits allow.

        No asset overshoots, so the whole trade is no larger for being made in parts. Nothing is
        borrowed, and no limit ends further off than it is now or would be at the ``reference``.
        A trade waits altogether if it would add a holding too many, or leave too small a one.

        Args:
            closes_in_parts: A position that is being closed may become too small on the way.
        """
        is_excused = closes_in_parts & (reference == 0) & (before * step < 0)
        step = step.copy()
        while True:
            after = self._within_rows(before, step, reference)
            found = (limit.offenders(before, after, reference) for limit in self.limits.positions)
            offenders = next(filter(len, (each[~is_excused[each]] for each in found)), None)
            if offenders is None:
                return after
            step[offenders] = 0

    def _within_rows(
        self, before: np.ndarray, step: np.ndarray, reference: np.ndarray
    ) -> np.ndarray:
        total = sparse.csr_array(np.ones((1, len(step))))
        net = Inequality("net", total, np.array([self.limits.net]))

        def room_of(limit: Inequality) -> np.ndarray:
            now = limit.level(before)
            return np.maximum.reduce([limit.bound, now, limit.level(reference)]) - now

        limits = [*self.inequalities, net]
        room = np.concatenate([room_of(limit) for limit in limits])
        effects = sparse.vstack([limit.effects(before, step) for limit in limits], format="csr")

        shares = np.ones(len(step))
        purchases = step.clip(min=0).sum()
        if purchases:
            money = room[-1] - step.clip(max=0).sum()
            shares[step > 0] = min(money / purchases, 1)
        if (effects @ shares > room + TOLERANCE / 100).any():
            from scipy.optimize import linprog

            found = linprog(-np.abs(step), A_ub=effects, b_ub=room, bounds=(0, 1))
            shares = found.x if found.success else np.zeros(len(step))
        return before + shares * step
