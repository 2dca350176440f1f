"""Volumes and interest are per whole bar, however long the last one was."""

import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

QUICK = {"jobs": 1, "baselines": False}
DAILY = random_prices(bars=330, assets=2).loc[:"2021-03-02"]


def test_an_unfinished_month_does_not_lower_the_mean_volume():
    options = {"volumes": 0 * DAILY + 100, "volume_units": "money", "max_participation": 1}
    account = {"cash": 1e6, "lot": 0.001}
    advice = backtest.solve(DAILY, weights={"A": 1}, resample="monthly", **options, **account)
    assert advice.orders["value"].max() == pytest.approx(100 * 261 / 12, rel=0.01)
