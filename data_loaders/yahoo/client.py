"""The one module that touches yfinance."""

import datetime as dt
from collections.abc import Mapping
from http import HTTPStatus
from time import sleep, time
from typing import Any, NamedTuple

import pandas as pd

from data_loaders.yahoo.history import NO_CURRENCY, History

PAUSES = (2, 5, 15, 40)  # seconds before each new try, when Yahoo limits the rate
_RETRIES = 2  # after a timeout, or any other failure of its servers
_CHART = "https://query2.finance.yahoo.com/v8/finance/chart/"
_SETTLING = pd.Timedelta(minutes=30)  # Yahoo's quotes are delayed, and auctions run late


class UnknownTickerError(Exception):
    """Yahoo answered that it does not know this name."""


class EmptyReplyError(Exception):
    """Yahoo knows the name, and sent no prices of it. Other tickers may still be had."""


class UnavailableError(Exception):
    """Yahoo gave no usable answer."""


class _ServerError(Exception):
    """A failure at Yahoo's end, which may pass."""


class _NoRowsError(_ServerError):
    """A reply about one ticker that holds no usable rows."""


class _Verdict(NamedTuple):
    """Yahoo's own word about a ticker: the code of its error, or whether it has a chart."""

    status: int = 0
    code: str = ""
    has_chart: bool = False


def now() -> dt.datetime:
    """The present moment."""
    return dt.datetime.now(dt.UTC)


def fetch(ticker: str) -> History:
    """Download all finished daily bars of a ticker.

    Raises:
        UnknownTickerError: If Yahoo says "Not Found".
        EmptyReplyError: If it knows the ticker, and sends no prices.
        UnavailableError: If it cannot be reached, or still fails after several tries.
    """
    import yfinance
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError

    # By default yfinance logs a failure and returns an empty frame.
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    failures = 0
    try:
        while True:
            YfData.cache_get.cache_clear()  # yfinance remembers a failure as it does a success
            try:
                return _attempt(ticker)
            except YFRateLimitError as error:
                if failures >= len(PAUSES):
                    problem = f"Yahoo still limits the rate after {sum(PAUSES)} seconds"
                    raise UnavailableError(problem) from error
            except _ServerError as error:
                if failures >= _RETRIES and isinstance(error, _NoRowsError):
                    raise EmptyReplyError(str(error)) from error
                if failures >= _RETRIES:
                    raise UnavailableError(str(error)) from error
            sleep(PAUSES[failures])
            failures += 1
    finally:
        yfinance.config.debug.hide_exceptions = hidden


def _attempt(ticker: str) -> History:
    import yfinance
    from yfinance.exceptions import YFRateLimitError

    try:
        return _history(yfinance.Ticker(ticker), ticker)
    except (YFRateLimitError, EmptyReplyError):
        raise
    except Exception as error:  # yfinance passes on whatever its transport or parser raises
        if _is_timeout(error):
            raise _ServerError("Yahoo did not answer in time") from error
        answered = getattr(getattr(error, "response", None), "status_code", 0)
        if isinstance(error, OSError) and not isinstance(error, ValueError) and not answered:
            raise UnavailableError(f"Yahoo cannot be reached ({type(error).__name__})") from error
        # yfinance calls a ticker missing whatever the failure, so Yahoo's own word is needed.
        verdict = _verdict(ticker)
        if verdict.code == "Not Found":
            raise UnknownTickerError(ticker) from error
        # "Bad Request" is its answer for a name that has no data in the span.
        if verdict.has_chart or verdict.code == "Bad Request":
            raise _NoRowsError(f"Yahoo sent no prices of {ticker}") from error
        if verdict.code:
            problem = f"Yahoo failed with status {verdict.status} ({verdict.code})"
            raise _ServerError(problem) from error
        problem = f"Yahoo gave an answer that cannot be read ({type(error).__name__})"
        raise _ServerError(problem) from error


def _is_timeout(error: Exception) -> bool:
    """Whether an error is a timeout, judged by the names of its classes.

    yfinance uses requests or curl_cffi, whose timeouts share a name and no base class.
    """
    return any("Timeout" in kind.__name__ for kind in type(error).__mro__)


def _verdict(ticker: str) -> _Verdict:
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError

    span = {"period1": 0, "period2": int(time()), "interval": "3mo"}
    try:
        answer = YfData().get(_CHART + ticker, params=span, timeout=10)
        (body,) = answer.json().values()
        code = str((body["error"] or {}).get("code", ""))
        has_chart = answer.status_code == HTTPStatus.OK and bool(body.get("result"))
        return _Verdict(answer.status_code, code, has_chart)
    except YFRateLimitError:
        raise
    except Exception:  # no verdict, and the first failure is the one to report
        return _Verdict()


def _history(source: Any, ticker: str) -> History:
    fetched = now()
    bars = source.history(period="max", interval="1d", auto_adjust=False, actions=True)
    if bars.empty or bars["Adj Close"].isna().all():
        raise EmptyReplyError(f"Yahoo sent no prices of {ticker}")
    meta = source.get_history_metadata()  # read key by key: a copy would make another request
    through = _last_finished_day(meta, fetched)
    listed = meta.get("firstTradeDate")
    bars.index = _plain_dates(bars.index)
    # Yahoo's plain close is restated for every later split, even one of the unfinished day.
    later_splits = _later_splits(source, bars)
    bars["Traded"] = bars["Close"] * later_splits
    bars["Shares"] = bars["Volume"] / later_splits  # and so is its volume
    bars = bars.loc[: pd.Timestamp(through)].dropna(subset="Adj Close")
    paid = bool((bars["Dividends"].iloc[1:] > 0).any())
    return History(
        ticker,
        bars["Adj Close"].astype(float),
        meta["currency"] or NO_CURRENCY,
        fetched,
        through,
        adjusted=not (paid and bars["Adj Close"].equals(bars["Close"])),
        traded_at=bars["Traded"].astype(float),
        idle=_idle(bars) if meta["instrumentType"] in ("EQUITY", "ETF") else (),
        listed=listed.date() if isinstance(listed, pd.Timestamp) else None,
        volumes=bars["Shares"].astype(float),
    )


def _plain_dates(midnights: pd.Index) -> pd.DatetimeIndex:
    """The exchange's own dates. A conversion to UTC would move Asia back a day, and a midnight
    that the clocks skip comes as one o'clock."""
    return pd.DatetimeIndex(midnights).tz_localize(None).normalize()


def _later_splits(source: Any, bars: pd.DataFrame) -> pd.Series:
    """The factor by which splits after each date have reduced Yahoo's plain close of that date."""
    splits = bars["Stock Splits"][bars["Stock Splits"] > 0]
    # yfinance moves the split of a day without trading to the bar before it. Its own list has
    # the true dates, but costs a second request.
    next_days = splits.index + pd.Timedelta(days=1)
    if not next_days.isin(bars.index).all():
        splits = source.splits.set_axis(_plain_dates(source.splits.index))
    factors = pd.Series(1.0, bars.index)
    for day, ratio in splits[splits > 0].items():
        factors[factors.index < day] *= ratio
    return factors


def _idle(bars: pd.DataFrame) -> tuple[str, ...]:
    """The dates of an unchanged close and no volume, once volumes are known to be reported."""
    traded = bars["Volume"] > 0
    idle = ~traded & traded.cummax() & (bars["Close"].diff() == 0)
    return tuple(bars.index[idle].strftime("%Y-%m-%d"))


def _last_finished_day(meta: Mapping[str, Any], moment: dt.datetime) -> dt.date:
    local = pd.Timestamp(moment).tz_convert(meta["exchangeTimezoneName"])
    close = meta.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    if (
        isinstance(close, pd.Timestamp)
        and close.date() == local.date()
        and local > close + _SETTLING
    ):
        return local.date()
    return local.date() - dt.timedelta(days=1)
