"""The usual rivals of a Wasserstein ball, which only change the scenarios' probabilities."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from strategies.models.reweighting import Reweighting
from strategies.parameters import parameter


class ChiSquared(Reweighting):
    """Mean-CVaR over the reweightings of the scenarios within a chi-squared divergence."""

    name = "chi2_dro"
    yields_name = True

    def ambiguity(self, p: Any, returns: pd.DataFrame, epsilon: float) -> list[Any]:
        import cvxpy as cp

        N = len(returns)
        return [cp.norm(N * p - 1) <= np.sqrt(N * epsilon)]  # mean((N p - 1)^2) <= epsilon


class TotalVariation(Reweighting):
    """Mean-CVaR over the reweightings that move at most epsilon of the probability."""

    name = "tv_dro"
    yields_name = True

    def ambiguity(self, p: Any, returns: pd.DataFrame, epsilon: float) -> list[Any]:
        import cvxpy as cp

        return [cp.sum(cp.pos(p - 1 / len(returns))) <= epsilon]


class Mixture(Reweighting):
    """Mean-CVaR over the mixtures of consecutive parts of the window (Zhu and Fukushima, 2009)."""

    name = "mixture_dro"
    yields_name = True
    parts: int = parameter(
        3, "number of consecutive blocks of the window, each with its own probability", at_least=1
    )

    def ambiguity(self, p: Any, returns: pd.DataFrame, epsilon: float) -> list[Any]:
        blocks = np.array_split(np.arange(len(returns)), self.parts)
        return [p[block[1:]] == p[block[:-1]] for block in blocks if len(block) > 1]
