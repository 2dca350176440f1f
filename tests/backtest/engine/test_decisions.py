"""What is promised of a decision, where a risk target, a band, cash and limits meet."""

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest import Holdings
from tests.samples import mean_cvar, random_prices

PRICES = random_prices(bars=200, assets=5)
QUICK = {"window": 40, "baselines": False, "jobs": 1}
RATE = 1.3 ** (1 / 252) - 1


def test_a_decision_inside_the_band_reports_the_certificate_of_the_allowed_weights():
    plain, banded = (
        backtest.run(PRICES, "saa", risk_target=0.008, rebalance=2, band=band, **QUICK)
        .tracks["saa"]
        .diagnostics
        for band in (0, 1)
    )
    assert banded["note"].str.contains("inside the band").any()
    assert np.allclose(banded["objective"], plain["objective"], rtol=0.3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"relative": True, "benchmark": "E"},
        {"min_weight": -0.3, "net": 0.5, "risk_free": 0.3},
        {"norm": "2", "size": 0.09},
    ],
)
def test_the_worst_case_is_of_the_weights_that_the_risk_target_allows(options):
    advice = backtest.solve(PRICES, epsilon=0.002, window=40, risk_target=0.003, **options)
    worst = advice.worst_case()
    weights = advice.allocation.weights
    assert weights.abs().sum() < 0.9
    assert np.allclose(worst.weights[weights.index], weights)
    value = mean_cvar(worst.losses, 0.5, 0.05, worst.probabilities)
    assert value == pytest.approx(worst.certificate, abs=2e-6)
    if "relative" not in options:
        assert worst.certificate == pytest.approx(advice.allocation.objective, abs=1e-8)


def test_a_risk_target_scales_a_variance_by_its_square():
    advice = backtest.solve(PRICES, "min_variance:shrinkage=none", window=40, risk_target=0.003)
    variance = (advice.returns @ advice.allocation.weights).var(ddof=0)
    assert advice.allocation.objective == pytest.approx(variance, rel=1e-5)


def test_cash_earns_its_rate_in_the_promise_and_the_forecast():
    idle, earning = (
        backtest.solve(PRICES.iloc[:42], "saa", net=0.4, window=40, risk_free=rate)
        for rate in (0, 0.3)
    )
    returns = earning.returns @ earning.allocation.weights + 0.6 * RATE
    assert earning.allocation.expected_return == pytest.approx(returns.mean())
    assert earning.allocation.objective == pytest.approx(mean_cvar(-returns, 0.5, 0.05))
    assert earning.forecast.var == pytest.approx(idle.forecast.var - 0.6 * RATE)
    assert earning.forecast.cvar == pytest.approx(idle.forecast.cvar - 0.6 * RATE)
    assert earning.contributions.sum() == pytest.approx(earning.forecast.cvar)


def test_a_floor_on_the_return_counts_the_interest():
    options = {"net": 0.4, "window": 40, "risk_free": 0.3}
    floor = backtest.solve(PRICES, "saa", **options).allocation.expected_return + 1e-4
    found = backtest.solve(PRICES, "saa", min_return=floor, **options).allocation
    assert (found.expected_return, found.status) == (pytest.approx(floor), "optimal")


def test_an_objective_of_unknown_kind_is_not_reported_for_scaled_weights():
    class Wraps(strategies.Strategy):
        def allocate(self, returns, held=None):
            return strategies.create("saa").allocate(returns)

    assert (
        backtest.solve(PRICES, Wraps(), window=40, risk_target=0.003).allocation.objective is None
    )


def test_a_risk_target_counts_the_interest():
    track = backtest.run(PRICES, "saa", risk_target=0.003, risk_free=0.3, **QUICK).tracks["saa"]
    assert np.allclose(track.forecasts["cvar"], 0.003)


def test_a_frontier_point_that_is_all_cash_realises_what_it_promised():
    options = {"net": 0, "min_weight": -0.3, "risk_free": 0.3, "window": 40, "jobs": 1}
    point = backtest.frontier(PRICES, "saa", points=2, **options).table.iloc[0]
    for name in ("return", "cvar"):
        assert point[f"promised_{name}"] == pytest.approx(point[f"realised_{name}"])
    assert point["certificate"] == pytest.approx(-RATE)


@pytest.mark.parametrize("known", [0, 1, 8])
def test_a_holding_with_little_history_is_not_forecast_as_calm(known):
    prices = PRICES.copy()
    prices["NEW"] = (PRICES["A"] ** 3).iloc[-known - 1 :]
    advice = backtest.solve(prices, "equal_weight", holdings=Holdings(values={"NEW": 1}), window=40)
    assert advice.forecast.var > (0.03 if known > 1 else 0.01)
    assert any("NEW" in text and "forecast" in text for text in advice.warnings)


def test_the_proceeds_of_shorts_are_not_cash_to_invest():
    holdings = Holdings(values={"A": 900, "B": -700, "C": -700}, cash=1500)
    options = {"min_weight": -0.8, "max_turnover": 0.2, "window": 40, "lot": 1e-4}
    advice = backtest.solve(PRICES, "saa", holdings=holdings, **options)
    assert advice.orders["value"].abs().sum() == pytest.approx(200 + 100, rel=2e-3)
    assert advice.allocation.status == "fallback"


def test_a_trade_at_the_turnover_cap_is_not_under_a_band_of_the_same_size():
    result = backtest.run(PRICES, "saa", max_turnover=0.05, band=0.05, **QUICK)
    track = result.tracks["saa"]
    assert track.trades["date"].nunique() == len(track.weights)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"max_turnover": 0.1, "band": 0.15}, "band of 0.15 is wider than max_turnover 0.1"),
        ({"costs": dict.fromkeys(PRICES, 5), "cost_bps": 50}, "--cost-bps has no effect"),
        ({"min_weight": -0.2, "max_gross": 1}, "no room for the shorts"),
        ({"strategy": "wdro:epsilon=0.01,rule=kfold"}, "rule has no effect"),
        ({"alpha": 0.95}, "give alpha 0.05"),
        ({"risk_target": 0.1}, "It is per bar"),
        ({"strategy": strategies.create("saa", alpha=0.05), "alpha": 0.2}, "alpha of 0.2 replaces"),
    ],
)
def test_a_setting_that_is_cancelled_or_doubtful_is_warned_of(options, told):
    options = {"strategy": "saa", "window": 40} | options
    for found in (backtest.run(PRICES, jobs=1, **options), backtest.solve(PRICES, **options)):
        assert any(told in text for text in found.warnings)
        assert all(isinstance(text, str) and text.kind != "other" for text in found.warnings)


def test_a_grid_axis_that_changes_nothing_is_warned_of():
    grid = {"cost_bps": [0, 200], "max_weight": [0.3, 1]}
    costs = dict.fromkeys(PRICES, 5)
    [told] = backtest.sweep(PRICES, "saa", grid, costs=costs, window=40, jobs=1).warnings
    assert "cost_bps changes nothing" in told


@pytest.mark.parametrize("drift", [0.03, -0.02])
def test_a_long_short_century_of_great_growth_or_decay_is_simulated_exactly(drift):
    class Fixed(strategies.Strategy):
        allows_shorts = True

        def allocate(self, returns, held=None):
            return pd.Series([1.3, -0.3], returns.columns)

    prices = random_prices(bars=1200, assets=2, freq="ME")
    prices["A"] *= np.exp(drift * np.arange(1200))
    result = backtest.run(prices, Fixed(), cost_bps=0, borrow_bps=120, **QUICK)
    expected = prices.pct_change().loc[result.returns.index] @ [1.3, -0.3] - 0.3 * 0.001
    assert (result.returns["Fixed"] - expected).abs().max() < 1e-9


def test_nothing_is_bought_after_a_total_loss():
    prices = PRICES.copy()
    prices.iloc[70:] = np.nan
    prices["LATER"] = PRICES["A"].iloc[65:]
    result = backtest.run(prices, "equal_weight", delist_after=5, delisting_return=-1, **QUICK)
    assert "LATER" not in set(result.tracks["equal_weight"].trades["asset"])


def test_the_contributions_of_a_ruin_sum_to_the_loss_and_not_to_the_debt():
    class Short(strategies.Strategy):
        allows_shorts = True

        def allocate(self, returns, held=None):
            return pd.Series({"A": -1.0})

    prices = PRICES.copy()
    prices.iloc[100:, 0] *= 9
    result = backtest.run(prices, Short(), cost_bps=0, **QUICK)
    assert result.tracks["Short"].contributions.sum() == pytest.approx(
        result.metrics["cvar"].item()
    )
