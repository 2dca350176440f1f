import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.statistics.periods import period_test, relative_differences
from tests.samples import mean_cvar, random_prices, random_returns


def test_each_month_is_judged_on_its_own_scale():
    both = random_returns(bars=250, assets=2)
    expected = []
    for _, month in both.groupby(both.index.to_period("M")):
        own, other = (mean_cvar(-month[name], 0.5, 0.05) for name in both)
        spread = np.mean([mean_cvar(-month[name], 0, 0.05) + month[name].mean() for name in both])
        expected.append((own - other) / spread)
    assert relative_differences(both, "month", 0.5, 0.05) == pytest.approx(expected)
    both.loc["2020-03"] *= 10
    assert relative_differences(both, "month", 0.5, 0.05) == pytest.approx(expected)


def test_it_finds_a_difference_by_luck_one_time_in_twenty():
    draws = np.random.default_rng(0).normal(size=(2000, 60))
    tests = pd.DataFrame([period_test(draw) for draw in draws])
    found = tests["p_value"] < 0.05
    assert found.mean() == pytest.approx(0.05, abs=0.012)
    assert found.equals((tests["low"] > 0) | (tests["high"] < 0))


def test_too_few_periods_get_no_p_value_and_equal_returns_no_finding():
    assert np.isnan(period_test(np.full(11, -0.2)).p_value)
    assert period_test(np.zeros(40)).p_value == 1


@pytest.mark.parametrize(("freq", "period"), [("B", "month"), ("W-FRI", "quarter"), ("ME", "year")])
def test_a_run_has_a_row_for_each_baseline(freq, period, tmp_path):
    prices = random_prices(bars=400, freq=freq)
    prices["D"] = 100 * (1 + 5 * prices["D"].pct_change().fillna(0)).cumprod()
    result = backtest.run(prices, "min_variance", window=40, rebalance=20, jobs=1)
    row = result.by_period.set_index("baseline").loc["equal_weight"]
    assert (row["strategy"], row["period"], row["verdict"]) == ("min_variance", period, "better")
    assert row["low"] < row["difference"] < row["high"] < 0
    assert row["won"] > 0.9
    folder = result.save(tmp_path, tearsheets=False)
    assert "does not speak for crashes" in (folder / "report.html").read_text()
    assert list(pd.read_csv(folder / "by_period.csv")) == list(result.by_period)


@pytest.mark.parametrize(
    ("freq", "period", "few", "enough"),
    [("B", "month", 9, 11), ("D", "month", 13, 16), ("W", "quarter", 5, 7), ("ME", "year", 5, 6)],
)
def test_a_lone_stub_is_no_period(freq, period, few, enough):
    both = random_returns(bars=enough, assets=2)
    both.index = pd.date_range("2021-01-01", periods=enough, freq=freq)
    assert len(relative_differences(both, period, 0.5, 0.05)) == 1
    assert len(relative_differences(both[:few], period, 0.5, 0.05)) == 0
