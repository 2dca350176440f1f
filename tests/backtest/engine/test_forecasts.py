import numpy as np
import pandas as pd
import pytest
from scipy import stats

import backtest
from tests.samples import mean_cvar, random_prices

PRICES = random_prices(bars=260)
QUICK = {"window": 60, "baselines": False, "jobs": 1}


def gaussian(bars=2500, assets=12):
    shocks = np.random.default_rng(0).normal(0, 0.01, (bars, assets))
    return pd.DataFrame(np.cumprod(1 + shocks, axis=0), pd.bdate_range("2000-01-03", periods=bars))


def test_the_forecast_finds_the_true_tail_that_the_optimiser_flatters():
    result = backtest.run(gaussian(), "saa", **QUICK)
    track = result.tracks["saa"]
    volatility = 0.01 * np.linalg.norm(track.weights, axis=1)
    true = {"var": stats.norm.isf(0.05), "cvar": stats.norm.pdf(stats.norm.isf(0.05)) / 0.05}
    for name, multiple in true.items():
        ratio = (track.forecasts[name] / (multiple * volatility)).iloc[40:].mean()
        assert ratio == pytest.approx(1, abs=0.1), name
    assert track.diagnostics["objective"].mean() < 0.7 * result.metrics.loc["saa", "mean_cvar"]
    assert result.forecast_checks.loc["saa", "breach_rate"] == pytest.approx(0.05, abs=0.012)


def test_a_risk_target_that_binds_is_about_what_is_realised_and_never_borrows():
    result = backtest.run(gaussian(), "saa", risk_target=0.003, **QUICK)
    track = result.tracks["saa"]
    assert np.allclose(track.forecasts["cvar"], 0.003)
    assert result.metrics.loc["saa", "cvar"] == pytest.approx(0.003, rel=0.2)
    loose, plain = (backtest.run(PRICES, "saa", risk_target=x, **QUICK) for x in (0.5, None))
    assert loose.returns.equals(plain.returns)


@pytest.mark.parametrize("options", [{}, {"risk_target": 0.005}, {"lag": 0, "cost_bps": 0}])
def test_solve_gives_the_forecast_and_the_weights_that_a_run_had_that_day(options):
    track = backtest.run(PRICES, "wdro_adaptive", **QUICK | options).tracks["wdro_adaptive"]
    day = track.weights.index[-1]
    advice = backtest.solve(PRICES, "wdro_adaptive", window=60, end=day, **options)
    assert [advice.forecast.var, advice.forecast.cvar] == pytest.approx([*track.forecasts.loc[day]])
    assert np.allclose(advice.allocation.weights, track.weights.loc[day])
    assert advice.contributions.sum() == pytest.approx(advice.forecast.cvar)


def test_a_sweep_point_equals_the_run_with_that_target():
    options = {"window": 60, "max_turnover": 0.3, "jobs": 1}
    found = backtest.sweep(PRICES, "saa", {"risk_target": [0.004, 0.008]}, **options)
    expected = backtest.run(PRICES, "saa", risk_target=0.008, **options).returns["saa"]
    assert np.array_equal(found.returns[1], expected)


def test_contributions_are_each_assets_losses_on_the_worst_bars():
    result = backtest.run(PRICES, "equal_weight", rebalance="daily", lag=0, cost_bps=0, **QUICK)
    track = result.tracks["equal_weight"]
    parts, worst = (
        -PRICES.pct_change().loc[track.returns.index] / 4,
        track.returns.sort_values().index,
    )
    tail = 0.05 * len(worst)
    expected = (parts.loc[worst[: int(tail)]].sum() + tail % 1 * parts.loc[worst[int(tail)]]) / tail
    assert np.allclose(track.contributions, expected)
    assert track.contributions.sum() == pytest.approx(mean_cvar(-track.returns, 0, 0.05))


def test_forecasts_and_contributions_are_stored(tmp_path):
    result = backtest.run(PRICES, "saa", min_weight=-0.2, borrow_bps=50, **QUICK)
    one, two = (
        result.tracks["saa"],
        backtest.load(result.save(tmp_path, tearsheets=False)).tracks["saa"],
    )
    assert list(pd.read_csv(tmp_path / "saa" / "forecasts.csv")) == ["date", "var", "cvar"]
    for name in ("forecasts", "contributions", "borrowing"):
        assert getattr(one, name).equals(getattr(two, name)), name
