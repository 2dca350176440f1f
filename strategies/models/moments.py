"""Mean-CVaR over a set of means and covariances."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from strategies.models.mean_cvar import MeanCVaR
from strategies.parameters import parameter


class Moments(MeanCVaR):
    """Worst-case mean-CVaR over Delage and Ye's (2010) set of means and covariances.

    With the window's mean m and covariance C, the set holds every distribution that has
    ``(E r - m)' C^-1 (E r - m) <= gamma1`` and ``E (r - m)(r - m)' <= gamma2 C``. A portfolio
    of volatility sigma can then have its mean loss raised by ``d * sigma``, for ``d ** 2`` up to
    gamma1, leaving it the variance ``(gamma2 - d ** 2) sigma ** 2``. Given both, the worst CVaR
    is ``sqrt((1 - alpha) / alpha)`` standard deviations above the mean.
    """

    name = "moment_dro"
    gamma1: float = parameter(0.0, "squared Mahalanobis radius of the mean", at_least=0)
    gamma2: float = parameter(1.0, "cap on the second moment, over the covariance", above=0)

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        k = (1 - self.eta) * math.sqrt((1 - self.alpha) / self.alpha)
        d = math.sqrt(min(self.gamma1, self.gamma2 / (1 + k**2)))
        deviations = d + k * math.sqrt(self.gamma2 - d**2) if k else d
        mean = returns.mean().to_numpy()
        root = np.linalg.qr((returns.to_numpy() - mean) / math.sqrt(len(returns)), mode="r")
        return -mean @ weights + deviations * cp.norm(root @ weights), []
