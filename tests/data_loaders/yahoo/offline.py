"""A stand-in for Yahoo's servers, so that the real yfinance code runs with no network."""

import datetime as dt
import json
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
import requests

NOT_FOUND = {"code": "Not Found", "description": "No data found, symbol may be delisted"}


class OfflineYahoo(requests.Session):
    """Serves chart responses.

    Attributes:
        charts: The response for each ticker.
        asked: The ticker of each request for a history.
        pauses: The seconds that the client would have slept.
        now: The client's clock.
        online: If False, every request fails to connect.
        limited_for: The number of pauses that end a rate limit.
        page: If set, the text that every chart request gets, with status 503.
        failure: If set, the status and the JSON that chart requests get.
        failing_for: The number of pauses that end that failure.
    """

    def __init__(self):
        super().__init__()
        self.charts, self.asked, self.pauses = {}, [], []
        self.now = dt.datetime.now(dt.UTC)
        self.online, self.limited_for, self.page = True, 0, None
        self.failure, self.failing_for = None, 99
        self.attempts = 0

    def add(
        self,
        ticker,
        closes,
        *,
        currency="USD",
        zone="America/New_York",
        raw=None,
        paid=None,
        splits=None,
        volume=None,
    ):
        """Serve adjusted closes, given by naive date.

        `paid` is the date of a dividend, and `splits` maps dates to new shares for one old.
        """

        def stamp(day, hours):
            return int(
                (pd.Timestamp(day) + pd.Timedelta(hours=hours)).tz_localize(zone).timestamp()
            )

        def cells(series):
            return [None if pd.isna(value) else float(value) for value in series]

        last = closes.index[-1]
        hours = {"start": stamp(last, 9.5), "end": stamp(last, 16), "gmtoffset": 0, "timezone": ""}
        quote = dict.fromkeys(
            ("open", "high", "low", "close"), cells(closes if raw is None else raw)
        )
        result = {
            "meta": {
                "symbol": ticker,
                "currency": currency,
                "instrumentType": "EQUITY",
                "exchangeTimezoneName": zone,
                "validRanges": ["1d", "5d", "1mo", "max"],
                "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
            },
            "timestamp": [stamp(day, 9.5) for day in closes.index],
            "indicators": {
                "quote": [
                    {**quote, "volume": [1000] * len(closes) if volume is None else cells(volume)}
                ],
                "adjclose": [{"adjclose": cells(closes)}],
            },
        }
        if paid:
            result["events"] = {"dividends": {"1": {"amount": 0.5, "date": stamp(paid, 9.5)}}}
        for day, ratio in (splits or {}).items():
            split = {"numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
            events = result.setdefault("events", {}).setdefault("splits", {})
            events[day] = {**split, "date": stamp(day, 9.5)}
        self.charts[ticker] = {"chart": {"result": [result], "error": None}}

    def request(self, method, url, params=None, **_):
        self.attempts += 1
        if not self.online:
            raise requests.ConnectionError("no network")
        path = urlsplit(url).path
        if len(self.pauses) < self.limited_for:
            return _response(url, 429, "Too Many Requests")
        if "getcrumb" in path:
            return _response(url, 200, "crumb")
        if "/finance/chart/" not in path:
            return _response(
                url, 404, json.dumps({"finance": {"result": None, "error": NOT_FOUND}})
            )
        if self.page:
            return _response(url, 503, self.page)
        if self.failure and len(self.pauses) < self.failing_for:
            return _response(url, self.failure[0], json.dumps(self.failure[1]))
        ticker = unquote(path.rpartition("/")[2])
        if ticker not in self.charts:
            return _response(url, 404, json.dumps({"chart": {"result": None, "error": NOT_FOUND}}))
        if "period1" in params:
            self.asked.append(ticker)
        return _response(url, 200, json.dumps(self.charts[ticker]))


def _response(url, status, text):
    response = requests.Response()
    response.url, response.status_code, response.encoding = url, status, "utf-8"
    response._content = text.encode()
    return response


@pytest.fixture
def yahoo(tmp_path, monkeypatch):
    """An OfflineYahoo behind yfinance, with empty caches. No real session can send anything."""
    import curl_cffi.requests
    import yfinance
    from yfinance.data import YfData

    from data_loaders.yahoo import client

    def refuse(*args, **kwargs):
        pytest.fail("a real session was used")

    session = OfflineYahoo()
    monkeypatch.setattr(curl_cffi.requests.Session, "request", refuse)
    monkeypatch.setattr(requests.Session, "send", refuse)
    monkeypatch.setattr(client, "sleep", session.pauses.append)
    monkeypatch.setattr(client, "now", lambda: session.now)
    monkeypatch.setattr(yfinance.base, "_tz_info_fetch_ctr", 0)
    monkeypatch.setenv("BACKTEST_CACHE", str(tmp_path / "cache"))
    yfinance.set_tz_cache_location(str(tmp_path / "yfinance"))
    YfData(session=session)
    YfData.cache_get.cache_clear()
    return session
