"""Mean-CVaR strategies: the sample-based model, and a base for any ambiguity set."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.norms import MaxNorm
from strategies.ambiguity.scenarios import Historical
from strategies.backends.convex import minimise, require_met
from strategies.cardinality.objectives import Convex, Objective, Wasserstein
from strategies.contract import hearing
from strategies.contract.certificates import BELOW_SAMPLE, is_below_sample
from strategies.contract.context import Context
from strategies.contract.relay import reads_context
from strategies.contract.strategy import Allocation, Prepared, Strategy, samples_of
from strategies.costs import Costs
from strategies.errors import InputError
from strategies.mandates.mandate import Mandate
from strategies.mandates.min_return import MeanReturn
from strategies.mandates.nearest import reachable
from strategies.models.baselines import MinVariance
from strategies.models.constrained import Constrained
from strategies.models.few_holdings import TIMED_OUT
from strategies.models.optimiser import Optimiser, scenario_model
from strategies.models.task import Task
from strategies.options import RiskOptions
from strategies.parameters import Automatic, built_in, parameter
from strategies.risk import loss_pieces, typical_size
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem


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

    Attributes:
        holds_scenarios: Whether the set always holds the scenarios' own distribution. Set it to
            False if it need not, and the checks that rest on that are left out.
    """

    takes_forecasts = True
    holds_scenarios: ClassVar[bool] = True
    _hooks_called: ClassVar[tuple[str, ...]] = ("scenarios_for", "risk", "radius", "losses")

    @property
    def needs_held(self) -> bool:
        # Under auto, a trade with no proportional cost may still have an impact.
        is_charged = self.trade_cost != 0 or isinstance(self.trade_cost, Automatic)
        return super().needs_held or is_charged

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        """Return the worst-case mean-CVaR as a cvxpy expression, and its constraints.

        Args:
            weights: A cvxpy vector, with an entry for each column of ``returns``.
            returns: The scenarios, a row each. With ``relative``, the last column is the benchmark.
        """
        raise InputError(f"{type(self).__name__} must define risk(self, weights, returns).")

    def radius(self, returns: pd.DataFrame) -> float | None:
        """Return the size of the ambiguity set for the diagnostics, or None if it has none.

        Args:
            returns: The scenarios, a row each. With ``relative``, the last column is the benchmark.
        """
        return None

    def losses(self, portfolio_returns: Any) -> Any:
        """Return a cvxpy expression per scenario, whose least expectation is the mean-CVaR.

        Args:
            portfolio_returns: A cvxpy vector of the portfolio's return in each scenario.
        """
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
        """Return the baselines that tell how much of a gain is owed to the scenarios alone."""
        if type(scenario_model(self)) is Historical:
            return {}
        return {
            "plain": counterpart(self, SAA, label="saa", on_window=True),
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
        mean = MeanReturn(task.mandate, task.samples.mean(axis=0))
        floor = min(lowest + share * (mean.highest - lowest), mean.highest)
        return replace(task, mandate=mean.at_least(floor, nearest=False).mandate)

    def _decide_task(self, task: Task) -> Allocation:
        allocation = super()._decide_task(task)
        asked = hearing.current()
        if asked is not None and self.holds_scenarios:
            exposures = task.mandate.exposures(allocation.weights.to_numpy())
            if is_below_sample(allocation.objective, task.samples, exposures, self.judged_by()):
                asked.doubt(BELOW_SAMPLE)
        return allocation

    def _for_validation(self, task: Task) -> Mandate:
        """The mandate of a past fold, of which today's holdings and the whole window say nothing.

        So it leaves out turnover, any floor on the return, and a plug-in's own constraints.
        """
        options = built_in(self)
        if self.needs_held or options.min_return is not None or options.frontier_share:
            afresh = replace(task.formulation, held=None)
            return reachable(afresh, task.context.nearest).mandate
        return replace(task.mandate, own=None)

    def _solver_unit(self, scenarios: pd.DataFrame) -> float:
        """Return the unit that the objective is divided by, as solvers' tolerances are absolute."""
        return typical_size(samples_of(scenarios))

    def _solve_task(self, task: Task) -> Allocation:
        unit = self._solver_unit(task.scenarios)
        x, costs, constraints = task.mandate.in_cvxpy()
        risk, own = self.risk(task.mandate.exposures(x), task.shown)
        value, failures = minimise((risk + costs) / unit, constraints + own)
        require_met(own, x)
        epsilon = self.radius(task.shown)
        return task.solved(x.value, failures, objective=value * unit, epsilon=epsilon)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        unit = self._solver_unit(task.scenarios)
        return Convex(lambda x: self.risk(x, task.shown), task.scenarios.shape[1], unit)

    def _charged_costs(self, assets: pd.Index, context: Context) -> Costs:
        """Return the costs that the objective includes, per bar.

        Shorts cost what they do in the backtest. So do trades, under ``trade_cost=auto``.
        """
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
        return solved_as_saa(self, task)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        return Wasserstein(sample_problem(self, task), epsilon=0)


def sample_problem(model: MeanCVaR, task: Task) -> Problem:
    """The task as a problem in which the norm and the support play no part."""
    samples = task.samples
    return Problem(samples, model.eta, model.alpha, MaxNorm(), None, task.mandate)


def solved_as_saa(model: MeanCVaR, task: Task) -> Allocation:
    """The optimum if the model's set holds only the scenarios."""
    found = Solver(sample_problem(model, task), moves=False).solve(0)
    return task.solved(
        found.weights,
        found.failures,
        objective=found.objective,
        epsilon=0.0,
        support_binds=False,
        method=found.method,
    )


class Borrowing(Optimiser):
    """A baseline that shares what a plug-in states in its own methods."""

    scenarios_of: Any = parameter(None, "the strategy whose scenarios_for it uses")
    constraints_of: Any = parameter(None, "the strategy whose constraints it keeps")
    sees_account: bool = parameter(False, "whether what it borrows is shown the account")

    @property
    def needs_held(self) -> bool:
        return self.sees_account or super().needs_held

    def scenarios_for(self, returns: pd.DataFrame, context: Context | None = None) -> pd.DataFrame:
        if self.scenarios_of is None:
            return super().scenarios_for(returns, context)
        return self.scenarios_of.scenarios_for(returns, context)

    def _scenarios_with_benchmark(self, returns: pd.DataFrame, context: Context) -> pd.DataFrame:
        return Optimiser._scenarios_with_benchmark(self.scenarios_of or self, returns, context)

    def _deciding_methods(self) -> list[Callable[..., Any]]:
        lent = [self.scenarios_of.scenarios_for] if self.scenarios_of else []
        return [*super()._deciding_methods(), *lent]

    @property
    def _constrainer(self) -> Constrained | None:
        return self.constraints_of


class BorrowingSAA(Borrowing, SAA):
    """The twin of a plug-in that has its own ``scenarios_for`` or ``constraints``."""


class BorrowingMinVariance(Borrowing, MinVariance):
    """Minimum variance, as a baseline of such a plug-in."""


def counterpart(
    strategy: MeanCVaR, cls: type[SAA | MinVariance], on_window: bool = False, **changes: Any
) -> Optimiser:
    """Another model with this one's scenarios, objective, limits and constraints.

    Args:
        on_window: Give it the window as it is, in place of the scenarios.
    """
    options = built_in(strategy)
    shared = cls.parameters.keys() & MeanCVaR.parameters.keys()
    values = {name: getattr(options, name) for name in shared}
    if not strategy.account_limits().positions or values["method"] != "theorem1":
        values["method"] = "auto"  # a baseline needs it only to choose its assets as exactly
        values["time_limit"] = None
    values["scenarios"] = "historical" if on_window else scenario_model(strategy)
    has_own_scenarios = not type(strategy).scenarios_for.__module__.startswith("strategies.")
    lent = {
        "scenarios_of": strategy if has_own_scenarios and not on_window else None,
        "constraints_of": strategy._constrainer,
    }
    borrowing = BorrowingSAA if cls is SAA else BorrowingMinVariance
    if any(lent.values()):
        built: Optimiser = borrowing.build(values | lent | changes)
    else:
        built = cls.build(values | changes)
    if strategy.needs_held and not built.needs_held and reads_context(built):
        return borrowing.build(values | lent | changes | {"sees_account": True})
    return built


def _required_costs(context: Context) -> Costs:
    if context.costs is None:
        raise InputError(
            "trade_cost='auto' takes its value from a backtest's costs and schedule. Use "
            "backtest.run or backtest.solve, pass on their context, or give a number."
        )
    return context.costs
