"""What the user should know of how their dated tables serve the decisions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from backtest.engine.dated import AsOf
from backtest.engine.entrant import Entrant
from backtest.engine.expected_returns import expected_returns
from backtest.engine.inputs import Inputs
from backtest.engine.plan import Plan
from backtest.notices import Kind, Notice, about
from backtest.options.commands import flag
from backtest.settings import TABLES
from data_loaders.errors import counted, listing
from strategies import StrategyError

JUST_MISSED = 3  # days: a month's last trading day is at most this far from its last day
SAMPLED_DECISIONS = 5
BARELY = 0.1  # of the account


def coverage(plan: Plan, bars: Sequence[int]) -> Iterator[Notice]:
    for name, table in plan.tables.items():
        if table.table.dated:
            option = flag(name) if name in TABLES else f"--data {name}"
            messages = list(_age(name, table, plan, bars))
            if name == "weights":
                messages += _late_and_lost_rows(table, plan, bars)
            elif not table.table.lists_changes:
                messages += _timing(table, plan, bars)
            if name in ("expected_returns", "signal"):
                messages += _gaps(name, table, plan, bars)
            for message in messages:
                yield Notice(Kind.TABLE, f"{option} {message}")
    if plan.settings.expected_returns is not None:
        yield from _size(plan, bars)
    if plan.settings.needs_volumes:
        yield from _missing_volumes(plan, bars)


def weak_forecasts(plan: Plan, entrant: Entrant, bars: Sequence[int]) -> Iterator[Notice]:
    """A notice if the strategy holds much the same as it would were all forecasts alike."""
    if not entrant.strategy.takes_forecasts or not plan.has_forecasts:
        return
    if plan.settings.skill == 0:  # the scores are meant to have no say
        return
    moved = []
    for bar in bars[::-1][:: len(bars) // SAMPLED_DECISIONS + 1]:
        inputs = Inputs.at(plan, bar, None, nearest=True, reader=entrant.strategy)
        forecasts = inputs.context.expected_returns
        if forecasts is None or inputs.returns.shape[1] < 2:
            continue
        alike = pd.Series(forecasts.mean(), forecasts.index)
        indifferent = replace(inputs, context=replace(inputs.context, expected_returns=alike))
        try:
            own = inputs.allocation_by(entrant.strategy).weights
            other = indifferent.allocation_by(entrant.strategy).weights
        except StrategyError:
            continue  # the run itself reports it
        moved.append((own - other).abs().sum() / 2)
    if moved and np.mean(moved) < BARELY:
        message = (
            f"the forecasts barely move its weights: by {np.mean(moved):.1%} of the account, on a "
            "sample of the decisions, against one forecast for all assets. A mean per bar is tiny "
            "beside a CVaR. Give them a say with --frontier-share 0.4, or raise --eta toward 1 "
            "with a small radius."
        )
        yield about(entrant.label, Kind.WEAK_FORECASTS, message)


def _age(name: str, table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    ages = np.array([table.age(bar) for bar in bars])
    rows = table.table.values.index
    expires = name in ("expected_returns", "signal")
    fallback = ", so they use the scenarios' own means" if expires else ""
    early = np.isinf(ages)
    if early.any():
        remedy = "Give earlier rows." if early.all() else "Give a later --start."
        yield (
            f"begins on {rows[0]:%Y-%m-%d}, after {counted(early.sum(), 'decision')}{fallback}. "
            f"{remedy}"
        )
    old = ~early & (ages > plan.max_age)
    if name == "members":  # a row holds until the next, however far off that is
        has_ended = (plan.dates[bars[-1]] - rows[-1]).days > plan.max_age
        if has_ended and not table.table.lists_changes:
            yield f"ends on {rows[-1]:%Y-%m-%d}, and its last row is taken to hold from then on."
    elif old.any():
        yield (
            f"has no row within {plan.max_age} days of {counted(old.sum(), 'decision')}, from "
            f"{plan.dates[bars[old.argmax()]]:%Y-%m-%d} on{fallback}. Add rows, or raise --max-age."
        )


def _timing(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Rows at the calendar's month end often fall just after the last trading day."""
    rows = table.table.values.index
    missed = 0
    for bar in bars:
        if table.rows_known[bar] < len(rows) and 20 < table.age(bar) < np.inf:
            missed += (rows[table.rows_known[bar]] - plan.dates[bar]).days <= JUST_MISSED
    if missed > len(bars) / 10:
        yield (
            f"has a row dated just after {missed} of {counted(len(bars), 'decision')}, which use "
            "the row before it. If those rows were known at the last close, date them on that day."
        )


def _late_and_lost_rows(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Weights wait for the next close, and are never traded if a newer row is known by then."""
    rows = table.table.values.index
    decided = table.rows_known[list(bars)] - 1
    if plan.settings.rebalance == "never" or decided[0] < 0:
        return
    rows = rows[decided[0] : decided[-1] + 1]
    rows = rows[rows > plan.dates[0]]
    closes = plan.dates.searchsorted(rows)
    just_missed = (rows - plan.dates[closes - 1]).days <= JUST_MISSED
    late = rows[just_missed & ((plan.dates[closes] - rows).days > 20)]
    lost = rows[:-1][np.diff(closes) == 0]
    if len(late):
        yield (
            f"has {counted(len(late), 'row')} dated just after a close, from {late[0]:%Y-%m-%d} "
            f"on, which wait for the next {plan.market.bar} bar. If they were known at that "
            "close, date them on that day."
        )
    if len(lost):
        yield (
            f"has {counted(len(lost), 'row')} that a newer one replaces before the next close, "
            f"from {lost[0]:%Y-%m-%d} on. Such a row is never traded."
        )


def _gaps(name: str, table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    lacking: Counter[str] = Counter()
    carried: Counter[str] = Counter()
    for bar in bars:
        row = table.row(bar)
        if row is None or table.age(bar) > plan.max_age:
            continue
        assets = plan.universe.assets[plan.span(bar).columns]
        has_value = assets.isin(table.latest(bar, plan.max_age).index)
        lacking.update(assets[~has_value])
        carried.update(assets[has_value & row.reindex(assets).isna().to_numpy()])
    outcome = "count as average" if name == "signal" else "keep the scenarios' own mean"
    for counts, what in (
        (lacking, f"has no recent value for some investable assets, which then {outcome}"),
        (carried, "has gaps, in which an asset's last value is used"),
    ):
        if counts:
            names = (f"{asset} ({counted(n, 'decision')})" for asset, n in counts.most_common())
            yield f"{what}: {listing(names, 4)}."


def _missing_volumes(plan: Plan, bars: Sequence[int]) -> Iterator[Notice]:
    lacking: Counter[str] = Counter()
    for bar in bars:
        lacking.update(plan.universe.assets[plan.offered(bar) & (plan.liquidity.volume[bar] == 0)])
    if not lacking:
        return
    rule = "Such an asset is not traded."
    if plan.settings.max_participation is None:
        rule = "Such an asset is taken to have the lowest volume of any."
    names = (f"{asset} ({counted(n, 'decision')})" for asset, n in lacking.most_common())
    message = f"There is no recent volume above zero for {listing(names, 4)}. {rule}"
    yield Notice(Kind.VOLUMES, message, list(lacking))


def _size(plan: Plan, bars: Sequence[int]) -> Iterator[Notice]:
    """A mean as large as the volatility is an annual figure, or one in percent."""
    for bar in reversed(bars):
        span = plan.span(bar)
        forecasts = expected_returns(plan, span)
        if forecasts is None:
            continue
        typical = forecasts.abs().median()
        if typical > plan.universe.returns(span).std().median():
            yield Notice(
                Kind.DOUBTFUL_SETTING,
                f"--expected-returns is typically {typical:.2%} for one {plan.market.bar} bar, "
                "which is more than the assets' volatility. If it is annual or in percent, give "
                "--expected-returns-units.",
            )
        return
