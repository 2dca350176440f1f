"""One-bar forecasts of VaR and CVaR, for any weights, calibrated on the account's own record.

The raw forecast is the tail of the weights on filtered scenarios. An optimiser's own choice
flatters that tail, so each past loss is divided by the raw CVaR that stood at the time, and the
tail of those ratios rescales today's. The interest on cash is certain, and is taken off last.
"""

from __future__ import annotations

import numpy as np

from backtest.engine.plan import Plan
from backtest.records import Forecast
from strategies.ambiguity.scenarios import filtered
from strategies.risk import cvar, tail_shares, value_at_risk

# Multiples of the raw figures, before there is any record.
FIRST_VAR = 1.15
FIRST_CVAR = 1.3
CREDIBLE_TAIL = 5  # the record counts for half once it has this many bars in its tail
MOST_SURPRISE = 10  # one loss on a forecast of almost nothing must not inflate all later ones
RISKLESS = 1e-9
LEAST_HISTORY = 10  # returns, for a strategy that waits for no window
CREDIBLE_HISTORY = 20  # with fewer returns, an asset is taken to be at least as volatile as most


def surprises(returns: np.ndarray, raw: np.ndarray) -> np.ndarray:
    """Each loss over the raw CVaR forecast that stood, for the bars on which one did."""
    stood = raw > RISKLESS
    return np.minimum(-returns[stood] / raw[stood], MOST_SURPRISE)


class Forecaster:
    """The risk of any weights of the whole account, from what is known at one bar.

    Attributes:
        trust: The weight of the record, against that of the first multiples.
        multiple: What the raw CVaR is multiplied by.
    """

    def __init__(self, plan: Plan, bar: int, alpha: float, record: np.ndarray) -> None:
        returns, known = plan.universe.recent_returns(bar, min(plan.window, bar))
        self.scenarios = filtered(_with_stand_ins(returns, known))
        self.cash_rate = plan.cash_rate(bar)
        self.alpha = alpha
        self.bars = len(record)
        self.trust = self.bars / (self.bars + CREDIBLE_TAIL / alpha)
        self.record = record if self.bars else np.zeros(1)
        learnt = max(float(cvar(self.record, alpha)), 0)
        self.multiple = self.trust * learnt + (1 - self.trust) * FIRST_CVAR

    def interest(self, weights: np.ndarray) -> float:
        return float(1 - weights.sum()) * self.cash_rate

    def raw_cvar(self, weights: np.ndarray) -> float:
        return float(cvar(-self.scenarios @ weights, self.alpha))

    def cvar(self, weights: np.ndarray) -> float:
        raw = self.raw_cvar(weights)
        return self._multiple_of(raw) * raw - self.interest(weights)

    def var(self, weights: np.ndarray) -> float:
        var = value_at_risk(-self.scenarios @ weights, self.alpha)
        raw = self.raw_cvar(weights)
        if raw > RISKLESS:
            learnt = raw * value_at_risk(self.record, self.alpha)
            var = self.trust * learnt + (1 - self.trust) * FIRST_VAR * var
        return var - self.interest(weights)

    def forecast(self, weights: np.ndarray) -> Forecast:
        # Adding zero turns -0.0 into 0.0.
        return Forecast(self.var(weights) + 0.0, self.cvar(weights) + 0.0, self.alpha, self.bars)

    def contributions(self, weights: np.ndarray) -> np.ndarray:
        """Each asset's mean loss in the tail. Less the interest, they sum to the forecast CVaR."""
        tail = tail_shares(-self.scenarios @ weights, self.alpha)
        parts = -weights * (tail @ self.scenarios)
        return self._multiple_of(parts.sum()) * parts

    def _multiple_of(self, raw: float) -> float:
        return self.multiple if raw > RISKLESS else 1.0


def _with_stand_ins(returns: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Where an asset has no return, it moves with the market, at its own volatility."""
    if known.all():
        return returns
    counts = known.sum(axis=0)
    volatility = np.sqrt((returns**2).sum(axis=0) / counts.clip(min=1))
    typical = np.median(volatility[counts == counts.max()])
    volatility = np.where(counts < CREDIBLE_HISTORY, volatility.clip(min=typical), volatility)
    market = returns.sum(axis=1) / known.sum(axis=1).clip(min=1)
    shocks = (market - market.mean()) / (market.std() or 1)
    return np.where(known, returns, np.outer(shocks, volatility))
