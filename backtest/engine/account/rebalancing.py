"""From a strategy's weights to the account's target. A backtest and `solve` both come here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine.account.compliance import TOLERANCE, Compliance, capped_turnover
from backtest.engine.forecasts import Forecaster
from backtest.settings import Settings

STEPS = 80
MISSED = 1.001  # a forecast this many times the risk target is reported
NO_BUDGET = "holdings that cannot be traded are worth more than the account, so nothing was traded"


@dataclass(frozen=True, eq=False)
class Standing:
    """The account as a decision finds it, in money, with its pending orders taken as made.

    Attributes:
        offered: The assets that the decision may trade. It leaves the others alone.
        reserve: The part of the cash that a risk target keeps out of the market.
        started: Whether it has made its first purchase.
    """

    values: np.ndarray
    cash: float
    offered: np.ndarray
    reserve: float = 0.0
    started: bool = False

    @cached_property
    def equity(self) -> float:
        return float(self.values.sum() + self.cash)

    @cached_property
    def budget(self) -> float:
        """What the decision shares out."""
        return max(float(self.cash + self.values[self.offered].sum()), 0.0)

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the whole account."""
        return _shares(self.values, self.equity)

    @property
    def held(self) -> np.ndarray:
        """The offered assets' weights as the strategy sees them: before any risk target."""
        reserve = max(min(self.reserve, self.cash), 0)  # a sale that is waiting has not raised it
        return _shares(self.values[self.offered], self.budget - reserve)

    def with_cash_reserved(self, net: float) -> Standing:
        """Take the cash beyond the mandate's own for what a risk target keeps back."""
        invested = self.values[self.offered]
        if net <= 0 or invested.sum() <= 0:
            return self
        return replace(self, reserve=max(self.budget - float(invested.sum()) / net, 0))

    def frozen(self, assets: pd.Index) -> dict[str, float]:
        kept = np.flatnonzero(~self.offered & (self.weights != 0))
        return dict(zip(assets[kept], self.weights[kept].tolist(), strict=True))

    def after(self, weights: np.ndarray) -> np.ndarray:
        """The whole account's weights, once the budget is shared out so."""
        account = self.weights.copy()
        account[self.offered] = weights * (1 - account[~self.offered].sum()).clip(min=0)
        return account


@dataclass(frozen=True, eq=False)
class Target:
    """Where the account is to go.

    Attributes:
        weights: Of the offered assets, as shares of the budget.
        account: Of every asset, as shares of the whole account.
        trades: False if the holdings are kept, in which case the weights are theirs.
        scale: The share of the strategy's weights that the risk target allows.
    """

    weights: np.ndarray
    account: np.ndarray
    trades: bool = True
    scale: float = 1.0
    note: str = ""

    def promise(self, figure: float | None, relative: bool) -> float | None:
        """A model's mean or mean-CVaR, at this scale. Against a benchmark it is then not known."""
        if figure is None or self.scale == 1:
            return figure
        return None if relative else self.scale * figure


def target_of(
    standing: Standing,
    wanted: np.ndarray | None,
    settings: Settings,
    compliance: Compliance | None,
    forecaster: Forecaster | None,
) -> Target:
    """Apply the risk target and then the band. ``wanted`` is None after a failed solve."""

    def kept(note: str) -> Target:
        weights = _shares(standing.values[standing.offered], standing.budget)
        return Target(weights, standing.weights, trades=False, note=note)

    if standing.equity <= 0:
        return kept("the account has no equity left")
    if standing.budget <= 0 and standing.values[standing.offered].any():
        return kept(NO_BUDGET)
    limit, scale, too_risky = settings.risk_target, 1.0, False
    weights = standing.held if wanted is None else wanted
    if limit is not None and forecaster is not None:
        scale = _scale(standing, weights, forecaster, limit)
        if compliance is not None and standing.reserve > 0:
            scale = _within_cap(standing, weights, compliance, scale)
        too_risky = forecaster.cvar(standing.weights) > limit * (1 + TOLERANCE)
    if wanted is None and not too_risky:
        return kept("")
    account = standing.after(scale * weights)
    turnover = np.abs(account - standing.weights).sum()
    in_band = turnover < settings.band and standing.values.any()
    if in_band and not too_risky and not (compliance and compliance.breached(standing.weights)):
        return kept(f"a turnover of {turnover:.2%} is inside the band, so nothing was traded")
    note = f"the risk target allows {scale:.1%} of these weights" if scale < 1 else ""
    return Target(scale * weights, account, scale=scale, note=note)


def _scale(standing: Standing, weights: np.ndarray, forecaster: Forecaster, limit: float) -> float:
    """The largest multiple of the weights, up to 1, whose forecast CVaR is within the limit."""

    def risk(scale: float) -> float:
        return forecaster.cvar(standing.after(scale * weights))

    if (whole := risk(1)) <= limit:
        return 1.0
    if not standing.values[~standing.offered].any():
        return limit / whole * (1 - 1e-12)
    # A halted holding's risk cannot be scaled, and the rest may hedge it. The sum is convex.
    low, high = 0.0, 1.0
    for _ in range(STEPS):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, right) if risk(left) < risk(right) else (left, high)
    return _largest(lambda scale: risk(scale) <= limit, low, 1.0)


def _within_cap(standing: Standing, weights: np.ndarray, limits: Compliance, scale: float) -> float:
    """A risk target may force a sale past the turnover cap, but never a return to the market."""

    def allowed(scale: float) -> bool:
        turnover = capped_turnover(standing.weights, standing.after(scale * weights))
        return turnover <= limits.cap(standing.started) + TOLERANCE / 10

    last = max(1 - standing.reserve / (standing.budget or 1), 0)
    return scale if scale <= last or allowed(scale) else _largest(allowed, last, scale)


def _largest(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where something stops holding, by bisection. ``low`` if it holds nowhere above that."""
    for _ in range(STEPS // 2):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _shares(values: np.ndarray, total: float) -> np.ndarray:
    return values / total if total > 0 else np.zeros_like(values)
