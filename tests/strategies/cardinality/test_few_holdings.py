"""max_assets and min_position, against a trial of every subset."""

import importlib.util
import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import strategies
from strategies import Context, Group, InputError, MeanCVaR, create
from tests.samples import mean_cvar, random_returns

RETURNS = random_returns(5, 40, 6)
INDEX = random_returns(5, 40, 6).mean(axis="columns").rename("index")
HELD = pd.Series([0.5, 0, 0, 0.3, 0.2, 0], RETURNS.columns)
SECTOR = Group(label="sector", assets=("A", "B"), min=0.45)
ALPHA = 0.2


def sample_risk(x, returns):
    losses = -returns @ x
    return cp.mean(losses) / 2 + cp.cvar(losses, 1 - ALPHA) / 2


def covariance_norm(x, returns):
    return cp.norm((returns - returns.mean(axis=0)) @ x) / np.sqrt(len(returns))


# Each model's parameters, and its objective as a textbook would state it. a_1 is 3.
MODELS = {
    "saa": ({"alpha": ALPHA}, sample_risk),
    "wdro": (
        {"alpha": ALPHA, "epsilon": 0.05, "norm": "mahalanobis", "shrinkage": "none"},
        lambda x, returns: sample_risk(x, returns) + 0.15 * covariance_norm(x, returns),
    ),
    "min_variance": ({"shrinkage": "none"}, covariance_norm),
}
MANDATES = {
    "count": {"max_assets": 2},
    "size": {"min_position": 0.3},
    "group": {"max_assets": 3, "min_position": 0.2, "max_weight": 0.4, "groups": [SECTOR]},
    "shorts": {"max_assets": 3, "min_position": 0.25, "min_weight": -0.5, "min_return": 0.002},
    "relative": {"max_assets": 2, "relative": True},
    "turnover": {"max_assets": 3, "min_position": 0.15, "max_turnover": 0.5},
}


def by_trying_every_subset(risk, limits):
    """One program, whose bounds are those of each pattern of signs in turn."""
    x = cp.Variable(6)
    low, high = cp.Parameter(6), cp.Parameter(6)
    rows = [cp.sum(x) == 1, x >= low, x <= high]
    if "groups" in limits:
        rows.append(x[0] + x[1] >= SECTOR.min)
    if "max_turnover" in limits:
        rows.append(cp.norm1(x - HELD.to_numpy()) <= limits["max_turnover"])
    if "min_return" in limits:
        rows.append(100 * RETURNS.mean().to_numpy() @ x >= 100 * limits["min_return"])
    returns = RETURNS.sub(INDEX, axis=0) if "relative" in limits else RETURNS
    problem = cp.Problem(cp.Minimize(risk(x, 100 * returns.to_numpy())), rows)
    floor, least = limits.get("min_weight", 0), limits.get("min_position", 0)
    values = []
    for signs in map(np.array, itertools.product([0, 1, -1] if floor else [0, 1], repeat=6)):
        if 0 < np.abs(signs).sum() <= limits.get("max_assets", 3):
            low.value = np.choose(signs + 1, [floor, 0, least])
            high.value = np.choose(signs + 1, [-least, 0, limits.get("max_weight", 1)])
            values.append(problem.solve(cp.CLARABEL) / 100)
    return min(values)


def require_limits(weights, limits):
    sizes = weights[weights != 0].abs()
    assert len(sizes) <= limits.get("max_assets", 6)
    assert sizes.min() >= limits.get("min_position", 0) - 1e-6
    assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("mandate", MANDATES)
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_exact_method_finds_the_best_subset_and_the_search_comes_near(name, mandate):
    parameters, risk = MODELS[name]
    limits = MANDATES[mandate]
    best = by_trying_every_subset(risk, limits) ** (2 if name == "min_variance" else 1)
    model = create(name, **parameters, **limits)
    held = HELD if model.needs_held else None
    context = Context(benchmark=INDEX)
    exact = model.replace(method="theorem1").allocate(RETURNS, held, context)
    searched = model.allocate(RETURNS, held, context)
    assert exact.status == "optimal"
    assert exact.objective == pytest.approx(best, rel=1e-5)
    assert best * (1 - 1e-5) <= searched.objective <= best * 1.02
    require_limits(exact.weights, limits)
    require_limits(searched.weights, limits)
    if searched.status != "optimal":
        assert (searched.status, searched.method) == ("unproven", "search")
        assert searched.bound <= best
        assert f"none is below {searched.bound:.6g}" in searched.note


class WorstBar(MeanCVaR):
    def risk(self, weights, returns):
        return cp.max(-returns.to_numpy() @ weights), []


@pytest.mark.parametrize(
    "model",
    [
        create("wdro_box", epsilon=0.02, size=0.05),
        create("wdro_ellipsoid", epsilon=0.02, size=0.06),
        create("kl_dro"),
        create("moment_dro"),
        WorstBar(),
    ],
    ids=lambda model: model.label,
)
@pytest.mark.slow
def test_every_family_finds_its_best_pair(model):
    window = RETURNS.iloc[:15, :4]

    def on(pair):
        return model.replace(max_weight=dict.fromkeys(window.columns.drop(list(pair)), 0))

    best = min(on(pair).allocate(window).objective for pair in itertools.combinations("ABCD", 2))
    assert best > model.allocate(window).objective * 1.001
    for method in ("auto", "theorem1"):
        found = model.replace(max_assets=2, method=method).allocate(window)
        assert found.objective == pytest.approx(best, rel=1e-4)
        require_limits(found.weights, {"max_assets": 2})


def test_the_radius_and_the_covariance_are_those_of_the_whole_window():
    whole = create("wdro_adaptive")
    few = whole.replace(max_assets=2)
    found = few.allocate(RETURNS)
    barred = whole.replace(max_weight=(found.weights != 0).astype(float)).allocate(RETURNS)
    assert found.epsilon == whole.allocate(RETURNS).epsilon
    assert found.objective == pytest.approx(barred.objective, rel=1e-6)
    worst = few.worst_case(RETURNS)
    assert worst.weights.to_numpy() == pytest.approx(found.weights.to_numpy())
    value = mean_cvar(worst.losses, 0.5, 0.05, worst.probabilities)
    assert value == pytest.approx(found.objective, rel=1e-4)


def test_the_frontier_ends_at_the_highest_mean_that_the_limits_allow():
    first, second = RETURNS.mean().nlargest(2)
    limits = {"max_weight": 0.9, "min_position": 0.3}
    top = create("saa", frontier_share=1, **limits).allocate(RETURNS)
    assert top.expected_return == pytest.approx(0.7 * first + 0.3 * second, abs=1e-8)


def test_a_halted_holding_takes_a_place_and_the_rest_may_stay_in_cash():
    context = Context(frozen={"Y": 0.05, "Z": 0.15}, nearest=True)
    found = create("saa", max_assets=3, max_weight=0.4).allocate(RETURNS, context=context)
    assert found.weights[found.weights != 0].tolist() == pytest.approx([0.4 / 0.8])
    assert found.status == "fallback"
    full = create("min_variance", max_assets=2, min_weight=-1).allocate(RETURNS, context=context)
    assert not full.weights.any()


@pytest.mark.parametrize("limit", [{"max_assets": 2}, {"min_position": 0.4}])
def test_a_turnover_cap_holds_while_an_account_works_its_way_down(limit):
    held = pd.Series([0.05, 0.06, 0.09, 0.2, 0.3, 0.3], RETURNS.columns)
    model = create("saa", max_turnover=0.45, **limit)
    for _ in range(4):
        found = model.allocate(RETURNS, held, Context(nearest=True))
        assert (found.weights - held).abs().sum() <= 0.45 + 1e-6
        held = found.weights
    require_limits(held, limit)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"max_assets": 3, "max_weight": 0.3}, "can invest only 0.9"),
        ({"min_position": 0.4, "max_weight": 0.3}, "above max_weight 0.3"),
        ({"max_assets": 5, "min_weight": 0.01}, "min_weight 0.01 together with max_assets 5"),
        ({"min_position": 0.3, "max_weight": 0.32}, "max_weight 0.32 together with min_position"),
        ({"max_assets": 1, "groups": [SECTOR.replace(max=0.6)]}, "'sector' together with max_a"),
        ({"max_assets": 2.5}, "a whole number"),
    ],
)
def test_impossible_limits_are_refused(limits, message):
    with pytest.raises(InputError, match=message):
        create("saa", **limits).allocate(RETURNS)


def test_only_a_model_that_is_not_linear_needs_scip(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *more: None if "scip" in name else find(name, *more),
    )
    limits = {"max_assets": 2, "method": "theorem1"}
    assert create("wdro_box", **limits).allocate(RETURNS).method == "theorem1"
    with pytest.raises(InputError, match="pip install pyscipopt"):
        create("min_variance", **limits).allocate(RETURNS)


@pytest.mark.parametrize("base", [WorstBar, strategies.WassersteinCVaR])
def test_a_plug_in_keeps_its_own_attributes_of_these_names(base):
    class Constant(base):
        max_assets = 1
        min_position = 500

    class Annotated(base):
        max_assets: int = 1
        min_position: str = "large"

    class Default(base):
        max_assets = strategies.parameter(1)

    context = Context()
    expected = base().allocate(RETURNS).weights
    for cls in (Constant, Annotated):
        assert cls().max_assets == 1
        assert cls().allocate(RETURNS, context=context).weights.equals(expected)
    assert Default().allocate(RETURNS).weights.max() == 1


def test_a_plug_ins_method_means_what_it_did():
    class Own(WorstBar):
        method = "spearman"

    class Literal(strategies.WassersteinCVaR):
        method = "theorem1"

    assert Own(max_assets=2).allocate(RETURNS).method == "search"
    assert Own(max_assets=2).twin().method == "auto"
    assert Literal(epsilon=0.01).allocate(RETURNS).method == "theorem1"
    assert Literal(max_assets=2).twin().method == "theorem1"
