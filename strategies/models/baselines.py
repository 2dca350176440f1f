"""The portfolios that a robust model has to beat."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from strategies.ambiguity.covariance import sparing_riskless
from strategies.cardinality.objectives import Objective, Variance
from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Strategy, Terms, samples_of
from strategies.foreign import as_window
from strategies.models.optimiser import Optimiser, Task, scenario_model, shrinkage_cautions
from strategies.options import CovarianceOptions
from strategies.parameters import built_in
from strategies.solvers.variance import least_variance


class EqualWeight(Strategy):
    """1/N in every investable asset."""

    name = "equal_weight"

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> Allocation:
        returns = as_window(returns)
        return Allocation(pd.Series(1 / samples_of(returns).shape[1], index=returns.columns))


class MinVariance(CovarianceOptions, Optimiser):
    """The portfolio of least variance."""

    name = "min_variance"

    @property
    def takes_forecasts(self) -> bool:  # type: ignore[override]
        """Whether the model has a floor on the return, or constraints that may read the means."""
        return built_in(self).min_return is not None or self._constrainer is not None

    def judged_by(self) -> Terms:
        return replace(super().judged_by(), objective="variance")

    def _solve_task(self, task: Task) -> Allocation:
        weights, variance, failures = least_variance(self._covariance_for(task), task.mandate)
        return task.solved(weights, failures, objective=variance)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        return Variance(self._covariance_for(task))

    def _covariance_for(self, task: Task) -> np.ndarray:
        relevance = scenario_model(self).relevance(len(task.scenarios))
        return sparing_riskless(task.samples, built_in(self).shrinkage, relevance)

    def _list_cautions(self, scenarios: Iterator[pd.DataFrame]) -> Iterator[str]:
        yield from super()._list_cautions(scenarios)
        yield from shrinkage_cautions(built_in(self).shrinkage, scenarios)
