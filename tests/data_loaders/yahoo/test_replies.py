"""Real closes, and replies that must not be believed."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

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
