"""The account's size as an axis of a sweep."""

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.statistics.capacity import capacity
from strategies import Strategy
from tests.samples import random_prices

PRICES = random_prices(4, bars=120)
OPTIONS = {"volumes": 0 * PRICES + 1e5, "window": 20, "rebalance": "weekly", "jobs": 1}


class Own(Strategy):
    """A plug-in that had these names before they were settings."""

    capital: float = 0.5
    impact: str = "low"

    def allocate(self, returns, held=None):
        return pd.Series(self.capital / returns.shape[1], returns.columns)


def test_capacity_is_where_a_square_root_law_has_taken_a_point():
    capitals = np.array([1e10, 0, 1e6, 1e8])
    points = pd.DataFrame({"capital": capitals, "cagr": 0.1 - 0.01 * np.sqrt(capitals / 3e8)})
    found = capacity(points.assign(sharpe=1 - capitals / 1e11))
    assert found["capacity"] == pytest.approx(3e8)
    assert found["half_sharpe"] == np.inf


@pytest.mark.slow
def test_each_point_equals_its_run_and_the_report_gives_the_capacity(tmp_path):
    lineup = ["saa", "saa:trade_cost=auto,label=aware"]
    options = OPTIONS | {"rebalance": "monthly", "impact": 1}
    grid = {"capital": [1e4, 1e8]}
    found = backtest.sweep(PRICES, lineup, grid, out=tmp_path / "sweep", **options | {"jobs": 2})
    alone = backtest.run(PRICES, lineup, capital=1e8, baselines=False, **options).returns
    assert np.allclose(found.returns[[1, 3]], alone, rtol=0, atol=1e-12)
    assert found.capacity["capacity"].between(1e4, 1e8).all()
    stored = pd.read_csv(tmp_path / "sweep" / "capacity.csv")
    assert np.allclose(stored["capacity"], found.capacity["capacity"])
    assert "Sharpe halves at" in (tmp_path / "sweep" / "report.html").read_text("utf-8")


def test_an_axis_alone_has_the_volumes_read():
    grid = {"impact": [0, 1], "max-participation": [None, 0.001]}
    table = backtest.sweep(PRICES, "equal_weight", grid, **OPTIONS).table
    assert table["costs"][2] > table["costs"][0]
    assert (table["undone"] > 0).tolist() == [False, True, False, True]


def test_capital_alone_is_said_to_change_nothing():
    found = backtest.sweep(PRICES, "equal_weight", {"capital": [1e3, 1e9]}, window=20, jobs=1)
    assert found.capacity is None
    assert any("without --impact" in warning for warning in found.warnings)


def test_a_plug_ins_own_parameters_keep_their_names():
    grid = {"capital": [0.2, 0.8], "impact": ["low", "high"]}
    found = backtest.sweep(PRICES, Own(), grid, window=20, jobs=1)
    assert found.table["volatility"][2] == pytest.approx(4 * found.table["volatility"][0], rel=0.05)
    assert backtest.sweep(PRICES, Own(), grid, impact=1, **OPTIONS).capacity is None
