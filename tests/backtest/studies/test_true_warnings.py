"""Each study gives the warnings that apply to it, with their true kinds and causes."""

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from tests.samples import random_prices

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
