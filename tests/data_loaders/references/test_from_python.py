"""A Series gets what a file gets, and bars are matched by when they close."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, from_prices, read_benchmark, read_risk_free
from tests.data_loaders.samples import random_prices, said

PRICES = random_prices(["A", "B"], rows=520).drop("2021-01-18")
MARKET = from_prices(PRICES)
MONTHLY = MARKET.resample("monthly")
CASH = pd.Series(np.linspace(1e-4, 2e-4, len(PRICES)), PRICES.index)
INDEXES = [
    lambda dates: dates.tz_localize("Asia/Tokyo"),
    lambda dates: dates.tz_localize("Europe/Berlin").tz_convert("UTC"),
    lambda dates: dates + pd.Timedelta(hours=16),
    lambda dates: dates.to_period("D"),
    lambda dates: dates.date,
    lambda dates: dates.strftime("%d %b %Y"),
    lambda dates: pd.CategoricalIndex(dates),
]


@pytest.mark.parametrize("index", INDEXES)
def test_any_index_of_dates(index):
    dates = index(PRICES.index)
    np.testing.assert_array_equal(read_benchmark(PRICES[["A"]].set_axis(dates), MARKET), PRICES.A)
    np.testing.assert_array_equal(read_risk_free(CASH.set_axis(dates), MARKET), CASH)


@pytest.mark.parametrize("market", [MARKET, MARKET.resample("weekly"), MONTHLY])
def test_a_series_is_read_as_its_file_is_and_only_once(write, market):
    level, cash = PRICES.A.rename("X").drop(PRICES.index[[30, *range(90, 140)]]), CASH.rename("X")
    for read, series, how in (
        (read_benchmark, level, {}),
        (read_risk_free, cash, {"units": "fraction"}),
        (read_risk_free, 3e4 * cash, {"units": "annual_percent"}),
    ):
        own, filed = read(series, market, **how), read(write(series.to_csv()), market, **how)
        for other in (filed, read(own, market), read(own, market, **how)):
            pd.testing.assert_series_equal(other, own, check_exact=True)
            assert other.attrs["warnings"] == own.attrs["warnings"]


def test_a_result_that_was_changed_is_checked_again():
    with pytest.raises(DataError, match="units"):
        read_risk_free(read_risk_free(CASH, MARKET) * 252, MARKET)


def test_returns_may_start_after_a_holiday_and_are_compounded_into_months():
    assert read_risk_free(CASH["2021-01-19":], MARKET).dropna().equals(CASH["2021-01-19":])
    months = (1 + CASH).resample("ME").prod() - 1
    np.testing.assert_allclose(read_risk_free(CASH, MONTHLY)[1:], months[1:])
    assert said(read_risk_free(CASH.drop("2021-03-10"), MARKET).attrs["warnings"], "earns nothing")


@pytest.mark.parametrize("freq", ["B", "W-FRI", "ME", "QE"])
@pytest.mark.parametrize("level", [0.04, 4.0, -0.5])
def test_a_yield_is_never_the_return_of_a_bar(freq, level):
    with pytest.raises(DataError, match="units"):
        read_risk_free(pd.Series(level, pd.date_range("2020", "2024", freq=freq)), MONTHLY)


def test_a_known_name_settles_the_units_only_if_the_values_agree():
    yields = pd.Series(4.0, PRICES.index, name="DTB3")
    np.testing.assert_allclose(read_risk_free(yields, MARKET)[1:], 1.04 ** (1 / 261) - 1)
    np.testing.assert_allclose(read_risk_free(yields / 25200, MARKET), 0.04 / 252)
    with pytest.raises(DataError, match="units"):
        read_risk_free(yields / 100, MARKET)


def test_a_yield_earns_itself_in_each_year_of_a_mixed_calendar():
    coin = random_prices(["COIN"], 800, "D", "2023-01-01")
    market = from_prices(
        pd.concat([random_prices(rows=1200, start="2020"), coin], axis=1, sort=True)
    )
    yields = pd.Series(0.05, pd.bdate_range("2019", "2026"))
    cash = read_risk_free(yields, market, units="annual_fraction")
    for year in ("2021", "2024"):
        assert (1 + cash[year]).prod() == pytest.approx(1.05, abs=2e-4)


def test_columns_of_a_resampled_market():
    market = from_prices(PRICES.assign(y=4.0, DTB3=4.0, fund=(1 + CASH).cumprod(), r=CASH))
    monthly = market.resample("monthly")
    assert read_benchmark("A", monthly).equals(monthly.prices.A)
    for cash in (
        read_risk_free("y", monthly, units="annual_percent"),
        read_risk_free("DTB3", monthly),
    ):
        assert (1 + cash["2022"]).prod() == pytest.approx(1.04)
    np.testing.assert_allclose(
        read_risk_free("fund", monthly)[1:], read_risk_free(CASH, monthly)[1:]
    )
    np.testing.assert_array_equal(read_risk_free("r", market, units="fraction"), CASH)
    with pytest.raises(DataError, match="units"):
        read_risk_free("y", monthly)
    with pytest.raises(DataError, match="compounded"):
        read_risk_free("r", monthly, units="fraction")


@pytest.mark.parametrize("offset", [0, 1])
def test_returns_are_no_benchmark(offset):
    with pytest.raises(DataError, match="price level"):
        read_benchmark(PRICES.A.pct_change() + offset, MARKET)


@pytest.mark.parametrize("read", [read_benchmark, read_risk_free])
@pytest.mark.parametrize("wrong", [None, [1.0], np.ones(3), PRICES, CASH.reset_index(drop=True)])
def test_a_wrong_type_gets_a_message(read, wrong):
    with pytest.raises(DataError):
        read(wrong, MARKET)


DAILY = random_prices(["A"], rows=2600, start="2010-01-04").A


@pytest.mark.parametrize("period", ["W", "M", "Q", "Y", "W-SAT"])
def test_bars_dated_at_their_start_meet_the_benchmark_at_their_close(period):
    closes = DAILY.groupby(DAILY.index.to_period(period)).last().to_timestamp()
    np.testing.assert_array_equal(read_benchmark(DAILY.rename("X"), from_prices(closes)), closes)


@pytest.mark.parametrize("freq", ["W-MON", "BMS", "W-SUN"])
def test_bars_that_hold_the_close_of_their_date_are_told_by_their_moves(freq):
    closes = DAILY.asfreq(freq, "ffill")
    np.testing.assert_array_equal(read_benchmark(DAILY, from_prices(closes)), closes)


@pytest.mark.parametrize("shift", [-5, -4, 2])
def test_weeks_match_however_they_are_dated(shift):
    fridays = DAILY.resample("W-FRI").last()
    other = fridays.shift(shift, "D")
    np.testing.assert_array_equal(read_benchmark(other, from_prices(fridays)), fridays)
    np.testing.assert_array_equal(read_benchmark(fridays, from_prices(other)), fridays)
