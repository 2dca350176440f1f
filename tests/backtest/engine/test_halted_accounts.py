"""An account that is mostly or wholly in a halted holding."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_prices

QUICK = {"jobs": 1, "baselines": False, "cost_bps": 0}
DATES = random_prices(bars=40).index
DECISION = 30
TRADE = 31


def halted_prices():
    prices = random_prices(bars=40, assets=3)
    prices.iloc[20:, 0] = np.nan
    return prices


def rows(first, second):
    return pd.DataFrame([first, second], DATES[[12, DECISION]], list("ABC"))


@pytest.mark.parametrize("others", [[0.1, 0], [0.1, 0.05], [0.5, -0.5]])
@pytest.mark.parametrize("event", ["write-off", "reopening", "none"])
def test_given_weights_are_of_the_whole_account_whatever_happens_during_the_lag(others, event):
    prices = halted_prices()
    if event == "reopening":
        prices.iloc[TRADE:, 0] = prices.iloc[19, 0] / 2
    weights = rows([0.8, 0.1, 0.1], [0, *others])
    delist_after = 12 if event == "write-off" else 30
    result = backtest.run(prices, weights=weights, delist_after=delist_after, **QUICK)
    held = Rebuilt(result, prices).weights.loc[DATES[TRADE]]
    assert held[["B", "C"]].tolist() == pytest.approx(others)


def test_a_write_off_during_the_lag_does_not_take_the_account_past_its_risk_target():
    prices = halted_prices()
    options = {"window": 12, "rebalance": 18, "delist_after": 12, "risk_target": 0.008}
    result = backtest.run(prices, "equal_weight", **options, **QUICK)
    held = Rebuilt(result, prices).weights
    budget = 1 - held.loc[DATES[DECISION], "A"]
    decided = budget * result.tracks["equal_weight"].weights.loc[DATES[DECISION], "B"]
    assert held.loc[DATES[TRADE], "B"] == pytest.approx(decided)


@pytest.mark.parametrize("others", [[0.5, -0.5], [0.5, 0.5], [0, -0.5]])
def test_a_wholly_halted_account_has_no_other_weight(others):
    result = backtest.run(halted_prices(), weights=rows([1, 0, 0], [0, *others]), **QUICK)
    track = result.tracks["weights"]
    assert not track.weights.iloc[-1].any()
    assert "no money was left" in track.diagnostics["note"].iloc[-1]
