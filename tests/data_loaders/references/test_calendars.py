"""Calendars that are not the usual ones: fiscal periods, changes of pace, and tables of returns."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import from_prices, from_returns, read_benchmark, read_risk_free
from tests.data_loaders.references.views import CALENDARS, walk
from tests.data_loaders.samples import said

INDEX = (100 * walk(0, 0.01))[CALENDARS["exchange"]].rename("X")


def last_of(series, period):
    return series.groupby(series.index.to_period(period)).tail(1)


def test_weekly_rows_before_daily_ones_leave_each_year_its_length():
    market = from_prices(pd.concat([last_of(INDEX[:"2019-06-28"], "W"), INDEX["2019-07":]]))
    assert market.bars_per_year("2018-01-05", "2019-06-21") == pytest.approx(52, rel=0.01)
    assert market.bars_per_year("2019-12-31", "2021-12-31") == pytest.approx(250, rel=0.01)
    cash = read_risk_free(pd.Series(5.0, INDEX.index), market, units="annual_percent")
    assert (1 + cash["2020"]).prod() == pytest.approx(1.05, abs=2e-4)


@pytest.mark.parametrize(
    ("closes", "first"),
    [
        (last_of(INDEX, "M"), "2021-02-26"),
        (last_of(INDEX, "Q"), "2019-03-29"),
        (last_of(INDEX, "W"), "2019-04-18"),
        (last_of(last_of(INDEX, "W"), "M"), "2019-09-27"),
        (INDEX.groupby(INDEX.index.to_period("M")).head(1), "2021-01-04"),
    ],
    ids=["months", "quarters", "good friday", "months of weeks", "first sessions"],
)
def test_a_table_of_returns_opens_at_the_close_before_it(closes, first):
    market = from_returns(closes.pct_change()[first:], units="fraction")
    assert market.prices.index[0] == closes[:first].index[-2]
    level = read_benchmark(INDEX, market)
    assert level.iloc[1] / level.iloc[0] == pytest.approx(market.prices.iloc[1, 0])


def test_the_monday_of_a_market_that_trades_on_sundays_opens_on_sunday():
    days = pd.bdate_range("2021-01-04", periods=30, freq="C", weekmask="Sun Mon Tue Wed Thu")
    market = from_returns(walk(0, 0.01).pct_change()[days].rename("A"), units="fraction")
    assert market.prices.index[0] == pd.Timestamp("2021-01-03")


@pytest.mark.parametrize("period", ["Q-JAN", "Q-FEB", "Y-MAR", "Y-JUN"])
def test_fiscal_periods_take_the_quotes_of_their_own_closes(period):
    closes = last_of(INDEX, period)[1:-1] if period[0] == "Q" else last_of(INDEX, period)[:-1]
    starts = closes.index.to_period(period).start_time
    assert said(from_prices(closes.set_axis(starts)).warnings, "taken to close on those dates")
    market = from_prices(closes.rename("A"))
    for quotes in (INDEX, last_of(INDEX, "M")):
        np.testing.assert_array_equal(read_benchmark(quotes, market), closes)


def test_a_benchmark_with_yahoos_extra_row_serves_a_last_month_dated_at_its_start():
    index = INDEX[:"2021-11-17"]
    quotes = pd.concat([index[:-1].resample("MS").last(), index[-1:]])
    level = read_benchmark(quotes, from_prices(index.resample("MS").last().rename("A")))
    assert level.iloc[-1] == index.iloc[-1]
    assert said(level.attrs["warnings"], "13 days before the close")


@pytest.mark.parametrize("period", ["D", "W", "M"])
def test_rows_that_a_table_of_returns_lacks_are_named(period):
    returns = last_of(INDEX, period).pct_change().dropna().rename("A")
    fewer = returns.drop(returns["2020-03-20":"2020-03-31"].index)
    bills = pd.Series(1e-4, INDEX.index)
    for read, series, units in ((read_benchmark, INDEX, None), (read_risk_free, bills, "fraction")):
        whole, holed = (
            read(series, from_returns(each, units="fraction"), units=units).attrs["warnings"]
            for each in (returns, fewer)
        )
        assert said(holed, "1 gap in the assets' returns")
        assert not whole


def test_an_old_daily_yield_is_named():
    market = from_prices(INDEX)
    yields = pd.Series(2.0, INDEX.index)
    fewer = yields.drop(yields["2020-03-03":"2020-03-19"].index)
    assert not read_risk_free(yields, market, units="annual_percent").attrs["warnings"]
    found = read_risk_free(fewer, market, units="annual_percent").attrs["warnings"]
    assert said(found, "17 days before the close")


@pytest.mark.parametrize(("period", "days"), [("W", -1), ("W", 0), ("M", 0)])
def test_a_benchmark_whose_dates_and_moves_leave_its_close_open_is_named(period, days):
    closes = last_of(INDEX, period)
    dates = closes.index.to_period(period).start_time + pd.Timedelta(days=days)
    market = from_prices(closes.rename("A"))
    unrelated = 100 * walk(1, 0.01)[closes.index]
    for quotes, is_named in ((unrelated, True), (closes, False)):
        found = read_benchmark(quotes.set_axis(dates), market).attrs["warnings"]
        assert bool(said(found, "whether they are in step")) == is_named
