"""The Wasserstein mean-CVaR model of Du, Liu and Liu (2021)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.norms import ground_norm
from strategies.ambiguity.shapes import Box, Budget, Ellipsoid, NormBall
from strategies.ambiguity.supports import Support
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import InputError
from strategies.mandates.mandate import tidy
from strategies.models.mean_cvar import MeanCVaR, solved
from strategies.options import BallOptions, ShapeOptions
from strategies.radius import RULES, RadiusRule, Window
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem, Solution
from strategies.solvers.worst_case import WorstCase, distribution


class WassersteinCVaR(BallOptions, MeanCVaR):
    """Worst-case mean-CVaR over a Wasserstein ball, with no bound on the returns.

        minimise over x   max over P   eta * E_P[-x'r] + (1 - eta) * CVaR_alpha^P(-x'r)

    P ranges over the distributions on `support` within type-1 Wasserstein distance ``epsilon``
    of the window. A new ambiguity set overrides `support` and nothing else:

        class LossFloor(WassersteinCVaR):
            name = "loss_floor"

            def support(self, returns):
                return Polytope(C=-np.eye(returns.shape[1]), d=-2 * returns.min().to_numpy())
    """

    name = "wdro"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rule, RadiusRule):  # resolved here, since a worker has no plug-ins
            object.__setattr__(self, "rule", RULES[str(self.rule)]())

    def support(self, returns: pd.DataFrame) -> Support | None:
        """The set that returns are known to lie in. It must hold the window."""
        return None

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        _, epsilon, found = self._solve(returns, held)
        facts = {"objective": found.objective, "support_binds": found.support_binds}
        return solved(
            returns, found.weights, found.failures, epsilon=epsilon, method=found.method, **facts
        )

    def worst_case(self, returns: pd.DataFrame, held: pd.Series | None = None) -> WorstCase:
        """The distribution in the ball under which the weights of `allocate` fare worst."""
        problem, epsilon, found = self._solve(returns, held)
        weights = tidy(found.weights)
        traded = 0.0
        if held is not None:
            traded = pd.Series(weights, returns.columns).sub(held, fill_value=0).abs().sum()
        certificate = found.objective - float(self.trade_cost) * traded
        return distribution(returns, problem, epsilon, weights, certificate, found.moves)

    def check(self, windows: Iterable[pd.DataFrame]) -> None:
        for window in self._riskiest(windows):
            support = self._checked_support(window)
            if support is None or support.needs_solver:
                break  # nothing to check, or too slow to check before its turn

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()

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

    def _solve(
        self, returns: pd.DataFrame, held: pd.Series | None
    ) -> tuple[Problem, float, Solution]:
        samples = samples_of(returns)
        problem = Problem(
            returns=samples,
            eta=self.eta,
            alpha=self.alpha,
            norm=ground_norm(self.norm, samples),
            support=self._checked_support(returns),
            mandate=self._priced_mandate(returns.columns, held),
        )
        epsilon, failures = self._calibrate(problem, returns.columns)
        found = Solver(problem, shortcuts=self.method == "auto").solve(epsilon)
        return problem, epsilon, replace(found, failures=failures + found.failures)

    def _calibrate(self, problem: Problem, assets: pd.Index) -> tuple[float, tuple[str, ...]]:
        if self.epsilon != "auto":
            return self.epsilon, ()
        # Today's holdings say nothing about a past fold, so validation leaves turnover out.
        if self.needs_held:
            problem = replace(problem, mandate=self._mandate(assets))
        window = Window(problem, self.norm)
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
        for asset in returns.columns.difference(list(values)):
            raise InputError(f"{name} has no entry for {asset!r}. Give one for every asset.")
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
