"""The Wasserstein mean-CVaR model of Du, Liu and Liu (2021)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.covariance import covariance
from strategies.ambiguity.norms import GroundNorm, ground_norm
from strategies.ambiguity.shapes import Box, Budget, Ellipsoid, NormBall
from strategies.ambiguity.supports import Support
from strategies.cardinality.objectives import Objective, Wasserstein
from strategies.contract import relay
from strategies.contract.context import Context
from strategies.contract.strategy import (
    Allocation,
    Strategy,
    Unused,
    WorstCase,
    is_for_weights,
)
from strategies.errors import InputError
from strategies.mandates.mandate import Mandate
from strategies.models.baselines import MinVariance
from strategies.models.mean_cvar import MeanCVaR, counterpart
from strategies.models.optimiser import scenario_model, shrinkage_cautions
from strategies.models.task import Task
from strategies.options import BallOptions, CovarianceOptions, ShapeOptions
from strategies.parameters import built_in, plain
from strategies.radius import RULES, Chosen, Fit, RadiusRule, Window, chosen_by
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem, Solution
from strategies.solvers.worst_case import distribution


@dataclass(frozen=True, eq=False)
class Solved:
    """A problem, the radius that it was given, and its optimum."""

    problem: Problem
    epsilon: float
    solution: Solution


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
    _hooks_called = ("scenarios_for", "support")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rule, RadiusRule):  # resolved here, since a worker has no plug-ins
            object.__setattr__(self, "rule", RULES.create(self.rule))

    def support(self, returns: pd.DataFrame) -> Support | None:
        """Return the set that returns are known to lie in, or None if they are unbounded.

        Args:
            returns: The scenarios, a row each. The set must hold them all.
        """
        return None

    def worst_case(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> WorstCase:
        """Return the distribution in the ball under which the weights of `allocate` fare worst.

        Args:
            returns: The window of net returns up to the decision, with a column per investable
                asset.
            held: The account's drifted weights in the window's assets, or None if they are not
                known.
            context: What else is known of the market and the account at the decision.
        """
        task = self._set_up_task(returns, held, context)
        if task.mandate.selection is not None:
            chosen = self._decide_task(task)
            return _worst_case_at(self.replace(epsilon=chosen.epsilon), task, chosen)
        solved = _solve(self, task)
        weights = task.mandate.tidy(solved.solution.weights)
        certificate = solved.solution.objective - task.formulation.charges(weights)
        return self._as_worst_case(task, solved, weights, certificate)

    def worst_case_of(
        self,
        allocation: Allocation,
        returns: pd.DataFrame,
        held: pd.Series | None,
        context: Context,
    ) -> WorstCase:
        model = self if allocation.epsilon is None else self.replace(epsilon=allocation.epsilon)
        worst = relay.call(model, model.worst_case, returns, held, context=context)
        if is_for_weights(worst, allocation):
            return worst
        # They are not the model's optimum, as when a risk target has scaled them.
        return _worst_case_at(model, model._set_up_task(returns, held, context), allocation)

    def check(self, windows: Iterable[pd.DataFrame], context: Context | None = None) -> None:
        """Raise `InputError` if the support does not hold the scenarios of some window.

        Args:
            windows: The window of returns of each decision in the backtest.
            context: What is known of the market. `Context.of_window` gives each decision's own.
        """
        scenarios = (
            self.scenarios_for(window, context and context.of_window(window)) for window in windows
        )
        for window in self._riskiest(scenarios):
            support = _checked_support(self, window)
            if support is None or support.needs_solver:
                break  # nothing to check, or too slow to check before its turn

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()

    def judged_against(self) -> dict[str, Strategy]:
        baselines = super().judged_against()
        shrinkage = built_in(self).shrinkage
        has_own_covariance = self.norm == "mahalanobis" and shrinkage != "ledoit_wolf"
        if baselines or has_own_covariance:
            baselines["min_variance"] = counterpart(
                self, MinVariance, label="min_variance", shrinkage=shrinkage
            )
        return baselines

    def _list_cautions(self, scenarios: Iterator[pd.DataFrame]) -> Iterator[str]:
        yield from super()._list_cautions(scenarios)
        options = built_in(self)
        idle = {}
        if self.epsilon != "auto":
            idle["rule"] = "epsilon is given"
        if self.norm != "mahalanobis":
            idle["shrinkage"] = "only the mahalanobis norm has a covariance"
        if self.epsilon == 0:
            shaping = ("norm", "shrinkage", *ShapeOptions.parameters)
            idle |= dict.fromkeys(shaping, "a radius of 0 is SAA")
        for name, reason in idle.items():
            if _is_set(self, name):
                yield Unused(f"its {name} has no effect on its own weights, since {reason}.")
        if self.epsilon == 0:
            return
        if self.norm == "mahalanobis":
            yield from shrinkage_cautions(options.shrinkage, scenarios)
        elif options.relative and self.norm == "1":
            yield (
                "against a benchmark the 1-norm charges only for the largest absolute weight, "
                "which is the benchmark's own. That penalty is constant, so unless the support "
                "binds this is SAA. Choose norm=2 or norm=mahalanobis."
            )

    def _solve_task(self, task: Task) -> Allocation:
        solved = _solve(self, task)
        found = solved.solution
        return task.solved(
            found.weights,
            found.failures,
            objective=found.objective,
            epsilon=solved.epsilon,
            support_binds=found.support_binds,
            method=found.method,
        )

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        return Wasserstein(_problem(self, task), (uncapped.epsilon or 0.0) * self._order_1_radius)

    @property
    def _order_1_radius(self) -> float:
        """The radius of the ball of order 1 that has the same optimum, per unit of epsilon."""
        return 1.0

    def _as_worst_case(
        self, task: Task, solved: Solved, weights: np.ndarray, certificate: float
    ) -> WorstCase:
        moves = solved.solution.moves
        return distribution(
            task.scenarios, solved.problem, solved.epsilon, weights, certificate, moves
        )

    def _riskiest(self, windows: Iterable[pd.DataFrame]) -> Iterable[pd.DataFrame]:
        """The windows that might not lie in their support."""
        return windows


def _is_set(model: WassersteinCVaR, name: str) -> bool:
    """Whether a built-in parameter has another value than its class gives it."""
    declared = model.parameters.get(name)
    if declared is None or not declared.owner.__module__.startswith("strategies."):
        return False
    return plain(getattr(model, name)) != plain(declared.default)


def _checked_support(model: WassersteinCVaR, returns: pd.DataFrame) -> Support | None:
    support = model.support(returns.copy(deep=False))
    if not isinstance(support, Support | None):
        raise InputError(
            f"{type(model).__name__}.support returned a {type(support).__name__}. Return a "
            "Box, Budget, Ellipsoid, Polytope or ConicSupport, or None for no bound."
        )
    if support is not None:
        support.check(returns)
    return support


def _norm_on(model: WassersteinCVaR, samples: np.ndarray, rows: np.ndarray | slice) -> GroundNorm:
    if model.norm != "mahalanobis":
        return ground_norm(model.norm, samples)
    relevance = scenario_model(model).relevance(len(samples))
    estimate = covariance(samples[rows], built_in(model).shrinkage, relevance[rows])
    return ground_norm(model.norm, samples[rows], estimate)


def _problem(model: WassersteinCVaR, task: Task) -> Problem:
    samples = task.samples
    support = _checked_support(model, task.scenarios)
    norm = _norm_on(model, samples, slice(None))
    return Problem(samples, model.eta, model.alpha, norm, support, task.mandate)


def _solve(model: WassersteinCVaR, task: Task) -> Solved:
    problem = _problem(model, task)
    epsilon, failures = _calibrate(model, task, problem)
    solver = Solver(problem, shortcuts=model.method == "auto")
    found = solver.solve(epsilon * model._order_1_radius)
    return Solved(problem, epsilon, replace(found, failures=failures + found.failures))


def _calibrate(model: WassersteinCVaR, task: Task, problem: Problem) -> Chosen:
    if model.epsilon != "auto":
        return Chosen(model.epsilon)
    problem = replace(problem, mandate=model._for_validation(task))
    window = Window(
        returns=problem.returns,
        eta=model.eta,
        alpha=model.alpha,
        scale=problem.unit / problem.norm.length / math.sqrt(len(problem.returns)),
        slope=problem.a_1 * model._order_1_radius,
        norm=model.norm,
        _fitter=partial(_fits, model, problem),
    )
    return chosen_by(model.rule, window)


def _fits(
    model: WassersteinCVaR, whole: Problem, rows: np.ndarray, radii: np.ndarray, support: bool
) -> list[Fit]:
    norm = _norm_on(model, whole.returns, rows)
    problem = replace(whole, returns=whole.returns[rows], norm=norm)
    solver = Solver(problem if support else replace(problem, support=None), moves=False)
    found = [solver.solve(radius) for radius in radii * model._order_1_radius]
    exposures = problem.mandate.exposures
    return [Fit(exposures(each.weights), each.objective, each.failures) for each in found]


def _worst_case_at(model: WassersteinCVaR, task: Task, allocation: Allocation) -> WorstCase:
    weights = allocation.weights.to_numpy()
    task = replace(task, mandate=Mandate.only(weights, task.mandate.relative))
    solved = _solve(model, task)
    return model._as_worst_case(task, solved, weights, solved.solution.objective)


class NormBallCVaR(ShapeOptions, WassersteinCVaR):
    """Wasserstein mean-CVaR on one of the paper's three supports."""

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
        missing = returns.columns.difference(list(values))
        if len(missing):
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
