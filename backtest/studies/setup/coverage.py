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
from backtest.settings import FORECASTS, TABLES
from backtest.studies.setup.narrowing import narrowed_rows
from backtest.studies.setup.unused import unused_band
from data_loaders.errors import counted, listing
from strategies import StrategyError

JUST_MISSED = 3  # days: a month's last trading day is at most this far from its last day
SAMPLED_DECISIONS = 5
BARELY = 0.1  # of the account
NO_SHORT = "--borrow-bps has no effect on --weights, which has no short."


def coverage(plan: Plan, bars: Sequence[int]) -> Iterator[Notice]:
    for name, table in plan.tables.items():
        if table.table.dated:
            option = flag(name) if name in TABLES else f"--data {name}"
            messages = list(_age(name, table, plan, bars))
            if name == "weights":
                messages += _late_rows(table, plan, bars)
                messages += _lost_rows(table, plan, bars)
            elif not table.table.lists_changes:
                messages += _timing(table, plan, bars)
            messages += _seen_early(table, plan, bars)
            if name in FORECASTS:
                messages += _gaps(name, table, plan, bars)
            for message in messages:
                yield Notice(Kind.TABLE, f"{option} {message}")
    if "weights" in plan.tables:
        yield from narrowed_rows(plan.tables["weights"], bars)
    weights = plan.settings.weights
    if weights is not None and plan.settings.borrow_bps and weights.values.min(axis=None) >= 0:
        yield Notice(Kind.NO_EFFECT, NO_SHORT)
    yield from unused_band(plan, bars)
    empty = [bar for bar in bars if not plan.universe.member[bar].any()]
    if empty:
        yield Notice(
            Kind.TABLE,
            f"--members has no member among the assets at {counted(len(empty), 'decision')}, from "
            f"{plan.dates[empty[0]]:%Y-%m-%d} on, so the account is sold for cash. Extend it, or "
            "give an earlier --end.",
        )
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
        remedy = "Raise --min-return to give them a say."
        if "frontier_share" in entrant.strategy.parameters:
            remedy = (
                "A mean per bar is tiny beside a CVaR. Give them a say with --frontier-share 0.4, "
                "or raise --eta toward 1 with a small radius."
            )
        elif entrant.limits.min_return is None:
            remedy = "Check how it uses them."
        message = (
            f"the forecasts barely move its weights: by {np.mean(moved):.1%} of the account, on a "
            f"sample of the decisions, against one forecast for all assets. {remedy}"
        )
        yield about(entrant.label, Kind.WEAK_FORECASTS, message)


def _age(name: str, table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    ages = np.array([table.age(bar) for bar in bars])
    rows = table.table.values.index
    expires = name in FORECASTS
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
        has_ended = (plan.closes[bars[-1]] - rows[-1]).days > plan.max_age
        if has_ended and not table.table.lists_changes:
            yield f"ends on {rows[-1]:%Y-%m-%d}, and its last row is taken to hold from then on."
    elif old.any():
        yield (
            f"has no row within {plan.max_age} days of {counted(old.sum(), 'decision')}, from "
            f"{plan.dates[bars[old.argmax()]]:%Y-%m-%d} on{fallback}. Add rows, or raise --max-age."
        )


def _timing(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Warn if a table's rows often come just after a decision, which therefore misses them.

    Rows at the end of a calendar week or month often fall just after the last trading day.
    """
    rows = table.row_dates
    missed = 0
    for bar, following in zip(bars, [*bars[1:], None], strict=True):
        if table.rows_known[bar] < len(rows) and JUST_MISSED < table.age(bar) < np.inf:
            row = rows[table.rows_known[bar]]
            seen = None if following is None else plan.closes[following]
            missed += _is_just_missed(row, plan.closes[bar], seen)
    if missed > len(bars) / 10:
        yield (
            f"has a row dated just after {missed} of {counted(len(bars), 'decision')}, which use "
            "the row before it. If those rows were known at the last close, date them on that day."
        )


def _is_just_missed(row: pd.Timestamp, before: pd.Timestamp, seen: pd.Timestamp | None) -> bool:
    """Whether a row comes just after one close, and then waits much longer until it is seen."""
    gap = (row - before).days
    wait = np.inf if seen is None else (seen - row).days
    return gap <= JUST_MISSED < wait and wait >= 2 * gap


def _seen_early(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Warn if a table may be seen a bar too early, where bars are dated at their start.

    Dates alone cannot prove that a bar closes after its label.
    """
    days = table.table.values.index[: table.rows_known[bars[-1]]]
    labels = plan.dates[plan.closes.searchsorted(days)]
    if _is_backtest(plan, bars) and not plan.lag and (days > labels).any():
        yield (
            f"is matched to the end of each {plan.market.bar} bar, since the bars are dated at "
            "their start. If they hold the prices of those very dates, that is a bar too early: "
            "give --lag 1."
        )


def _late_rows(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Warn of rows of weights that are dated just after a close, and so wait for the next."""
    late = []
    for bar in filter(None, bars):
        rows = table.row_dates[table.rows_known[bar - 1] : table.rows_known[bar]]
        late += [row for row in rows if _is_just_missed(row, *plan.closes[bar - 1 : bar + 1])]
    if late:
        yield (
            f"has {counted(len(late), 'row')} dated just after a close, from {late[0]:%Y-%m-%d} "
            f"on, which wait for the next {plan.market.bar} bar. If they were known at that "
            "close, date them on that day."
        )


def _lost_rows(table: AsOf, plan: Plan, bars: Sequence[int]) -> Iterator[str]:
    """Give the reason for each row of weights that is never traded.

    Rows that the user's own start or end leaves out are no surprise. Nor are the earlier rows, if
    only the last bar is decided.
    """
    settings = plan.settings
    rows = table.table.values.index
    numbers = np.arange(len(rows))
    decided = table.rows_known[list(bars)] - 1
    is_backtest = _is_backtest(plan, bars)
    is_early = numbers < decided[0]
    is_late = numbers > decided[-1]
    is_cut_off = (numbers >= table.rows_known[-1]) & bool(settings.end)
    first = f"{plan.dates[bars[0]]:%Y-%m-%d}"
    too_late = "that --rebalance never leaves out"
    if settings.rebalance != "never" or not is_backtest:
        too_late = f"too late for the last price, of {plan.closes[-1]:%Y-%m-%d}"
    reasons = {
        f"that a newer one replaces by the first decision, on {first}": (
            is_early & is_backtest & (not settings.start)
        ),
        "that a newer one replaces before the next close": (
            ~is_early & ~is_late & ~np.isin(numbers, decided)
        ),
        too_late: is_late & ~is_cut_off,
    }
    for reason, is_lost in reasons.items():
        if is_lost.any():
            dates = listing(rows[is_lost].strftime("%Y-%m-%d"), 3)
            count = counted(is_lost.sum(), "row")
            yield f"has {count} {reason}: {dates}. Such a row is never traded."
    if is_backtest and settings.start and plan.closes[bars[0]].date() >= settings.start:
        yield f"allows no decision before {first}, so the backtest begins after --start."


def _is_backtest(plan: Plan, bars: Sequence[int]) -> bool:
    """Whether these decisions are a backtest's, and not one decision at the last bar."""
    return bars[-1] < len(plan.dates) - 1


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
    """Warn if the expected returns are typically larger than the assets' volatility.

    So large a mean is an annual figure, or one in percent.
    """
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
