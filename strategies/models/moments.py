"""Mean-CVaR over a set of means and covariances."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, WorstCase
from strategies.models.mean_cvar import MeanCVaR
from strategies.parameters import parameter
from strategies.solvers.worst_case import attains, weighted_mean_cvar


class WorstLoss(NamedTuple):
    """A portfolio's worst loss beyond the sample's mean loss, in multiples of its volatility."""

    mean: float
    deviation: float
    mean_cvar: float


class Moments(MeanCVaR):
    """Worst-case mean-CVaR over Delage and Ye's (2010) set of means and covariances.

    With the window's mean m and covariance C, the set holds every distribution that has
    ``(E r - m)' C^-1 (E r - m) <= gamma1`` and ``E (r - m)(r - m)' <= gamma2 C``. A portfolio
    of volatility sigma can then have its mean loss raised by ``d * sigma``, for ``d ** 2`` up to
    gamma1, leaving it the variance ``(gamma2 - d ** 2) sigma ** 2``. Given both, the worst CVaR
    is ``sqrt((1 - alpha) / alpha)`` standard deviations above the mean.
    """

    name = "moment_dro"
    gamma1: float = parameter(
        0.0, "squared Mahalanobis distance by which the mean may move", at_least=0
    )
    gamma2: float = parameter(
        1.0, "cap on the second moment, as a multiple of the covariance", above=0
    )

    @property
    def holds_scenarios(self) -> bool:  # type: ignore[override]
        return self.gamma2 >= 1

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        mean = returns.mean().to_numpy()
        root = np.linalg.qr((returns.to_numpy() - mean) / math.sqrt(len(returns)), mode="r")
        return -mean @ weights + self._worst_loss.mean_cvar * cp.norm(root @ weights), []

    def worst_case(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> WorstCase | None:
        """Return the distribution in the set under which the weights of `allocate` fare worst."""
        allocation = self._decide_task(self._set_up_task(returns, held, context))
        return self.worst_case_of(allocation, returns, held, context or Context())

    def worst_case_of(
        self,
        allocation: Allocation,
        returns: pd.DataFrame,
        held: pd.Series | None,
        context: Context,
    ) -> WorstCase | None:
        """Return the worst distribution for an allocation, or None if a subclass changes `risk`.

        It has two points, on the line along which the assets move with the portfolio.
        """
        if type(self).risk is not Moments.risk:
            return None
        scenarios = self.scenarios_for(returns, context)
        weights = allocation.weights.reindex(scenarios.columns, fill_value=-1.0)
        covariances = scenarios.cov(ddof=0) @ weights
        volatility = math.sqrt(max(covariances @ weights, 0))
        worst = self._worst_loss
        tail = self.alpha if self.alpha < 1 else 0.5
        odds = math.sqrt((1 - tail) / tail)
        losses = worst.mean + worst.deviation * np.array([odds, -1 / odds])
        points = scenarios.mean().to_numpy() - np.outer(losses, covariances / (volatility or 1))
        p = np.array([tail, 1 - tail])
        value = weighted_mean_cvar(-points @ weights.to_numpy(), p, self.eta, self.alpha)
        certificate = float(worst.mean_cvar * volatility - scenarios.mean() @ weights)
        return WorstCase(
            scenarios=pd.DataFrame(points, scenarios.index[[-1, -1]], scenarios.columns),
            probabilities=p,
            weights=weights,
            distance=None,
            value=value,
            certificate=certificate,
            attained=attains(value, certificate, volatility),
        )

    @property
    def _worst_loss(self) -> WorstLoss:
        k = (1 - self.eta) * math.sqrt((1 - self.alpha) / self.alpha)
        d = math.sqrt(min(self.gamma1, self.gamma2 / (1 + k**2)))
        deviation = math.sqrt(self.gamma2 - d**2) if k else 0.0
        return WorstLoss(d, deviation, d + k * deviation)
