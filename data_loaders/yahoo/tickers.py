"""A list of tickers as a market, from the cache or from Yahoo."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from data_loaders import size_limits
from data_loaders.calendars import FRESH_DAYS
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.market import Market
from data_loaders.markets.prices import to_market
from data_loaders.markets.units import MAIN_UNITS, PER_MAIN_UNIT
from data_loaders.notices import Notice, Summary, Trouble, by_asset, listed, naming
from data_loaders.options import VolumeUnits, require_volume_units
from data_loaders.parsing.sources import SUFFIX
from data_loaders.tables.panel import Panel
from data_loaders.yahoo import supply
from data_loaders.yahoo.history import NO_CURRENCY, History

SOURCE = "Yahoo Finance"
PREFIX = "yahoo:"  # before a name, it says that the name is a ticker
TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,30}", re.IGNORECASE)
_MARGIN_DAYS = 14  # so that a holiday cannot cut the history short


def download(
    tickers: Sequence[str],
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    history_days: int = 0,
    refresh: bool = False,
    volume_units: VolumeUnits | None = None,
) -> Market:
    """Download daily adjusted closes from Yahoo Finance, on each exchange's own dates.

    Args:
        tickers: Yahoo's symbols. The columns keep their order, in upper case.
        start: The first date of interest, or None for all history.
        end: The last date, inclusive, or None for the last finished bar.
        history_days: The calendar days wanted before `start`, to feed a window.
        refresh: Download again, whatever the cache holds.
        volume_units: Take the volumes too. They count shares, but for coins, money.

    Returns:
        The checked prices, with each ticker's currency.

    Raises:
        DataError: If a ticker is unknown, or neither Yahoo nor the cache has it.

    >>> market = download(["AAPL", "MSFT"], end=dt.date(2021, 6, 1))
    >>> market.currencies
    {'AAPL': 'USD', 'MSFT': 'USD'}
    """
    require_volume_units(volume_units)
    panel = download_panel(
        tickers, start, end, history_days=history_days, refresh=refresh, volume_units=volume_units
    )
    _refuse_impossible(panel)
    return to_market(panel, panel.values, "daily", splits=True)


def download_panel(
    tickers: Sequence[str],
    start: dt.date | None,
    end: dt.date | None,
    *,
    history_days: int = 0,
    refresh: bool = False,
    volume_units: VolumeUnits | None = None,
) -> Panel:
    """What `download` finds, before it is checked as prices: a yield may be zero or less."""
    names = _checked(tickers)
    start, end = _day(start, "--start"), _day(end, "--end")
    if start and end and start > end:
        raise DataError(f"--start {start} is after --end {end}. Swap them.")
    first = None
    if start and (lead := history_days + _MARGIN_DAYS) < start.toordinal():
        first = start - dt.timedelta(days=lead)
    warnings: list[Notice] = []
    histories = supply.histories(names, first, end, refresh, warnings, volume_units is not None)

    # A ticker that is known for fewer days than the rest would seem to have been delisted.
    last = min(end or dt.date.max, *(history.through for history in histories))
    span = slice(first and pd.Timestamp(first), pd.Timestamp(last))
    closes = {item.ticker: item.closes.loc[span] for item in histories}
    size_limits.check_prices(max(map(len, closes.values())), len(closes), "The download")
    values = pd.concat(closes, axis=1, sort=True)
    if values.empty:
        raise DataError(
            f"Yahoo has no prices of {listing(names)} for --start to --end. Widen them."
        )

    if end and (last - values.index[-1].date()).days > FRESH_DAYS:
        message = (
            f"Yahoo's quotes stop on {values.index[-1]:%Y-%m-%d}, before --end. It may be a "
            "holiday, a delisting, or a short reply that --refresh would complete."
        )
        warnings.append(Notice(Trouble.MISSING, message))
    notes = [_provenance(histories)]
    idle = {item.ticker: values.index.isin(pd.DatetimeIndex(item.idle)) for item in histories}
    if resting := [name for name, rows in idle.items() if rows.any()]:
        values = values.mask(pd.DataFrame(idle, values.index))
        count = counted(sum(rows.sum() for rows in idle.values()), "row")
        notes.append(
            f"Read as no quote: {count} of {listing(resting)} with no volume and the same close."
        )
    panel = Panel(
        values,
        f"{SOURCE}, {counted(len(names), 'ticker')}",
        lambda date, ticker: f"{ticker} on {date:%Y-%m-%d}",
        notes,
        warnings + _doubts(histories, values),
        closes=_real_closes(histories, values),
        source_dates=pd.DatetimeIndex(values.index),
        currencies={
            item.ticker: item.currency for item in histories if item.currency != NO_CURRENCY
        },
    )
    if volume_units is not None:
        panel.volumes = _money_traded(histories, values, volume_units)
    panel.drop_empty()
    return panel


def stated_ticker(spec: str) -> str | None:
    """The ticker in ``yahoo:TICKER``."""
    return spec[len(PREFIX) :] if spec.lower().startswith(PREFIX) else None


def as_ticker(spec: str) -> str:
    """Return a name as a ticker, in capitals.

    A folder's name is taken for a ticker only if it is in capitals, or the user insists.
    """
    if spec != spec.upper() and TICKER.fullmatch(spec) and Path(spec).is_dir():
        raise DataError(
            f"--tickers {spec} names a folder. To read its files, give --prices {spec} instead. "
            f"If it is a ticker, write {PREFIX}{spec}"
        )
    return (stated_ticker(spec) or spec).upper()


def _checked(tickers: Sequence[str]) -> list[str]:
    if not isinstance(tickers, Iterable):
        raise DataError(f"--tickers is a list of Yahoo's symbols, not {type(tickers).__name__}.")
    given = tickers.split(",") if isinstance(tickers, str) else tickers
    names = list(dict.fromkeys(as_ticker(str(ticker).strip()) for ticker in given))
    if not names:
        raise DataError("--tickers names no ticker. Give some, as in AAPL,MSFT.")
    for name in names:
        if SUFFIX.search(name) and len(name.rpartition(".")[2]) > 2:  # .BZ could be an exchange
            raise DataError(f"{name!r} is the name of a file, not a ticker. Give it with --prices.")
        if not TICKER.fullmatch(name):
            raise DataError(f"{name!r} is not a ticker. Divide tickers by commas, as in AAPL,MSFT.")
    return names


def _day(value: object, flag: str) -> dt.date | None:
    if value is None:
        return None
    if isinstance(value, str | dt.date | np.datetime64):
        with suppress(ValueError):
            if pd.notna(day := pd.Timestamp(value)):
                return day.date()
    raise DataError(f"{flag} is a date such as 2020-01-31, not {value!r}.")


def _real_closes(histories: list[History], values: pd.DataFrame) -> pd.DataFrame:
    """The closes as they were, in the main unit of each currency."""
    known = {
        item.ticker: item.traded_at / PER_MAIN_UNIT.get(item.currency, 1)
        for item in histories
        if item.traded_at is not None
    }
    closes = pd.DataFrame(known, values.index, values.columns, float)
    return closes.where(values.notna() & (closes > 0))


def _money_traded(
    histories: list[History], values: pd.DataFrame, units: VolumeUnits
) -> pd.DataFrame:
    lacking = [item.ticker for item in histories if item.volumes is None]
    if lacking:
        raise DataError(
            f"The cache holds {listing(lacking)} without volumes, and Yahoo sent no newer copy. "
            "Try again later, or give a file with --volumes."
        )
    known = {item.ticker: item.volumes for item in histories}
    volumes = pd.DataFrame(known, values.index, values.columns, float)
    return volumes if units == "money" else volumes * _real_closes(histories, values)


def _provenance(histories: list[History]) -> str:
    days = sorted({history.fetched.date() for history in histories})
    when = f"on {days[0]}" if len(days) == 1 else f"between {days[0]} and {days[-1]}"
    return f"Closes adjusted for dividends and splits, downloaded {when}."


def _doubts(histories: list[History], values: pd.DataFrame) -> list[Notice]:
    warnings: list[Notice] = []
    currencies = {item.ticker: MAIN_UNITS.get(item.currency, item.currency) for item in histories}
    if len(set(currencies.values())) > 1:
        findings = by_asset(Trouble.CURRENCY, currencies)
        warnings.append(Summary(Trouble.CURRENCY, partial(_mixed_currencies, currencies), findings))
    if raw := [item.ticker for item in histories if not item.adjusted]:
        template = "Yahoo's closes of {names} are not adjusted for their dividends."
        warnings.append(naming(Trouble.ADJUSTMENT, template, raw))
    ends = {name: values[name].last_valid_index() for name in values}
    early = [
        Notice(Trouble.MISSING, f"{name} on {day:%Y-%m-%d}", [name])
        for name, day in ends.items()
        if day and day < values.index[-1]
    ]
    if early:
        template = (
            "Yahoo's quotes stop before the table does: {names}. It may be a holiday, "
            "a delisting, or a late update that --refresh would bring."
        )
        warnings.append(listed(Trouble.MISSING, template, early))
    return warnings


def _mixed_currencies(currencies: Mapping[str, str], findings: Sequence[Notice]) -> str:
    tickers_in: dict[str, list[str]] = {}
    for finding in findings:
        (ticker,) = finding.subjects
        tickers_in.setdefault(currencies[ticker], []).append(ticker)
    if len(tickers_in) == 1:
        return ""
    groups = "; ".join(f"{code}: {listing(names, 3)}" for code, names in tickers_in.items())
    return (
        f"Mixed currencies ({groups}). Nothing is converted, so returns leave out the moves "
        "of exchange rates. To convert them, give --currency."
    )


def _refuse_impossible(panel: Panel) -> None:
    values = panel.values
    impossible = (values <= 0) | (values == float("inf"))
    if impossible.any(axis=None):
        place, value = panel.first(impossible.to_numpy())
        last = values.index[impossible.any(axis=1)][-1]
        raise DataError(
            f"Yahoo's adjusted close of {place} is {value:g}, and returns need positive prices. "
            f"Leave the ticker out, or set --start so that the window begins after {last:%Y-%m-%d}."
        )
