"""The one module that touches yfinance."""

import datetime as dt
from collections.abc import Mapping
from time import sleep
from typing import Any

import pandas as pd

from data_loaders.yahoo.history import History

PAUSES = (2, 5, 15, 40)  # seconds before each new try, when Yahoo limits the rate
_SETTLING = pd.Timedelta(minutes=30)  # Yahoo's quotes are delayed, and auctions run late


class UnknownTickerError(Exception):
    """Yahoo answered, and has no prices under this name."""


class UnavailableError(Exception):
    """Yahoo gave no usable answer."""


def now() -> dt.datetime:
    """The present moment."""
    return dt.datetime.now(dt.UTC)


def fetch(ticker: str) -> History:
    """Download all finished daily bars of a ticker."""
    import yfinance
    from yfinance.exceptions import YFRateLimitError, YFTickerMissingError

    # By default yfinance logs a failure and returns an empty frame.
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    try:
        for pause in (*PAUSES, None):
            try:
                return _history(yfinance.Ticker(ticker), ticker)
            except YFRateLimitError:
                if pause is not None:
                    sleep(pause)
    except YFTickerMissingError as error:
        raise UnknownTickerError(ticker) from error
    except Exception as error:  # yfinance passes on whatever its transport or parser raises
        # Only the look-up that follows a chart's "not found" raises for its status.
        if getattr(getattr(error, "response", None), "status_code", 0) in (401, 404):
            raise UnknownTickerError(ticker) from error
        lost = isinstance(error, OSError) and not isinstance(error, ValueError)
        cause = "cannot be reached" if lost else "gave an answer that cannot be read"
        raise UnavailableError(f"Yahoo {cause} ({type(error).__name__})") from error
    finally:
        yfinance.config.debug.hide_exceptions = hidden
    raise UnavailableError(f"Yahoo still limits the rate after {sum(PAUSES)} seconds")


def _history(source: Any, ticker: str) -> History:
    fetched = now()
    bars = source.history(period="max", interval="1d", auto_adjust=False, actions=True)
    meta = source.get_history_metadata()  # read key by key: a copy would make another request
    through = _last_finished_day(meta, fetched)
    # The index is the exchange's midnight. A conversion to UTC would move Asia back a day.
    bars = bars.tz_localize(None).loc[: pd.Timestamp(through)].dropna(subset="Adj Close")
    paid = bool((bars["Dividends"].iloc[1:] > 0).any())
    return History(
        ticker,
        bars["Adj Close"].astype(float),
        meta["currency"] or "no currency",
        fetched,
        through,
        adjusted=not (paid and bars["Adj Close"].equals(bars["Close"])),
    )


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
