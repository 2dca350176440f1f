"""Volumes and interest are per whole bar, however long the last one was."""

import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

QUICK = {"jobs": 1, "baselines": False}
DAILY = random_prices(bars=330, assets=2).loc[:"2021-03-02"]


def test_an_unfinished_month_does_not_lower_the_mean_volume():
    options = {"volumes": 0 * DAILY + 100, "volume_units": "money", "max_participation": 1}
    account = {"cash": 1e6, "lot": 0.001}
    advice = backtest.solve(DAILY, weights={"A": 1}, resample="monthly", **options, **account)
    assert advice.orders["value"].max() == pytest.approx(100 * 261 / 12, rel=0.01)


@pytest.mark.parametrize(
    ("value", "units"), [(12, "annual_percent"), (1.12 ** (1 / 261) - 1, "fraction")]
)
def test_a_whole_month_of_interest_is_expected_after_an_unfinished_one(value, units):
    rate = {"risk_free": pd.Series(value, DAILY.index), "risk_free_units": units}
    advice = backtest.solve(DAILY, weights={"A": 1e-6}, resample="monthly", **rate)
    assert advice.next_bar.cvar == pytest.approx(1 - 1.12 ** (1 / 12), rel=0.1)


@pytest.mark.parametrize("as_column", [False, True])
def test_a_new_yield_is_expected_from_the_close_at_which_it_is_known(as_column):
    yields = pd.Series(1.0, DAILY.index).mask(DAILY.index >= "2021-01-15", 12)
    prices = DAILY.assign(RF=yields) if as_column else DAILY
    rate = {"risk_free": "RF" if as_column else yields, "risk_free_units": "annual_percent"}
    result = backtest.run(prices, weights={"A": 1e-6}, resample="monthly", **rate, **QUICK)
    expected = -result.tracks["weights"].next_bar.loc["2021-01":"2021-02", "cvar"]
    assert ((1 + expected) ** 12).tolist() == pytest.approx([1.01, 1.12], abs=1e-4)


def test_the_interest_of_a_hole_is_not_expected_of_the_next_bar():
    months = random_prices(bars=20, freq="ME")
    rate = {"risk_free": pd.Series(0.01, months.index), "risk_free_units": "fraction"}
    advice = backtest.solve(months.drop(months.index[15:19]), weights={"A": 1e-6}, **rate)
    assert advice.next_bar.cvar == pytest.approx(-0.01, rel=0.02)


@pytest.mark.parametrize("days_early", [0, 4, 5])
def test_weekly_volumes_are_matched_to_the_week_in_which_a_bar_closes(days_early):
    fridays = DAILY[DAILY.index.day_of_week == 4].copy()
    fridays.iloc[30, 0] = fridays.iloc[29, 0]
    volumes = 0 * fridays + 100
    volumes.iloc[30, 0] = 0
    volumes.index -= pd.Timedelta(days=days_early)
    sundays = fridays.set_axis(fridays.index - pd.Timedelta(days=5))
    options = {"benchmark": DAILY.mean(axis="columns").rename("index"), "volumes": volumes}
    result = backtest.run(sundays, "equal_weight", window=20, rebalance=1, **options, **QUICK)
    offered = result.tracks["equal_weight"].diagnostics["assets"]
    assert offered.index[offered == 1].tolist() == [sundays.index[30]]


STEADY = 0 * DAILY + 100
MONTHLY = DAILY.resample("ME").last()
PATCHY = STEADY.assign(A=STEADY["A"].iloc[::2])
LISTED_LATE = DAILY.assign(A=DAILY["A"].loc["2020-01-31":])


@pytest.mark.parametrize(
    ("prices", "volumes"),
    [
        (DAILY, PATCHY),
        (MONTHLY, PATCHY),
        (DAILY.loc["2020-01-31":], STEADY),
        (LISTED_LATE, STEADY),
        (MONTHLY, STEADY.loc["2020-01-31":]),
        (MONTHLY, STEADY.loc[:"2020-03-02"]),
    ],
)
def test_a_month_with_volumes_for_some_days_counts_as_that_share_of_one(prices, volumes):
    options = {"volumes": volumes, "volume_units": "money", "max_participation": 1}
    span = {"resample": "monthly", "start": "2020-04-01", "end": "2020-05-31"}
    result = backtest.run(prices, weights={"A": 1}, **options, **span, **QUICK)
    assert result.tracks["weights"].trades["value"].iloc[0] == pytest.approx(2150, rel=0.04)
