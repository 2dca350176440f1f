"""Real closes, and replies that must not be believed."""

import datetime as dt
import json

import curl_cffi.requests.exceptions
import numpy as np
import pandas as pd
import pytest
import requests

from data_loaders import DataError, download, from_prices, read_risk_free
from data_loaders.yahoo import history
from tests.data_loaders.samples import random_prices, said

CLOSES = random_prices(["A"], rows=120).A  # 2021-01-04 to 2021-06-18
FAILURES = [
    (500, {"chart": {"result": None, "error": {"code": "Internal", "description": "Oops"}}}),
    (401, {"finance": {"result": None, "error": {"code": "Unauthorized", "description": "Crumb"}}}),
    (200, {"chart": {"result": [], "error": None}}),
]


@pytest.fixture(autouse=True)
def served(yahoo):
    yahoo.now = dt.datetime(2021, 6, 19, 12, tzinfo=dt.UTC)
    yahoo.add("A", CLOSES)


def test_closes_are_the_prices_of_their_day(yahoo):
    real = CLOSES / np.select(
        [CLOSES.index >= "2021-05-03", CLOSES.index >= "2021-03-01"], [6, 2], 1
    )
    yahoo.add("A", 0.88 * CLOSES / 6, raw=CLOSES / 6, splits={"2021-03-01": 2, "2021-05-03": 3})
    for _ in ("from Yahoo", "from the cache"):
        market = download(["A"], end=dt.date(2021, 4, 1))
        np.testing.assert_allclose(market.closes.A, real[:"2021-04-01"])
    assert market.resample("monthly").closes.A["2021-02-26"] == pytest.approx(real["2021-02-26"])


@pytest.mark.parametrize(("small", "main"), [("GBp", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")])
def test_closes_are_in_the_main_unit_of_their_currency(yahoo, small, main):
    yahoo.add("B", 100 * CLOSES, currency=small)
    market = download(["A", "B"])
    np.testing.assert_allclose(market.closes.B, CLOSES)
    assert market.currencies == {"A": "USD", "B": main}
    assert market.select(["B"]).currencies == {"B": main}


def test_a_cache_without_real_closes_serves_offline_and_is_renewed_online(yahoo):
    first = download(["A"])
    stored = json.loads(history.cache_file("A").read_text())
    del stored["traded_at"], stored["idle"]
    history.cache_file("A").write_text(json.dumps(stored))
    yahoo.online = False
    old = download(["A"])
    assert (old.fingerprint, old.warnings) == (first.fingerprint, ())
    assert old.closes.A.isna().all()
    yahoo.online = True
    np.testing.assert_allclose(download(["A"]).closes.A, CLOSES)


@pytest.mark.parametrize("failure", FAILURES)
def test_a_servers_failure_is_retried_and_not_blamed_on_the_ticker(yahoo, failure):
    yahoo.failure = failure
    with pytest.raises(DataError, match="cache does not hold A") as refusal:
        download(["A"])
    assert "spelling" not in str(refusal.value)
    yahoo.failing_for = len(yahoo.pauses) + 1
    assert download(["A"]).warnings == ()
    yahoo.failing_for, yahoo.now = 99, yahoo.now + dt.timedelta(days=3)
    market = download(["A"])
    assert said(market.warnings, "came from the cache")
    np.testing.assert_array_equal(market.prices.A, CLOSES)


@pytest.mark.parametrize("refresh", [False, True])
@pytest.mark.parametrize(
    "reply",
    [CLOSES * np.nan, CLOSES.tail(5), CLOSES.head(118), CLOSES.mask(CLOSES.index.month == 3)],
)
def test_a_poor_reply_leaves_a_good_cache_alone(yahoo, reply, refresh):
    download(["A"])
    before = history.cache_file("A").read_bytes()
    yahoo.add("A", reply)
    yahoo.now += dt.timedelta(days=3)
    market = download(["A"], refresh=refresh)
    assert said(market.warnings, "Yahoo sent", "cache is kept")
    np.testing.assert_array_equal(market.prices.A, CLOSES)
    assert history.cache_file("A").read_bytes() == before


def test_an_empty_reply_is_not_cached(yahoo):
    yahoo.add("A", CLOSES * np.nan)
    with pytest.raises(DataError, match="no prices of A"):
        download(["A"])
    assert not history.cache_file("A").exists()


def test_the_rows_of_a_suspended_stock_are_no_quotes(yahoo):
    halted = CLOSES.index.month == 3
    filled = CLOSES.mask(halted).ffill()
    yahoo.add("HALT", filled, volume=1000 * ~halted)
    yahoo.add("FUND", filled, volume=0 * halted)  # which never reports a volume
    market = download(["A", "HALT", "FUND"])
    np.testing.assert_array_equal(market.prices.HALT, CLOSES.mask(halted))
    np.testing.assert_array_equal(market.prices.FUND, filled)
    assert said(market.notes, "23 rows of HALT", "no volume")


def test_a_yield_ticker_may_be_zero_or_negative(yahoo):
    yields = pd.Series(np.repeat([4.0, 0.0, -0.05], 40), CLOSES.index)
    yahoo.add("^IRX", yields)
    cash = read_risk_free("^irx", from_prices(CLOSES))
    np.testing.assert_allclose(cash, (1 + yields.shift() / 100) ** (1 / 252) - 1, atol=1e-15)


def test_a_fund_of_bills_as_a_ticker(yahoo):
    yahoo.add("BIL", pd.Series(91 * 1.0001 ** np.arange(120), CLOSES.index))
    np.testing.assert_allclose(read_risk_free("BIL", from_prices(CLOSES))[1:], 1e-4)
    with pytest.raises(DataError, match="moves too much"):
        read_risk_free("A", from_prices(CLOSES.rename("other")))


def test_closes_in_fils_are_thousandths_of_a_dinar(yahoo):
    yahoo.add("B.KW", 1000 * CLOSES, currency="KWF", zone="Asia/Kuwait")
    market = download(["B.KW"])
    np.testing.assert_allclose(market.closes["B.KW"], CLOSES)
    assert market.currencies == {"B.KW": "KWD"}


@pytest.mark.parametrize("day", ["2021-03-05", "2021-03-06", "2021-03-07", "2021-03-08"])
def test_a_split_counts_from_the_first_close_on_or_after_its_date(yahoo, day):
    yahoo.add("A", CLOSES / 2, splits={day: 2})
    real = CLOSES.where(CLOSES.index < day, CLOSES / 2)
    np.testing.assert_allclose(download(["A"]).closes.A, real)


def test_a_midnight_that_the_clocks_skip_is_a_plain_date(yahoo):
    closes = random_prices(["A"], rows=30, start="2024-03-18").A  # to Friday 2024-04-26
    yahoo.now = dt.datetime(2024, 4, 26, 20, tzinfo=dt.UTC)
    yahoo.add("B.CA", closes, zone="Africa/Cairo")
    for _ in ("from Yahoo", "from the cache"):
        assert download(["B.CA"]).prices.index.equals(closes.index)


@pytest.mark.parametrize("short", [CLOSES.head(60), CLOSES.head(119), CLOSES.tail(20)])
def test_a_short_first_reply_serves_offline_and_is_completed_later(yahoo, short):
    span = dt.date(2021, 1, 4), dt.date(2021, 6, 18)
    yahoo.add("A", short)
    first = download(["A"], *span)
    assert said(first.warnings, "before --end") == (len(short) == 60)
    yahoo.now += dt.timedelta(days=1)
    yahoo.online = False
    assert download(["A"], *span).fingerprint == first.fingerprint
    yahoo.online = True
    yahoo.add("A", CLOSES)
    np.testing.assert_array_equal(download(["A"], *span).prices.A, CLOSES)


@pytest.mark.parametrize(("listed", "requests_made"), [("2021-01-04", 1), ("2015-01-02", 2)])
def test_a_history_is_whole_if_it_begins_with_the_listing(yahoo, listed, requests_made):
    meta = yahoo.charts["A"]["chart"]["result"][0]["meta"]
    meta["firstTradeDate"] = int(pd.Timestamp(f"{listed} 15:00").timestamp())
    for _ in range(2):
        download(["A"], dt.date(2018, 1, 1), dt.date(2021, 6, 18))
        yahoo.now += dt.timedelta(days=1)
    assert len(yahoo.asked) == requests_made


def test_a_delisted_stock_that_yahoo_has_dropped_still_comes_from_the_cache(yahoo):
    yahoo.add("GONE", CLOSES.head(60))
    first = download(["A", "GONE"], end=dt.date(2021, 6, 18))
    del yahoo.charts["GONE"]
    yahoo.now += dt.timedelta(days=30)
    assert download(["A", "GONE"], end=dt.date(2021, 6, 18)).fingerprint == first.fingerprint


@pytest.mark.parametrize(
    "timeout", [requests.ReadTimeout, curl_cffi.requests.exceptions.Timeout, TimeoutError]
)
def test_a_timeout_is_tried_again(yahoo, monkeypatch, timeout):
    serve = yahoo.request
    slow_for = 99

    def request(method, url, **options):
        if "/chart/" in url and len(yahoo.pauses) < slow_for:
            raise timeout("too slow")
        return serve(method, url, **options)

    monkeypatch.setattr(yahoo, "request", request)
    with pytest.raises(DataError, match="did not answer in time"):
        download(["A"])
    assert yahoo.pauses == [2, 5]
    slow_for = 3
    np.testing.assert_array_equal(download(["A"]).prices.A, CLOSES)


@pytest.mark.parametrize("quote", [{}, {"close": []}])
def test_a_ticker_without_rows_is_named_alone_and_the_others_are_cached(yahoo, quote):
    yahoo.add("GONE", CLOSES)
    reply = yahoo.charts["GONE"]["chart"]["result"][0]
    del reply["timestamp"]
    reply["indicators"] = {"quote": [quote], "adjclose": [{}]}
    with pytest.raises(DataError, match=r"^Yahoo sent no prices of GONE\. Try again"):
        download(["GONE", "A"])
    assert history.cache_file("A").exists()
