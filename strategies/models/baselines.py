"""The portfolios that a robust model has to beat."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from strategies.ambiguity.covariance import covariance
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.mandates.mandate import Mandate
from strategies.models.optimiser import Optimiser, shrinkage_cautions, solved
from strategies.options import CovarianceOptions
from strategies.solvers.variance import least_variance


class EqualWeight(Strategy):
    """1/N in every investable asset."""

    name = "equal_weight"

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        return Allocation(pd.Series(1 / samples_of(returns).shape[1], index=returns.columns))


class MinVariance(CovarianceOptions, Optimiser):
    """The portfolio of least variance."""

    name = "min_variance"

    def _optimise(self, scenarios: pd.DataFrame, mandate: Mandate) -> Allocation:
        relevance = self._scenario_model.relevance(len(scenarios))
        estimate = covariance(samples_of(scenarios), self.shrinkage, relevance)
        weights, variance, failures = least_variance(estimate, mandate)
        return solved(scenarios, mandate, weights, failures, objective=variance)

    def _cautions(self, windows: Iterable[pd.DataFrame]) -> list[str]:
        return shrinkage_cautions(self.shrinkage, map(self._scenarios, windows))
