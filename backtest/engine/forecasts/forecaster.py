"""What both forecasts share: a raw figure, corrected by how far off it was in the past.

An optimiser's own choice flatters any raw figure. So each past loss is divided by the raw CVaR
that stood at the time, and the tail of those ratios rescales today's. The interest on cash is
certain, and is taken off last.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from backtest.engine.plan import Plan
from backtest.records import Forecast

CREDIBLE_TAIL = 5  # the record counts for half once it has this many bars in its tail
MOST_SURPRISE = 10  # one loss on a forecast of almost nothing must not inflate all later ones
RISKLESS = 1e-9
LEAST_HISTORY = 10  # returns, for a strategy that waits for no window
CREDIBLE_HISTORY = 20  # with fewer returns, an asset is taken to be at least as volatile as most


class Tail(NamedTuple):
    var: float
    cvar: float

    @classmethod
    def of(cls, losses: np.ndarray, alpha: float) -> Tail:
        """Return the VaR and the CVaR of equally likely losses, without sorting them all."""
        size = alpha * len(losses)
        beyond = min(int(size + 1e-9), len(losses) - 1)
        worst = np.partition(losses, -beyond - 1)[-beyond - 1 :]
        var = float(worst[0])
        return cls(var, var + float((worst - var).sum()) / size)


class Calibration:
    """The tail of a record of losses over the raw CVaR, and how far it can be trusted.

    Args:
        returns: The returns of the past bars, without the interest on cash.
        raw: The raw CVaR that stood on each bar. Bars with nothing at risk are left out.
    """

    def __init__(self, alpha: float, returns: np.ndarray, raw: np.ndarray) -> None:
        stood = raw > RISKLESS
        ratios = np.minimum(-returns[stood] / raw[stood], MOST_SURPRISE)
        self.alpha = alpha
        self.bars = len(ratios)
        self.trust = self.bars / (self.bars + CREDIBLE_TAIL / alpha)
        self.learnt = Tail(0.0, 0.0)
        if self.bars:
            tail = Tail.of(ratios, alpha)
            self.learnt = Tail(tail.var, max(tail.cvar, 0))

    @classmethod
    def none(cls, alpha: float) -> Calibration:
        return cls(alpha, np.zeros(0), np.zeros(0))

    def blend(self, learnt: float, assumed: float) -> float:
        return self.trust * learnt + (1 - self.trust) * assumed


class Forecaster(ABC):
    """The risk of any weights of the whole account, from what is known at one bar.

    Attributes:
        assumed: The multiples of the raw figures before there is any record.
    """

    assumed: ClassVar[Tail]

    def __init__(self, plan: Plan, bar: int, calibration: Calibration) -> None:
        self.cash_rate = plan.cash_rate(bar)
        self.calibration = calibration
        self.multiple = calibration.blend(calibration.learnt.cvar, self.assumed.cvar)

    @abstractmethod
    def raw(self, weights: np.ndarray) -> Tail: ...

    def interest(self, weights: np.ndarray) -> float:
        return float(1 - weights.sum()) * self.cash_rate

    def cvar(self, weights: np.ndarray) -> float:
        return self.forecast(weights).cvar

    def forecast(self, weights: np.ndarray) -> Forecast:
        return self.corrected(self.raw(weights), self.interest(weights))

    def corrected(self, raw: Tail, interest: float) -> Forecast:
        calibration = self.calibration
        tail = raw
        if raw.cvar > RISKLESS:
            var = calibration.blend(calibration.learnt.var * raw.cvar, self.assumed.var * raw.var)
            tail = Tail(var, self.multiple * raw.cvar)
        return Forecast(
            var=tail.var - interest + 0.0,  # adding zero turns -0.0 into 0.0
            cvar=tail.cvar - interest + 0.0,
            alpha=calibration.alpha,
            record=calibration.bars,
        )


def can_forecast(plan: Plan, bar: int) -> bool:
    return bar >= min(plan.window, LEAST_HISTORY)


def window_with_stand_ins(plan: Plan, bar: int) -> np.ndarray:
    """Every asset's returns. Where one has none, it moves with the market at its own volatility.

    The market leaves out each asset that has stopped trading, from its last quote on.
    """
    universe = plan.universe
    window = min(plan.window, bar)
    returns, known = universe.recent_returns(bar, window)
    if known.all():
        return returns
    last_bars = np.where(universe.trading(bar), bar, universe.last_quote[bar])
    live = known & (np.arange(bar - window, bar)[:, None] < last_bars)
    counts = live.sum(axis=0)
    volatility = np.sqrt((returns**2).sum(axis=0) / counts.clip(min=1))
    typical = np.median(volatility[counts == counts.max()])
    volatility = np.where(counts < CREDIBLE_HISTORY, volatility.clip(min=typical), volatility)
    market = returns.sum(axis=1) / live.sum(axis=1).clip(min=1)
    shocks = (market - market.mean()) / (market.std() or 1)
    return np.where(known, returns, np.outer(shocks, volatility))
