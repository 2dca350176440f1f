"""A plug-in's own constraints, objective, scenarios and rivals."""

import itertools
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import Constrained, Context, InputError, Minimiser, ScenarioModel, WassersteinCVaR
from tests.samples import random_prices

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[3] / "examples"
PRICES = random_prices(2, bars=90, assets=5)
WINDOW = PRICES.pct_change().tail(60)
QUICK = {"window": 40, "jobs": 1}


def spread(name, most=0.21, **parameters):
    """The named optimiser, with a cap on its sum of squared weights."""
    rule = {"constraints": lambda self, weights, returns: [cp.sum_squares(weights) <= most]}
    return type("Spread", (strategies.available()[name], Constrained), rule)(**parameters)


def literal(penalty, constraints, returns=WINDOW, eta=0.5, alpha=0.05):
    x, e = cp.Variable(returns.shape[1], nonneg=True), cp.Variable()
    losses = -returns.to_numpy() @ x
    risk = eta * cp.mean(losses) + (1 - eta) * (e + cp.mean(cp.pos(losses - e)) / alpha)
    problem = cp.Problem(cp.Minimize(100 * (risk + penalty(x))), [cp.sum(x) == 1, *constraints(x)])
    return problem.solve(cp.CLARABEL) / 100


@pytest.mark.parametrize(
    ("name", "parameters", "order"),
    [
        ("saa", {}, None),
        ("wdro", {"epsilon": 1e-4}, "inf"),
        ("wdro_box", {"epsilon": 1e-4}, "inf"),
        ("wdro_box", {"epsilon": 1e-4, "method": "theorem1"}, "inf"),
        ("wdro_ellipsoid", {"epsilon": 1e-4}, 2),
    ],
)
def test_the_optimum_under_own_constraints_is_that_of_the_literal_program(name, parameters, order):
    found = spread(name, **parameters).allocate(WINDOW)
    expected = literal(
        lambda x: 10.5e-4 * cp.norm(x, order) if order else 0,
        lambda x: [cp.sum_squares(x) <= 0.21],
    )
    assert found.objective == pytest.approx(expected, abs=1e-8)
    assert (found.weights**2).sum() == pytest.approx(0.21, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("min_variance", {}),
        ("moment_dro", {}),
        ("kl_dro", {}),
        ("wdro_adaptive", {"frontier_share": 1}),
        ("wdro", {"rule": "kfold", "min_weight": -0.2, "max_weight": 0.25}),
        ("wdro_box", {"epsilon": 0.5, "size": 0.06}),
    ],
)
def test_every_optimiser_keeps_them(name, parameters):
    weights = spread(name, 0.205, **parameters).allocate(WINDOW).weights
    assert (weights**2).sum() <= 0.205 + 1e-6


def test_they_hold_beside_a_cap_on_the_holdings():
    found = spread("saa", 0.34, max_assets=3).allocate(WINDOW)
    best = min(
        literal(lambda x: 0, lambda x: [cp.sum_squares(x) <= 0.34], WINDOW[list(names)])
        for names in itertools.combinations(WINDOW, 3)
    )
    assert found.objective == pytest.approx(best, abs=1e-7)


def test_faulty_constraints_get_a_clear_error():
    with pytest.raises(InputError, match="meets its own constraints"):
        spread("saa", 0.1).allocate(WINDOW)
    concave = {"constraints": lambda self, weights, returns: [cp.norm(weights) >= 0.5]}
    with pytest.raises(InputError, match=r"Constraint 1 of Mine\.constraints is not convex"):
        type("Mine", (Constrained, WassersteinCVaR), concave)().allocate(WINDOW)
    with pytest.raises(InputError, match="solves no program"):
        type("Mine", (Constrained, strategies.available()["hrp"]), concave)


def test_a_released_plug_ins_own_method_of_that_name_is_left_alone():
    unrelated = {"constraints": lambda self, *_: pytest.fail("it was called")}
    found = type("Mine", (WassersteinCVaR,), unrelated)(epsilon=0.001).allocate(WINDOW)
    assert found.objective == strategies.create("wdro", epsilon=0.001).allocate(WINDOW).objective


@pytest.mark.parametrize("relative", [False, True])
def test_the_tracking_cap_holds_for_the_strategy_and_its_twin(relative):
    level = (1 + PRICES.pct_change() @ [0.1, 0.1, 0.2, 0.3, 0.3]).fillna(1).cumprod()
    result = backtest.run(
        PRICES,
        "tracking_cap:cap=0.001,epsilon=0.01",
        plugin=EXAMPLES / "tracking_cap.py",
        benchmark=level.rename("index"),
        relative=relative,
        **QUICK,
    )
    for label in ("tracking_cap", result.tracks["tracking_cap"].twin):
        for day, weights in result.tracks[label].weights.iterrows():
            active = PRICES.pct_change() @ weights - level.pct_change()
            deviation = active[:day].tail(40).std()
            assert deviation <= 0.001 + 1e-8
            assert relative or deviation == pytest.approx(0.001, rel=1e-4)


def test_each_baseline_tracks_the_benchmark_on_its_own_scenarios():
    plugins = [EXAMPLES / "tracking_cap.py", EXAMPLES / "factor_scenarios.py"]
    level = (1 + PRICES.pct_change().mean(axis="columns")).fillna(1).cumprod()
    model = "tracking_cap:cap=0.004,epsilon=0.001,scenarios=factor"
    result = backtest.run(PRICES, model, plugin=plugins, benchmark=level.rename("index"), **QUICK)
    plain = result.tracks[result.tracks["tracking_cap"].baselines["plain"]]
    for day, weights in plain.weights.iterrows():
        active = PRICES.pct_change() @ weights - level.pct_change()
        assert weights.sum() == pytest.approx(1)
        assert active[:day].tail(40).std() <= 0.004 + 1e-8


def test_robust_variance_keeps_the_limits_and_is_not_taken_for_mean_cvar():
    result = backtest.run(
        PRICES, "robust_variance", plugin=EXAMPLES / "robust_variance.py", max_weight=0.25, **QUICK
    )
    track = result.tracks["robust_variance"]
    assert track.terms["objective"] is None
    assert track.baselines["its sample version"] == "sample_variance"
    window = PRICES.pct_change()[: track.weights.index[0]].tail(40)
    x = cp.Variable(5, nonneg=True)
    worst = cp.norm(np.linalg.cholesky(window.cov(ddof=0)).T @ x) + 1e-5**0.5 * cp.norm(x)
    least = cp.Problem(cp.Minimize(100 * worst), [cp.sum(x) == 1, x <= 0.25]).solve(cp.CLARABEL)
    assert track.diagnostics["objective"].iloc[0] == pytest.approx(least / 100, abs=1e-8)


@pytest.mark.parametrize("limits", [{}, {"max_assets": 2}, {"min_weight": -0.3, "net": 0.5}])
def test_an_objective_of_any_size_is_solved_accurately(limits):
    class Variance(Minimiser):
        def objective(self, weights, returns):
            return cp.sum_squares((returns - returns.mean()).to_numpy() @ weights) / len(returns)

    calm = WINDOW / 20
    expected = strategies.create("min_variance", shrinkage="none", **limits).allocate(calm)
    assert np.allclose(Variance(**limits).allocate(calm).weights, expected.weights, atol=1e-3)


class InCalmTimes(ScenarioModel):
    def generate(self, returns, context):
        state = context.data["state"]["A"]
        assert state.index[-1] <= returns.index[-1]
        state = state.reindex(returns.index)
        return returns[state <= state.median()]


class Recent(WassersteinCVaR):
    def scenarios_for(self, returns, context=None):
        return super().scenarios_for(returns.tail(len(context.data["state"]) % 7 + 15), context)


@pytest.mark.parametrize(
    "model",
    [strategies.create("wdro_box", scenarios=InCalmTimes(), size=0.2, min_return=-1), Recent()],
)
def test_the_twin_has_the_same_scenarios_though_they_come_from_side_information(model):
    data = {"state": PRICES.pct_change().abs()}
    result = backtest.run(PRICES, model.replace(epsilon=1e-10, label="own"), data=data, **QUICK)
    twin = result.tracks["own"].twin
    assert np.allclose(result.returns["own"], result.returns[twin], atol=1e-7)
    assert not np.allclose(
        result.returns[twin], backtest.run(PRICES, "saa", **QUICK).returns["saa"]
    )
    assert not [each for each in result.warnings if each.kind == "no_effect"]


def test_a_scenario_model_has_the_context_in_a_direct_call_and_in_a_rule_without_limits():
    context = Context(data={"state": WINDOW.abs()})
    calm = WINDOW[WINDOW["A"].abs() <= WINDOW["A"].abs().median()]
    found = strategies.create("hrp", scenarios=InCalmTimes()).allocate(WINDOW, context=context)
    pd.testing.assert_series_equal(found.weights, strategies.create("hrp").allocate(calm).weights)


def test_any_rival_is_tested_once_and_keeps_its_own_verdicts(tmp_path):
    rival = strategies.create("wdro", epsilon=0.01)

    class Mine(WassersteinCVaR):
        def judged_against(self):
            return {"<b>": rival, "again": strategies.create("equal_weight")}

    mine = Mine(epsilon=0.001, max_weight=0.5)
    result = backtest.run(PRICES, [mine, rival], out=tmp_path, tearsheets=False, **QUICK)
    tests = result.comparisons.query("measure == 'cvar'").groupby("strategy")["baseline"].agg(list)
    assert tests["Mine"] == ["saa", "equal_weight", "wdro"]
    assert tests["wdro"] == ["saa_2", "equal_weight"]
    assert any("its rival wdro has other limits" in each for each in result.warnings)
    assert "against &lt;b&gt;" in (tmp_path / "report.html").read_text("utf-8")
