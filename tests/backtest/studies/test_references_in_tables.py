"""A benchmark or a rate that a table names, or that does not reach today, is never passed over."""

import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

PRICES = random_prices(bars=70, assets=4)
STOCKS = PRICES[["A", "B", "C"]]
QUICK = {"window": 20, "baselines": False, "jobs": 1}


@pytest.mark.parametrize(("rows", "is_said"), [(5, True), (70, False)])
def test_solve_names_a_rate_that_ended_long_ago(rows, is_said):
    rates = pd.Series(3.0, PRICES.index[:rows])
    advice = backtest.solve(
        STOCKS, "saa", window=20, risk_free=rates, risk_free_units="annual_percent"
    )
    assert any("no rate for today" in each for each in advice.warnings) == is_said


def test_a_benchmark_without_prices_can_be_neither_held_nor_scored():
    options = QUICK | {"benchmark": PRICES["D"]}
    with pytest.raises(backtest.SettingsError, match="names D, which the prices lack"):
        backtest.run(STOCKS, weights={"A": 0.5, "D": 0.5}, **options)
    result = backtest.run(STOCKS, "saa", signal=PRICES, skill=0.1, **options)
    assert any("--signal names D" in each for each in result.warnings)


def test_a_reference_that_given_weights_make_an_asset_is_named():
    result = backtest.run(PRICES, "saa", benchmark="D", weights={"A": 0.5, "D": 0.5}, **QUICK)
    assert any("every strategy of the run may hold it" in each for each in result.warnings)
