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


def test_the_certificate_is_scaled_with_the_weights():
    plain, held_back = (
        backtest.run(PRICES, "saa", risk_target=x, **QUICK).tracks["saa"] for x in (None, 0.004)
    )
    scale = held_back.weights.sum(axis=1)
    assert scale.max() < 1
    assert np.allclose(held_back.diagnostics["objective"], scale * plain.diagnostics["objective"])


def test_a_target_out_of_reach_keeps_the_hedge_of_a_halted_short():
    prices = PRICES[["A"]].assign(B=PRICES["A"] * PRICES["B"] ** 0.3)
    prices.iloc[-6:, 1] = np.nan
    holdings = backtest.Holdings(values={"A": 1e4, "B": -1e4}, cash=1e4)
    options = {"holdings": holdings, "min_weight": -1, "max_weight": 2, "window": 200, "lot": 1e-3}
    advice = backtest.solve(prices, "saa", risk_target=1e-4, **options)
    assert advice.allocation.weights["A"] > 0.3
    assert any("above the risk target" in warning for warning in advice.warnings)


def test_going_back_into_the_market_keeps_to_the_turnover_cap():
    prices = (1 + PRICES.pct_change().fillna(0).mul(np.linspace(6, 0.3, 260), axis=0)).cumprod()
    limits = {"min_weight": -0.5, "net": 0, "min_return": 0.001, "max_turnover": 0.05, "lag": 0}
    track = backtest.run(prices, "saa", risk_target=0.004, cost_bps=0, **QUICK | limits).tracks[
        "saa"
    ]
    traded = track.trades.groupby("date")["weight"]
    turnover = traded.agg(lambda w: w.abs().sum()) - traded.sum().clip(lower=0)
    growing = track.weights.abs().sum(axis=1).diff() > 0.01
    assert growing.any()
    assert turnover[growing].max() <= 0.05 + 1e-5


def test_solve_calibrates_on_what_a_short_benchmark_covers():
    options = {"window": 60, "relative": True, "benchmark": PRICES["D"].iloc[100:].rename("index")}
    assert 50 < backtest.solve(PRICES[["A", "B", "C"]], "saa", **options).forecast.record < 100
