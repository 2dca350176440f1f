"""max_assets and min_position, in the book and in today's orders."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies.costs import Costs
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_prices

PRICES = random_prices(2, 90, 6)
OPTIONS = {"window": 20, "rebalance": 10, "jobs": 1}


def test_baselines_share_the_limits_and_the_saved_diagnostics_give_a_bound(cli):
    line = "run --prices prices.csv --window 130 --strategy wdro_adaptive --no-tearsheets --jobs 1"
    cli(line, "--max-assets=2", "--min-position=0.3", "--out=few")
    result = backtest.load("few")
    for label in result.tracks.keys() - {"equal_weight"}:
        weights = result.tracks[label].weights
        assert (weights != 0).sum(axis=1).max() <= 2
        assert weights[weights != 0].min(axis=None) > 0.3 - 1e-6
    diagnostics = result.tracks["wdro_adaptive"].diagnostics
    assert set(diagnostics["status"]) == {"unproven"}
    assert diagnostics["note"].str.contains("not proven optimal.*none is below").all()


def test_a_sweep_of_the_cap_never_gains_by_fewer_holdings():
    grid = {"max_assets": [1, 2, 3, None]}
    swept = backtest.sweep(
        PRICES, "saa", grid, in_sample=True, method="theorem1", jobs=1, window=60
    )
    assert swept.table["objective"].is_monotonic_decreasing
    assert (swept.weights != 0).sum(axis=1).tolist()[:3] == [1, 2, 3]


def test_an_idle_method_does_not_part_a_strategy_from_its_twin():
    options = OPTIONS | {"method": "theorem1", "epsilon": 0.01, "rebalance": 50}
    result = backtest.run(PRICES, ["wdro", "saa"], **options)
    assert list(result.tracks) == ["wdro", "saa", "equal_weight"]
    assert any("method=theorem1 has no effect" in warning for warning in result.warnings)


def test_a_purchase_waits_for_the_sale_that_makes_room_for_it():
    options = OPTIONS | {"strategy": "min_variance", "max_assets": 3, "baselines": False}
    targets = backtest.run(PRICES, **options).tracks["min_variance"].weights
    leaves = (targets == 0) & (targets.shift() > 0)
    day = leaves.any(axis=1).idxmax()
    trade = PRICES.index.get_loc(day) + 1
    halted = PRICES.copy()
    halted.loc[halted.index[trade : trade + 3], leaves.loc[day].idxmax()] = np.nan
    result = backtest.run(halted, **options)
    weights = Rebuilt(result, halted).weights
    assert (weights.abs() > 1e-9).sum(axis=1).max() == 3
    assert np.allclose(weights.loc[PRICES.index[trade + 3]], targets.loc[day], atol=1e-9)
    assert not any("breached" in warning for warning in result.warnings)


def test_a_band_does_not_keep_a_holding_too_many():
    options = {"max_assets": 2, "window": 20, "lot": 1e-6}
    target = backtest.solve(PRICES, "saa", **options).target
    values = (1e6 * target).where(target > 0, 100)
    advice = backtest.solve(
        PRICES, "saa", holdings=backtest.Holdings(values=values), band=0.2, **options
    )
    assert (advice.orders["weight"].abs() < 1e-9).sum() == 4


def test_a_risk_target_comes_before_the_least_size_and_says_so():
    limits = {"min_position": 0.3, "risk_target": 0.004, "baselines": False}
    result = backtest.run(PRICES, "saa", **OPTIONS, **limits)
    assert result.tracks["saa"].forecasts["cvar"].max() <= 0.004 * 1.001
    assert any("min_position 0.3 was breached" in warning for warning in result.warnings)


@pytest.mark.parametrize("cash", [4_000, 5_500, 9_000])
def test_whole_shares_leave_no_position_too_small(cash):
    advice = backtest.solve(PRICES, "min_variance", min_position=0.18, cash=cash, window=60)
    assert advice.target[advice.target > 0].min() == pytest.approx(0.18, abs=1e-6)
    assert advice.orders["weight"].min() >= 0.18
    assert advice.cash >= 0


def test_an_odd_lot_that_cannot_be_sold_is_counted():
    holdings = backtest.Holdings(shares=pd.Series(100.5, PRICES.columns))
    advice = backtest.solve(PRICES, "saa", max_assets=2, holdings=holdings, window=60)
    assert any("max_assets 2 is exceeded by 4 holdings" in each for each in advice.warnings)


def test_solve_matches_an_exact_run_under_a_risk_target():
    options = {"max_assets": 2, "method": "theorem1", "risk_target": 0.01, "window": 20, "lag": 0}
    options |= {"rebalance": 20, "start": PRICES.index[30]}
    track = backtest.run(PRICES, "saa", jobs=1, baselines=False, **options).tracks["saa"]
    day = track.weights.index[-1]
    advice = backtest.solve(PRICES, "saa", end=day, **options)
    assert np.allclose(advice.target, track.weights.loc[day], atol=1e-7)


@pytest.mark.parametrize("name", ["saa", "moment_dro"])
def test_the_impact_of_selling_a_dropped_holding_is_charged(name):
    returns = PRICES.pct_change().tail(30).iloc[:, :4]
    held = pd.Series(0.25, returns.columns)
    costs = replace(Costs.free(returns.columns), impact=np.array([0.01, 0.002, 0.03, 0.005]))

    def objective(**limits):
        model = strategies.create(name, trade_cost="auto", **limits)
        return model.allocate(returns, held, strategies.Context(costs=costs)).objective

    best = min(objective(max_weight=dict.fromkeys(pair, 0)) for pair in combinations("ABCD", 2))
    assert objective(max_assets=2) == pytest.approx(best, rel=1e-5)
    assert objective(max_assets=2, method="theorem1") == pytest.approx(best, rel=1e-5)


def test_a_position_that_is_larger_than_its_cap_is_still_closed():
    holdings = backtest.Holdings(values={"A": 3e5, "B": 7e5})
    size = {"volumes": 0 * PRICES + 1e6, "volume_units": "money", "max_participation": 0.2}
    limits = {"min_position": 0.25, "max_weight": {"A": 0}, "window": 60, "lot": 1e-6}
    advice = backtest.solve(PRICES, "saa", holdings=holdings, **size, **limits)
    assert advice.orders.loc["A", "value"] == pytest.approx(-2e5, rel=1e-6)
    assert (advice.orders["weight"].drop("A") >= 0.25).all()
    assert any("min_position 0.25 is exceeded" in each for each in advice.warnings)
