"""Forecasts, their checks and their skill depend on neither the rate nor the dead."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.samples import random_prices, random_returns

QUICK = {"jobs": 1, "baselines": False}


@pytest.mark.parametrize("rate", [0, 0.3, -0.2])
def test_foresight_has_a_skill_of_one_at_any_rate_and_through_a_delisting(rate):
    returns = random_returns(bars=101, assets=5) * [0.01, 0.2, 0.6, 1, 1.5]
    prices = 100 * (1 + returns).cumprod()
    final = prices.copy()
    final.iloc[65:, 4] = 0.5 * prices.iloc[64, 4]
    prices.iloc[65:, 4] = np.nan
    foresight = ((final.shift(-20) / final - 1) / 20).dropna()
    rules = {"window": 20, "rebalance": 20, "delist_after": 3, "delisting_return": -0.5}
    result = backtest.run(
        prices, "equal_weight", expected_returns=foresight, risk_free=rate, **rules, **QUICK
    )
    assert result.skill["skill"].tolist() == pytest.approx([1] * 4)


def test_the_same_bars_are_checked_at_any_rate():
    prices = random_prices(bars=120)
    weights = pd.DataFrame({"A": [1, 0.01, 0]}, prices.index[[20, 50, 80]])
    for rate in (0, 0.5, -0.05):
        result = backtest.run(prices, weights=weights, risk_free=rate, **QUICK)
        assert result.next_bar_checks["bars"].item() == 60
        assert result.forecast_checks["bars"].item() == 60


@pytest.mark.parametrize("last_quote", [20, 100])
def test_dead_assets_change_no_forecast_of_a_new_listing(last_quote):
    prices = random_prices(bars=190, assets=8)
    prices.iloc[:180, 0] = np.nan
    prices.iloc[last_quote:, 4:] = np.nan
    weights = pd.DataFrame({"A": [1.0]}, prices.index[[180]])
    alone, beside = (
        backtest.run(each, weights=weights, window=60, delist_after=99, **QUICK).tracks["weights"]
        for each in (prices.iloc[:, :4], prices)
    )
    assert np.allclose(alone.forecasts, beside.forecasts)
    assert np.allclose(alone.next_bar, beside.next_bar)


def test_scores_that_rank_the_returns_over_cash_have_a_skill_of_one_when_the_rate_moves():
    returns = random_returns(bars=31, assets=5) * [0.01, 0.05, 0.2, 0.6, 1]
    prices = 100 * (1 + returns).cumprod()
    rate = pd.Series(np.where(np.arange(31) % 5, 9e-4, 0), prices.index)
    deposit = (1 + rate).cumprod()
    excess = (prices.shift(-5) / prices).sub(deposit.shift(-5) / deposit, axis="index")
    scores = (excess / prices.pct_change().rolling(10).std()).dropna()
    rules = {"window": 10, "rebalance": 5, "risk_free": rate, "risk_free_units": "fraction"}
    result = backtest.run(prices, "equal_weight", signal=scores, skill=0.05, **rules, **QUICK)
    assert result.skill["skill"].tolist() == pytest.approx([1] * 4)
