"""The steps that every optimising strategy takes: scenarios, a mandate, and a solve."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.covariance import ledoit_wolf_caution
from strategies.ambiguity.scenarios import (
    SCENARIO_MODELS,
    ScenarioModel,
    generated,
    in_order_of,
    recentred,
)
from strategies.backends.convex import convex_constraints
from strategies.backends.mixed import Progress
from strategies.cardinality.objectives import Objective
from strategies.cardinality.ticker import ticking
from strategies.contract import hearing
from strategies.contract.context import Context
from strategies.contract.relay import offering, relayed
from strategies.contract.strategy import Allocation, Prepared, Strategy, Terms, Unused, samples_of
from strategies.costs import Costs
from strategies.errors import InputError, MandateError
from strategies.foreign import as_labelled, as_window
from strategies.limits import Limits, MinWeight
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate
from strategies.mandates.min_return import MeanReturn
from strategies.mandates.nearest import reachable, refusal
from strategies.mandates.settings import checked_tables, require_sensible
from strategies.models.constrained import Constrained
from strategies.models.few_holdings import by_exact_search, by_quick_search
from strategies.models.task import Task
from strategies.models.unseen import (
    bypassed_inputs,
    uncalled_inside,
    unknown_members,
    unseen_context,
    unseen_holdings,
)
from strategies.options import MandateOptions, ScenarioOptions, SearchOptions
from strategies.parameters import Parameter, built_in, reclaimed

SAMPLED_WINDOWS = 7  # enough to tell what is true of most of them


class Optimiser(SearchOptions, ScenarioOptions, MandateOptions, Strategy):
    """A strategy that optimises on scenarios, within limits.

    A subclass defines `_solve_task`, and `_objective_to_search` for the limits on its holdings.

    Plug-ins extend these classes and add helpers of their own, so the private methods here have
    names that no helper is likely to have.
    """

    _hooks_called: ClassVar[tuple[str, ...]] = ("scenarios_for",)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, table in checked_tables(built_in(self)).items():
            object.__setattr__(self, name, table)
        require_sensible(built_in(self))
        if not any(each.name == "scenarios" for each in reclaimed(type(self))):
            # Resolved here, since a worker has no plug-ins.
            object.__setattr__(self, "scenarios", scenario_model(self))

    @property
    def needs_held(self) -> bool:
        return self.max_turnover is not None

    @property
    def allows_shorts(self) -> bool:
        return min(MinWeight.of(built_in(self)).values) < 0

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> Allocation:
        """Return the optimal weights on the window's scenarios, within the limits.

        Args:
            returns: The window of net returns up to the decision, with a column per investable
                asset.
            held: The account's drifted weights in the window's assets, or None if they are not
                known.
            context: What else is known of the market and the account at the decision.
        """
        task = self._set_up_task(returns, held, context)
        _report_unseen(self, task, has_context=context is not None)
        return hearing.reported(self._decide_task(task))

    def judged_by(self) -> Terms:
        return replace(super().judged_by(), relative=built_in(self).relative)

    def account_limits(self) -> Limits:
        return Limits.of(built_in(self))

    def idle_parameters(self) -> tuple[str, ...]:
        idle = super().idle_parameters()
        if _method_is_idle(self):
            idle += ("method",)
        if _time_limit_is_idle(self):
            idle += ("time_limit",)
        return idle

    def scenarios_for(self, returns: pd.DataFrame, context: Context | None = None) -> pd.DataFrame:
        returns = as_window(returns)
        context = context or relayed(self, returns) or Context()
        means = context.expected_returns
        if built_in(self).relative:
            returns = _with_benchmark(returns, context)
            name = str(getattr(context.benchmark, "name", None))
            if means is not None and name in means:  # its column is renamed if it is an asset too
                means = pd.Series({**means, returns.columns[-1]: means[name]})
        return recentred(generated(scenario_model(self), returns, context), means)

    def prepared_for(self, windows: Sequence[pd.DataFrame], context: Context) -> Prepared:
        _require_return_within_reach(self, windows, context)
        sample = windows[:: len(windows) // SAMPLED_WINDOWS + 1]
        scenarios = (
            self._ordered_scenarios(window, context.of_window(window)) for window in sample
        )
        has_forecasts = any(context.of_window(each).expected_returns is not None for each in sample)
        bypassed = bypassed_inputs(self, scenario_model(self), has_forecasts)
        return Prepared(
            self, [*_reclaimed_cautions(self), *bypassed, *self._list_cautions(scenarios)]
        )

    def _ordered_scenarios(self, returns: pd.DataFrame, context: Context | None) -> pd.DataFrame:
        scenarios = self.scenarios_for(returns, context)
        return in_order_of(returns, scenarios, built_in(self).relative)

    def _deciding_methods(self) -> list[Callable[..., Any]]:
        methods = [*super()._deciding_methods(), self.scenarios_for, scenario_model(self).generate]
        return methods if self._constrainer is None else [*methods, self._constrainer.constraints]

    @property
    def _constrainer(self) -> Constrained | None:
        """The object that states a plug-in's own constraints on the weights, if there is one."""
        return self if isinstance(self, Constrained) else None

    def _scenarios_with_benchmark(self, returns: pd.DataFrame, context: Context) -> pd.DataFrame:
        if context.benchmark is None or context.benchmark.isna().any():
            raise InputError("its constraints need a --benchmark that covers every window.")
        return self.replace(relative=True).scenarios_for(returns, context)

    def _set_up_task(
        self, returns: pd.DataFrame, held: pd.Series | None, context: Context | None
    ) -> Task:
        deadline = _deadline(self)
        returns = as_window(returns)
        context = context or relayed(self, returns)
        scenarios = self._ordered_scenarios(returns, context)
        limits = self.account_limits()
        start = None if held is None else _aligned(held, returns.columns)
        if context is None:
            _check_direct_call(self, limits, returns.columns, start)
            context = Context()
        formulation = Formulation(
            limits,
            self._charged_costs(returns.columns, context),
            start,
            context.frozen,
            context.started,
            built_in(self).relative,
            context.proceeds,
        )
        mandate, notes = reachable(formulation, context.nearest)
        constrainer = self._constrainer
        if constrainer is not None:
            seen = scenarios
            if constrainer.sees_benchmark and not mandate.relative:
                seen = self._scenarios_with_benchmark(returns, context)
                seen = in_order_of(returns, seen, has_benchmark=True)
            mandate = _with_own_constraints(mandate, constrainer, seen, context)
        if limits.min_return is not None:
            mean = MeanReturn(mandate, scenarios.to_numpy().mean(axis=0), context.risk_free)
            mandate, more = mean.at_least(limits.min_return, context.nearest)
            notes += more
        return Task(scenarios, formulation, mandate, context, notes, deadline)

    def _decide_task(self, task: Task) -> Allocation:
        """The convex optimum, unless that has too many holdings or too small a position."""
        selection = task.mandate.selection
        if selection is None:
            return self._solve_task(task)
        progress = Progress(task.deadline)
        is_exact = _searches_exactly(self)
        asked = hearing.current()
        with ticking(progress, asked.tell if asked and is_exact else None):
            convex = replace(task, mandate=replace(task.mandate, selection=None))
            uncapped = self._solve_task(convex)
            if selection.allows(uncapped.weights.to_numpy()):
                return uncapped
            objective = self._objective_to_search(task, uncapped)
            if is_exact:
                return by_exact_search(task, objective, uncapped, progress)
            return by_quick_search(task, objective, uncapped)

    def _solve_task(self, task: Task) -> Allocation:
        """The optimum within the mandate's convex limits."""
        raise NotImplementedError

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        """Return the objective that `_solve_task` minimised to reach ``uncapped``."""
        raise NotImplementedError

    def _charged_costs(self, assets: pd.Index, context: Context) -> Costs:
        """The costs that its objective includes, per bar."""
        return Costs.free(assets)

    def _list_cautions(self, scenarios: Iterator[pd.DataFrame]) -> Iterator[str]:
        """What to tell the user about this model on scenarios such as these."""
        options = built_in(self)
        has_floor = options.min_return is not None or self._has_frontier_floor
        if options.net == 0 and not options.relative and not has_floor:
            yield (
                "with net 0 it may hold nothing, which is usually the least risky choice. Give a "
                "--min-return to make it take positions."
            )
        if _method_is_idle(self) and options.method != "auto":
            yield Unused(
                f"method={options.method} has no effect without max_assets or min_position."
            )
        if options.time_limit is not None and _time_limit_is_idle(self):
            yield Unused(
                f"time_limit={options.time_limit:g} has no effect, since it has no exact search. "
                "That takes method=theorem1, with max_assets or min_position."
            )
        if getattr(self, "sees_benchmark", None) is True and self._constrainer is None:
            yield Unused(
                "sees_benchmark has no effect without Constrained. To have the benchmark in its "
                "objective, set relative."
            )
        lowest = min(MinWeight.of(options).values)
        if lowest >= 0 and options.max_gross is not None and options.max_gross > options.net:
            yield Unused("max_gross has no effect without shorts. Give a min_weight below 0.")
        if lowest < 0 and options.max_gross == options.net:
            yield Unused(
                f"max_gross {options.max_gross:g} leaves no room for the shorts that min_weight "
                f"{lowest:g} allows. Raise it above net, such as 1.6 for 130/30."
            )

    @property
    def _has_frontier_floor(self) -> bool:
        return False


def scenario_model(strategy: Optimiser) -> ScenarioModel:
    if isinstance(strategy.scenarios, ScenarioModel):
        return strategy.scenarios
    return SCENARIO_MODELS.create(built_in(strategy).scenarios)


def shrinkage_cautions(shrinkage: str, scenarios: Iterator[pd.DataFrame]) -> list[str]:
    if shrinkage != "ledoit_wolf":
        return []
    caution = ledoit_wolf_caution(map(samples_of, scenarios))
    return [caution] if caution else []


def _with_own_constraints(
    mandate: Mandate, constrainer: Constrained, scenarios: pd.DataFrame, context: Context
) -> Mandate:
    def stated(x: Any) -> list[Any]:
        weights = replace(mandate, relative=scenarios.shape[1] > mandate.assets).exposures(x)
        given = offering(constrainer.constraints, weights, scenarios.copy(), context=context)
        return convex_constraints(given, f"{type(constrainer).__name__}.constraints")

    constrained = replace(mandate, own=stated)
    if not constrained.allows_own():
        raise refusal(constrained, replace(constrained, selection=None).conflict())
    return constrained


def _report_unseen(model: Optimiser, task: Task, has_context: bool) -> None:
    """Tell the backtest, if there is one, of what a plug-in has kept from the model."""
    asked = hearing.current()
    if asked is None:
        return
    assets = task.formulation.assets
    cautions = list(unknown_members(model, asked, assets))
    cautions += uncalled_inside(model, asked)
    if task.formulation.held is None:
        cautions += unseen_holdings(model, asked)
    if not has_context:
        charged = model._charged_costs(assets, asked.context)
        cautions += unseen_context(model, asked.context, task.context, charged)
    for caution in cautions:
        asked.caution(caution)


def _searches_exactly(strategy: Optimiser) -> bool:
    return built_in(strategy).method != "auto" and bool(strategy.account_limits().positions)


def _deadline(strategy: Optimiser) -> float:
    """Return when the exact search of a decision that begins now must stop."""
    seconds = built_in(strategy).time_limit
    if seconds is None or not _searches_exactly(strategy):
        return math.inf
    return time.monotonic() + seconds


def _time_limit_is_idle(strategy: Optimiser) -> bool:
    is_built_in = all(each.name != "time_limit" for each in reclaimed(type(strategy)))
    return is_built_in and not _searches_exactly(strategy)


def _method_is_idle(strategy: Optimiser) -> bool:
    declared = strategy.parameters.get("method")
    only_chooses_assets = declared is not None and declared.owner is SearchOptions
    return only_chooses_assets and not strategy.account_limits().positions


def _require_return_within_reach(
    strategy: Optimiser, windows: Sequence[pd.DataFrame], context: Context
) -> None:
    """Refuse a floor on the return that no window can meet."""
    limits = strategy.account_limits()
    if limits.min_return is None:
        return
    for number, window in enumerate(windows, start=1):
        own = context.of_window(window)
        means = strategy._ordered_scenarios(window, own).to_numpy().mean(axis=0)
        formulation = Formulation(limits, Costs.free(window.columns))
        try:
            mandate = reachable(formulation, nearest=False).mandate
            MeanReturn(mandate, means, own.risk_free).at_least(limits.min_return, nearest=False)
        except MandateError:
            if number == len(windows):
                raise
        else:
            return


def _reclaimed_cautions(strategy: Optimiser) -> list[str]:
    """Return a caution for each parameter of a plug-in that could be taken for a built-in one."""
    return [
        f"its own {declared.name} takes the place of the built-in parameter, which is left at its "
        f"default. To set that one, write `{_assignment(declared)}` with no annotation."
        for declared in reclaimed(type(strategy))
        if _could_take(declared, getattr(strategy, declared.name))
    ]


def _assignment(declared: Parameter) -> str:
    return f"{declared.name} = " + ("parameter(...)" if declared.by_assignment else "...")


def _could_take(declared: Parameter, value: Any) -> bool:
    if Any in declared.kinds:
        return isinstance(value, str | Mapping | pd.DataFrame)
    try:
        declared.convert(value)
    except InputError:
        return False
    return True


def _check_direct_call(
    strategy: Optimiser, limits: Limits, assets: pd.Index, held: np.ndarray | None
) -> None:
    """Check the limits and the holdings of a strategy that is called outside a backtest.

    A backtest makes these checks once, against all its assets and its real account.
    """
    limits.require_members(assets)
    is_leveraged = held is not None and (held.min() < 0 or held.sum() > 1 + 1e-6)
    if is_leveraged and not strategy.allows_shorts:
        raise InputError("held must be long-only weights that sum to at most 1.")
    for caution in _reclaimed_cautions(strategy):
        warnings.warn(f"{strategy.label}: {caution}", stacklevel=4)


def _aligned(held: pd.Series, assets: pd.Index) -> np.ndarray:
    held = pd.Series(as_labelled(held, assets, "held"), dtype=float)
    strangers = held.index[held != 0].difference(assets)
    if len(strangers):
        raise InputError(f"held names {strangers[0]!r}, which is not a column of returns.")
    if not np.isfinite(held).all():
        raise InputError("held must be finite weights.")
    return held.reindex(assets, fill_value=0.0).to_numpy()


def _with_benchmark(returns: pd.DataFrame, context: Context) -> pd.DataFrame:
    if context.benchmark is None:
        raise InputError(
            "relative=true needs a benchmark. Give --benchmark, or benchmark= to backtest.run or "
            "backtest.solve, or context=Context(benchmark=...) to allocate. A plug-in that calls "
            "the model must take a parameter named context, and pass it on."
        )
    benchmark = as_labelled(context.benchmark, returns.index, "The benchmark")
    name = str(benchmark.name)
    while name in returns.columns:
        name += " (benchmark)"
    values = np.column_stack([samples_of(returns), benchmark.reindex(returns.index)])
    return pd.DataFrame(values, returns.index, [*returns.columns, name])
