"""Bounds by asset, and limits on an exposure."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import Group, InputError, MeanCVaR, create
from tests.samples import random_prices, random_returns

RETURNS = random_returns(3, 80, 5)
DURATION = {"A": 18.0, "B": 2.0, "C": 7.0, "D": -4.0}


def least_variance(low, high, rows=lambda x: []):
    x = cp.Variable(5)
    variance = cp.quad_form(x, 1e4 * RETURNS.cov().to_numpy())
    cp.Problem(cp.Minimize(variance), [cp.sum(x) == 1, x >= low, x <= high, *rows(x)]).solve()
    return x.value


def weights(**limits):
    return create("min_variance", shrinkage="none", **limits).allocate(RETURNS).weights.to_numpy()


@pytest.mark.parametrize(
    ("limits", "low", "high"),
    [
        ({"max_weight": {"A": 0.05, "C": 0}}, 0, [0.05, 1, 0, 1, 1]),
        ({"min_weight": pd.Series({"B": 0.4}), "max_weight": 0.5}, [0, 0.4, 0, 0, 0], 0.5),
        (
            {"max_weight": 0.25, "bounds": {"A": {"max": 0.6}, "B": {"min": -0.3, "max": -0.1}}},
            [0, -0.3, 0, 0, 0],
            [0.6, -0.1, 0.25, 0.25, 0.25],
        ),
        (
            {
                "max_weight": {"A": 0.5, "D": 0.01},
                "bounds": pd.DataFrame({"min": [None, 0.4], "max": [0.02, None]}, ["A", "E"]),
            },
            [0, 0, 0, 0, 0.4],
            [0.02, 1, 1, 0.01, 1],
        ),
    ],
)
def test_each_asset_keeps_its_own_bounds(limits, low, high):
    expected = least_variance(np.array(low), np.array(high))
    assert weights(**limits) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
@pytest.mark.parametrize(("side", "bound"), [("min", 12), ("max", 0)])
def test_an_exposure_is_bounded_in_any_unit(side, bound, unit):
    group = Group(label="duration", loading=unit * pd.Series(DURATION), **{side: unit * bound})
    row = np.array([*DURATION.values(), 0])
    expected = least_variance(0, 1, lambda x: [row @ x == bound])
    assert weights(groups=[group]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_weight": {"AA": 0.1}}, "Unknown asset 'AA'. Did you mean 'A'"),
        ({"max_weight": {"A": 5}}, "max_weight for A must be at most 1"),
        ({"max_weight": {"A": np.nan}}, "max_weight of A must be a number"),
        ({"max_weight": pd.Series([0.1, 0.2], ["A", "A"])}, "each asset once"),
        ({"max_weight": {"BRK": {"B": 0.1}}}, "in quotes"),
        ({"max_weight": 0.3, "min_weight": {"A": 0.4}}, "above max_weight 0.3 for A"),
        ({"min_weight": {"A": 0.6, "B": 0.6}}, "meets min_weight by asset"),
        ({"bounds": {"A": {"most": 0.1}}}, "a min, a max or both"),
        ({"bounds": "bounds.csv"}, "read_bounds"),
        ({"groups": [{"label": "g", "assets": ["A", "B"], "loading": [1]}]}, "one loading"),
        ({"groups": [{"label": "g", "assets": ["A"], "loading": {"B": 1}}]}, "A has no loading"),
        ({"groups": [{"label": "g", "max": 0.2}]}, "needs assets"),
    ],
)
def test_a_faulty_table_is_refused(limits, message):
    with pytest.raises(InputError, match=message):
        weights(**limits)


@pytest.mark.usefixtures("no_charts")
@pytest.mark.slow
def test_files_and_toml_give_one_run_whose_baselines_share_its_limits(cli, tmp_path):
    (tmp_path / "b.csv").write_text("asset,min,max\nA,,5%\nB,0.45,0.6\n")
    (tmp_path / "g.csv").write_text("group,asset,loading,max\nx,C,30,3\nx,D,-2,\n")
    (tmp_path / "c.toml").write_text(
        "min_weight = { B = 0.45 }\nmax_weight = { A = 0.05, B = 0.6, C = 0.4, D = 0.4 }\n"
        'groups = [{ label = "x", loading = { C = 30, D = -2 }, max = 3 }]'
    )
    line = "run --prices prices.csv --window 40 --strategy wdro_adaptive --no-tearsheets --jobs 1"
    cli(line, "--max-weight=0.4", "--bounds=b.csv", "--groups=g.csv", "--out=files")
    cli(line, "--config=c.toml", "--out=toml")
    one, two = backtest.load("files"), backtest.load("toml")
    pd.testing.assert_frame_equal(one.returns, two.returns)
    for label in one.tracks.keys() - {"equal_weight"}:
        held = one.tracks[label].weights
        assert held["A"].max() < 0.05 + 1e-6
        assert held["B"].min() > 0.45 - 1e-6
        assert (30 * held["C"] - 2 * held["D"]).max() < 3 + 1e-5
    saved = one.tracks["saa"].parameters
    again = backtest.run("prices.csv", create("saa", **saved), window=40, jobs=1)
    assert again.returns["saa"].equals(one.returns["saa"])

    (tmp_path / "b.csv").write_text("asset,min,max\nA,,6%\nB,0.45,0.6\n")
    more = ["--max-weight=0.4", "--bounds=b.csv", "--groups=g.csv", "--out=files", "--resume"]
    cli(line, *more, status=2)


def test_sweeps_and_replicates_keep_the_tables(tmp_path):
    prices = random_prices(assets=6)
    options = {"window": 40, "jobs": 1, "bounds": {"A": {"min": 0.1, "max": 0.1}}}
    grid = {"max_weight": [0.2, {"B": 0.01}, pd.Series({"B": 0.02})]}
    swept = backtest.sweep(prices, "min_variance", grid, in_sample=True, out=tmp_path, **options)
    assert np.allclose(swept.weights["A"], 0.1)
    assert np.allclose(swept.weights["B"].iloc[1:], [0.01, 0.02], atol=1e-6)
    drawn = backtest.replicate(prices, "saa", replicates=4, **options)
    assert not drawn.table["assets"].str.contains("A").all()
    assert (drawn.table["status"] == "ok").all()
    assert not drawn.warnings
    narrowed = backtest.solve(prices, "saa", assets="B,C", bounds=options["bounds"], window=40)
    assert any("its bounds name A" in warning for warning in narrowed.warnings)


class Plain(MeanCVaR):
    def risk(self, weights, returns):
        return cp.mean(self.losses(returns.to_numpy() @ weights)), []


class Mixin:
    bounds = (0, 1)


def test_a_plug_ins_own_bounds_stay_its_own():
    class Constant(Plain):
        bounds = (0, 1)

    class Annotated(Plain):
        bounds: tuple = (0, 1)

    class Computed(Plain):
        bounds = property(lambda self: (0, 1))

    class Mixed(Plain, Mixin):
        pass

    class Child(Constant):
        bounds = (0, 1)

    for cls in (Constant, Annotated, Computed, Mixed, Child):
        assert cls().bounds == (0, 1)
        assert cls().allocate(RETURNS).weights.equals(Plain().allocate(RETURNS).weights)


def test_a_plug_in_may_give_the_built_in_tables_a_default():
    class Narrow(Plain):
        bounds = strategies.parameter({"A": {"min": 0.7}})
        min_weight = {"B": 0.3}  # noqa: RUF012

    assert Narrow().allocate(RETURNS).weights[["A", "B"]].tolist() == pytest.approx([0.7, 0.3])
