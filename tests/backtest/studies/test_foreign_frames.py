"""Frames of other libraries give what those of pandas give. polars itself is no dependency."""

import pandas as pd
import pyarrow as pa
import pytest

import backtest
import strategies
from data_loaders import from_prices
from tests.data_loaders.samples import random_prices

PRICES = random_prices(rows=50)
RETURNS = PRICES.pct_change().iloc[1:]
INDEX = RETURNS.mean(axis=1).rename("index")
QUICK = {"window": 20, "jobs": 1, "baselines": False}


class Streamed:
    """Offers nothing but the Arrow interface."""

    def __init__(self, data):
        self.data = data

    def __arrow_c_stream__(self, requested_schema=None):
        return self.data.__arrow_c_stream__(requested_schema)


class Lazy:
    def __init__(self, data):
        self.data = data

    def collect(self):
        return self.data


def arrow(frame):
    return pa.Table.from_pandas(frame.reset_index(), preserve_index=False)


@pytest.fixture(params=[lambda data: data, Streamed, Lazy], ids=["eager", "streamed", "lazy"])
def foreign(request):
    return request.param


def test_every_table_of_a_run(foreign):
    costs = pd.Series([1.0, 2.0, 3.0], pd.Index(list(PRICES), name="asset"), name="cost_bps")
    tables = {"benchmark": INDEX, "risk_free": 0 * INDEX + 1e-4, "costs": costs}
    options = {"benchmark_units": "fraction", "relative": True, **QUICK}
    expected = backtest.run(PRICES, "saa", **tables, **options)
    tables = {name: foreign(arrow(table)) for name, table in tables.items()}
    result = backtest.run(foreign(arrow(PRICES)), "saa", **tables, **options)
    pd.testing.assert_frame_equal(result.metrics, expected.metrics)
    assert from_prices(foreign(arrow(PRICES))).fingerprint == from_prices(PRICES).fingerprint


def test_a_series_stands_beside_the_rows_of_the_frame_in_their_order(foreign):
    newest_first = arrow(PRICES[::-1])
    benchmark = foreign(newest_first["A"])
    result = backtest.run(newest_first, "equal_weight", benchmark=benchmark, **QUICK)
    assert result.benchmark.tolist() == pytest.approx(RETURNS.A[result.returns.index].tolist())
    with pytest.raises(backtest.SettingsError, match="has no dates"):
        backtest.run(newest_first[1:], "equal_weight", benchmark=benchmark, **QUICK)


@pytest.mark.parametrize("name", ["equal_weight", "min_variance", "saa", "wdro_box"])
def test_allocate(foreign, name):
    strategy = strategies.create(name)
    weights = strategy.allocate(foreign(arrow(RETURNS))).weights
    pd.testing.assert_series_equal(weights, strategy.allocate(RETURNS).weights)


def test_the_holdings_and_the_benchmark_of_allocate(foreign):
    strategy = strategies.create("saa", relative=True, max_turnover=0.1)
    held = pd.Series([0.7, 0.2, 0.1], list(PRICES))
    expected = strategy.allocate(RETURNS, held, strategies.Context(benchmark=INDEX)).weights
    context = strategies.Context(benchmark=foreign(arrow(INDEX)))
    for given in (pa.chunked_array([held.to_numpy()]), arrow(held[::-1].rename("weight"))):
        weights = strategy.allocate(foreign(arrow(RETURNS)), foreign(given), context).weights
        pd.testing.assert_series_equal(weights, expected)
