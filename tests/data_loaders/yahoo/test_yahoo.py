import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from data_loaders import UNIVERSES, DataError, download
from data_loaders.yahoo import history
from tests.data_loaders.samples import days, random_prices, said

PRICES = random_prices(["AAPL", "MSFT"], rows=120)  # 2021-01-04 to 2021-06-18


def at(moment):
    return dt.datetime.fromisoformat(moment).replace(tzinfo=dt.UTC)


@pytest.fixture(autouse=True)
def served(yahoo):
    yahoo.now = at("2021-06-19 12:00")
    for ticker in PRICES:
        yahoo.add(ticker, PRICES[ticker], raw=2 * PRICES[ticker])


def test_gives_adjusted_closes_in_the_order_asked_for():
    market = download(["msft", "AAPL", "MSFT"])
    pd.testing.assert_frame_equal(market.prices, PRICES[["MSFT", "AAPL"]], check_exact=True)
    assert (market.bar, market.warnings) == ("daily", ())


def test_end_is_inclusive_and_history_precedes_start():
    dates = days(download(["AAPL"], dt.date(2021, 5, 3), dt.date(2021, 6, 1), history_days=30))
    assert dates[-1] == "2021-06-01"
    assert "2021-03-01" < dates[0] <= "2021-04-02"


def test_end_alone_gives_all_earlier_history():
    assert days(download(["AAPL"], end=dt.date(2021, 6, 1)))[0] == "2021-01-04"


@pytest.mark.parametrize(
    ("moment", "last"), [("2021-06-18 18:00", "2021-06-17"), ("2021-06-18 21:00", "2021-06-18")]
)
def test_todays_bar_counts_only_after_the_close(yahoo, moment, last):
    yahoo.now = at(moment)
    assert days(download(["AAPL"]))[-1] == last


def test_dates_are_the_exchanges_own_and_currencies_are_named(yahoo):
    yahoo.add("BHP.AX", PRICES.AAPL.drop("2021-01-26"), currency="AUD", zone="Australia/Sydney")
    market = download(["AAPL", "BHP.AX"])
    assert market.prices.index.equals(PRICES.index)
    assert list(market.prices.index[market.prices["BHP.AX"].isna()]) == [pd.Timestamp("2021-01-26")]
    assert said(market.warnings, "Mixed currencies", "USD: AAPL", "AUD: BHP.AX")


def test_every_mistyped_ticker_is_named():
    with pytest.raises(DataError, match=r"for APPL, MSTF, 600519.SH\..*end in \.SS"):
        download(["AAPL", "APPL", "MSTF", "600519.SH"])


@pytest.mark.parametrize("tickers", [[], ["AAPL MSFT"], ["../AAPL"], [""]])
def test_what_is_no_ticker_is_not_sent(yahoo, tickers):
    with pytest.raises(DataError, match="ticker"):
        download(tickers)
    assert yahoo.attempts == 0


def test_backs_off_on_a_rate_limit(yahoo):
    yahoo.limited_for = 2
    assert download(["AAPL"]).prices.shape == (120, 1)
    assert yahoo.pauses == [2, 5]


def test_gives_up_once_on_a_lasting_rate_limit(yahoo):
    yahoo.limited_for = 99
    with pytest.raises(DataError, match=r"limits the rate.*AAPL, MSFT"):
        download(["AAPL", "MSFT"])
    assert yahoo.pauses == [2, 5, 15, 40]


def test_no_network_and_no_cache_fails_at_once(yahoo):
    yahoo.online = False
    with pytest.raises(DataError, match=r"cannot be reached.*cache does not hold AAPL"):
        download(UNIVERSES["paper_us"])
    assert yahoo.attempts < 10
    assert not yahoo.pauses


def test_an_outage_is_not_blamed_on_the_ticker(yahoo):
    yahoo.page = "<html>Will be right back</html>"
    with pytest.raises(DataError, match="answer that cannot be read"):
        download(["AAPL"])


def test_a_repeated_run_needs_no_network(yahoo):
    first = download(["AAPL", "MSFT"], end=dt.date(2021, 6, 1))
    yahoo.online, yahoo.attempts, yahoo.now = False, 0, at("2022-01-01 12:00")
    again = download(["AAPL", "MSFT"], end=dt.date(2021, 6, 1))
    assert (again.fingerprint, again.warnings, yahoo.attempts) == (first.fingerprint, (), 0)
    assert said(download(["AAPL"]).warnings, "came from the cache", "2021-06-18")
    with pytest.raises(DataError, match="leave out --refresh"):
        download(["AAPL"], refresh=True)


@pytest.mark.parametrize("refresh", [True, False])
def test_a_new_download_replaces_the_whole_history(yahoo, refresh):
    download(["AAPL"])
    yahoo.add("AAPL", PRICES.AAPL / 4)  # as after a split
    if not refresh:
        yahoo.now += dt.timedelta(days=3)
    np.testing.assert_array_equal(download(["AAPL"], refresh=refresh).prices.AAPL, PRICES.AAPL / 4)


def test_an_older_cache_does_not_pass_for_a_delisting(yahoo):
    yahoo.now = at("2021-06-10 12:00")
    download(["AAPL"])
    yahoo.now = at("2021-06-19 12:00")
    download(["MSFT"])
    yahoo.online = False
    market = download(["AAPL", "MSFT"])
    assert days(market)[-1] == "2021-06-09"
    assert market.prices.notna().all(axis=None)


@pytest.mark.parametrize("damage", ['{"format": 1, "tick', "[]", '{"format": 2, "ticker": "AAPL"}'])
def test_a_damaged_cache_is_replaced(damage):
    download(["AAPL"])
    history.cache_file("AAPL").write_text(damage)
    assert said(download(["AAPL"]).warnings, "damaged")
    assert json.loads(history.cache_file("AAPL").read_text())["closes"] == list(PRICES.AAPL)


def test_a_failed_write_leaves_the_old_copy_whole(monkeypatch):
    download(["AAPL"])
    path = history.cache_file("AAPL")
    before = path.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(history.os, "fsync", full)
    assert said(download(["AAPL"], refresh=True).warnings, "No space left", "BACKTEST_CACHE")
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_missing_adjusted_closes_are_noticed(yahoo):
    yahoo.add("KO", PRICES.AAPL, paid="2021-03-12")
    del yahoo.charts["KO"]["chart"]["result"][0]["indicators"]["adjclose"]
    assert said(download(["KO"]).warnings, "KO", "not adjusted")


def test_a_jump_between_pence_and_pounds_is_flagged(yahoo):
    closes = PRICES.AAPL.where(PRICES.index < "2021-03-01", PRICES.AAPL / 100)
    yahoo.add("VOD.L", closes, currency="GBp", zone="Europe/London")
    yahoo.add("VUSA.L", PRICES.MSFT, currency="GBP", zone="Europe/London")
    (warning,) = download(["VOD.L", "VUSA.L"]).warnings
    assert said([warning], "change of unit", "VOD.L -9", "2021-03-01")


def test_negative_adjusted_closes_are_refused_only_inside_the_span(yahoo):
    yahoo.add("SAN.MC", PRICES.AAPL.where(PRICES.index > "2021-01-15", -1.5))
    with pytest.raises(DataError, match=r"SAN.MC on 2021-01-04 is -1.5.*after 2021-01-15"):
        download(["SAN.MC"])
    assert download(["SAN.MC"], dt.date(2021, 3, 1)).prices.min(axis=None) > 0


def test_gaps_stay_gaps_and_late_listings_start_late(yahoo):
    closes = PRICES.AAPL.iloc[30:].copy()
    closes.iloc[[10, 11, -1]] = np.nan
    yahoo.add("NEW", closes)
    market = download(["MSFT", "NEW"])
    np.testing.assert_array_equal(market.prices.NEW, closes.reindex(PRICES.index))
    assert said(market.warnings, "stop before", "NEW on 2021-06-17")


def test_a_span_with_no_prices_is_refused():
    with pytest.raises(DataError, match="no prices of AAPL"):
        download(["AAPL"], end=dt.date(2001, 1, 1))
    with pytest.raises(DataError, match="after --end"):
        download(["AAPL"], dt.date(2021, 3, 1), dt.date(2021, 2, 1))


def test_the_papers_universes():
    us, cn = UNIVERSES["paper_us"], UNIVERSES["paper_cn"]
    assert (len(set(us)), len(set(cn)), us[9]) == (20, 20, "META")
    assert all(code.endswith(".SS" if code.startswith("6") else ".SZ") for code in cn)


def test_recorded_responses(yahoo, real_data):
    yahoo.now = at("2026-01-01 12:00")
    files = sorted((real_data / "yahoo_json").glob("*.json"))
    assert files
    for file in files:
        chart = json.loads(file.read_text())
        result = chart["chart"]["result"][0]
        ticker, zone = result["meta"]["symbol"], result["meta"]["exchangeTimezoneName"]
        yahoo.charts[ticker] = chart
        market = download([ticker])
        local = pd.to_datetime(result["timestamp"], unit="s", utc=True).tz_convert(zone)
        assert days(market) == list(local.strftime("%Y-%m-%d"))
        assert list(market.prices[ticker]) == result["indicators"]["adjclose"][0]["adjclose"]
        assert market.warnings == ()
