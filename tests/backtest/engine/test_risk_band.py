"""The risk band acts at every close, whatever else is going on."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_returns

pytestmark = pytest.mark.slow

TARGET = 0.005
CRASH = 100


def crashing_prices():
    returns = random_returns(3, bars=130, assets=3)
    returns.iloc[CRASH : CRASH + 3] = -0.1
    return 100 * (1 + returns).cumprod()


def run(prices, **options):
    fixed = {"risk_target": TARGET, "risk_band": 0.1, "window": 60, "baselines": False, "jobs": 1}
    return backtest.run(prices, **fixed | options)


@pytest.mark.parametrize("who", [{"strategy": "equal_weight"}, {"weights": {"A": 0.5, "B": 0.3}}])
def test_a_turnover_band_skips_no_cut(who):
    result = run(crashing_prices(), rebalance="daily", lag=0, band=0.9, start="2020-04-01", **who)
    [track] = result.tracks.values()
    assert track.next_bar["cvar"].max() < TARGET / 0.9


@pytest.mark.parametrize("lag", [0, 1])
def test_the_other_assets_are_cut_while_an_order_waits_out_a_holiday(lag):
    open_prices = crashing_prices()
    prices = open_prices.copy()
    prices.iloc[CRASH - 1 : CRASH + 1, 2] = np.nan
    options = {"strategy": "equal_weight", "rebalance": "never", "lag": lag}
    result = run(prices, start=prices.index[CRASH - lag], **options)
    held = Rebuilt(result, prices).weights
    assert held["A"].iloc[lag + 1 + lag] < 0.8 * held["A"].iloc[lag]
    # The purchase that had to wait is still made, at the scale of the others.
    assert held["C"].iloc[-1] == pytest.approx(held["A"].iloc[-1], rel=0.2)


def test_the_forecast_for_the_holding_period_is_checked_at_the_scale_of_the_account(tmp_path):
    prices = crashing_prices()
    result = run(prices, weights={"A": 1}, rebalance="never", start=prices.index[70], cost_bps=0)
    track = result.tracks["weights"]
    exposure = Rebuilt(result, prices).weights["A"]
    after_crash = track.standing.loc[prices.index[CRASH + 4], "cvar"]
    growth = exposure[prices.index[CRASH + 3]] / track.weights["A"].item()
    assert growth < 0.5
    assert after_crash == pytest.approx(growth * track.forecasts["cvar"].item(), rel=0.3)
    breaches = (-track.returns[track.standing.index] > track.standing["var"]).sum()
    stored = backtest.load(result.save(tmp_path, tearsheets=False))
    assert stored.forecast_checks["breaches"].item() == breaches


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize(("before", "after"), [(0, 0.5), (0.5, 0)])
def test_an_order_that_waits_for_a_halt_is_made_after_a_cut(before, after, lag):
    prices = crashing_prices()
    prices.iloc[CRASH - 10 : CRASH + 10, 1] = np.nan
    decided = prices.index[[70, CRASH - 11]]
    rows = pd.DataFrame({"A": [1 - before, 1 - after], "B": [before, after]}, decided)
    if lag == 0:  # the decision must still find the asset trading
        rows.index = prices.index[[70, CRASH - 10]]
    result = run(prices, weights=rows, lag=lag, cost_bps=0)
    held = Rebuilt(result, prices).weights.iloc[-1]
    assert held["B"] / held[["A", "B"]].sum() == pytest.approx(after, abs=0.05)
    assert result.tracks["weights"].next_bar["cvar"].iloc[-5:].max() < 1.3 * TARGET


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("weight", [0.4, -0.4])
@pytest.mark.parametrize("obstacle", ["halt", "cap"])
def test_a_holding_that_missed_a_cut_is_not_bought_past_its_weight(obstacle, weight, lag):
    returns = random_returns(3, bars=170, assets=3) / 3
    returns.iloc[CRASH, 0] = -0.12
    prices = 100 * (1 + returns).cumprod()
    options = {"risk_target": 0.015, "lag": lag, "cost_bps": 0}
    if obstacle == "halt":
        prices.iloc[CRASH - 10 : CRASH + 10, 1] = np.nan
    else:
        options |= {"volumes": [1e9, 3e5, 1e9] / prices, "max_participation": 0.1}
    rows = pd.DataFrame({"A": 0.4, "B": weight}, prices.index[65:82])
    held = Rebuilt(run(prices, weights=rows, **options), prices).weights
    assert held["A"].loc[prices.index[CRASH:]].min() < 0.3
    assert held["B"].abs().max() < 0.5
    assert held["A"].iloc[-1] == pytest.approx(abs(held["B"].iloc[-1]), rel=0.25)


def test_a_holding_that_is_halted_at_a_decision_is_scaled_once():
    prices = 100 * (1 + random_returns(3, bars=110, assets=3)).cumprod()
    prices.iloc[75:95, 1] = np.nan
    rows = pd.DataFrame(0.3, prices.index[[65, 85]], prices.columns)
    last = Rebuilt(run(prices, weights=rows, risk_target=0.003), prices).weights.iloc[-1]
    assert last["A"] < 0.15
    assert last["B"] == pytest.approx(last["A"], rel=0.3)


@pytest.mark.parametrize("fallen", [["A"], ["A", "B"]])
def test_the_band_buys_back_after_a_halt_caught_its_sale_and_says_what_it_missed(fallen):
    returns = random_returns(3, bars=220, assets=2) / 3
    returns.loc[returns.index[70], fallen] = -0.1
    prices = 100 * (1 + returns).cumprod()
    prices.iloc[71:, 1] = np.nan
    rows = pd.DataFrame(0.5, prices.index[[62]], prices.columns)
    result = run(prices, weights=rows, risk_target=0.012, delist_after=20)
    held = Rebuilt(result, prices).weights["A"]
    assert held.iloc[3:].min() < 0.2
    assert 0.35 < held.iloc[-1] < 0.6
    assert "B" not in fallen or any("above the risk band" in each for each in result.warnings)
    assert not any("far above" in each for each in result.warnings)


@pytest.mark.parametrize("cause", ["gap", "write-off", "interest", "cap"])
def test_a_halt_gives_the_band_no_reason_to_trade_under_a_slack_target(cause):
    prices = 100 * (1 + 0 * random_returns(3, bars=150, assets=3))
    prices.iloc[::2] = 101
    prices.iloc[110:120, 2] = np.nan
    options = {"risk_target": 0.5, "lag": 1, "delist_after": 15, "delisting_return": -1}
    if cause == "gap":
        prices.iloc[71:80, 1] = np.nan
        prices.iloc[80:, 1] *= 0.7
    elif cause == "write-off":
        prices.iloc[71:, 1] = np.nan
    elif cause == "interest":
        options["risk_free"] = 0.9
    else:
        options |= {"volumes": [1e9, 2e5, 1e9] / prices, "max_participation": 0.1}
    rows = pd.DataFrame(0.3, prices.index[[70]], prices.columns)
    with_band, without = (
        run(prices, weights=rows, **options | {"risk_band": band}).returns for band in (0.1, None)
    )
    pd.testing.assert_frame_equal(with_band, without)


@pytest.mark.parametrize("limits", [{}, {"max_turnover": 0.02}])
def test_no_limit_stops_a_cut_after_a_halt(limits):
    returns = random_returns(3, bars=130, assets=4) / 4
    returns["D"] = np.resize([0.02, -0.02], 130)
    returns.iloc[66:70, :3] = np.outer([-1, 1, -1, 1], [0.024] * 3)
    returns.iloc[72:, 3] *= 2
    prices = 100 * (1 + returns).cumprod()
    prices.iloc[65:72, 3] = np.nan
    options = {"min_weight": 0.24, "rebalance": "never", "risk_target": 0.01, "lag": 0} | limits
    forecasts = run(prices, strategy="min_variance", **options).tracks["min_variance"].next_bar
    assert forecasts["cvar"].iloc[-30:].max() < 0.0112


def test_the_standing_forecast_keeps_the_risk_of_a_halted_holding():
    returns = random_returns(3, bars=130, assets=3) / 20
    returns["C"] = np.resize([0.02, -0.02], 130)
    returns.iloc[CRASH, :2] = -0.1
    prices = 100 * (1 + returns).cumprod()
    prices.iloc[CRASH - 9 :, 2] = np.nan
    rows = pd.DataFrame(0.3, prices.index[[85]], prices.columns)
    track = run(prices, weights=rows, risk_target=0.02).tracks["weights"]
    assert track.trades["date"].max() > prices.index[CRASH]
    assert track.standing["cvar"].min() > 0.8 * track.forecasts["cvar"].iloc[0]


def test_a_warning_names_the_risk_that_a_sale_keeps_over_a_holiday():
    prices = 100 * (1 + random_returns(bars=90, assets=1)).cumprod()
    prices["B"] = prices["A"]
    prices.iloc[60:63, 0] = np.nan
    weights = pd.DataFrame(np.eye(2), prices.index[[30, 60]], ["A", "B"])
    result = backtest.run(prices, weights=weights, risk_target=0.01, risk_band=0.1, lag=0, jobs=1)
    assert result.tracks["weights"].next_bar["cvar"].max() > 0.015
    assert any("weights" in each and "waited out a holiday" in each for each in result.warnings)
