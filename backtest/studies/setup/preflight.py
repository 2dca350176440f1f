"""The quick checks that a strategy gets before anything is solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from backtest.engine.plan import Plan
from backtest.engine.universe import Span
from backtest.errors import SettingsError
from data_loaders.errors import listing
from strategies import MeanCVaR, Strategy
from strategies.contract.checks import blame
from strategies.contract.context import within
from strategies.errors import MandateError
from strategies.mandates.formulation import Formulation
from strategies.mandates.strategy import check_groups
from strategies.models.optimiser import Optimiser, is_relative

SAMPLED_WINDOWS = 7


def prepared(
    plan: Plan, strategy: Strategy, bars: Sequence[int], narrowed: bool
) -> tuple[Strategy, list[str]]:
    """The strategy with this plan's trading cost, and what the user should be told about it.

    Args:
        narrowed: The user chose some of the assets, so a group may well name others.
    """
    automatic = isinstance(strategy, MeanCVaR) and strategy.trade_cost == "auto"
    if automatic and not isinstance(plan.fees, np.ndarray):
        strategy = strategy.replace(trade_cost=plan.fees / plan.holding_period)
    spans = [span for span in map(plan.span, bars) if len(span.columns)]
    windows = plan.universe.returns
    cautions: list[str] = []
    if is_relative(strategy) and spans:
        _require_benchmark(plan, strategy, spans)
    with blame(strategy), within(plan.context(strategy, plan.dates)):
        if isinstance(strategy, Optimiser):
            cautions += [
                f"its own {name} takes the place of the built-in parameter, which is left at its "
                f"default. To set that one, write `{name} = ...` with no annotation."
                for name in strategy._shadowed
            ]
            cautions += _check_groups(strategy, plan.universe.assets, narrowed)
        plan.feasible_from(strategy, bars)
        if spans:
            strategy.check(map(windows, spans))
        if isinstance(strategy, Optimiser) and spans:
            _require_return(plan, strategy, spans)
            cautions += _idle(strategy._options)
            cautions += strategy._cautions(
                map(windows, spans[:: len(spans) // SAMPLED_WINDOWS + 1])
            )
    return strategy, [f"{strategy.label}: {text}" for text in cautions]


def _check_groups(strategy: Optimiser, assets: pd.Index, narrowed: bool) -> list[str]:
    if not narrowed:
        check_groups(strategy, assets)
    members = dict.fromkeys(name for group in strategy.groups for name in group.assets)
    outside = [name for name in members if name not in assets]
    return [f"its groups name {listing(outside)}, which --assets leaves out."] if outside else []


def _idle(strategy: Optimiser) -> list[str]:
    has_floor = (
        strategy.min_return is not None or getattr(strategy, "frontier_share", None) is not None
    )
    if strategy.net > 0 or strategy.relative or has_floor:
        return []
    return [
        "with net 0 it may hold nothing, which is usually the least risky choice. Give a "
        "--min-return to make it take positions."
    ]


def _require_benchmark(plan: Plan, strategy: Strategy, spans: list[Span]) -> None:
    if (level := plan.settings.benchmark) is None:
        raise SettingsError(
            f"{strategy.label} has relative=true, which needs a benchmark. Give --benchmark."
        )
    needed = plan.dates[min(span.first for span in spans) - 1 : spans[-1].bar + 1]
    if len(missing := needed[level.reindex(needed).isna()]):
        raise SettingsError(
            f"With relative=true the benchmark must cover the windows too, and it has no value on "
            f"{len(missing)} of their dates, from {missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}. "
            "Extend it, or narrow the span with --start and --end."
        )


def _require_return(plan: Plan, strategy: Optimiser, spans: list[Span]) -> None:
    """Refuse a floor on the return that no window can meet."""
    if strategy._options.min_return is None:
        return
    for span in spans:
        window = plan.universe.returns(span)
        formulation = Formulation(strategy._options, window.columns, relative=is_relative(strategy))
        try:
            Optimiser._mandate(strategy, strategy._scenarios(window), formulation)
        except MandateError:
            if span is spans[-1]:
                raise
        else:
            return
