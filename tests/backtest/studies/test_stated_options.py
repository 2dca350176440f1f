"""What is stated of a column, a holding or a benchmark is used, or said not to be."""

import numpy as np
import pandas as pd
import pytest

import backtest
from data_loaders import DataError, from_prices, from_returns, read_benchmark, read_risk_free
from tests.data_loaders.samples import random_prices, said

PRICES = random_prices(["A", "B", "C"], rows=40)
RETURNS = PRICES.pct_change().iloc[1:]
SMALL = pd.Series(1e-4 + 1e-5 * np.sin(range(len(RETURNS))), RETURNS.index)
PERCENT = (100 * RETURNS).assign(X=SMALL)


@pytest.mark.parametrize("reference", ["benchmark", "risk_free"])
@pytest.mark.parametrize(
    "data",
    [
        {"prices": from_returns(PERCENT, "percent")},
        {"prices": from_returns(PERCENT, "log_percent"), "resample": "weekly"},
        {"returns": PERCENT, "units": "percent", "assets": ["A", "X"]},
    ],
)
def test_a_column_that_was_read_with_the_assets_keeps_its_own_units(reference, data):
    stated = {reference: "X", f"{reference}_units": "fraction"}
    used = getattr(backtest.run(weights={"A": 1.0}, jobs=1, **data, **stated), reference)
    account = (1 + SMALL).cumprod()[used.index]
    np.testing.assert_allclose(used[1:], account.pct_change()[1:])


def test_other_units_are_refused_once_the_numbers_are_lost():
    with pytest.raises(DataError, match="Series of their own"):
        read_benchmark("X", from_returns(PERCENT, "percent").resample("weekly"), units="fraction")


def test_a_smooth_rate_is_no_fund_unless_cash_could_not_earn_it():
    months = random_prices(["A"], 24, "ME")
    market = from_prices(months.assign(cdi=np.linspace(1.2, 1, 24), fund=np.linspace(90, 95, 24)))
    rate, fund = (read_risk_free(name, market, units="percent") for name in ("cdi", "fund"))
    np.testing.assert_allclose(rate, market.prices.cdi / 100)
    np.testing.assert_allclose(fund, market.prices.fund.pct_change())
    assert said(fund.attrs["warnings"], "--risk-free-units percent is not used")


def test_orders_are_at_the_real_close_though_the_adjusted_one_is_named(tmp_path):
    path = tmp_path / "prices.csv"
    fields = {"Adj Close": 0.8 * PRICES, "Close": PRICES}
    pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date").to_csv(path)
    advice = backtest.solve(path, weights={"A": 1.0}, cash=1e5, column="Adj Close")
    assert advice.orders.price["A"] == pytest.approx(PRICES.A.iloc[-1])


def test_a_holding_that_a_run_would_write_off_is_named():
    held = backtest.Holdings(shares={"A": 100, "B": 1}, cash=1e4)
    prices = PRICES.assign(A=PRICES.A[:-10])
    options = {"weights": {"B": 0.5}, "holdings": held, "delisting_return": -1.0}
    assert said(backtest.solve(prices, delist_after=5, **options).warnings, "--delisting-return")
    assert not said(backtest.solve(prices, **options).warnings, "--delisting-return")


@pytest.mark.parametrize("options", [{"benchmark": "C"}, {"assets": ["A", "B"]}])
def test_a_holding_that_is_no_asset_is_not_said_to_lack_a_price(options):
    options = {"weights": {"A": 1.0}, "holdings": backtest.Holdings(shares={"C": 10}), **options}
    with pytest.raises(backtest.SettingsError, match="list it in --assets") as refusal:
        backtest.solve(PRICES, **options)
    assert "no price" not in str(refusal.value)
    assert "C" in backtest.solve(PRICES, **options | {"assets": list(PRICES)}).orders.index


@pytest.mark.parametrize("relative", [False, True])
def test_the_benchmarks_forecast_needs_a_relative_strategy(relative):
    options = {"benchmark": "C", "expected_returns": RETURNS / 100}
    advice = backtest.solve(PRICES, "saa", window=30, relative=relative, **options)
    assert bool(said(advice.warnings, "forecast of the benchmark C")) is not relative
    if relative:
        grid = {"relative": [False, True]}
        swept = backtest.sweep(PRICES, "saa", window=15, grid=grid, jobs=1, **options)
        assert not said(swept.warnings, "forecast of the benchmark C")


def test_solve_has_no_use_for_a_benchmark_beside_given_weights():
    options = {"weights": {"A": 1.0}, "window": 30, "assets": ["A", "B"]}
    advice = backtest.solve(PRICES, benchmark="C", relative=True, **options)
    assert said(advice.warnings, "--benchmark has no effect")
    assert said(advice.warnings, "--relative has no effect")
    assert advice.forecast == backtest.solve(PRICES, **options).forecast


def test_a_grid_of_bands_has_no_effect_on_one_purchase():
    options = {"rebalance": "never", "window": 20, "jobs": 1}
    swept = backtest.sweep(PRICES, "equal_weight", grid={"band": [0, 0.1]}, **options)
    assert said(swept.warnings, "--band has no effect")
