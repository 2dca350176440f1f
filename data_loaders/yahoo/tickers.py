"""A list of tickers as a market, from the cache where it suffices."""

import datetime as dt
import re
from collections.abc import Sequence

import pandas as pd

from data_loaders import size_limits
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.market import Market
from data_loaders.markets.prices import to_market
from data_loaders.tables.panel import Panel
from data_loaders.yahoo import client
from data_loaders.yahoo.history import History, cache_file, load, save

TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,30}", re.IGNORECASE)
_FRESH_FOR = dt.timedelta(hours=6)
_MARGIN_DAYS = 14  # so that a holiday cannot cut the history short
_HUNDREDTHS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
_HINTS = {
    r"\d{6}(\.SH)?": "Shanghai codes end in .SS and Shenzhen codes in .SZ.",
    r"[A-Z]+\.[AB]": "Share classes take a hyphen, as in BRK-B.",
    r"FB": "Facebook is now META.",
}


def download(
    tickers: Sequence[str],
    start: dt.date | None = None,
    end: dt.date | None = None,
    *,
    history_days: int = 0,
    refresh: bool = False,
) -> Market:
    """Daily adjusted closes from Yahoo Finance, on each exchange's own dates.

    Args:
        tickers: Yahoo's symbols. The columns keep their order, in upper case.
        start: The first date of interest, or None for all history.
        end: The last date, inclusive, or None for the last finished bar.
        history_days: The calendar days wanted before `start`, to feed a window.
        refresh: Download again, whatever the cache holds.

    Raises:
        DataError: If a ticker is unknown, or neither Yahoo nor the cache has it.
    """
    names = _checked(tickers)
    start, end = (None if day is None else pd.Timestamp(day).date() for day in (start, end))
    if start and end and start > end:
        raise DataError(f"--start {start} is after --end {end}. Swap them.")
    warnings: list[str] = []
    histories = _histories(names, end, refresh, warnings)

    # A ticker that is known for fewer days than the rest would seem to have been delisted.
    last = min(end or dt.date.max, *(history.through for history in histories))
    first = None
    if start and (lead := history_days + _MARGIN_DAYS) < start.toordinal():
        first = pd.Timestamp(start - dt.timedelta(days=lead))
    closes = {item.ticker: item.closes.loc[first : pd.Timestamp(last)] for item in histories}
    size_limits.check_prices(max(map(len, closes.values())), len(closes), "The download")
    values = pd.concat(closes, axis=1, sort=True)
    if values.empty:
        raise DataError(
            f"Yahoo has no prices of {listing(names)} for --start to --end. Widen them."
        )

    panel = Panel(
        values,
        f"Yahoo Finance, {counted(len(names), 'ticker')}",
        lambda date, ticker: f"{ticker} on {date:%Y-%m-%d}",
        [_provenance(histories)],
        warnings + _doubts(histories, values),
    )
    panel.drop_empty()
    _refuse_impossible(panel)
    return to_market(panel, panel.values, "daily", splits=True)


def _checked(tickers: Sequence[str]) -> list[str]:
    given = tickers.split(",") if isinstance(tickers, str) else tickers
    names = list(dict.fromkeys(str(ticker).strip().upper() for ticker in given))
    if not names:
        raise DataError("--tickers names no ticker. Give some, as in AAPL,MSFT.")
    for name in names:
        if not TICKER.fullmatch(name):
            raise DataError(f"{name!r} is not a ticker. Divide tickers by commas, as in AAPL,MSFT.")
    return names


def _histories(
    names: list[str], end: dt.date | None, refresh: bool, warnings: list[str]
) -> list[History]:
    """Each ticker from the cache or from Yahoo. After one outage Yahoo is not asked again."""
    found, unknown, absent, old = [], [], [], []
    outage = None
    for name in names:
        cached = None if refresh else _cached(name, warnings)
        if cached and (
            (end and end <= cached.through) or client.now() - cached.fetched < _FRESH_FOR
        ):
            found.append(cached)
            continue
        if outage is None:
            try:
                found.append(_fetched(name, warnings))
                continue
            except client.UnknownTickerError:
                unknown.append(name)
                continue
            except client.UnavailableError as error:
                outage = error
        if cached:
            old.append(cached)
            found.append(cached)
        else:
            absent.append(name)

    if unknown:
        hints = (h for shape, h in _HINTS.items() if any(re.fullmatch(shape, n) for n in unknown))
        advice = " ".join(("Check the spelling; Yahoo also drops delisted stocks.", *hints))
        raise DataError(f"Yahoo has no prices for {listing(unknown, 20)}. {advice}")
    if absent and refresh:
        raise DataError(f"{outage}. Try again later, or leave out --refresh to use the cache.")
    if absent:
        raise DataError(
            f"{outage}, and the cache does not hold {listing(absent)}. Check the network and try "
            "again, or give a file with --prices."
        )
    if old:
        warnings.append(
            f"{outage}, so {listing(item.ticker for item in old)} came from the cache, and the "
            f"data stops at {min(item.through for item in old)}."
        )
    return found


def _cached(ticker: str, warnings: list[str]) -> History | None:
    try:
        return load(ticker)
    except ValueError:
        warnings.append(f"The cached copy of {ticker} was damaged, and was downloaded again.")
        return None


def _fetched(ticker: str, warnings: list[str]) -> History:
    history = client.fetch(ticker)
    try:
        save(history)
    except OSError as error:
        warning = (
            f"The cache in {cache_file(ticker).parent} cannot be written ({error.strerror}), so "
            "this run cannot be repeated offline. Set BACKTEST_CACHE to another folder."
        )
        if warning not in warnings:
            warnings.append(warning)
    return history


def _provenance(histories: list[History]) -> str:
    days = sorted({history.fetched.date() for history in histories})
    when = f"on {days[0]}" if len(days) == 1 else f"between {days[0]} and {days[-1]}"
    return f"Closes adjusted for dividends and splits, downloaded {when}."


def _doubts(histories: list[History], values: pd.DataFrame) -> list[str]:
    warnings = []
    currencies: dict[str, list[str]] = {}
    for item in histories:
        currencies.setdefault(_HUNDREDTHS.get(item.currency, item.currency), []).append(item.ticker)
    if len(currencies) > 1:
        groups = "; ".join(f"{code}: {listing(names, 3)}" for code, names in currencies.items())
        warnings.append(
            f"Mixed currencies ({groups}). Nothing is converted, so returns leave out the moves "
            "of exchange rates."
        )
    if raw := [item.ticker for item in histories if not item.adjusted]:
        warnings.append(f"Yahoo's closes of {listing(raw)} are not adjusted for their dividends.")
    ends = {name: values[name].last_valid_index() for name in values}
    if early := [
        f"{n} on {day:%Y-%m-%d}" for n, day in ends.items() if day and day < values.index[-1]
    ]:
        warnings.append(
            f"Yahoo's quotes stop before the table does: {listing(early)}. It may be a holiday, "
            "a delisting, or a late update that --refresh would bring."
        )
    return warnings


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
