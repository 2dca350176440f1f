"""Accounts that costs wear away or ruin, against sums that are done by hand."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.backtest.engine.account import Rebuilt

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


@pytest.mark.usefixtures("no_charts")
def test_the_order_whose_costs_ruin_an_account_is_among_its_trades(tmp_path):
    prices = FLAT.iloc[:8]
    weights = pd.DataFrame([[3.0, -2], [-2, 3]], DATES[[1, 4]], list(FLAT))
    folder = hold(prices, weights, capital=3500, borrow_bps=0).save(tmp_path, tearsheets=False)
    result = backtest.load(folder)
    track = result.tracks["weights"]
    # The first order leaves 1000. The sale of A then brings in 1500, which covers half the short.
    last = track.trades[track.trades["date"] == DATES[4]]
    assert last["asset"].tolist() == ["A", "B", "B"]
    assert last["reason"].tolist() == ["rebalance", "rebalance", "ruin"]
    expected = [[-3000, 1500, -3], [1000, 500, 1], [1000, 0, 1]]
    assert np.allclose(last[["value", "cost", "weight"]], expected)
    assert Rebuilt(result, prices).equity.iloc[-1] == pytest.approx(-1000)
    assert np.allclose(track.ledger.account.loc[DATES[4], ["costs", "debt"]].tolist(), [2000, 1000])
    assert track.attribution.loc[DATES[4]].tolist() == pytest.approx([0, 0, 0, -1])


def test_a_sale_that_costs_all_that_it_raises_is_among_the_trades():
    size = {"impact": 1, "capital": 1e15, "volumes": FLAT * 1e4, "volume_units": "money"}
    prices = FLAT.iloc[:30] * (1 + np.arange(30) % 2 / 10)[:, None]
    weights = pd.DataFrame(np.eye(2), DATES[[24, 26]], list(FLAT))
    track = hold(prices, weights, **size).tracks["weights"]
    assert track.returns[DATES[26]] == -1
    paid = track.trades[["value", "cost", "weight"]]
    assert np.allclose(paid, [[5e14, 5e14, 0.5], [-5e14, 5e14, -1]])
