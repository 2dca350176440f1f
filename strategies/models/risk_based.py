"""Portfolios that spread risk by a rule, and need only a covariance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from strategies.ambiguity.covariance import FLAT, covariance
from strategies.ambiguity.scenarios import SCENARIO_MODELS, ScenarioModel, generated
from strategies.contract.context import Context
from strategies.contract.hearing import reported
from strategies.contract.relay import relayed
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import SolveError
from strategies.options import CovarianceOptions, ScenarioOptions
from strategies.parameters import parameter

NEWTON_STEPS = 200


class RiskBased(CovarianceOptions, Strategy):
    """A base for long-only, fully invested strategies with no other limits.

    A subclass defines `spread`.
    """

    scenarios: Any = parameter("historical", ScenarioOptions.parameters["scenarios"].help)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.scenarios, ScenarioModel):  # a worker has no plug-ins
            object.__setattr__(self, "scenarios", SCENARIO_MODELS.create(self.scenarios))

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> Allocation:
        context = context or relayed(self, returns) or Context()
        samples = samples_of(generated(self.scenarios, returns, context))
        riskless = samples.std(axis=0) <= FLAT
        if riskless.any():
            # Both rules give an asset more as its risk falls, and so all of it in the limit.
            note = (
                f"{returns.columns[riskless][0]} has no risk to share, so only such assets are held"
            )
            weights = pd.Series(riskless / riskless.sum(), returns.columns)
            return reported(Allocation(weights, status="fallback", note=note))
        estimate = covariance(samples, self.shrinkage, self.scenarios.relevance(len(samples)))
        weights = self.spread(estimate, samples)
        mean = float(samples.mean(axis=0) @ weights)
        return Allocation(pd.Series(weights, returns.columns), expected_return=mean)

    def spread(self, estimate: np.ndarray, samples: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _deciding_methods(self) -> list[Callable[..., Any]]:
        return [*super()._deciding_methods(), self.scenarios.generate]


class RiskParity(RiskBased):
    """Every asset contributes the same share of the variance."""

    name = "risk_parity"
    yields_name = True

    def spread(self, estimate: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Damped Newton steps on Spinu's (2013) ``y'Cy / 2 - sum(log y)``, for correlations C."""
        volatility = np.sqrt(estimate.diagonal())
        correlation = estimate / np.outer(volatility, volatility)
        y = np.full(len(estimate), np.sqrt(len(estimate) / max(correlation.sum(), 1)))
        for _ in range(NEWTON_STEPS):
            gradient = correlation @ y - 1 / y
            step = np.linalg.solve(correlation + np.diag(1 / y**2), gradient)
            decrement = np.sqrt(max(gradient @ step, 0))
            y -= step / (1 + np.abs(step / y).max())
            if decrement < 1e-10:
                return y / volatility / (y / volatility).sum()
            if y.max() > 1e6:
                break
        raise SolveError("no weights share the risk equally, since some mix of assets has none")


class HierarchicalRiskParity(RiskBased):
    """López de Prado's (2016) hierarchical risk parity, on clusters by Ward's linkage."""

    name = "hrp"
    yields_name = True

    def spread(self, estimate: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """Halve the ordered assets again and again, and favour the half with less variance."""
        weights = np.ones(len(estimate))
        clusters = [_similar_together(samples)]
        while clusters:
            cluster = clusters.pop()
            if len(cluster) > 1:
                left = cluster[: len(cluster) // 2]
                right = cluster[len(cluster) // 2 :]
                variances = np.array([_variance(estimate, left), _variance(estimate, right)])
                weights[left] *= variances[1] / variances.sum()
                weights[right] *= variances[0] / variances.sum()
                clusters += [left, right]
        return weights


def _similar_together(samples: np.ndarray) -> np.ndarray:
    """The assets in the order of the tree of their correlations."""
    if samples.shape[1] < 2:
        return np.zeros(1, dtype=int)
    distance = np.sqrt(((1 - np.corrcoef(samples, rowvar=False)) / 2).clip(0, 1))
    pairs = scipy.spatial.distance.squareform(distance, checks=False)
    tree = scipy.cluster.hierarchy.linkage(pairs, method="ward", optimal_ordering=True)
    return scipy.cluster.hierarchy.leaves_list(tree)


def _variance(estimate: np.ndarray, cluster: np.ndarray) -> float:
    """Return a cluster's variance, with each asset weighted by the inverse of its own variance."""
    block = estimate[np.ix_(cluster, cluster)]
    weights = 1 / block.diagonal()
    weights /= weights.sum()
    return max(float(weights @ block @ weights), FLAT**2)
