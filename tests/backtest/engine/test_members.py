"""A point-in-time universe: who may be held at each decision."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_prices

PRICES = random_prices(bars=160, assets=5)
QUICK = {"window": 30, "baselines": False, "jobs": 1}
# A leaves and E enters late in April.
MEMBERS = pd.DataFrame(
    [[1, 1, 1, 1, 0], [0, 1, 1, 1, 1]], pd.to_datetime(["2019-01-01", "2020-04-25"]), list("ABCDE")
)


def run(strategy="equal_weight", prices=PRICES, **options):
    result = backtest.run(prices, strategy, **QUICK | {"members": MEMBERS} | options)
    return result, Rebuilt(result, prices)


def test_a_leaver_is_sold_at_the_next_rebalance_and_an_entrant_is_bought_at_once():
    result, account = run(cost_bps=20)
    trades = account.track.trades.set_index(["date", "asset"])
    sale = trades.loc["2020-05-01", "A"]
    assert (sale["price"], sale["reason"]) == (
        pytest.approx(PRICES.loc["2020-05-01", "A"]),
        "rebalance",
    )
    assert sale["cost"] == pytest.approx(-0.002 * sale["value"])
    assert account.weights.loc["2020-04-30", "A"] > 0.1
    assert np.allclose(account.weights.loc["2020-05-01"], [0, 0.25, 0.25, 0.25, 0.25])
    assert np.abs(account.returns - account.track.returns).max() < 1e-12
    assert result.warnings == ()


def test_an_entrant_comes_with_its_history():
    _, account = run("saa")
    expected = backtest.run(PRICES, "saa", assets=list("BCDE"), **QUICK).tracks["saa"].weights
    assert np.allclose(
        account.track.weights.loc["2020-04-30":, list("BCDE")], expected["2020-04-30":]
    )


@pytest.mark.parametrize(
    "options",
    [
        {"band": 2, "min_weight": 0.01},
        {"max_turnover": 0.01, "min_weight": 0.2},
        {"min_weight": -0.5, "max_gross": 2, "max_turnover": 0.1, "lag": 3},
        {"risk_target": 0.005, "max_turnover": 0.05, "min_weight": 0.1},
    ],
)
def test_nothing_keeps_a_leaver_from_being_sold(options):
    result, account = run("saa", **options)
    assert abs(account.weights.loc["2020-04-30", "A"]) > 0.005
    assert np.allclose(account.weights.loc["2020-05-05":, "A"], 0)
    breaches = [text for text in result.warnings if "was breached" in text]
    assert all("The risk target comes before" in text for text in breaches)


def test_a_halted_leaver_is_sold_when_it_can_be():
    prices = PRICES.copy()
    prices.loc["2020-04-20":"2020-05-15", "A"] = np.nan
    _, account = run(prices=prices)
    assert account.track.trades.query("asset == 'A'")["date"].max() == pd.Timestamp("2020-06-01")


def test_solve_sells_a_leaver():
    holdings = backtest.Holdings(shares={"A": 100})
    advice = backtest.solve(PRICES, "equal_weight", members=MEMBERS, holdings=holdings, window=30)
    assert advice.orders.loc["A", "shares"] == -100
    assert np.allclose(advice.target, [0, 0.25, 0.25, 0.25, 0.25])


def test_the_run_waits_for_the_first_members():
    _, account = run(members=MEMBERS.iloc[1:])
    assert account.track.weights.index[0] == pd.Timestamp("2020-04-30")
    with pytest.raises(backtest.SettingsError, match="no member"):
        run(members=MEMBERS.iloc[1:], start="2020-03-01")


def test_a_member_without_prices_is_reported():
    result, _ = run(members=MEMBERS.assign(FAILED=1, NEVER=0))
    assert any("names FAILED, which the prices lack" in text for text in result.warnings)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_leavers_proceeds_are_outside_the_turnover_cap_beside_shorts_too(lag):
    prices = random_prices(bars=90, assets=6)
    members = pd.DataFrame([[1] * 6, [0] + [1] * 5], prices.index[[0, 70]], prices.columns)
    bounds = {"A": {"min": 0.3}, "F": {"min": -0.4, "max": -0.25}}
    options = {"max_turnover": 0.05, "window": 60, "rebalance": 20, "lag": lag, "jobs": 1}
    result = backtest.run(prices, "min_variance", members=members, bounds=bounds, **options)
    held = Rebuilt(result, prices).weights.iloc[-1]
    assert held["A"] == pytest.approx(0, abs=1e-9)
    assert held.sum() == pytest.approx(1, abs=0.01)
    assert not [each for each in result.warnings if each.kind == "breach"]
