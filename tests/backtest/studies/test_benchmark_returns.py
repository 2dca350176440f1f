"""A benchmark given as returns earns those returns, whichever way it arrives."""

import numpy as np
import pandas as pd
import pytest

import backtest
from data_loaders import DataError
from tests.data_loaders.samples import random_prices, said

PRICES = random_prices(rows=130, start="2021-01-15").drop(pd.Timestamp("2021-01-18"))
RETURNS = PRICES.pct_change().iloc[1:]  # the first follows a holiday
INDEX = RETURNS.mean(axis=1).rename("index")
BILLS = pd.Series(1e-4 + 3e-5 * np.sin(np.arange(len(INDEX)) / 7), INDEX.index, name="index")
WRITTEN = {
    "fraction": lambda returns: returns,
    "percent": lambda returns: 100 * returns,
    "gross": lambda returns: 1 + returns,
    "log": np.log1p,
    "log_percent": lambda returns: 100 * np.log1p(returns),
}
QUICK = {"window": 20, "jobs": 1, "baselines": False}


def earned(result, returns):
    np.testing.assert_allclose(result.benchmark, returns[result.returns.index], atol=1e-12)


@pytest.mark.parametrize("units", WRITTEN)
@pytest.mark.parametrize("returns", [INDEX, BILLS], ids=["stocks", "bills"])
def test_a_series_in_any_units_can_be_tracked_from_the_first_window(returns, units):
    given = {"benchmark": WRITTEN[units](returns), "benchmark_units": units}
    earned(
        backtest.run(
            PRICES, "saa", relative=True, window=8, rebalance=60, jobs=1, baselines=False, **given
        ),
        returns,
    )


@pytest.mark.parametrize("way", ["file", "file:column", "column", "own file:column", "frame"])
@pytest.mark.parametrize("source", ["prices", "returns"])
@pytest.mark.parametrize("returns", [INDEX, BILLS], ids=["stocks", "bills"])
def test_every_way_to_give_it_is_compounded_into_longer_bars(tmp_path, returns, source, way):
    table = {"prices": PRICES, "returns": RETURNS}[source]
    if "column" in way or way == "frame":
        table = table.assign(index=100 * returns)
    own, other = tmp_path / "own.csv", tmp_path / "other.csv"
    (table.drop(columns="index") if way == "file:column" else table).to_csv(own)
    (table if way == "file:column" else 100 * returns).to_csv(other)
    named = {"file": other, "file:column": f"{other}:index", "own file:column": f"{own}:index"}
    result = backtest.run(
        strategies="equal_weight",
        benchmark=named.get(way, "index"),
        benchmark_units="percent",
        resample="weekly",
        **{**QUICK, "window": 8, source: table.reset_index() if way == "frame" else own},
    )
    assert list(result.tracks["equal_weight"].weights) == list(PRICES)
    weeks = (1 + returns).groupby(returns.index.to_period("W")).prod() - 1
    np.testing.assert_allclose(result.benchmark, weeks.tail(len(result.benchmark)), atol=1e-12)


def test_a_price_level_among_returns():
    table = RETURNS.assign(index=3000 * (1 + INDEX).cumprod())
    options = {"benchmark": "index", "benchmark_units": "price", **QUICK}
    earned(backtest.run(None, "equal_weight", returns=table, **options), INDEX)


def test_beside_returns_evident_units_need_no_flag():
    earned(backtest.run(None, "equal_weight", returns=RETURNS, benchmark=INDEX, **QUICK), INDEX)


@pytest.mark.parametrize("assets", [{"prices": PRICES}, {"returns": RETURNS}])
@pytest.mark.parametrize("units", ["fraction", "percent", "gross"])
def test_the_units_of_bills_are_asked_for(tmp_path, assets, units):
    series = WRITTEN[units](BILLS)
    series.to_csv(tmp_path / "bills.csv")
    for benchmark in (series, tmp_path / "bills.csv"):
        with pytest.raises(DataError, match=r"returns.*--benchmark-units"):
            backtest.run(strategies="equal_weight", benchmark=benchmark, **assets, **QUICK)


def test_bills_among_prices_are_never_held_and_each_remedy_works():
    table = PRICES.assign(index=BILLS)
    for options in ({}, {"benchmark": "index"}, {"risk_free": "index"}):
        with pytest.raises(DataError, match="returns"):
            backtest.run(table, "equal_weight", **options, **QUICK)
    for options, held in (
        ({"assets": ["A", "B"]}, 2),
        ({"benchmark": "index", "benchmark_units": "fraction"}, 3),
        ({"risk_free": "index", "risk_free_units": "fraction"}, 3),
        ({"units": "price"}, 4),
    ):
        result = backtest.run(table, "equal_weight", **options, **QUICK)
        assert result.tracks["equal_weight"].weights.shape[1] == held


@pytest.mark.parametrize("source", ["prices", "returns"])
def test_the_index_that_a_crsp_file_repeats_in_each_row(tmp_path, source):
    parts = [
        pd.DataFrame({"PERMNO": number, "TICKER": name, "PRC": PRICES[name], "RET": RETURNS[name]})
        for number, name in enumerate(PRICES, 10001)
    ]
    table = pd.concat([part.assign(sprtrn=INDEX) for part in parts]).reset_index()
    path = tmp_path / "crsp.csv"
    table.to_csv(path, index=False)
    for options in (
        {source: path, "benchmark": "sprtrn"},
        {source: path, "benchmark": "sprtrn", "assets": "A,B"},
        {"prices": PRICES, "benchmark": f"{path}:sprtrn"},
        {"prices": PRICES, "benchmark": f"{path}:SPRTRN"},
        {source: table, "benchmark": "sprtrn", "benchmark_units": "fraction"},
    ):
        earned(backtest.run(strategies="equal_weight", **options, **QUICK), INDEX)


def test_units_that_do_not_fit_are_refused_with_those_that_do():
    with pytest.raises(DataError, match="Give --benchmark-units price"):
        backtest.run(PRICES, benchmark=PRICES.A.rename("X"), benchmark_units="percent", **QUICK)
    with pytest.raises(DataError, match="Give --benchmark-units fraction"):
        backtest.run(PRICES, benchmark=INDEX, benchmark_units="price", **QUICK)
    result = backtest.run(PRICES, "equal_weight", benchmark_units="percent", **QUICK)
    assert said(result.warnings, "--benchmark-units has no effect")
