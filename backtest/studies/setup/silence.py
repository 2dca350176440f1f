"""The dates on which the data goes on, while none of the chosen assets has a price."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from backtest.engine.plan import DELIST_AFTER, bars_until
from backtest.engine.universe import CLOSED_AT_MOST
from backtest.notices import Kind, Notice
from backtest.settings import Settings
from data_loaders import Market
from data_loaders.calendars import period_of
from data_loaders.errors import counted, listing

Resampler = Callable[[Market], Market]


@dataclass(frozen=True, eq=False)
class Silence:
    """A run of the source's dates on which none of the assets has a price.

    Attributes:
        last_quote: The market's last date before them.
        bars: How many of the study's bars, which may be resampled, they leave without a price.
        is_final: Whether the study ends before any asset is quoted again.
    """

    last_quote: pd.Timestamp
    dates: pd.DatetimeIndex
    bars: int
    is_final: bool

    @property
    def is_halt(self) -> bool:
        """Whether the silence takes a whole bar, and lasts longer than a holiday does."""
        return self.bars > 0 and self.dates[-1] - self.last_quote > CLOSED_AT_MOST


def on_study_calendar(
    market: Market, resampled: Resampler, settings: Settings, books_write_offs: bool
) -> Market:
    """Return the market on the study's bars, with each silence put back or else reported.

    Only a silence that is long enough for a write-off is put back. A shorter one may be no more
    than the holidays of one exchange, in a file of several.

    Args:
        books_write_offs: Whether the study is a backtest. No other has a silence put back.
    """
    plain = resampled(market)
    delist_after = settings.delist_after or DELIST_AFTER[plain.bar]
    silences = list(_silences(market, resampled, settings.end))
    restored = [each for each in silences if books_write_offs and each.bars >= delist_after]
    left_out = [each for each in silences if each not in restored]
    notices = tuple(_notices(left_out, settings.start))
    if not restored:
        return replace(plain, warnings=(*plain.warnings, *notices))
    dates = pd.DatetimeIndex([day for each in restored for day in each.dates])
    longer = resampled(_with_empty_bars(market, dates))
    note = f"Put back {counted(len(dates), 'date')} on which none of the assets has a price."
    return replace(longer, notes=(*longer.notes, note), warnings=(*longer.warnings, *notices))


def _silences(market: Market, resampled: Resampler, end: date | None) -> Iterator[Silence]:
    """Yield the silences from the first price up to the end, each judged by no later date."""
    quoted = market.prices.index[: bars_until(market, end)]
    dates = _missing_bars(market, quoted, end)
    if dates.empty:
        return
    filled = resampled(_with_empty_bars(market, dates))
    prices = filled.prices.iloc[: bars_until(filled, end)]
    empty_bars = prices.index[prices.isna().all(axis="columns")]
    bars_before = pd.Series(quoted.searchsorted(empty_bars)).value_counts()
    for following, own in dates.groupby(quoted.searchsorted(dates)).items():
        yield Silence(
            last_quote=quoted[following - 1],
            dates=pd.DatetimeIndex(own),
            bars=int(bars_before.get(following, 0)),
            is_final=following == len(quoted),
        )


def _missing_bars(market: Market, quoted: pd.DatetimeIndex, end: date | None) -> pd.DatetimeIndex:
    """Return a date for each bar that the source has and the market lacks.

    The source's dates may be those of assets with shorter bars, or with other days of trading.
    """
    if quoted.empty:
        return quoted
    dates = market._silent_dates[market._silent_dates > quoted[0]]
    if end:
        dates = dates[dates <= pd.Timestamp(end)]
    if market.bar == "daily":
        dates = dates[dates.day_of_week.isin(quoted.day_of_week)]
    period = period_of(market.prices.index, market.bar)
    periods = dates.to_period(period)
    has_bar = periods.isin(market.prices.index.to_period(period))
    return dates[~has_bar & ~periods.duplicated(keep="last")]


def _with_empty_bars(market: Market, dates: pd.DatetimeIndex) -> Market:
    own = market.prices.index
    every = own.append(dates.as_unit(own.unit)).sort_values().rename(own.name)
    return replace(
        market,
        prices=market.prices.reindex(every),
        stale=None if market.stale is None else market.stale.reindex(every, fill_value=False),
        closes=None if market.closes is None else market.closes.reindex(every),
        local_closes=None if market.local_closes is None else market.local_closes.reindex(every),
        volumes=None if market.volumes is None else market.volumes.reindex(every),
        _silent_dates=market._silent_dates.difference(dates),
    )


def _notices(silences: list[Silence], start: date | None) -> Iterator[Notice]:
    """Yield one warning for the halts that are left out, and one for an early end."""
    halts = [each for each in silences if each.is_halt and not each.is_final]
    if start:
        halts = [each for each in halts if each.dates[-1] >= pd.Timestamp(start)]
    if halts:
        spans = (f"{each.dates[0]:%Y-%m-%d} to {each.dates[-1]:%Y-%m-%d}" for each in halts)
        yield Notice(
            Kind.DELISTING,
            f"None of the assets has a price from {listing(spans, 3)}, though the data has those "
            "dates. They are left out, so they do not count toward --window or --delist-after, and "
            "cash may miss their interest.",
        )
    if silences and silences[-1].is_final:
        final = silences[-1]
        yield Notice(
            Kind.DELISTING,
            f"None of the assets has a price after {final.last_quote:%Y-%m-%d}, so that is taken "
            f"as the last date, though the data goes on to {final.dates[-1]:%Y-%m-%d}.",
        )
