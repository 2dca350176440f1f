"""How much of a strategy's weights a risk target allows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.forecasts.forecaster import Forecaster

SEARCH_STEPS = 80
MISSED = 1.001  # a forecast this many times the target is reported
FAR_ABOVE = 3  # a target this many times the usual forecast was probably not meant per bar


class Scaled(NamedTuple):
    """Weights at their full size, and the share of them that is to be held."""

    weights: np.ndarray
    scale: float


@dataclass(frozen=True, eq=False)
class RiskTarget:
    """A ceiling on the forecast CVaR of one bar, and the band that holds it between decisions."""

    ceiling: float
    forecaster: Forecaster
    band: RiskBand | None = None

    def calls_for_trade(self, portfolio: Portfolio, scale: float, compliance: Compliance) -> bool:
        """Whether the holdings may not stay as they are, at a decision that allows this scale."""
        if self.forecaster.cvar(portfolio.weights) > self.ceiling * (1 + TOLERANCE):
            return True
        if self.band is None or not portfolio.held.any():
            return False
        most = max(scale, portfolio.scale)
        return self.band.rescaled(portfolio, compliance, most) is not None

    def scale(self, portfolio: Portfolio, weights: np.ndarray, compliance: Compliance) -> float:
        """The largest multiple of the weights, up to 1, that the account may go to."""
        scale = self.within_ceiling(portfolio, weights)
        if self.band is not None:  # or it would buy today what it must sell tomorrow
            scale = min(scale, self.band.right_scale(portfolio, weights, scale))
        if portfolio.reserve > 0:
            scale = _within_turnover(portfolio, weights, compliance, scale)
        return scale

    def within_ceiling(self, portfolio: Portfolio, weights: np.ndarray) -> float:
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


@dataclass(frozen=True, eq=False)
class RiskBand:
    """Follows a target on the next bar's forecast, once the right scale has moved far enough.

    Attributes:
        width: How far the right scale may be from the present one, as a share of the present one.
    """

    target: RiskTarget
    width: float

    def right_scale(self, portfolio: Portfolio, weights: np.ndarray, present: float) -> float:
        """The scale that the next bar's forecast asks for, unless the present one is near it."""
        right = self.target.within_ceiling(portfolio, weights)
        return right if abs(right - present) > self.width * present + TOLERANCE else present

    def rescaled(self, portfolio: Portfolio, compliance: Compliance, most: float) -> float | None:
        """The scale to take the holdings to, or None. It rises only within limits, to ``most``."""
        weights = portfolio.held
        present = portfolio.scale
        scale = self.right_scale(portfolio, weights, present)
        if scale > present:
            scale = max(min(scale, most), present)
            scale = _within_turnover(portfolio, weights, compliance, scale)
            scale = _within_limits(portfolio, weights, compliance, scale)
        return scale if abs(scale - present) > self.width * present + TOLERANCE else None

    def evened(
        self, portfolio: Portfolio, weights: np.ndarray, compliance: Compliance, must_trade: bool
    ) -> Scaled | None:
        """Aim holdings that are at different scales at these weights, unless they are near them."""
        scale = self.target.within_ceiling(portfolio, weights)
        held = portfolio.budget_weights
        safe = self.target.within_ceiling(portfolio, held)
        # A cut is made whatever the limits are. They only say how far the proportions may change.
        aim = _part_way(portfolio, safe * held, scale * weights, compliance)
        least = 0 if must_trade or safe < 1 - self.width else self.width * np.abs(held).sum()
        if np.abs(aim - held).sum() <= least + TOLERANCE:
            return None
        return Scaled(aim / scale if scale else weights, scale)


def _part_way(
    portfolio: Portfolio, start: np.ndarray, aim: np.ndarray, compliance: Compliance
) -> np.ndarray:
    """Go from some weights toward others, until a limit would be further exceeded than at first."""
    at_start = portfolio.after(start)
    excused = compliance.excess(at_start)
    least_room = min(compliance.turnover_room(portfolio.weights, at_start), 0)

    def is_allowed(share: float) -> bool:
        after = portfolio.after(start + share * (aim - start))
        room = compliance.turnover_room(portfolio.weights, after)
        return room >= least_room - TOLERANCE / 10 and all(
            excess <= max(excused[name], 0) + TOLERANCE / 10
            for name, excess in compliance.excess(after).items()
        )

    return aim if is_allowed(1) else start + _largest(is_allowed, 0, 1) * (aim - start)


def _within_limits(
    portfolio: Portfolio, weights: np.ndarray, compliance: Compliance, scale: float
) -> float:
    """Return the scale, cut back if need be so that no limit is further exceeded than now.

    The holdings have drifted, so at their full scale they may be past a limit.
    """
    now = compliance.excess(portfolio.weights)

    def is_allowed(scale: float) -> bool:
        after = compliance.excess(portfolio.after(scale * weights))
        return all(excess <= max(now[name], 0) + TOLERANCE / 10 for name, excess in after.items())

    return scale if is_allowed(scale) else _largest(is_allowed, portfolio.scale, scale)


def _within_turnover(
    portfolio: Portfolio, weights: np.ndarray, compliance: Compliance, scale: float
) -> float:
    """Return the scale, cut back if rising to it would pass the turnover cap.

    A risk target may force a sale past the turnover cap, but never a return to the market.
    """

    def is_allowed(scale: float) -> bool:
        after = portfolio.after(scale * weights)
        return compliance.turnover_room(portfolio.weights, after) >= -TOLERANCE / 10

    if scale <= portfolio.scale or is_allowed(scale):
        return scale
    return _largest(is_allowed, portfolio.scale, scale)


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
