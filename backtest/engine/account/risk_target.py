"""How much of a strategy's weights a risk target allows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.forecasts import Forecaster

SEARCH_STEPS = 80
MISSED = 1.001  # a forecast this many times the target is reported
FAR_ABOVE = 3  # a target this many times the usual forecast was probably not meant per bar


@dataclass(frozen=True, eq=False)
class RiskTarget:
    """A ceiling on the forecast CVaR of one bar."""

    ceiling: float
    forecaster: Forecaster

    def is_exceeded(self, account: np.ndarray) -> bool:
        return self.forecaster.cvar(account) > self.ceiling * (1 + TOLERANCE)

    def scale(self, portfolio: Portfolio, weights: np.ndarray, compliance: Compliance) -> float:
        """The largest multiple of the weights, up to 1, that the account may go to."""
        scale = self._within_ceiling(portfolio, weights)
        if portfolio.reserve > 0:
            scale = _within_turnover(portfolio, weights, compliance, scale)
        return scale

    def _within_ceiling(self, portfolio: Portfolio, weights: np.ndarray) -> float:
        def risk(scale: float) -> float:
            return self.forecaster.cvar(portfolio.after(scale * weights))

        whole = risk(1)
        if whole <= self.ceiling:
            return 1.0
        if not portfolio.values[~portfolio.tradable].any():
            in_cash = risk(0)
            if in_cash >= self.ceiling:
                return 0.0
            return (self.ceiling - in_cash) / (whole - in_cash) * (1 - 1e-12)
        # A halted holding's risk cannot be scaled, and the rest may hedge it. The sum is convex.
        return _largest(lambda scale: risk(scale) <= self.ceiling, _lowest_point(risk), 1.0)


def _within_turnover(
    portfolio: Portfolio, weights: np.ndarray, compliance: Compliance, scale: float
) -> float:
    """A risk target may force a sale past the turnover cap, but never a return to the market."""

    def is_allowed(scale: float) -> bool:
        after = portfolio.after(scale * weights)
        return compliance.turnover_room(portfolio.weights, after) >= -TOLERANCE / 10

    present = max(1 - portfolio.reserve / (portfolio.budget or 1), 0)
    if scale <= present or is_allowed(scale):
        return scale
    return _largest(is_allowed, present, scale)


def _lowest_point(convex: Callable[[float], float]) -> float:
    """Where a convex function is least between 0 and 1, by ternary search."""
    low, high = 0.0, 1.0
    for _ in range(SEARCH_STEPS):
        left = (2 * low + high) / 3
        right = (low + 2 * high) / 3
        if convex(left) < convex(right):
            high = right
        else:
            low = left
    return low


def _largest(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where something stops holding, by bisection. ``low`` if it holds nowhere above that."""
    for _ in range(SEARCH_STEPS // 2):
        middle = (low + high) / 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low
