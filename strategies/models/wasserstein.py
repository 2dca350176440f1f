"""The Wasserstein mean-CVaR model of Du, Liu and Liu (2021)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.covariance import covariance
from strategies.ambiguity.norms import GroundNorm, ground_norm
from strategies.ambiguity.shapes import Box, Budget, Ellipsoid, NormBall
from strategies.ambiguity.supports import Support
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import InputError
from strategies.mandates.mandate import Mandate
from strategies.mandates.strategy import reachable
from strategies.models.mean_cvar import MeanCVaR
from strategies.models.optimiser import shrinkage_cautions, solved
from strategies.options import BallOptions, CovarianceOptions, ShapeOptions
from strategies.radius import RULES, RadiusRule, Window
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem, Solution
from strategies.solvers.worst_case import WorstCase, distribution


class WassersteinCVaR(BallOptions, CovarianceOptions, MeanCVaR):
    """Worst-case mean-CVaR over a Wasserstein ball, with no bound on the returns.

        minimise over x   max over P   eta * E_P[-x'r] + (1 - eta) * CVaR_alpha^P(-x'r)

    P ranges over the distributions on `support` within type-1 Wasserstein distance ``epsilon``
    of the scenarios. A new ambiguity set overrides `support` and nothing else:

    >>> import strategies
    >>> class Floor(WassersteinCVaR):
    ...     def support(self, returns):
    ...         return strategies.Polytope(C=-np.eye(returns.shape[1]), d=-2 * returns.min())
    >>> strategies.check_strategy(Floor(epsilon=0.01))
    """

    name = "wdro"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rule, RadiusRule):  # resolved here, since a worker has no plug-ins
            object.__setattr__(self, "rule", RULES[str(self.rule)]())

    def support(self, returns: pd.DataFrame) -> Support | None:
        """The set that returns are known to lie in. It must hold ``returns``, the scenarios."""
        return None

    def worst_case(self, returns: pd.DataFrame, held: pd.Series | None = None) -> WorstCase:
        """The distribution in the ball under which the weights of `allocate` fare worst."""
        scenarios, formulation = self._scenarios(returns), self._formulation(returns.columns, held)
        mandate, _ = self._mandate(scenarios, formulation)
        problem, epsilon, found = self._solve(scenarios, mandate)
        weights = mandate.tidy(found.weights)
        certificate = found.objective - formulation.charges(weights)
        return distribution(scenarios, problem, epsilon, weights, certificate, found.moves)

    def check(self, windows: Iterable[pd.DataFrame]) -> None:
        for window in self._riskiest(map(self._scenarios, windows)):
            support = self._checked_support(window)
            if support is None or support.needs_solver:
                break  # nothing to check, or too slow to check before its turn

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()

    def _yardsticks(self) -> dict[str, Strategy]:
        if self.norm == "mahalanobis" and self.shrinkage in ("correlation", "none"):
            return super()._yardsticks() | {"min_variance": self._least_variance()}
        return super()._yardsticks()

    def _least_variance(self) -> Strategy:
        return super()._least_variance().replace(shrinkage=self.shrinkage)

    def _cautions(self, windows: Iterable[pd.DataFrame]) -> list[str]:
        if self.epsilon == 0:
            return []
        if self.norm == "mahalanobis":
            return shrinkage_cautions(self.shrinkage, map(self._scenarios, windows))
        if self._options.relative and self.norm == "1":
            return [
                "against a benchmark the 1-norm charges only for the largest absolute weight, "
                "which is the benchmark's own. That penalty is constant, so unless the support "
                "binds this is SAA. Choose norm=2 or norm=mahalanobis."
            ]
        return []

    def _optimise(self, scenarios: pd.DataFrame, mandate: Mandate) -> Allocation:
        _, epsilon, found = self._solve(scenarios, mandate)
        facts = {
            "objective": found.objective,
            "support_binds": found.support_binds,
            "epsilon": epsilon,
        }
        return solved(
            scenarios, mandate, found.weights, found.failures, method=found.method, **facts
        )

    def _riskiest(self, windows: Iterable[pd.DataFrame]) -> Iterable[pd.DataFrame]:
        """The windows that might not lie in their support."""
        return windows

    def _checked_support(self, returns: pd.DataFrame) -> Support | None:
        support = self.support(returns.copy(deep=False))
        if not isinstance(support, Support | None):
            raise InputError(
                f"{type(self).__name__}.support returned a {type(support).__name__}. Return a "
                "Box, Budget, Ellipsoid, Polytope or ConicSupport, or None for no bound."
            )
        if support is not None:
            support.check(returns)
        return support

    def _solve(self, scenarios: pd.DataFrame, mandate: Mandate) -> tuple[Problem, float, Solution]:
        samples = samples_of(scenarios)
        relevance = self._scenario_model.relevance(len(samples))

        def norm_on(rows: np.ndarray | slice) -> GroundNorm:
            if self.norm != "mahalanobis":
                return ground_norm(self.norm, samples)
            estimate = covariance(samples[rows], self.shrinkage, relevance[rows])
            return ground_norm(self.norm, samples[rows], estimate)

        support = self._checked_support(scenarios)
        problem = Problem(samples, self.eta, self.alpha, norm_on(slice(None)), support, mandate)
        epsilon, failures = self._calibrate(problem, scenarios.columns[: mandate.assets], norm_on)
        found = Solver(problem, shortcuts=self.method == "auto").solve(epsilon)
        return problem, epsilon, replace(found, failures=failures + found.failures)

    def _calibrate(
        self, problem: Problem, assets: pd.Index, norm_on: Callable[[np.ndarray], GroundNorm]
    ) -> tuple[float, tuple[str, ...]]:
        if self.epsilon != "auto":
            return self.epsilon, ()
        # Today's holdings and the whole window's means say nothing about a past fold, so
        # validation leaves out turnover and any floor on the return.
        if self.needs_held or self._options.min_return is not None or self._options.frontier_share:
            problem = replace(problem, mandate=reachable(self._formulation(assets))[0])
        window = Window(problem, self.norm, norm_on)
        epsilon = self.rule.choose(window)
        if not 0 <= epsilon < np.inf:
            raise InputError(f"The radius rule chose {epsilon}. It must return a number >= 0.")
        return float(epsilon), tuple(f"in validation, {note}" for note in window.failures)


class NormBallCVaR(ShapeOptions, WassersteinCVaR):
    """The model on one of the paper's three supports."""

    shape: ClassVar[type[NormBall]]

    def support(self, returns: pd.DataFrame) -> NormBall:
        center = returns.mean() if self.center == "mean" else self._by_asset("center", returns)
        scale = returns.std() if self.scale == "std" else self._by_asset("scale", returns)
        if self.size == "auto":
            return self.shape.around(returns, center=center, scale=scale)
        return self.shape(self.size, center, scale)

    def _riskiest(self, windows: Iterable[pd.DataFrame]) -> Iterable[pd.DataFrame]:
        """The window that needs the largest set, so that the error's remedy suits every date."""
        if self.size == "auto":
            return windows if self.scale != 1 or isinstance(self.center, Mapping) else ()
        return [max(windows, key=lambda window: self.support(window).smallest_size(window))]

    def _by_asset(self, name: str, returns: pd.DataFrame) -> Any:
        values = getattr(self, name)
        if not isinstance(values, Mapping):
            return values
        if len(missing := returns.columns.difference(list(values))):
            raise InputError(f"{name} has no entry for {missing[0]!r}. Give one for every asset.")
        return pd.Series(values, dtype=float)[returns.columns]


class BoxCVaR(NormBallCVaR):
    """Wasserstein mean-CVaR with each return bounded on its own (Corollary 1)."""

    name = "wdro_box"
    shape = Box


class BudgetCVaR(NormBallCVaR):
    """Wasserstein mean-CVaR with a bound on the sum of absolute returns (Corollary 2)."""

    name = "wdro_budget"
    shape = Budget


class EllipsoidCVaR(NormBallCVaR):
    """Wasserstein mean-CVaR with the returns inside an ellipsoid (Corollary 3)."""

    name = "wdro_ellipsoid"
    shape = Ellipsoid
    norm = "2"


class AdaptiveCVaR(WassersteinCVaR):
    """Wasserstein mean-CVaR around filtered scenarios, in a Mahalanobis norm that suits them."""

    name = "wdro_adaptive"
    scenarios = "filtered"
    norm = "mahalanobis"
    shrinkage = "correlation"
    rule = "penalty"
