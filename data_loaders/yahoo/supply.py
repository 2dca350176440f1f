"""Each ticker's history, from the cache where it suffices and else from Yahoo."""

import datetime as dt
import re

import pandas as pd

from data_loaders.calendars import LONGEST_STEP, trades_at_weekends
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.yahoo import client
from data_loaders.yahoo.history import History, cache_file, load, save

_FRESH_FOR = dt.timedelta(hours=6)
_COMPLETE = 0.95  # of the cached dates; Yahoo withdraws a few when it corrects a history
_HINTS = {
    r"\d{6}(\.SH)?": "Shanghai codes end in .SS and Shenzhen codes in .SZ.",
    r"[A-Z]+\.[AB]": "Share classes take a hyphen, as in BRK-B.",
    r"FB": "Facebook is now META.",
}


def histories(
    names: list[str],
    start: dt.date | None,
    end: dt.date | None,
    refresh: bool,
    warnings: list[Notice],
    needs_volumes: bool = False,
) -> list[History]:
    """The history of each ticker. After one outage Yahoo is not asked again."""
    found, unknown, empty, absent, old = [], [], [], [], []
    outage = None
    for name in names:
        cached = _cached(name, warnings)
        lacks_volumes = needs_volumes and cached is not None and cached.volumes is None
        enough = cached is not None and not refresh and _suffices(cached, end)
        if cached and enough and not lacks_volumes and not _is_worth_renewing(cached, start, end):
            found.append(cached)
            continue
        if outage is None:
            try:
                found.append(_fetched(name, cached, warnings))
                continue
            except client.UnknownTickerError:
                if not enough:
                    unknown.append(name)
                    continue
            except client.EmptyReplyError:
                empty.append(name)
                continue
            except client.UnavailableError as error:
                outage = error
        if cached is None or refresh:
            absent.append(name)
            continue
        found.append(cached)
        if not enough:
            old.append(cached)

    if unknown:
        hints = (h for shape, h in _HINTS.items() if any(re.fullmatch(shape, n) for n in unknown))
        advice = " ".join(("Check the spelling; Yahoo also drops delisted stocks.", *hints))
        raise DataError(f"Yahoo has no prices for {listing(unknown, 20)}. {advice}")
    if empty:
        raise DataError(
            f"Yahoo sent no prices of {listing(empty, 20)}. Try again later, or leave "
            f"{'it' if len(empty) == 1 else 'them'} out."
        )
    if absent and refresh:
        raise DataError(f"{outage}. Try again later, or leave out --refresh to use the cache.")
    if absent:
        raise DataError(
            f"{outage}, and the cache does not hold {listing(absent)}. Check the network and try "
            "again, or give a file with --prices."
        )
    if old:
        message = (
            f"{outage}, so {listing(item.ticker for item in old)} came from the cache, and the "
            f"data stops at {min(item.through for item in old)}."
        )
        warnings.append(Notice(Trouble.CACHE, message))
    return found


def _suffices(cached: History, end: dt.date | None) -> bool:
    return (end is not None and end <= cached.through) or _is_fresh(cached)


def _is_fresh(cached: History) -> bool:
    return client.now() - cached.fetched < _FRESH_FOR


def _is_worth_renewing(cached: History, start: dt.date | None, end: dt.date | None) -> bool:
    """Whether a copy that would do offline may lack something that Yahoo has.

    A reply that was cut short looks like a late listing or a delisting, so only asking again
    can tell them apart.
    """
    if cached.traded_at is None:
        return True
    if _is_fresh(cached):
        return False
    dates = cached.closes.index
    beginnings = [day for day in (start, cached.listed) if day is not None]
    if beginnings and (dates[0].date() - max(beginnings)).days > LONGEST_STEP["daily"]:
        return True
    step = "D" if trades_at_weekends(dates) else "B"
    lacking = pd.date_range(dates[-1] + pd.Timedelta(days=1), end or cached.through, freq=step)
    return len(lacking) > 0


def _cached(ticker: str, warnings: list[Notice]) -> History | None:
    try:
        cached = load(ticker)
    except ValueError:
        message = f"The cached copy of {ticker} was damaged, and was downloaded again."
        warnings.append(Notice(Trouble.CACHE, message, [ticker]))
        return None
    return None if cached is None or cached.closes.empty else cached


def _fetched(ticker: str, cached: History | None, warnings: list[Notice]) -> History:
    """A new download, unless it holds less than the cached one."""
    try:
        history = client.fetch(ticker)
    except client.EmptyReplyError as error:
        if cached is None:
            raise
        return _kept(cached, str(error), warnings)
    if cached and _falls_short(history, cached):
        problem = f"Yahoo sent only {counted(len(history.closes), 'close')} of {ticker}"
        return _kept(cached, problem, warnings)
    try:
        save(history)
    except OSError as error:
        message = (
            f"The cache in {cache_file(ticker).parent} cannot be written ({error.strerror}), so "
            "this run cannot be repeated offline. Set BACKTEST_CACHE to another folder."
        )
        if not any(warning.kind is Trouble.UNWRITABLE_CACHE for warning in warnings):
            warnings.append(Notice(Trouble.UNWRITABLE_CACHE, message))
    return history


def _falls_short(new: History, cached: History) -> bool:
    """Whether a download lacks many of the cached dates, or stops before they do."""
    quotes = cached.closes.index.difference(pd.DatetimeIndex(cached.idle))
    if new.closes.empty or quotes.isin(new.closes.index).mean() < _COMPLETE:
        return True
    return bool(new.closes.index[-1] < quotes[-1])


def _kept(cached: History, problem: str, warnings: list[Notice]) -> History:
    message = (
        f"{problem}, so the copy in the cache is kept, with {counted(len(cached.closes), 'close')} "
        f"up to {cached.through}. If Yahoo is right, delete {cache_file(cached.ticker)}."
    )
    warnings.append(Notice(Trouble.CACHE, message))
    return cached
