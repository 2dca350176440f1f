import itertools

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

STOCKS, COINS = random_prices(bars=300), random_prices(1, bars=420, freq="D")


def run(prices, strategy, **options):
    return backtest.run(
        prices, strategy, **{"window": 20, "jobs": 1, "start": "2020-03-01"} | options
    )


@pytest.mark.slow
def test_each_strategy_keeps_its_own_baselines_rate_and_whole_returns_in_any_order(tmp_path):
    runs = {
        "a": run(STOCKS, "saa:label=a", risk_free=0.01, end="2021-02-19"),
        "b": run(COINS, "saa:label=b", risk_free=0.08, end="2021-02-19", start="2020-02-29"),
        "c": run(
            random_prices(2, bars=300), "wdro:label=c,epsilon=0.001,alpha=0.1", end="2021-02-19"
        ),
    }
    first, *others = (backtest.compare(order) for order in itertools.permutations(runs.values()))
    for result in others:
        assert np.allclose(result.metrics.loc[list(runs)], first.metrics.loc[list(runs)])
    for label, own in runs.items():
        columns = ["total_return"] if label == "b" else ["total_return", "sharpe", "cagr"]
        assert np.allclose(first.metrics.loc[label, columns], own.metrics.loc[label, columns])
        together = first.comparisons[first.comparisons["strategy"] == label]
        assert label == "b" or np.allclose(together["difference"], own.comparisons["difference"])
    assert all(any(word in text for text in first.warnings) for word in ("risk-free", "compounded"))
    stored = backtest.load(first.save(tmp_path, tearsheets=False))
    pd.testing.assert_frame_equal(stored.metrics, first.metrics)
    pd.testing.assert_frame_equal(stored.comparisons, first.comparisons)


def test_months_match_whichever_day_they_are_dated_on():
    monthly = random_prices(bars=60, freq="ME")
    business = monthly.set_axis(pd.date_range("2020-01-01", periods=60, freq="BME"))
    both = backtest.compare(
        run(prices, f"equal_weight:label={label}", start=None)
        for label, prices in (("a", monthly), ("b", business))
    )
    assert len(both.returns) == 39
    assert both.returns["a"].to_numpy() == pytest.approx(both.returns["b"].to_numpy())


def test_a_comparison_can_be_compared_again_and_its_benchmark_keeps_its_own_rate():
    a = run(STOCKS, "saa", benchmark="D", risk_free=0.06)
    b = run(STOCKS, "saa:alpha=0.1", assets=["A", "B", "C"])
    both = backtest.compare([b, a])
    assert both.metrics.loc["D", "sharpe"] == pytest.approx(a.metrics.loc["D", "sharpe"])
    again = backtest.compare([both, a])
    pd.testing.assert_frame_equal(again.metrics, both.metrics)


@pytest.mark.parametrize("options", [{}, {"lag": 1}, {"risk_target": 0.005, "risk_band": 0.1}])
def test_a_run_that_is_given_other_dates_keeps_its_checks_and_trades(options):
    ends = random_prices(bars=45, freq="ME")
    starts = ends.set_axis(ends.index - pd.offsets.MonthBegin())
    early = run(starts, "equal_weight:label=a", start=None, **options)
    both = backtest.compare([early, run(ends, "equal_weight:label=b", start=None, **options)])
    for checks in ("next_bar_checks", "forecast_checks"):
        pd.testing.assert_frame_equal(getattr(both, checks).loc[["a"]], getattr(early, checks))
    for table in ("weights", "trades", "diagnostics", "forecasts"):
        pd.testing.assert_frame_equal(*(getattr(both.tracks[each], table) for each in "ab"))


def test_weeks_that_are_dated_on_the_sunday_before_match_by_their_close(tmp_path):
    fridays = STOCKS[STOCKS.index.day_of_week == 4]
    sundays = fridays.set_axis(fridays.index - pd.Timedelta(days=5))
    options = {"start": None, "benchmark": STOCKS.mean(axis="columns").rename("index")}
    early = run(sundays, "equal_weight:label=a", **options).save(tmp_path, tearsheets=False)
    late = run(fridays, "equal_weight:label=b", **options)
    both = backtest.compare([early, late])
    for result in (both, backtest.compare([both, early])):
        assert result.returns.index.equals(late.returns.index)
        assert np.allclose(result.returns["a"], late.returns["b"])


@pytest.mark.parametrize("cost_bps", [0, 100])
def test_a_tracker_that_first_trades_on_a_saturday_loses_only_its_cost(cost_bps):
    options = {"weights": {"A": 1}, "start": "2020-02-01", "baselines": False, "jobs": 1}
    index = COINS["A"].rename("index")
    tracker = backtest.run(COINS, benchmark=index, relative=True, cost_bps=cost_bps, **options)
    both = backtest.compare([tracker, backtest.run(STOCKS, **options)])
    active = both.metrics.loc["weights (run 1)", "relative_drawdown"]
    assert active == pytest.approx(-cost_bps / 1e4, abs=2e-4)


def test_bars_with_one_date_and_two_closes_get_a_warning():
    daily = random_prices(bars=1000)
    options = {"weights": {"A": 1}, "benchmark": daily.mean(axis=1).rename("index"), "jobs": 1}
    months = daily.resample("MS")
    runs = [backtest.run(each[:-1], **options) for each in (months.first(), months.last())]
    assert any("close on different days" in each for each in backtest.compare(runs).warnings)


def test_runs_are_compared_from_a_close_that_all_have():
    options = {"weights": {"A": 1}, "cost_bps": 0, "lag": 0, "baselines": False, "jobs": 1}
    weekdays = backtest.run(COINS[COINS.index.day_of_week < 5], **options)
    from_sunday = backtest.run(COINS, start="2020-03-02", **options)
    totals = backtest.compare([weekdays, from_sunday]).metrics["total_return"]
    prices = COINS["A"]["2020-03-02" : weekdays.returns.index[-1]]
    assert totals.to_numpy() == pytest.approx(prices.iloc[-1] / prices.iloc[0] - 1)


def test_a_month_that_a_download_on_its_last_day_splits_is_left_out():
    def downloaded(day):
        months = COINS[:day][:-1].resample("MS").last()
        return backtest.run(pd.concat([months, COINS[day:day]]), weights={"A": 1}, jobs=1)

    both = backtest.compare([downloaded("2020-06-30"), downloaded("2020-09-10")])
    assert both.returns.index[-1] == pd.Timestamp("2020-05-01")
