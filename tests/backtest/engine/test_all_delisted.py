"""A study whose assets all stop, while the data goes on."""

import numpy as np
import pandas as pd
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


def halted(bars):
    prices = random_prices(bars=60, assets=3)
    prices.iloc[30 : 30 + bars, :2] = np.nan
    return prices


@pytest.mark.parametrize("choice", [{"benchmark": "C"}, {"assets": ["A", "B"]}])
def test_it_is_booked_in_a_halt_that_ends(choice, tmp_path):
    halted(5).to_csv(tmp_path / "prices.csv")
    for source in (halted(5), tmp_path / "prices.csv"):
        assert total_loss(source, **choice) == pytest.approx(-0.5)


def test_it_is_booked_after_a_final_suspension():
    closes = PRICES[["A", "B"]]
    fields = {"Close": closes.ffill().stack(), "Volume": (100 * closes.notna()).stack()}
    long = pd.DataFrame(fields).rename_axis(["Date", "Ticker"]).reset_index()
    assert total_loss(long) == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("name", "units"), [("benchmark", "price"), ("risk_free", "annual_percent")]
)
def test_it_is_booked_if_only_a_reference_with_units_goes_on(name, units, tmp_path):
    prices = PRICES.assign(C=PRICES["C"] / PRICES["C"].max())
    prices.to_csv(tmp_path / "prices.csv")
    options = {name: "C", f"{name}_units": units}
    for source in (prices, tmp_path / "prices.csv"):
        assert total_loss(source, **options) == pytest.approx(-0.5, abs=1e-3)


@pytest.mark.parametrize("last", [31, 35])
def test_rows_after_the_end_change_nothing(last):
    options = {"assets": ["A", "B"], "end": PRICES.index[last], **RULES, **QUICK}
    cut = backtest.run(PRICES.iloc[: last + 1], "equal_weight", **options)
    for prices in (PRICES, halted(10)):
        whole = backtest.run(prices, "equal_weight", **options)
        assert whole.returns.equals(cut.returns)
        assert whole.warnings == cut.warnings


@pytest.mark.parametrize(("bars", "warnings"), [(1, 0), (6, 1)])
def test_a_short_halt_is_left_out_and_named_unless_it_is_a_holiday(bars, warnings):
    result = backtest.run(halted(bars), weights={"A": 1}, assets=["A", "B"], **QUICK)
    assert PRICES.index[30] not in result.returns.index
    assert sum("the data has those dates" in each for each in result.warnings) == warnings
