"""Two ambiguity sets that are not Wasserstein balls, written on the public API alone."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from strategies import MeanCVaR, Strategy, parameter


class KullbackLeibler(MeanCVaR):
    """Worst-case mean-CVaR over the reweightings of the window within a KL divergence.

    For ``KL(p || uniform) <= epsilon``, the worst expectation of losses ``l`` is the minimum of
    ``mu + lambda * epsilon`` subject to ``mean(lambda * exp((l - mu) / lambda)) <= lambda``.
    """

    name = "kl_dro"
    epsilon: float | Literal["auto"] = parameter(
        "auto", "divergence in nats; auto is the 95% chi-squared quantile over 2 N", at_least=0
    )

    def radius(self, returns: pd.DataFrame) -> float:
        return 3.841459 / (2 * len(returns)) if self.epsilon == "auto" else self.epsilon

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        N, epsilon = len(returns), self.radius(returns)
        unit = float(returns.abs().to_numpy().max()) or 1.0  # exponential cones need losses near 1
        losses = self.losses(returns.to_numpy() / unit @ weights)
        if epsilon == 0:
            return unit * cp.mean(losses), []
        if epsilon >= math.log(N):  # the ball holds every reweighting
            return unit * cp.max(losses), []
        mu, lam, s, z = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(N), cp.Variable(N)
        constraints = [losses <= s, cp.ExpCone(s - mu, lam * np.ones(N), z), cp.mean(z) <= lam]
        return unit * (mu + lam * epsilon), constraints

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()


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
