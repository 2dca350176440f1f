"""Years, weeks and stale quotes, on ordinary and on mixed calendars."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, example, from_prices, from_returns, read_prices
from data_loaders.calendars import periods
from tests.data_loaders.samples import days, random_prices, said


def on(dates, name="A"):
    return random_prices([name], len(dates)).set_axis(dates)


def week_of(names, start="2021-01-02", end="2021-12-29"):
    return pd.bdate_range(start, end, freq="C", weekmask=names)


def joined(*frames):
    return from_prices(pd.concat(frames, axis=1, sort=True))


STOCK = on(pd.bdate_range("2010-01-01", "2019-12-31"))
COIN = on(pd.date_range("2015-03-04", "2019-12-31"), "COIN")


@pytest.mark.parametrize("bar", ["daily", "weekly", "monthly"])
def test_one_market_keeps_its_count_on_every_span(bar):
    market = example(["KO"]) if bar == "daily" else example(["KO"]).resample(bar)
    dates = market.prices.index[:-1]
    for first, last in np.sort(np.random.default_rng(0).choice(len(dates), (12, 2), replace=False)):
        assert market.bars_per_year(dates[first], dates[last]) == market.periods_per_year
    assert (market.bar_years(dates) == 1 / market.periods_per_year).all()


@pytest.mark.parametrize(
    "coin", [COIN, COIN[:"2017-06-30"], on(week_of("Sun Mon Tue Wed Thu", "2015", "2020"), "TA")]
)
@pytest.mark.parametrize(
    "span", [("2011", "2013"), ("2013", "2018"), ("2016-02", "2016-04"), ("2018", "2019")]
)
def test_a_year_is_a_calendar_year_whatever_the_weekends(coin, span):
    market = joined(STOCK, coin)
    dates = market.prices.loc[span[0] : span[1]].index
    years = (dates[-1] - dates[0]).days / 365.25
    assert (len(dates) - 1) / market.bars_per_year(dates[0], dates[-1]) == pytest.approx(
        years, rel=0.003
    )
    assert market.bar_years(dates).sum() == pytest.approx(years, rel=0.003)


def test_a_later_listing_changes_no_earlier_bar():
    whole, alone = joined(STOCK, COIN), from_prices(STOCK[:"2014"])
    dates = alone.prices.index
    assert whole.bars_per_year(dates[0], dates[-1]) == alone.periods_per_year
    early = whole.bar_years(whole.prices.index)[: len(dates) - 1]
    np.testing.assert_array_equal(early, alone.bar_years(dates))


def test_an_exchange_with_other_holidays_lengthens_no_year():
    row = np.arange(len(STOCK))
    market = joined(STOCK[row % 29 != 0], on(STOCK.index[row % 29 != 7], "B")["2015":])
    assert market.bars_per_year("2010-12-31", "2013-12-31") == 252
    assert market.bars_per_year("2015-12-31", "2019-12-31") == pytest.approx(261, abs=0.5)


@pytest.mark.parametrize(
    ("bar", "end", "length"),
    [
        ("monthly", "2019-11-05", 5 / 365.25),
        ("monthly", "2019-10-28", 28 / 365.25),
        ("monthly", "2019-11-29", 1 / 12),
        ("monthly", "2019-12-30", 1 / 12),
        ("weekly", "2019-11-05", 4 / 365.25),
        ("weekly", "2019-11-08", 1 / 52),
    ],
)
def test_an_unfinished_last_bar_counts_for_its_part(bar, end, length):
    resampled = from_prices(STOCK[:end]).resample(bar)
    for market in (resampled, from_prices(resampled.prices)):
        *whole, last = market.bar_years(market.prices.index)
        assert last == pytest.approx(length)
        assert set(whole) == {1 / market.periods_per_year}


def test_months_that_are_all_dated_the_28th_are_whole():
    market = from_prices(on(pd.date_range("2019-01", "2021-12", freq="MS").shift(27, "D")))
    assert market.bars_per_year("2019-01-28", "2021-12-28") == 12


def test_a_hole_in_prices_counts_for_its_time():
    market = from_prices(STOCK[STOCK.index.year != 2015])
    assert market.bar_years(market.prices.index).sum() == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize(
    ("names", "last"),
    [
        ("Sun Mon Tue Wed Thu", "Thursday"),
        ("Sat Sun Mon Tue Wed", "Wednesday"),
        ("Sun Mon Tue Wed Thu Fri", "Friday"),
        ("Mon Tue Wed Thu Fri", "Friday"),
        ("Mon Tue Wed Thu Fri Sat", "Saturday"),
        ("Mon Tue Wed Thu Fri Sat Sun", "Sunday"),
    ],
)
def test_a_week_ends_where_its_market_ends_it(names, last):
    weekly = from_prices(on(week_of(names))).resample("weekly")
    assert set(weekly.prices.index[:-1].day_name()) == {last}
    assert (np.diff(periods(weekly.prices.index, "weekly")) == 1).all()


def test_an_exchange_may_move_its_weekend():
    dates = week_of("Sun Mon Tue Wed Thu").union(pd.bdate_range("2022-01-03", "2022-06-30"))
    ends = dates[np.flatnonzero(np.diff(periods(dates, "weekly")))]
    assert set(ends[ends < "2021-12-25"].day_name()) == {"Thursday"}
    assert set(ends[ends > "2022"].day_name()) == {"Friday"}


def test_weekly_closes_on_sundays_do_not_move_the_weekend():
    market = joined(STOCK["2019":], on(pd.date_range("2019", "2020", freq="W"), "W"))
    weekly = market.resample("weekly")
    assert set(weekly.prices.index[:-1].day_name()) == {"Sunday"}
    assert weekly.stale is None


def test_a_halt_is_stale_and_a_long_weekend_is_not():
    prices = random_prices(rows=130)
    prices.loc["2021-03-04":"2021-04-20", "A"] = np.nan
    prices.loc["2021-05-28":"2021-05-31", "B"] = np.nan
    monthly = from_prices(prices).resample("monthly")
    assert list(monthly.stale.stack()[lambda marks: marks].index) == [
        (pd.Timestamp("2021-03-31"), "A")
    ]
    assert monthly.prices.A["2021-03-31"] == prices.A["2021-03-03"]
    assert monthly.fingerprint != from_prices(monthly.prices).fingerprint
    sound = monthly.select(["B", "C"])
    assert sound.fingerprint == from_prices(sound.prices).fingerprint


def test_a_stale_week_stays_stale_in_its_month():
    prices = random_prices(freq="D", rows=90)
    prices.loc["2021-01-26":"2021-02-10", "A"] = np.nan
    assert from_prices(prices).resample("weekly").resample("monthly").stale.A["2021-01-31"]


def test_joined_files_mark_a_last_quote_that_is_old(write):
    ends, starts = (
        random_prices([name], 12, freq, "2021") for name, freq in (("E", "ME"), ("S", "MS"))
    )
    gone = random_prices(["G"], 6, "BME", "2021").rename(
        {pd.Timestamp("2021-06-30"): pd.Timestamp("2021-06-10")}
    )
    market = read_prices([write(f.to_csv(), f"{f.columns[0]}.csv") for f in (ends, starts, gone)])
    assert list(market.stale.stack()[lambda marks: marks].index) == [
        (pd.Timestamp("2021-06-30"), "G")
    ]


def test_weeks_dated_monday_belong_to_the_month_of_their_close():
    fridays = random_prices(rows=30, freq="W-FRI")
    monthly = from_prices(fridays.shift(-4, "D")).resample("monthly")
    assert monthly.fingerprint == from_prices(fridays).resample("monthly").fingerprint


@pytest.mark.parametrize("other", [COIN, COIN.resample("ME").last()])
def test_a_selection_is_the_market_of_those_assets(other):
    market = joined(STOCK, other)
    for name, frame in (("A", STOCK), ("COIN", other)):
        part, alone = market.select([name]), from_prices(frame)
        assert (part.fingerprint, part.bar, part.periods_per_year) == (
            alone.fingerprint,
            alone.bar,
            alone.periods_per_year,
        )
        assert not said(part.warnings, "weekends")


def test_a_selection_takes_integers_and_names_what_is_unknown():
    market = from_returns(random_prices([7203, 6758]).pct_change())
    assert list(market.select([6758]).prices) == ["6758"]
    assert market.select([6758]).resample("weekly").compounded
    assert days(market.select("7203")) == days(market)
    with pytest.raises(DataError, match="Did you mean 7203"):
        market.select([7204])
