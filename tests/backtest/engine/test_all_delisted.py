"""A study whose assets all stop, while the data goes on."""

import numpy as np
import pytest

import backtest
from tests.samples import random_prices

PRICES = random_prices(bars=60, assets=3)
PRICES.iloc[30:, :2] = np.nan
LAST_QUOTE = PRICES.index[29]
RULES = {"window": 3, "rebalance": 2, "delisting_return": -0.5, "delist_after": 3}
QUICK = {"jobs": 1, "baselines": False}


def total_loss(prices, **options):
    result = backtest.run(prices, "equal_weight", **RULES | options, **QUICK)
    return result.returns.min().item()


@pytest.mark.parametrize("choice", [{"benchmark": "C"}, {"assets": ["A", "B"]}])
@pytest.mark.parametrize("bars", [{}, {"resample": "weekly"}])
def test_the_delisting_return_is_booked(choice, bars):
    assert total_loss(PRICES, **choice, **bars) == pytest.approx(-0.5)


def test_it_is_booked_from_a_long_file_of_which_some_assets_are_read(tmp_path):
    long = PRICES.stack().dropna().rename("Close").rename_axis(["Date", "Ticker"])
    long.to_csv(tmp_path / "prices.csv")
    assert total_loss(tmp_path / "prices.csv", assets=["A", "B"]) == pytest.approx(-0.5)


def test_it_is_booked_by_a_replicate():
    draws = {"replicates": 4, "sample_assets": 1, "sample_years": 0.15}
    table = backtest.replicate(PRICES, "equal_weight", **draws, **RULES, **QUICK).table
    dead = table[table["assets"] != "C"]
    assert len(dead)
    assert (dead["max_drawdown"] <= -0.5 + 1e-9).all()


def test_dates_that_have_no_values_at_all_are_no_delisting():
    assert total_loss(PRICES[["A", "B"]], assets=["A"]) > -0.1


def test_a_study_that_stops_at_the_last_price_says_so():
    options = {"window": 3, "assets": ["A", "B"]}
    result = backtest.run(PRICES, "equal_weight", **options, **QUICK)
    advice = backtest.solve(PRICES, "equal_weight", delist_after=3, **options)
    assert result.returns.index[-1] == LAST_QUOTE
    for each in (result, advice):
        assert any(f"after {LAST_QUOTE:%Y-%m-%d}" in warning for warning in each.warnings)
