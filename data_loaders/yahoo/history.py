"""One ticker's whole history, and its place in the cache."""

import datetime as dt
import json
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import platformdirs

FORMAT = 1
NO_CURRENCY = "no currency"


@dataclass(frozen=True)
class History:
    """Adjusted closes from one download. Two downloads are never spliced, since each dividend
    and split restates all earlier closes.

    Attributes:
        closes: The adjusted closes, by the exchange's own dates.
        through: The last date whose trading had finished at the time of the download.
        adjusted: False if there were dividends, yet Yahoo's closes do not reflect them.
        traded_at: The closes as they were on each date, before any later dividend or split.
            None in a copy that was cached without them.
        idle: The dates on which Yahoo repeats the last close, though nothing was traded.
        listed: The first day of trading, if Yahoo named it.
        volumes: The volumes as they were on each date, before any later split. None in a copy that
            was cached without them.
    """

    ticker: str
    closes: pd.Series
    currency: str
    fetched: dt.datetime
    through: dt.date
    adjusted: bool
    traded_at: pd.Series | None = None
    idle: tuple[str, ...] = ()
    listed: dt.date | None = None
    volumes: pd.Series | None = None


def cache_file(ticker: str) -> Path:
    """Where a ticker is cached: under BACKTEST_CACHE, or in the user's cache folder."""
    root = os.environ.get("BACKTEST_CACHE") or platformdirs.user_cache_dir("wasserstein-backtest")
    # The prefix keeps tickers such as CON and PRN legal on Windows.
    return Path(root).expanduser() / f"yahoo-{FORMAT}" / f"ticker-{quote(ticker, safe='')}.json"


def load(ticker: str) -> History | None:
    """The cached history, if there is one.

    Raises:
        ValueError: If its file is damaged.
    """
    try:
        stored = json.loads(cache_file(ticker).read_bytes())
        if (stored["format"], stored["ticker"]) != (FORMAT, ticker):
            raise ValueError("another format or ticker")
        dates, traded_at = pd.DatetimeIndex(stored["dates"]), stored.get("traded_at")
        return History(
            ticker,
            pd.Series(stored["closes"], dates, float),
            str(stored.get("currency") or NO_CURRENCY),
            dt.datetime.fromisoformat(stored["fetched"]).astimezone(dt.UTC),
            dt.date.fromisoformat(stored["through"]),
            bool(stored["adjusted"]),
            None if traded_at is None else pd.Series(traded_at, dates, float),
            tuple(pd.DatetimeIndex(stored.get("idle", [])).strftime("%Y-%m-%d")),
            dt.date.fromisoformat(stored["listed"]) if "listed" in stored else None,
            pd.Series(stored["volumes"], dates, float) if "volumes" in stored else None,
        )
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, KeyError, TypeError) as error:
        raise ValueError(error) from error


def save(history: History) -> None:
    """Replace the ticker's file in one step, so that no reader sees half of it."""
    stored = {
        "format": FORMAT,
        "ticker": history.ticker,
        "currency": history.currency,
        "fetched": history.fetched.isoformat(),
        "through": history.through.isoformat(),
        "adjusted": history.adjusted,
        "dates": history.closes.index.strftime("%Y-%m-%d").tolist(),
        "closes": history.closes.tolist(),
    }
    if history.traded_at is not None:
        stored["traded_at"] = [None if pd.isna(close) else close for close in history.traded_at]
        stored["idle"] = list(history.idle)
    if history.volumes is not None:
        stored["volumes"] = [None if pd.isna(volume) else volume for volume in history.volumes]
    if history.listed is not None:
        stored["listed"] = history.listed.isoformat()
    path = cache_file(history.ticker)
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            json.dump(stored, file)
            file.flush()
            os.fsync(file.fileno())
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
