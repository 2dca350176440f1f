"""A reference is matched to the close of each bar, or a warning says how it falls short."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from data_loaders import from_prices, read_benchmark, read_risk_free
from data_loaders.references.benchmark import closing_as_shown_by
from tests.data_loaders.samples import random_prices, said

HOLIDAYS = USFederalHolidayCalendar().holidays("2019", "2021-12-30")
INDEX = random_prices(["X"], rows=784, start="2019-01-01").X.drop(HOLIDAYS)
DAYS = INDEX.index
DAILY = from_prices(INDEX.rename("A"))
MONTHLY = DAILY.resample("monthly")
ENDS = MONTHLY.prices.A.rename("X")
FIRSTS = INDEX.groupby(DAYS.to_period("M")).head(1)
MONDAYS, FRIDAYS = (INDEX.asfreq(day, "ffill") for day in ("W-MON", "W-FRI"))
MONTH_ENDS = pd.date_range("2018-11-30", "2022-12-31", freq="ME")
CASH = pd.Series(2e-4, DAYS, name="bills")


def warnings(read, series, market, units=None):
    return read(series, market, units=units).attrs["warnings"]


def without(series, first, last):
    return series.drop(series[first:last].index)


@pytest.mark.parametrize("market", [MONTHLY, from_prices(ENDS)], ids=["resampled", "as given"])
@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        (without(INDEX, "2020-03-16", "2020-03-31"), "18 days before the close of 1 bar"),
        (FRIDAYS, "6 days before the close"),
        (INDEX.asof(MONTH_ENDS[2:] - pd.Timedelta(days=15)), "15 days before the close"),
        (ENDS.rename({ENDS.index[-1]: pd.Timestamp("2021-12-28")}), "3 days before the close"),
    ],
)
def test_an_old_quote_is_named(market, quotes, words):
    assert said(warnings(read_benchmark, quotes, market), words)


@pytest.mark.parametrize("bar", ["weekly", "monthly"])
def test_missing_returns_are_named_in_longer_bars(bar):
    market = DAILY.resample(bar)
    for read, returns in ((read_benchmark, INDEX.pct_change()), (read_risk_free, CASH)):
        found = warnings(read, without(returns, "2020-03-05", "2020-03-10"), market, "fraction")
        assert said(found, "no return for 4 weekdays in 1 gap, the first after 2020-03-04")
        scattered = returns[DAYS.day % 5 > 0]
        assert said(warnings(read, scattered, market, "fraction"), "has no return for")


@pytest.mark.parametrize("market", [DAILY, DAILY.resample("weekly"), MONTHLY])
def test_a_missing_week_of_interest_is_named_in_any_bars(market):
    weeks = pd.Series(1e-3, FRIDAYS.index).drop("2020-03-13")
    assert said(warnings(read_risk_free, weeks, market, "fraction"), "no return for 5 weekdays")


@pytest.mark.parametrize("bar", ["weekly", "monthly"])
def test_holidays_and_labels_need_no_warning(bar):
    abroad = INDEX[~DAYS.strftime("%m-%d").isin(["04-30", "05-01", "12-24", "12-26", "12-31"])]
    abroad = pd.concat([abroad, INDEX[-1:]])
    labelled = INDEX.resample({"weekly": "W", "monthly": "ME"}[bar]).last()
    for market in (DAILY.resample(bar), from_prices(labelled)):
        assert not warnings(read_benchmark, abroad, market)
        assert not warnings(read_benchmark, labelled, market)
        assert not warnings(read_benchmark, abroad.pct_change(), market, "fraction")
        assert not warnings(read_risk_free, CASH[abroad.index], market, "fraction")
        assert not warnings(read_risk_free, pd.Series(3e-3, MONTH_ENDS), market, "fraction")


@pytest.mark.parametrize(
    ("assets", "quotes"), [(FIRSTS, ENDS), (ENDS, FIRSTS), (MONDAYS, FRIDAYS), (FRIDAYS, MONDAYS)]
)
def test_bars_of_one_length_take_the_last_quote_by_their_true_close(assets, quotes):
    level = read_benchmark(quotes, from_prices(assets[1:-2]))
    np.testing.assert_array_equal(level, quotes.asof(level.index))
    assert said(level.attrs["warnings"], "do not close when")
    assert said(level.attrs["warnings"], "before the close")


def test_a_benchmark_that_moves_against_the_assets_is_not_shifted():
    months = ENDS.to_period("M").to_timestamp()
    level = read_benchmark(1e4 / months, from_prices(months))
    np.testing.assert_array_equal(level, 1e4 / months)
    assert not level.attrs["warnings"]


def test_a_rate_keeps_to_the_closing_time_that_the_benchmark_showed():
    market = from_prices(FIRSTS)
    market = closing_as_shown_by(read_benchmark(INDEX, market), market)
    rises = pd.Series(1.0 * (MONTH_ENDS >= "2020-03-31"), MONTH_ENDS)
    for units, first in (("percent", "2020-04-01"), ("annual_percent", "2020-05-01")):
        earned = read_risk_free(rises, market, units=units)
        assert earned.index[earned > 0][0] == pd.Timestamp(first)
    column = pd.Series(np.linspace(1e-3, 2e-3, len(FIRSTS)), FIRSTS.index)
    np.testing.assert_allclose(read_risk_free(column, market, units="fraction"), column)


@pytest.mark.parametrize("day", [22, 26])
def test_an_unfinished_month_takes_no_later_close_and_earns_its_share(day):
    market = from_prices(INDEX[: f"2021-10-{day}"]).resample("monthly")
    level = read_benchmark(ENDS, market)
    assert level.iloc[-1] == ENDS["2021-09-30"]
    assert said(level.attrs["warnings"], "no new quote on 1 date")
    earned = read_risk_free(pd.Series(0.004, MONTH_ENDS), market, units="fraction")
    assert earned.iloc[-1] == pytest.approx(1.004 ** (day / 31) - 1)
    assert not earned.attrs["warnings"]


def test_months_that_always_close_early_take_no_later_quote():
    assets = INDEX.asof(MONTH_ENDS[3:-12] - pd.Timedelta(days=4))
    level = read_benchmark(ENDS, from_prices(assets))
    np.testing.assert_array_equal(level, ENDS.asof(assets.index))
    assert said(level.attrs["warnings"], "before the close")


def test_a_series_that_stops_inside_a_last_bar_dated_at_its_start_is_named():
    market = from_prices(INDEX.resample("MS").last())
    for read, series, units in ((read_benchmark, INDEX, None), (read_risk_free, CASH, "fraction")):
        found = warnings(read, series[:"2021-12-03"], market, units)
        assert said(found, "28 days before the close of 1 bar")
        assert not said(warnings(read, series, market, units), "before the close")


def test_a_stale_column_is_named():
    others = pd.DataFrame({"X": INDEX, "fund": (1 + CASH).cumprod()})
    table = without(others, "2020-06-19", "2020-06-30").reindex(DAYS).assign(A=INDEX)
    market = from_prices(table).resample("monthly")
    for read, name in ((read_benchmark, "X"), (read_risk_free, "fund")):
        assert said(warnings(read, name, market), f"{name} is over 4 days old", "2020-06-30")
    assert not warnings(read_benchmark, "A", market)


@pytest.mark.parametrize(("freq", "days"), [("MS", 22), ("W-MON", 5)])
def test_yahoos_extra_row_shares_its_period_with_the_bar_before(freq, days):
    whole = INDEX[:"2021-12-21"].resample(freq, closed="left", label="left").last()
    market = from_prices(pd.concat([whole, INDEX["2021-12-22":"2021-12-22"]]))
    lengths = market.bar_years(market.prices.index)[-2:]
    np.testing.assert_allclose(lengths * 365.25, [days - 1, 1])
    earned = read_risk_free(pd.Series(0.004, MONTH_ENDS), market, units="fraction")
    np.testing.assert_allclose(earned[-2:], 1.004 ** (np.array([days - 1, 1]) / 31) - 1)


def test_a_rate_with_the_assets_sundays_closes_as_they_do():
    sundays = FRIDAYS.shift(-5, "D")
    market = from_prices(sundays[1:])
    market = closing_as_shown_by(read_benchmark(INDEX, market), market)
    rises = pd.Series(0.1 * (np.arange(len(sundays)) >= 50), sundays.index)
    for units, row in (("percent", 50), ("annual_percent", 51)):
        earned = read_risk_free(rises, market, units=units)
        assert earned.index[earned > 0][0] == sundays.index[row]
        assert not earned.attrs["warnings"]
        assert said(warnings(read_risk_free, rises, DAILY, units), "a week early")


def test_weeks_dated_on_monday_keep_their_friday_beside_weeks_dated_the_day_before():
    market = from_prices(FRIDAYS.shift(-4, "D"))
    market = closing_as_shown_by(read_benchmark(FRIDAYS.shift(-5, "D"), market), market)
    assert list(market.closing_times) == list(FRIDAYS.index)


def test_a_week_without_bars_earns_its_interest_afterwards():
    market = from_prices(without(INDEX, "2020-03-09", "2020-03-13"))
    earned = read_risk_free(pd.Series(1e-3, FRIDAYS.index), market, units="fraction")
    np.testing.assert_allclose(earned[["2020-03-06", "2020-03-16"]], 1.001 ** np.r_[0.2, 1.2] - 1)


def test_a_close_at_the_start_of_a_long_absence_is_no_holiday():
    found = warnings(read_benchmark, without(INDEX, "2020-06-30", "2020-07-15"), MONTHLY)
    assert said(found, "1 day before the close of 1 bar", "2020-06-30")


def test_a_week_that_ends_after_the_assets_last_day_is_named():
    market = from_prices(without(INDEX, "2020-03-10", "2020-03-13")).resample("weekly")
    weeks = pd.Series(1e-3, FRIDAYS.index)
    assert said(warnings(read_benchmark, FRIDAYS, market), "4 days after the close of 1 bar")
    assert said(warnings(read_risk_free, weeks, market, "fraction"), "booked early")


def test_a_month_that_is_dated_on_its_last_session_is_known_on_that_day():
    friday = pd.Timestamp("2019-08-30")
    assert read_benchmark(ENDS, DAILY)[friday] == INDEX[friday]
    yields = pd.Series(np.where(ENDS.index >= friday, 10.0, 1.0), ENDS.index)
    cash = read_risk_free(yields, DAILY, units="annual_percent")
    assert cash["2019-09-03"] > 5 * cash[friday] > 0


@pytest.mark.parametrize("seed", range(4))
def test_a_coin_that_is_unrelated_to_the_assets_does_not_move_their_close_to_sunday(seed):
    weeks = from_prices(FRIDAYS.set_axis(FRIDAYS.index - pd.Timedelta(days=4)))
    days = pd.date_range("2018-12-01", "2022-02-01")
    coin = pd.Series(np.exp(np.random.default_rng(seed).normal(0, 0.03, len(days)).cumsum()), days)
    settled = closing_as_shown_by(read_benchmark(100 * coin, weeks), weeks)
    assert settled.closing_times.equals(weeks.closing_times)


def test_the_first_month_of_a_rate_dated_on_last_sessions_is_earned_in_full():
    rate = pd.Series(0.01, ENDS["2021-02":].index)
    cash = read_risk_free(rate, DAILY, units="fraction")
    assert (1 + cash["2021-02"]).prod() == pytest.approx(1.01)


def test_months_made_of_weeks_dated_at_their_start_keep_step_with_those_weeks():
    weeks = FRIDAYS.set_axis(FRIDAYS.index - pd.Timedelta(days=4))
    months = from_prices(weeks.rename("A")).resample("monthly")
    np.testing.assert_allclose(read_benchmark(weeks, months), months.prices["A"])


def test_the_last_month_of_a_rate_dated_on_last_sessions_is_earned_in_full():
    market = from_prices(INDEX[:"2021-05-28"].rename("A"))  # the 31st is a holiday
    cash = read_risk_free(pd.Series(0.004, ENDS[:"2021-05"].index), market, units="fraction")
    assert (1 + cash["2021-05"]).prod() == pytest.approx(1.004)


def test_months_made_of_weeks_earn_a_rate_on_time_and_in_full():
    mondays = FRIDAYS.index - pd.Timedelta(days=4)
    months = from_prices(FRIDAYS.set_axis(mondays).rename("A")).resample("monthly")
    weekly = pd.Series(0.0, mondays).mask(mondays == "2021-03-22", 0.004)
    assert read_risk_free(weekly, months, units="fraction")["2021-03-26"] == pytest.approx(0.004)
    monthly = read_risk_free(pd.Series(0.004, MONTH_ENDS), months, units="fraction")
    assert np.log1p(monthly).sum() / np.log1p(0.004) == pytest.approx(len(monthly), abs=1.01)


def test_the_last_month_earns_nothing_of_the_next_quarter():
    months = from_prices(ENDS[:"2019-06"].rename("A"))  # it ends on Friday the 28th
    quarters = pd.date_range("2018-12-31", "2019-12-31", freq="QE")
    rate = pd.Series(np.where(quarters > "2019-06-30", 0.03, 0.001), quarters)
    cash = read_risk_free(rate, months, units="fraction")
    assert (1 + cash["2019-04":]).prod() == pytest.approx(1.001)


def test_interest_on_seven_days_does_not_depend_on_where_the_prices_stop():
    coin = INDEX.asfreq("D", "ffill").rename("A")
    rate = pd.Series(0.01, ENDS.index)
    short, long = (
        read_risk_free(rate, from_prices(coin[:end]), units="fraction")
        for end in ("2020-05-29", "2020-07-31")
    )
    np.testing.assert_allclose(short["2020-05"], long["2020-05-01":"2020-05-29"])


@pytest.mark.parametrize(("period", "weeks"), [("Q", 150), ("M", 22)])
def test_any_bars_made_of_weeks_keep_step_with_weeks_dated_at_their_start(period, weeks):
    fridays = FRIDAYS[:weeks]
    longer = fridays.groupby(fridays.index.to_period(period)).tail(1)
    level = read_benchmark(fridays.shift(-4, "D"), from_prices(longer.rename("A")))
    np.testing.assert_allclose(level, longer)


def test_months_made_of_weeks_see_no_quarter_before_it_ends():
    months = from_prices(FRIDAYS.rename("A")).resample("monthly")
    quarters = INDEX.groupby(DAYS.to_period("Q")).tail(1)
    level = read_benchmark(quarters, months)
    np.testing.assert_array_equal(level, quarters.asof(level.index))


def test_a_coin_has_no_weekend_to_explain_an_old_quote():
    coin = INDEX.asfreq("D", "ffill")
    weeks = from_prices(coin[:"2021-06-27"].rename("A")).resample("weekly")
    assert said(warnings(read_benchmark, coin[:"2021-06-26"], weeks), "1 day before the close")


def test_a_coins_week_that_stops_on_saturday_takes_no_close_of_sunday():
    coin = random_prices(["X"], rows=200, start="2021-01-01").X
    coin.index = pd.date_range("2021-01-01", periods=200)
    weeks = from_prices(coin[:"2021-06-26"].rename("A")).resample("weekly")
    assert read_benchmark(coin.asfreq("W"), weeks).iloc[-1] == coin["2021-06-20"]


def test_a_month_that_a_hole_cuts_short_counts_its_own_days():
    months = from_prices(without(INDEX, "2020-06-09", "2020-06-30")).resample("monthly")
    years = months.bar_years(months.prices["2020-05":"2020-07"].index)
    np.testing.assert_allclose(years * 365.25, [8, 53])
