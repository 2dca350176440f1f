"""How much of each asset was traded, from a table of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    ESTABLISHED,
    LONGEST_STEP,
    PER_YEAR,
    SATURDAY,
    SPACING,
    Closing,
    bar_of,
    closing_times,
    day_numbers,
    period_ends,
    period_of,
    possible_closings,
    spacings,
    weekdays_between,
)
from data_loaders.cells.scales import is_note_of_scale, scale_of, unapplied_scale
from data_loaders.cells.vocabulary import MONEY_TRADED, SHARES_TRADED, key
from data_loaders.dated.sparse_volumes import doubts_of_longer_bars
from data_loaders.dated.table import DatedTable, read_dated
from data_loaders.errors import DataError, counted, listing, suggestion
from data_loaders.markets.bars import HABIT
from data_loaders.markets.market import Market
from data_loaders.markets.volumes import ShortRows
from data_loaders.notices import Notice, Trouble, listed, prefixed
from data_loaders.options import DEFAULTS, Bar, ReadOptions, VolumeUnits
from data_loaders.tables.fields import doubts_of_shares, read_as_shares
from data_loaders.tables.suspensions import filled_forward


class _BarVolumes(NamedTuple):
    """The volume of each bar and, if it is a sum of shorter rows, the share that they cover."""

    sums: pd.DataFrame
    coverage: pd.DataFrame | None = None


def read_volumes(
    source: Any, options: ReadOptions = DEFAULTS, market: Market | None = None
) -> DatedTable:
    """The volumes, in whole units. Of an asset's several fields, its volume is taken."""
    table = read_dated(source, "--volumes", options, market)
    if table.in_percent:
        raise DataError(
            f"{table.source} holds percentages. Give --volumes the shares or the money traded."
        )
    negative = np.argwhere(table.values.to_numpy() < 0)
    if len(negative):
        row, column = negative[0]
        raise DataError(
            f"{table.source}: the volume of {table.values.columns[column]} on "
            f"{table.values.index[row]:%Y-%m-%d} is negative. Empty the cell if it is not known."
        )
    scale, warnings = scale_of(table.heading)
    warnings += [unapplied_scale(text) for text in table.captions if is_note_of_scale(text)]
    own = [prefixed("--volumes", warning) for warning in warnings]
    return replace(table, values=table.values * scale, warnings=(*table.warnings, *own))


def without_suspensions(market: Market, table: DatedTable) -> Market:
    """The market, with no quote where the price is unchanged and the table has a volume of zero.

    The same market is returned if there is no such bar.
    """
    volumes = _by_bar(table, market).sums.to_numpy()
    idle = filled_forward(market.prices.to_numpy(), volumes == 0, volumes > 0)
    if not idle.any():
        return market
    names = market.prices.columns
    note = (
        f"Read as no quote: {counted(idle.sum(), 'bar')} of {listing(names[idle.any(axis=0)])} "
        "with a volume of zero and an unchanged price."
    )
    closes = None if market.closes is None else market.closes.mask(idle)
    notes = (*market.notes, note)
    return replace(market, prices=market.prices.mask(idle), closes=closes, notes=notes).select(
        list(names)
    )


def with_volumes(market: Market, table: DatedTable, units: VolumeUnits) -> Market:
    """The market, with the money that this table says was traded on each of its bars."""
    prices = market.prices
    in_shares = units == "shares" and key(table.heading) not in MONEY_TRADED
    if in_shares and market.compounded:
        raise DataError(
            "Volumes in shares need share prices, and these were compounded from returns. Give "
            "--prices, or volumes in money with --volume-units money."
        )
    volumes, coverage = _by_bar(table, market)
    warnings = (*market.warnings, *_doubts_of_bars(table, market), *_unmatched(table, market))
    warnings = (*warnings, *_doubts_of_closing(table, market), *_doubts_of_length(table, market))
    if in_shares:
        warnings = (*warnings, *_doubts_of_heading(table), *_doubts_of_captions(table))
        volumes *= prices if market.closes is None else market.closes.fillna(prices)
    traded = volumes.where(prices.notna())
    return replace(market, volumes=traded, warnings=warnings, _volume_coverage=coverage)


def _doubts_of_heading(table: DatedTable) -> list[Notice]:
    """Warn unless the heading is known to mean shares, or says nothing."""
    if key(table.heading) in ("", "value", "volumes", "shares", "sharestraded", *SHARES_TRADED):
        return doubts_of_shares(table.heading)
    return [read_as_shares(table.heading)]


def _doubts_of_captions(table: DatedTable) -> list[Notice]:
    """Warn if a title or a merged cell says that the volumes are money."""
    return [doubt for text in table.captions for doubt in doubts_of_shares(text)][:1]


def _doubts_of_bars(table: DatedTable, market: Market) -> list[Notice]:
    """Warn if one column or one stretch seems to have longer bars than the rest of the table."""
    prices = market.prices
    values = table.values.reindex(columns=prices.columns)
    own_bar = _own_bar(values, market)
    if own_bar == market.bar:
        # A price that is only carried forward shows no trading.
        active = prices.ffill().diff().abs() > 0
    else:
        # An empty weekday lowers the coverage of a longer bar, and a zero does not.
        active = values[values.index.day_of_week < SATURDAY] != 0
    return doubts_of_longer_bars(values, active, own_bar)


def _unmatched(table: DatedTable, market: Market) -> list[Notice]:
    """Warn of the volumes within an asset's history that fall on no daily bar."""
    if market.bar != "daily":
        return []
    prices = market.prices
    # A date that was lost by choosing assets, or to a suspension, is still one of the prices'.
    dates = prices.index.union(market._silent_dates)
    strays = table.values[~table.values.index.isin(dates)].reindex(columns=prices.columns) > 0
    findings = []
    for asset in strays.columns[strays.any()]:
        own = strays.loc[
            prices[asset].first_valid_index() : prices[asset].last_valid_index(), asset
        ]
        if own.any():
            where = f"{asset} ({counted(own.sum(), 'date')} from {own.idxmax():%Y-%m-%d})"
            findings.append(Notice(Trouble.LEFT_OUT, where, [asset]))
    template = (
        "--volumes has volumes on dates that the prices lack, which are left out: {names}. If its "
        "dates are shifted, as by a time zone, date each volume as its price is dated."
    )
    return [listed(Trouble.LEFT_OUT, template, findings)] if findings else []


def _own_bar(values: pd.DataFrame, market: Market) -> Bar:
    """The bar length of the asset that has volumes most often, or else that of the prices.

    An asset with only a few volumes counts only if no other has more.
    """
    established = values.loc[:, values.count() >= min(ESTABLISHED, values.count().max())]
    return bar_of(spacings(established).min()) or market.bar


def _by_bar(table: DatedTable, market: Market) -> _BarVolumes:
    """The rows that fall within each of the market's bars, added up for each of its assets."""
    assets = market.prices.columns
    names = table.values.columns
    if not market.dated:
        raise DataError(
            f"{market.source} has no dates, so --volumes cannot be matched to it. Add dates."
        )
    if not names.isin(assets).any():
        raise DataError(
            f"--volumes names {listing(names)}, which the prices lack. "
            f"{suggestion(names[0], assets)} Spell them alike."
        )
    values = table.values.reindex(columns=assets)
    dates = market.prices.index
    own_bar = _own_bar(values, market)
    if PER_YEAR[own_bar] < PER_YEAR[market.bar]:
        raise DataError(
            f"--volumes is {own_bar} and the prices are {market.bar}, so the volume of one bar is "
            f"not known. Give {market.bar} volumes, or a table of {own_bar} prices. Volumes are "
            "matched before any --resample."
        )
    if market.bar == "daily":
        return _BarVolumes(values.reindex(dates))
    values = values.set_axis(_closes_of(values.index, own_bar, market))
    closes = market.closing_times
    bars = _bars_of(values.index, own_bar, market)
    values, bars = values[bars >= 0], bars[bars >= 0]
    sums = values.groupby(bars).sum(min_count=1).reindex(range(len(dates))).set_axis(dates)
    if own_bar == market.bar:
        return _BarVolumes(sums)
    known = values.notna()
    due = known.copy()
    # The days of the quotes are not known. An empty weekend is taken for a closed market.
    due.loc[values.index.day_of_week < SATURDAY] = True
    rows = ShortRows(known, due, bars, own_bar)
    shares = rows.coverage(closes, market.bar, quoted_at_close=True)
    return _BarVolumes(sums, pd.DataFrame(shares, dates, assets))


def _bars_of(rows: pd.DatetimeIndex, own_bar: Bar, market: Market) -> np.ndarray:
    """Return the position of the bar in which each row counts, or -1, given when the rows close."""
    closes = market.closing_times
    opens, ends = market._bars.opens, closes
    if own_bar == market.bar:
        # The dates of such rows only name a period, unless two bars close in it.
        ends = period_ends(closes, market.bar)
        ends = ends.where(~ends.duplicated(keep="last"), closes)
        starts = closes.to_period(period_of(closes, market.bar)).start_time
        opens = starts.where(~closes.isin(rows), closes)
    bars = ends.searchsorted(rows).clip(max=len(ends) - 1)
    follows_hole = np.diff(day_numbers(closes), prepend=-np.inf) > LONGEST_STEP[market.bar]
    is_outside = (rows > ends[-1]) | (follows_hole[bars] & (rows < opens[bars]))
    lead = np.where(is_outside, 0, weekdays_between(closes[bars], rows))
    is_habit = (lead > 0).sum() > max(2, HABIT * (~is_outside).sum())
    is_late = lead > (0 if is_habit else 1)  # one weekday may be a holiday
    # Such a row is known only at the next close, where a row of that bar's own comes first.
    is_displaced = is_late & np.isin(bars + 1, bars[~is_late & ~is_outside])
    # A lone row of a period in which two bars close is the volume of neither.
    follows_part = period_ends(closes, market.bar).duplicated()
    is_shared = (own_bar == market.bar) & follows_part[bars] & ~np.isin(bars - 1, bars)
    return np.where(is_outside | is_displaced | is_shared, -1, bars + is_late)


def _doubts_of_length(table: DatedTable, market: Market) -> Iterator[Notice]:
    """Warn if rows and bars of one kind differ in length, as months and four weeks do."""
    if market.bar == "daily" or _own_bar(table.values, market) != market.bar:
        return
    shortest, longest = SPACING[market.bar]
    steps = (np.diff(day_numbers(dates)) for dates in (table.values.index, market.prices.index))
    own, theirs = (each[(each >= shortest) & (each <= longest)] for each in steps)
    if min(len(own), len(theirs)) >= ESTABLISHED and abs(own.mean() / theirs.mean() - 1) > 0.04:
        message = (
            f"The rows of --volumes are about {own.mean():.0f} days apart, and the bars "
            f"{theirs.mean():.0f}. Each row is taken for the volume of one bar. Give daily volumes."
        )
        yield Notice(Trouble.ALIGNMENT, message)


def _closes_of(dates: pd.DatetimeIndex, own_bar: Bar, market: Market) -> pd.DatetimeIndex:
    """Return when the rows of volumes close, which is as the prices do if they are dated alike."""
    closing = market._bars.closing
    is_alike = own_bar == market.bar and closing in possible_closings(dates, own_bar)
    return closing_times(dates, own_bar, closing if is_alike else Closing.USUAL)


def _doubts_of_closing(table: DatedTable, market: Market) -> Iterator[Notice]:
    """Warn if volumes may be seen a bar too early, since dates leave it open when bars close."""
    dates, closes = market.prices.index, market.closing_times
    rows = table.values.index
    within = rows[(rows >= dates[0]) & (rows <= closes[-1])]
    if (within > dates[closes.searchsorted(within)]).any():
        message = (
            f"--volumes is matched to the end of each {market.bar} bar, since the bars are dated "
            "at their start. If they hold the prices of those very dates, that is a bar too early, "
            "unless --lag delays the trades."
        )
        yield Notice(Trouble.ALIGNMENT, message)
    is_on_sundays = Closing.NEXT_FRIDAY in possible_closings(rows, _own_bar(table.values, market))
    if is_on_sundays and Closing.NEXT_FRIDAY not in possible_closings(dates, market.bar):
        message = (
            "The weeks of --volumes are taken to end on the Sundays on which they are dated. If "
            "they begin then, each is seen a week early. Date them as the prices are dated."
        )
        yield Notice(Trouble.ALIGNMENT, message)
