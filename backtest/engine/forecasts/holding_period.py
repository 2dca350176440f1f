"""The forecast that is made with a decision, and stands for each bar until the next."""

from __future__ import annotations

import numpy as np

from backtest.engine.forecasts.forecaster import (
    RISKLESS,
    Calibration,
    Forecaster,
    Tail,
    window_with_stand_ins,
)
from backtest.engine.plan import Plan
from strategies.ambiguity.scenarios import filtered
from strategies.risk import tail_shares


class HoldingPeriodForecaster(Forecaster):
    """Forecasts the risk of each bar until the next decision.

    Its raw figures are the tail of the weights on the window's filtered scenarios.
    """

    assumed = Tail(var=1.15, cvar=1.3)

    def __init__(self, plan: Plan, bar: int, calibration: Calibration) -> None:
        super().__init__(plan, bar, calibration)
        self.scenarios = filtered(window_with_stand_ins(plan, bar))

    def raw(self, weights: np.ndarray) -> Tail:
        return Tail.of(self.scenarios @ -weights, self.calibration.alpha)

    def contributions(self, weights: np.ndarray) -> np.ndarray:
        """Each asset's mean loss in the tail. Less the interest, they sum to the forecast CVaR."""
        tail = tail_shares(-self.scenarios @ weights, self.calibration.alpha)
        parts = -weights * (tail @ self.scenarios)
        return self.multiple * parts if parts.sum() > RISKLESS else parts
