"""How much of each asset was traded, from a table of its own."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    PER_YEAR,
    PERIOD,
    Closing,
    bar_of,
    closing_times,
    period_ends,
    possible_closings,
    spacings,
)
from data_loaders.cells.scales import is_note_of_scale, scale_of, unapplied_scale
from data_loaders.cells.vocabulary import MONEY_TRADED, key
from data_loaders.dated.table import DatedTable, read_dated
from data_loaders.errors import DataError, counted, listing, suggestion
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, prefixed
from data_loaders.options import DEFAULTS, ReadOptions, VolumeUnits
from data_loaders.tables.fields import doubts_of_shares
from data_loaders.tables.suspensions import filled_forward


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
    volumes = _by_bar(table, market).to_numpy()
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
    volumes = _by_bar(table, market)
    warnings = market.warnings
    if in_shares:
        warnings = (*warnings, *doubts_of_shares(table.heading), *_doubts_of_captions(table))
        volumes *= prices if market.closes is None else market.closes.fillna(prices)
    return replace(market, volumes=volumes.where(prices.notna()), warnings=warnings)


def _doubts_of_captions(table: DatedTable) -> list[Notice]:
    """A title or a merged cell may say that the volumes are money."""
    return [doubt for text in table.captions for doubt in doubts_of_shares(text)][:1]


def _by_bar(table: DatedTable, market: Market) -> pd.DataFrame:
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
    own_bar = bar_of(spacings(values).min()) or market.bar
    if PER_YEAR[own_bar] < PER_YEAR[market.bar]:
        raise DataError(
            f"--volumes is {own_bar} and the prices are {market.bar}, so the volume of one bar is "
            f"not known. Give {market.bar} volumes, or {own_bar} prices."
        )
    if market.bar == "daily":
        return values.reindex(dates)
    is_on_sundays = Closing.NEXT_FRIDAY in possible_closings(values.index, own_bar)
    if is_on_sundays and market._closing is Closing.NEXT_FRIDAY:  # dated as the prices are
        values = values.set_axis(closing_times(values.index, own_bar, Closing.NEXT_FRIDAY))
    closes = market.closing_times
    # The dates of rows as long as the bars only name a period.
    ends = period_ends(closes, market.bar) if own_bar == market.bar else closes
    values = values[values.index >= closes[0].to_period(PERIOD[market.bar]).start_time]
    sums = values.groupby(ends.searchsorted(values.index)).sum(min_count=1)
    return sums.reindex(range(len(dates))).set_axis(dates)
