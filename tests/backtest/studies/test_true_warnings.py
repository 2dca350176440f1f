"""Each study gives the warnings that apply to it, with their true kinds and causes."""

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=50)
QUICK = {"jobs": 1, "baselines": False}
MIX = {"A": 0.5, "B": 0.5}


def said(result, kind):
    return " ".join(each for each in result.warnings if each.kind == kind)


@pytest.mark.parametrize("order", [1, -1])
def test_a_sweep_warns_alike_in_any_order(order):
    foresight = PRICES.pct_change().shift(-1).dropna()
    volumes = (0 * PRICES + 1e6).assign(C=np.nan)
    grid = {"skill": [0, 0.05][::order], "impact": [0, 1][::order]}
    options = {"signal": foresight, "volumes": volumes, "window": 35, "rebalance": 1, "jobs": 1}
    found = backtest.sweep(PRICES, "equal_weight", grid, **options)
    assert said(found, "look_ahead")
    assert "for C" in said(found, "volumes")


@pytest.mark.parametrize(("grid", "lost"), [({"lag": [1, 5]}, 46), ({"window": [5, 20]}, 10)])
def test_a_sweep_names_a_row_that_any_point_loses(grid, lost):
    weights = pd.DataFrame(np.eye(4)[:3], PRICES.index[[10, 30, 46]], PRICES.columns)
    beside = "equal_weight" if "window" in grid else None
    found = backtest.sweep(PRICES, beside, grid, weights=weights, jobs=1)
    assert f"{PRICES.index[lost]:%Y-%m-%d}" in said(found, "table")


@pytest.mark.parametrize("name", ["max_participation", "impact", "max_turnover", "trade_cost"])
def test_an_option_for_trading_is_named_in_sample_and_changes_nothing(name):
    options = {"window": 30, "in_sample": True, "volumes": 0 * PRICES + 10, "jobs": 1}
    plain = backtest.sweep(PRICES, "saa", {"alpha": [0.1]}, **options)
    found = backtest.sweep(PRICES, "saa", {"alpha": [0.1]}, **options | {name: 0.01})
    assert f"--{name.replace('_', '-')} has no effect" in said(found, "no_effect")
    assert np.allclose(found.weights, plain.weights)


@pytest.mark.parametrize("relative", [False, True])
def test_solve_names_a_benchmark_that_it_does_not_read(relative):
    index = PRICES.mean(axis="columns").rename("index")
    advice = backtest.solve(PRICES, "saa", window=30, benchmark=index, relative=relative)
    assert ("--benchmark" in said(advice, "no_effect")) != relative


def test_a_greatest_age_is_named_beside_tables_that_never_grow_old():
    spells = pd.DataFrame({"asset": ["A", "B"], "start": "2019-01-01", "end": "2021-01-01"})
    rows = pd.DataFrame(MIX, PRICES.index[:1])
    for weights, is_idle in ((MIX, True), (rows, False)):
        advice = backtest.solve(PRICES, weights=weights, members=spells, max_age=5)
        assert ("--max-age" in said(advice, "no_effect")) == is_idle


def test_the_units_of_volumes_are_named_beside_a_market_that_has_its_own():
    long = PRICES.stack().rename("Close").rename_axis(["Date", "Ticker"]).reset_index()
    market = data_loaders.from_prices(long.assign(Volume=1e6), volume_units="shares")
    result = backtest.run(market, weights=MIX, impact=1, volume_units="money", **QUICK)
    assert "--volume-units" in said(result, "no_effect")


def test_a_row_that_the_band_skips_is_named():
    rows = pd.DataFrame({"A": [0.5, 0.52, 1], "B": [0.5, 0.48, 0]}, PRICES.index[[5, 20, 30]])
    text = said(backtest.run(PRICES, weights=rows, band=0.3, **QUICK), "no_trade")
    assert [f"{day:%Y-%m-%d}" in text for day in rows.index] == [False, True, False]


@pytest.mark.parametrize("rebalance", ["never", "yearly", 200, "weekly"])
def test_a_leaver_is_named_if_no_rebalance_sells_it(rebalance):
    members = pd.DataFrame({"A": [1, 0], "B": 1, "C": [1, 0]}, PRICES.index[[0, 20]])
    result = backtest.run(PRICES, weights=MIX, members=members, rebalance=rebalance, **QUICK)
    assert ("kept A outside --members" in said(result, "table")) == (rebalance != "weekly")


def test_a_leaver_that_is_only_waiting_for_the_next_rebalance_is_not_named():
    members = pd.DataFrame({"A": [1, 0], "B": 1}, PRICES.index[[0, 45]])
    result = backtest.run(PRICES, weights=MIX, members=members, rebalance=20, **QUICK)
    assert "kept A" not in said(result, "table")


def test_replicates_sum_up_each_kind_of_warning():
    prices = PRICES.copy()
    prices.iloc[25:, 0] = np.nan
    draws = {"replicates": 2, "sample_assets": 4, "sample_years": 0.12, "window": 10}
    options = {"volumes": 0 * PRICES + 10, "max_participation": 0.1, "delist_after": 3}
    found = backtest.replicate(prices, "equal_weight", rebalance=5, **draws, **options, **QUICK)
    assert "2 of 2 replicates" in said(found, "undone")
    assert "2 of 2 replicates" in said(found, "delisting")
    assert not said(found, "fallback")


def test_solve_says_when_its_risk_target_has_no_record():
    rate = pd.Series(1e-4, PRICES.index[:-5])
    options = {"window": 20, "rebalance": 5, "risk_target": 0.005, "risk_free": rate}
    assert "not calibrated" in said(
        backtest.solve(PRICES, "equal_weight", **options), "risk_target"
    )


def test_a_target_that_cash_alone_misses_is_put_down_to_the_rate():
    options = {"window": 20, "risk_free": -0.5, "risk_target": 0.001}
    run = backtest.run(PRICES, "equal_weight", **options, **QUICK)
    for result in (run, backtest.solve(PRICES, "equal_weight", **options)):
        assert "negative rate" in said(result, "risk_target")
        assert "be traded" not in said(result, "risk_target")


def test_a_target_that_the_band_takes_up_later_says_when():
    options = {"rebalance": "never", "risk_target": 0.002, "risk_band": 0.1}
    result = backtest.run(PRICES, weights=MIX, **options, **QUICK)
    assert f"until {PRICES.index[10]:%Y-%m-%d}" in said(result, "risk_target")


def test_weights_that_are_never_members_are_not_said_to_lack_only_a_price():
    members = pd.DataFrame({"A": [1], "B": [0]}, PRICES.index[:1])
    with pytest.raises(backtest.SettingsError, match="--members"):
        backtest.run(PRICES, weights=MIX, members=members, **QUICK)


def test_only_a_late_listing_is_said_to_lack_prices_in_a_short_history():
    prices = PRICES.copy()
    prices.iloc[:10, 1] = np.nan
    assert said(backtest.solve(prices, weights=MIX), "short_history").startswith("B had no price")


@pytest.mark.parametrize("closed", [["A", "B"], ["B"]])
@pytest.mark.parametrize(("following", "is_lost"), [(21, True), (25, False)])
def test_a_row_is_named_if_a_newer_one_replaces_it_during_a_holiday(closed, following, is_lost):
    prices = PRICES.copy()
    prices.loc[prices.index[21], closed] = np.nan
    rows = pd.DataFrame({"A": [0.5, 1, 0], "B": [0.5, 0, 1]}, PRICES.index[[5, 20, following]])
    text = said(backtest.run(prices, weights=rows, **QUICK), "no_trade")
    assert [f"{day:%Y-%m-%d}" in text for day in rows.index] == [False, is_lost, False]


@pytest.mark.parametrize("name", ["band", "max_turnover"])
@pytest.mark.parametrize("rebalance", ["never", "yearly", 10])
def test_an_option_for_rebalances_is_named_if_there_is_none(name, rebalance):
    options = {"window": 20, "start": PRICES.index[25], "rebalance": rebalance, name: 0.1}
    text = said(backtest.run(PRICES, "saa", **options, **QUICK), "no_effect")
    assert (f"--{name.replace('_', '-')} has no effect" in text) == (rebalance != 10)


def test_a_turnover_cap_still_serves_a_risk_band_and_todays_orders():
    options = {"window": 20, "rebalance": "never", "max_turnover": 0.1}
    result = backtest.run(PRICES, "saa", risk_target=0.005, risk_band=0.1, **options, **QUICK)
    advice = backtest.solve(PRICES, "saa", cash=1e4, band=0.01, **options)
    assert "only one decision" not in said(result, "no_effect") + said(advice, "no_effect")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ["scaled up", "cash"]),
        ({"rebalance": "never"}, ["scaled up"]),
        ({"start": PRICES.index[25]}, ["cash"]),
        ({"start": PRICES.index[35]}, []),
    ],
)
def test_only_the_rows_in_use_are_said_to_lose_an_asset(options, words):
    rows = pd.DataFrame({"A": [0.5, 0, 1], "B": [0.5, 1, 0]}, PRICES.index[[5, 20, 30]])
    text = said(backtest.run(PRICES, weights=rows, assets=["A", "C"], **options, **QUICK), "table")
    assert [each for each in ("scaled up", "cash") if each in text] == words


def test_weights_that_lose_their_short_are_not_said_to_be_scaled_up():
    result = backtest.run(PRICES, weights={"A": 1.3, "B": -0.3}, assets=["A", "C"], **QUICK)
    assert "held to a sum of 1" in said(result, "table")


def test_a_greatest_age_is_named_in_a_backtest_that_decides_on_each_row():
    rows = pd.DataFrame(MIX, PRICES.index[[1, 20]])
    assert "--max-age" in said(backtest.run(PRICES, weights=rows, max_age=5, jobs=1), "no_effect")
