from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest.settings import Settings
from tests.samples import random_prices

PRICES = random_prices(bars=160)
SWEEP = "sweep --prices prices.csv --window 40"


@pytest.mark.parametrize("trade_cost", [0, "auto"])
@pytest.mark.slow
def test_a_grid_point_equals_the_same_run_on_the_common_span(trade_cost):
    strategy = strategies.create("wdro_box", trade_cost=trade_cost)
    grid = {
        "epsilon": [0, "auto"],
        "window": [20, 60],
        "rebalance": ["monthly", 15],
        "cost_bps": [0, 50],
    }
    outcome = backtest.sweep(PRICES, strategy, grid)
    assert len(outcome.table) == 16
    assert outcome.settings["start"] == "2020-04-01"
    for row, point in outcome.table.iterrows():
        settings = point[["window", "rebalance", "cost_bps"]].to_dict()
        same = strategy.replace(epsilon=point["epsilon"])
        result = backtest.run(PRICES, same, start="2020-04-01", baselines=False, **settings)
        assert np.array_equal(outcome.returns[row], result.returns["wdro_box"])
        assert point["sharpe"] == result.metrics["sharpe"].iloc[0]


def test_one_failing_point_does_not_end_a_sweep(cli):
    done = cli(f"{SWEEP} --grid size=0.001,1 --grid window=40,999 --out out")
    table = pd.read_csv("out/sweep.csv")
    assert list(table["status"]) == ["failed", "failed", "ok", "failed"]
    assert "smallest size" in table["error"][0]
    assert "Too little history" in table["error"][3]
    assert table["sharpe"].notna().sum() == 1
    assert "3 of 4 grid points failed" in done.err
    assert Path("out/report.html").exists()


def test_in_sample_gives_the_weights_and_the_optimal_value(cli):
    both = "--strategy wdro_box --strategy wdro_budget --epsilon 0.05"
    cli(f"{SWEEP} --in-sample {both} --grid alpha=0.1,0.2 --grid wdro_box.size=0.1,0.3 --out out")
    table = pd.read_csv("out/sweep.csv")
    assert list(table["strategy"]) == ["wdro_box"] * 4 + ["wdro_budget"] * 2
    for point in table.itertuples():
        size = "auto" if np.isnan(point.size) else point.size
        strategy = strategies.create(point.strategy, epsilon=0.05, alpha=point.alpha, size=size)
        expected = strategy.allocate(PRICES.pct_change().tail(40))
        assert point.objective == pytest.approx(expected.objective)
        assert pytest.approx(list(expected.weights)) == [point.A, point.B, point.C, point.D]


def test_one_at_a_time_leaves_the_other_axes_as_they_were():
    grid = {"eta": [0, 0.5], "alpha": [0.05, 0.2]}
    table = backtest.sweep(PRICES, "saa", grid, in_sample=True, one_at_a_time=True, window=40).table
    assert table[["eta", "alpha"]].to_numpy().tolist() == [[0, 0.05], [0.5, 0.05], [0.5, 0.2]]


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("", "needs a grid"),
        ("--grid epsilom=1", "Did you mean 'epsilon'"),
        ("--grid alpha=0.1,2", "alpha must be"),
        ("--grid alpha", "NAME=A,B,C"),
        ("--grid cost_bps=1,2 --in-sample", "Unknown grid parameter"),
        ("--grid size=0.001", "No grid point can run"),
    ],
)
def test_a_faulty_grid_is_refused_before_any_work(cli, flags, remedy):
    assert remedy in cli(f"{SWEEP} {flags}", status=2).err
    assert not Path("runs").exists()


def test_a_point_does_not_depend_on_its_neighbours_when_the_calendar_changes():
    prices = random_prices(3, bars=220, freq="D")
    prices = prices[(prices.index.day_of_week < 5) | (prices.index > "2020-04-15")]
    values = np.random.default_rng(2).normal(size=prices.shape)
    options = {
        "expected_returns": pd.DataFrame(values, prices.index, prices.columns),
        "expected_returns_units": "annual_fraction",
        "rebalance": "quarterly",
        "alpha": 0.5,
        "risk_free": 0.03,
        "jobs": 1,
    }
    run = backtest.run(prices, "saa", window=70, start="2020-07-01", baselines=False, **options)
    for windows in ([70], [70, 20]):
        found = backtest.sweep(prices, "saa", {"window": windows}, **options)
        assert found.settings["start"] == "2020-07-01"
        assert np.array_equal(found.returns[0], run.returns["saa"])


def test_no_axis_is_dropped_in_silence():
    def swept(lineup, grid):
        return backtest.sweep(PRICES[:50], lineup, grid, window=20, rebalance="never", jobs=1)

    axes = [("saa.eta", [0.1, 0.2]), ("eta", [0.8, 0.9])]
    for grid in (dict(axes), dict(axes[::-1])):
        found = swept(["saa", "saa:label=other"], grid)
        assert found.table["eta"].tolist() == [0.1, 0.2, 0.8, 0.9]
        assert not any("its own values" in each for each in found.warnings)
    assert any("eta has no effect" in each for each in swept("saa", dict(axes)).warnings)
    joined = swept("saa", {"cost-bps": [0, 5], "cost_bps": [5, 20]})
    assert joined.table["cost_bps"].tolist() == [0, 5, 20]


@pytest.mark.parametrize(
    ("name", "most"), [("band", 2), ("risk_target", 1), ("max_participation", 1)]
)
def test_a_share_declares_the_limit_that_is_enforced(name, most):
    assert Settings.parameters[name].span.endswith(f"at most {most}")
    assert getattr(Settings(**{name: most}), name) == most
    with pytest.raises(backtest.SettingsError, match=r"Write 5% as 0\.05"):
        backtest.sweep(PRICES, "saa", {"window": [20]}, **{name: 5})
