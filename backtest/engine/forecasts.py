"""One-bar forecasts of VaR and CVaR, for any weights, calibrated on the account's own record.

The raw forecast is the tail of the weights on filtered scenarios. An optimiser's own choice
flatters that tail, so each past loss is divided by the raw CVaR that stood at the time, and the
tail of those ratios rescales today's.
"""

from __future__ import annotations

import numpy as np

from backtest.engine.universe import Universe
from backtest.records import Forecast
from strategies.ambiguity.scenarios import filtered
from strategies.risk import cvar, tail_shares, value_at_risk

FIRST_VAR, FIRST_CVAR = 1.15, 1.3  # multiples of the raw figures, before there is any record
CREDIBLE_TAIL = 5  # the record counts for half once it has this many bars in its tail
MOST_SURPRISE = 10  # one loss on a forecast of almost nothing must not inflate all later ones
RISKLESS = 1e-9


def surprises(returns: np.ndarray, raw: np.ndarray) -> np.ndarray:
    """Each loss over the raw CVaR forecast that stood, for the bars on which one did."""
    stood = raw > RISKLESS
    return np.minimum(-returns[stood] / raw[stood], MOST_SURPRISE)


class Forecaster:
    """The risk of any weights of the whole account, from what is known at one bar."""

    def __init__(
        self, universe: Universe, bar: int, window: int, alpha: float, record: np.ndarray
    ) -> None:
        marks = universe.marks[bar - window : bar + 1]
        listed = np.arange(bar - window, bar)[:, None] >= universe.born[bar]
        self.scenarios = filtered(np.where(listed, marks[1:] / marks[:-1] - 1, 0))
        self.alpha, self.bars = alpha, len(record)
        self.trust = len(record) / (len(record) + CREDIBLE_TAIL / alpha)
        self.record = record if len(record) else np.zeros(1)
        learnt = max(float(cvar(self.record, alpha)), 0)
        self.multiple = self.trust * learnt + (1 - self.trust) * FIRST_CVAR

    def raw(self, weights: np.ndarray) -> float:
        return float(cvar(-self.scenarios @ weights, self.alpha))

    def cvar(self, weights: np.ndarray) -> float:
        raw = self.raw(weights)
        return self.multiple * raw if raw > RISKLESS else raw

    def forecast(self, weights: np.ndarray) -> Forecast:
        var, raw = value_at_risk(-self.scenarios @ weights, self.alpha), self.raw(weights)
        if raw > RISKLESS:
            learnt = raw * value_at_risk(self.record, self.alpha)
            var = self.trust * learnt + (1 - self.trust) * FIRST_VAR * var
        return Forecast(var + 0.0, self.cvar(weights) + 0.0, self.alpha, self.bars)

    def contributions(self, weights: np.ndarray) -> np.ndarray:
        """Each asset's mean loss in the tail scenarios. They sum to the forecast CVaR."""
        parts = -weights * (tail_shares(-self.scenarios @ weights, self.alpha) @ self.scenarios)
        return self.multiple * parts if parts.sum() > RISKLESS else parts
