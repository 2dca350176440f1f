"""Accounts that costs wear away or ruin, against sums that are done by hand."""

import numpy as np
import pandas as pd
import pytest

import backtest

DATES = pd.bdate_range("2021-01-04", periods=130)
FLAT = pd.DataFrame({"A": 100.0, "B": 50.0}, DATES)


def hold(prices, weights, **options):
    usual = {"rebalance": 1, "lag": 0, "cost_bps": 5000, "baselines": False, "jobs": 1}
    return backtest.run(prices, weights=weights, **usual | options)


def switching(bars, **options):
    """Return the run of an account that moves all its money to the other asset on every bar."""
    weights = pd.DataFrame(np.eye(2)[np.arange(bars) % 2], DATES[1 : bars + 1], list(FLAT))
    return hold(FLAT.iloc[: bars + 1], weights, **options)


@pytest.mark.parametrize(("bars", "capital"), [(22, 1e6), (45, 1e6), (45, 1), (45, 1e12)])
def test_an_account_that_costs_wear_away_keeps_its_true_returns(bars, capital):
    track = switching(bars, capital=capital).tracks["weights"]
    # A sale brings in half of its value, and a purchase takes one and a half times its own.
    assert np.allclose(track.returns.iloc[1:-1], 0.5 / 1.5 - 1, rtol=0, atol=1e-10)
    sales = track.trades.query("value < 0")
    assert np.allclose(-sales["value"], capital / 1.5 / 3.0 ** np.arange(len(sales)), atol=0)


def test_an_account_that_is_worn_beyond_measure_is_refused_with_a_remedy():
    with pytest.raises(backtest.SettingsError, match=r"of its peak.*--cost-bps.*--end"):
        switching(128)
