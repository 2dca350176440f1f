"""The quick checks that a strategy gets before anything is solved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from backtest.engine.entrant import Entrant
from backtest.engine.expected_returns import expected_returns
from backtest.engine.inputs import Inputs, context_at
from backtest.engine.plan import Plan
from backtest.engine.universe import Span
from backtest.engine.walk import feasible_from
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, about
from data_loaders.errors import listing
from strategies import Context, Strategy
from strategies.ambiguity.scenarios import recentred
from strategies.contract import relay
from strategies.contract.checks import blame
from strategies.contract.hooks import uncalled_methods
from strategies.contract.strategy import Unused
from strategies.limits import Limits

WIDEST_TAIL = 0.5
LEFT_OUT = "which --assets leaves out."


class Checked(NamedTuple):
    """The strategy as it will run, and what the user should be told about it."""

    strategy: Strategy
    notices: list[Notice]


class Windows(Sequence[pd.DataFrame]):
    """The returns of some spans, around any forecasts. Each is made only when it is read."""

    def __init__(self, plan: Plan, spans: list[Span]) -> None:
        self.plan = plan
        self.spans = spans

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return Windows(self.plan, self.spans[place])
        span = self.spans[place]
        return recentred(self.plan.universe.returns(span), expected_returns(self.plan, span))


def preflight(plan: Plan, entrant: Entrant, bars: Sequence[int], narrowed: bool) -> Checked:
    """Refuse what is bound to fail at these bars.

    Args:
        narrowed: The user chose some of the assets, so a group may well name others.
    """
    strategy = entrant.strategy
    plan = entrant.view_of(plan)
    spans = [span for span in map(plan.span, bars) if len(span.columns)]
    if plan.settings.signal is not None and plan.settings.skill is None:
        raise SettingsError("--signal needs --skill, such as 0.05, to size its forecasts.")
    if plan.settings.risk_band is not None and plan.settings.risk_target is None:
        raise SettingsError(
            "--risk-band holds a risk target between decisions. Give --risk-target."
        )
    plan.require_liquidity(bars[0])
    if entrant.terms.relative and spans:
        _require_benchmark(plan, strategy, spans)
    windows = Windows(plan, spans)
    # The forecasts change from date to date, so they are in the windows and not in the context.
    context = context_at(plan.restricted(has_forecasts=False), plan.universe.whole())
    context = replace(context, _of_window=partial(_context_of, plan, strategy))
    with blame(strategy):
        if not narrowed:
            entrant.limits.require_members(plan.universe.assets)
        feasible_from(entrant.limits, plan, bars)
        strategy, cautions = strategy.prepared_for(windows, context)
        if spans:
            relay.call(strategy, strategy.check, iter(windows), context=context)
    findings = [
        *_doubtful_terms(entrant),
        *_idle_limits(entrant.limits, plan),
        *_idle_turnover_cap(entrant.limits, plan, bars),
        *((Kind.NO_EFFECT, each.message) for each in uncalled_methods(strategy)),
        *(
            (Kind.NO_EFFECT if isinstance(caution, Unused) else Kind.MODEL, caution)
            for caution in cautions
        ),
    ]
    return Checked(strategy, [about(strategy.label, kind, text) for kind, text in findings])


def _context_of(plan: Plan, strategy: Strategy, window: pd.DataFrame) -> Context:
    bar = plan.dates.get_loc(window.index[-1])
    return Inputs.at(plan, bar, None, nearest=False, reader=strategy).context


def _doubtful_terms(entrant: Entrant) -> Iterator[tuple[Kind, str]]:
    alpha = entrant.alpha
    if WIDEST_TAIL < alpha < 1:
        message = (
            f"alpha is the mass of the tail, so {alpha:g} averages the worst {alpha:.0%} of the "
            f"bars. For a confidence level of {alpha:g}, give alpha {1 - alpha:.6g}."
        )
        yield Kind.DOUBTFUL_SETTING, message


def _idle_limits(limits: Limits, plan: Plan) -> Iterator[tuple[Kind, str]]:
    members = dict.fromkeys(name for group in limits.groups for name in group.assets)
    for owner, names in (("groups", members), ("bounds", limits.bounded)):
        outside = [name for name in names if name not in plan.universe.assets]
        if outside:
            yield Kind.NO_EFFECT, f"its {owner} name {listing(outside)}, {LEFT_OUT}"
    band = plan.settings.band
    if limits.turnover is not None and band > limits.turnover.cap:
        message = (
            f"the band of {band:g} is wider than {limits.turnover.name}, so it skips every "
            "rebalance that keeps to the cap. Narrow the band, or raise the cap."
        )
        yield Kind.NO_EFFECT, message


def _idle_turnover_cap(
    limits: Limits, plan: Plan, bars: Sequence[int]
) -> Iterator[tuple[Kind, str]]:
    """Warn of a cap that no trade follows the first purchase to meet, not even a risk band's."""
    if limits.turnover is not None and plan.settings.risk_band is None and plan.buys_once(bars):
        message = (
            "--max-turnover has no effect when there is only one decision, as with --rebalance "
            "never, since it does not cap the first purchase."
        )
        yield Kind.NO_EFFECT, message


def _require_benchmark(plan: Plan, strategy: Strategy, spans: list[Span]) -> None:
    level = plan.settings.benchmark
    if level is None:
        raise SettingsError(
            f"{strategy.label} has relative=true, which needs a benchmark. Give --benchmark."
        )
    if not plan.needs_window:
        return
    needed = plan.dates[min(span.first for span in spans) - 1 : spans[-1].bar + 1]
    missing = needed[level.reindex(needed).isna()]
    if len(missing):
        raise SettingsError(
            f"With relative=true the benchmark must cover the windows too, and it has no value on "
            f"{len(missing)} of their dates, from {missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}. "
            "Extend it, or narrow the span with --start and --end."
        )
