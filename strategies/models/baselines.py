"""The portfolios that a robust model has to beat."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from strategies.backends.convex import minimise
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.mandates.strategy import MandatedStrategy
from strategies.models.mean_cvar import solved
from strategies.parameters import parameter
from strategies.risk import ledoit_wolf, typical_size


class EqualWeight(Strategy):
    """1/N in every investable asset."""

    name = "equal_weight"

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        return Allocation(pd.Series(1 / samples_of(returns).shape[1], index=returns.columns))


class MinVariance(MandatedStrategy):
    """The long-only portfolio of least variance."""

    name = "min_variance"
    shrinkage: Literal["ledoit_wolf", "none"] = parameter(
        "ledoit_wolf", "none uses the sample covariance"
    )

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        import cvxpy as cp

        samples = samples_of(returns)
        unit = typical_size(samples)
        if self.shrinkage == "ledoit_wolf":
            covariance = ledoit_wolf(samples / unit)
        else:
            covariance = np.atleast_2d(np.cov(samples / unit, rowvar=False, bias=True))
        x, _, constraints = self._mandate(returns.columns, held).in_cvxpy()
        # The least variance may be far below the typical one, as with a money-market fund.
        least = max(covariance.diagonal().min(), 1e-6)
        variance, failures = minimise(cp.quad_form(x, cp.psd_wrap(covariance / least)), constraints)
        return solved(returns, x.value, failures, objective=variance * least * unit**2)
