"""Mean-CVaR strategies: the sample-based model, and a base for any ambiguity set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from strategies.ambiguity.norms import MaxNorm
from strategies.ambiguity.scenarios import Historical
from strategies.backends.convex import minimise
from strategies.cardinality.objectives import Convex, Objective, Wasserstein
from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Prepared, Strategy, samples_of
from strategies.costs import Costs
from strategies.errors import InputError
from strategies.mandates.min_return import MeanReturn
from strategies.models.baselines import MinVariance
from strategies.models.few_holdings import TIMED_OUT
from strategies.models.optimiser import Optimiser, scenario_model
from strategies.models.task import Task
from strategies.options import RiskOptions
from strategies.parameters import Automatic, built_in
from strategies.risk import loss_pieces, typical_size
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem

Model = TypeVar("Model", bound=Optimiser)


class MeanCVaR(RiskOptions, Optimiser):
    """Minimises the worst case of ``eta * E[loss] + (1 - eta) * CVaR_alpha(loss)``.

    A subclass states that worst case in `risk`. The scenarios, the mandate, the costs, the solver
    fallbacks and the SAA twin come with it.

    >>> import cvxpy as cp
    >>> import strategies
    >>> class WorstBar(MeanCVaR):
    ...     def risk(self, weights, returns):
    ...         return cp.max(self.losses(returns.to_numpy() @ weights)), []
    >>> strategies.check_strategy(WorstBar(max_weight=0.5))
    """

    takes_forecasts = True
    _hooks_called: ClassVar[tuple[str, ...]] = ("scenarios_for", "risk", "radius", "losses")

    @property
    def needs_held(self) -> bool:
        # Under auto, a trade with no proportional cost may still have an impact.
        is_charged = self.trade_cost != 0 or isinstance(self.trade_cost, Automatic)
        return super().needs_held or is_charged

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        """The worst-case mean-CVaR of ``weights``: a cvxpy expression, and its constraints.

        ``returns`` are the scenarios. With ``relative``, both end with the benchmark.
        """
        raise InputError(f"{type(self).__name__} must define risk(self, weights, returns).")

    def radius(self, returns: pd.DataFrame) -> float | None:
        """The size of the ambiguity set on this window, for the diagnostics."""
        return None

    def losses(self, portfolio_returns: Any) -> Any:
        """A cvxpy expression per scenario, whose least expectation is the mean-CVaR."""
        import cvxpy as cp

        e = cp.Variable()
        pieces = loss_pieces(self.eta, self.alpha)
        return cp.maximum(*(-a * portfolio_returns + b * e for a, b in pieces))

    def twin(self) -> Strategy | None:
        model = scenario_model(self)
        if type(model) is Historical:
            return counterpart(self, SAA, label="saa")
        name = vars(type(model)).get("name") or type(model).__name__
        return counterpart(self, SAA, label=f"saa_{name}")

    def judged_against(self) -> dict[str, Strategy]:
        """These tell how much of a gain is owed to the scenarios alone."""
        if type(scenario_model(self)) is Historical:
            return {}
        return {
            "plain": counterpart(self, SAA, label="saa", scenarios="historical"),
            "min_variance": counterpart(self, MinVariance, label="min_variance"),
        }

    def prepared_for(self, windows: Sequence[pd.DataFrame], context: Context) -> Prepared:
        prepared = super().prepared_for(windows, context)
        if self.trade_cost != "auto":
            return prepared
        # A plug-in may read the parameter, so it becomes a number: the dearest asset's.
        dearest = self._charged_costs(_required_costs(context).assets, context).trading.max()
        return prepared._replace(strategy=self.replace(trade_cost=Automatic(dearest)))

    def _set_up_task(
        self, returns: pd.DataFrame, held: pd.Series | None, context: Context | None
    ) -> Task:
        task = super()._set_up_task(returns, held, context)
        share = built_in(self).frontier_share
        if not share:
            return task
        safest = self._decide_task(task)
        if TIMED_OUT in safest.note:
            task = replace(task, notes=(*task.notes, f"at the frontier's safe end, {TIMED_OUT}"))
        lowest = safest.expected_return or 0.0
        mean = MeanReturn(task.mandate, samples_of(task.scenarios).mean(axis=0))
        floor = min(lowest + share * (mean.highest - lowest), mean.highest)
        return replace(task, mandate=mean.at_least(floor, nearest=False).mandate)

    def _solve_task(self, task: Task) -> Allocation:
        unit = typical_size(samples_of(task.scenarios))
        x, costs, constraints = task.mandate.in_cvxpy()
        risk, own = self.risk(task.mandate.exposures(x), task.scenarios)
        value, failures = minimise((risk + costs) / unit, constraints + own)
        epsilon = self.radius(task.scenarios)
        return task.solved(x.value, failures, objective=value * unit, epsilon=epsilon)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        unit = typical_size(samples_of(task.scenarios))
        return Convex(lambda x: self.risk(x, task.scenarios), task.scenarios.shape[1], unit)

    def _charged_costs(self, assets: pd.Index, context: Context) -> Costs:
        """Shorts cost what they do in the backtest. So do trades, under ``auto``."""
        if self.trade_cost == "auto":
            _required_costs(context)
        if context.costs is None:
            costs = Costs.free(assets)
        else:
            costs = context.costs.among(assets)
            costs = costs.per_bar(context.holding_period, context.periods_per_year)
            if isinstance(self.trade_cost, str | Automatic):
                return costs
        return replace(costs, trading=np.full(len(assets), self.trade_cost), impact=None)

    @property
    def _has_frontier_floor(self) -> bool:
        return built_in(self).frontier_share is not None


class SAA(MeanCVaR):
    """The sample average approximation: mean-CVaR of the scenarios themselves (epsilon = 0)."""

    name = "saa"
    _hooks_called = ("scenarios_for",)

    def twin(self) -> None:
        return None

    def _solve_task(self, task: Task) -> Allocation:
        found = Solver(self._sample_problem(task), moves=False).solve(0)
        return task.solved(
            found.weights,
            found.failures,
            objective=found.objective,
            epsilon=0.0,
            support_binds=False,
            method=found.method,
        )

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        return Wasserstein(self._sample_problem(task), epsilon=0)

    def _sample_problem(self, task: Task) -> Problem:
        samples = samples_of(task.scenarios)
        return Problem(samples, self.eta, self.alpha, MaxNorm(), None, task.mandate)


def counterpart(strategy: MeanCVaR, cls: type[Model], **changes: Any) -> Model:
    """Another model with this one's scenarios, objective and limits."""
    options = built_in(strategy)
    shared = cls.parameters.keys() & MeanCVaR.parameters.keys()
    values = {name: getattr(options, name) for name in shared}
    if not strategy.account_limits().positions or values["method"] != "theorem1":
        values["method"] = "auto"  # a baseline needs it only to choose its assets as exactly
        values["time_limit"] = None
    return cls.build(values | {"scenarios": scenario_model(strategy)} | changes)


def _required_costs(context: Context) -> Costs:
    if context.costs is None:
        raise InputError(
            "trade_cost='auto' takes its value from a backtest's costs and schedule. Use "
            "backtest.run or backtest.solve, pass on their context, or give a number."
        )
    return context.costs
