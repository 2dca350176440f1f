"""The forecast that is made at every close, for the account as it then stands."""

from __future__ import annotations

import functools
import math

import numpy as np
import scipy

from backtest.engine.forecasts.forecaster import (
    Calibration,
    Forecaster,
    Tail,
    window_with_stand_ins,
)
from backtest.engine.plan import Plan

PLAIN_SHARE = 0.2  # of the variance; the two memories below share the rest equally
HALF_LIVES = (21, 3)  # bars
FALL = 1.5  # the weight on a fall's square, since falls foretell more volatility than rises
RISE = 0.5
DEGREES = 4  # of the Student's t whose tail is assumed before there is a record
ALLOWANCE = 1.09  # for error in the volatility. At 5%, it gives a VaR of 1.65 and a CVaR of 2.45


class NextBarForecaster(Forecaster):
    """Forecasts the next bar's risk, from multiples of the weights' recent volatility."""

    assumed = Tail(var=1.0, cvar=1.0)

    def __init__(self, plan: Plan, bar: int, calibration: Calibration) -> None:
        super().__init__(plan, bar, calibration)
        self.plan = plan
        self.bar = bar

    def raw(self, weights: np.ndarray) -> Tail:
        volatility = math.sqrt(_next_variance(self._past_returns(weights)))
        multiples = _multiples(self.calibration.alpha)
        return Tail(multiples.var * volatility, multiples.cvar * volatility)

    def _past_returns(self, weights: np.ndarray) -> np.ndarray:
        """What these weights would have earned on each bar of the window."""
        universe = self.plan.universe
        start = max(self.bar - self.plan.window, 0)
        if weights[universe.born[self.bar] > start].any():
            return window_with_stand_ins(self.plan, self.bar) @ weights
        return universe.moves[start : self.bar] @ weights


def _next_variance(returns: np.ndarray) -> float:
    deviations = returns - returns.sum() / len(returns)
    squares = deviations**2
    weighted = squares * np.where(deviations < 0, FALL, RISE)
    plain = squares.sum() / len(squares)
    return float(PLAIN_SHARE * plain + (1 - PLAIN_SHARE) * (_memory(len(returns)) @ weighted))


@functools.cache
def _memory(bars: int) -> np.ndarray:
    """Weights that sum to 1, oldest first: the average of one exponential for each half-life."""
    ages = np.arange(bars)[::-1]
    decays = [0.5 ** (ages / half_life) for half_life in HALF_LIVES]
    return np.mean([decay / decay.sum() for decay in decays], axis=0)


@functools.cache
def _multiples(alpha: float) -> Tail:
    """The assumed tail, in volatilities. It is half the mass at most, so that it is a loss."""
    alpha = min(alpha, 0.5)
    quantile = -float(scipy.special.stdtrit(DEGREES, alpha))
    constant = (
        math.gamma((DEGREES + 1) / 2) / math.gamma(DEGREES / 2) / math.sqrt(DEGREES * math.pi)
    )
    density = constant * (1 + quantile**2 / DEGREES) ** (-(DEGREES + 1) / 2)
    beyond = density / alpha * (DEGREES + quantile**2) / (DEGREES - 1)
    scale = ALLOWANCE * math.sqrt((DEGREES - 2) / DEGREES)
    return Tail(scale * quantile, scale * beyond)
