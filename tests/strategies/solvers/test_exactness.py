import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import strategies
from tests.samples import largest_mean_cvar, mean_cvar, random_returns

SUPPORTS = ["wdro_box", "wdro_budget", "wdro_ellipsoid"]
NORMS = ["1", "2", "inf", "mahalanobis"]


def both_ways(strategy, returns, held=None):
    fast = strategy.allocate(returns, held)
    slow = strategy.replace(method="theorem1").allocate(returns, held)
    assert slow.method == "theorem1"
    assert fast.method != "theorem1"
    assert fast.objective == pytest.approx(slow.objective, abs=2e-7)
    assert fast.support_binds == slow.support_binds
    assert fast.weights.sum() == pytest.approx(1, abs=1e-12)
    assert (fast.weights >= 0).all()
    return fast


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("name", SUPPORTS)
def test_shortcuts_equal_the_theorem_from_slack_to_saturated(name, norm):
    returns = random_returns(seed=len(name + norm), bars=70, assets=5)
    unit = 1 if norm == "mahalanobis" else 0.01
    found = [
        both_ways(strategies.create(name, norm=norm, epsilon=radius * unit, alpha=0.1), returns)
        for radius in (0.02, 1, 4, 10, 100)
    ]
    assert not found[0].support_binds
    assert found[-1].support_binds
    assert np.all(np.diff([each.objective for each in found]) > -1e-7)


AWKWARD = {
    "eta 0": (random_returns(1, 30), {"eta": 0}),
    "eta 1": (random_returns(2, 30), {"eta": 1}),
    "alpha 1": (random_returns(3, 30), {"alpha": 1}),
    "tail under one sample": (random_returns(4, 12), {"alpha": 0.02}),
    "one asset": (random_returns(5, 30, 1), {}),
    "more assets than returns": (random_returns(6, 4, 9), {}),
    "constant column": (random_returns(7, 30).assign(B=0.0001), {}),
    "duplicate column": (random_returns(8, 30).assign(B=lambda r: r["A"]), {}),
    "centred and scaled": (random_returns(9, 30), {"center": "mean", "scale": "std"}),
    "weight limits": (random_returns(10, 30), {"max_weight": 0.3, "min_weight": 0.1}),
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.slow
def test_shortcuts_equal_the_theorem_on_awkward_windows(case):
    returns, parameters = AWKWARD[case]
    for name, norm in itertools.product(SUPPORTS, NORMS):
        for radius in (0.05, 5):
            epsilon = radius * (1 if norm == "mahalanobis" else 0.01)
            both_ways(strategies.create(name, norm=norm, epsilon=epsilon, **parameters), returns)


@pytest.mark.parametrize("name", SUPPORTS)
def test_shortcuts_equal_the_theorem_when_most_samples_are_left_out(name):
    returns = random_returns(11, bars=240, assets=8)
    for epsilon in (0.0003, 0.015, 0.06):
        both_ways(strategies.create(name, epsilon=epsilon, alpha=0.03), returns)


@pytest.mark.parametrize("method", ["auto", "theorem1"])
@pytest.mark.parametrize("epsilon", [0.002, 0.02, 0.08])
def test_the_certificate_equals_a_primal_transport_program(method, epsilon):
    """Under the 1-norm, mass moves to a box's faces along the axes, so this grid is exact."""
    samples = np.array([[0.02, -0.01], [-0.03, 0.01], [0.01, 0.04], [-0.01, -0.02]])
    size, eta, alpha = 0.05, 0.5, 0.25
    axes = [np.append(column, [-size, size]) for column in samples.T]
    points = np.array(list(itertools.product(*axes)))
    distance = np.abs(samples[:, None] - points).sum(axis=2)

    def worst_case(weights):
        plan = cp.Variable(distance.shape, nonneg=True)
        ball = [cp.sum(plan, axis=1) == 1 / 4, cp.sum(cp.multiply(plan, distance)) <= epsilon]
        return largest_mean_cvar(-points @ weights, cp.sum(plan, axis=0), ball, eta, alpha)

    model = {"epsilon": epsilon, "size": size, "eta": eta, "alpha": alpha, "method": method}
    found = strategies.create("wdro_box", **model).allocate(pd.DataFrame(samples))
    assert worst_case(found.weights.to_numpy()) == pytest.approx(found.objective, abs=1e-7)
    rivals = [worst_case(np.array([w, 1 - w])) for w in np.linspace(0, 1, 11)]
    assert min(rivals) >= found.objective - 1e-7


def test_saa_is_the_literal_program_and_the_model_at_radius_zero():
    returns = random_returns(12, bars=150, assets=6)
    x, e = cp.Variable(6, nonneg=True), cp.Variable()
    loss = -returns.to_numpy() @ x
    objective = 0.3 * cp.mean(loss) + 0.7 * (e + cp.mean(cp.pos(loss - e)) / 0.07)
    best = cp.Problem(cp.Minimize(objective), [cp.sum(x) == 1]).solve(cp.CLARABEL)
    saa = strategies.create("saa", eta=0.3, alpha=0.07).allocate(returns)
    assert saa.objective == pytest.approx(best, abs=1e-8)
    assert mean_cvar(-returns @ saa.weights, 0.3, 0.07) == pytest.approx(best, abs=1e-8)
    for name in SUPPORTS:
        robust = strategies.create(name, epsilon=0, eta=0.3, alpha=0.07).allocate(returns)
        assert robust.weights.equals(saa.weights)


def test_mahalanobis_adds_the_ledoit_wolf_volatility():
    returns = random_returns(13, bars=80, assets=5)
    found = strategies.create("wdro", norm="mahalanobis", epsilon=0.2).allocate(returns)
    x = found.weights.to_numpy()
    penalty = 0.2 * (0.5 + 0.5 / 0.05) * np.sqrt(x @ LedoitWolf().fit(returns).covariance_ @ x)
    assert found.objective == pytest.approx(mean_cvar(-returns @ x, 0.5, 0.05) + penalty, abs=1e-8)


def test_slack_supports_give_identical_weights():
    returns = random_returns(14, bars=100)
    found = [strategies.create(name, norm=1).allocate(returns) for name in [*SUPPORTS, "wdro"]]
    assert all(each.weights.equals(found[0].weights) for each in found)


def test_the_papers_gross_returns_shift_the_objective_by_one():
    returns, model = random_returns(15), {"epsilon": 0.2, "size": 1.2}
    net = strategies.create("wdro_box", center=-1, **model).allocate(returns)
    gross = strategies.create("wdro_box", **model).allocate(returns + 1)
    assert gross.objective == pytest.approx(net.objective - 1, abs=1e-8)


def test_all_negative_means_and_tiny_returns_are_solved():
    returns = random_returns(16) - 0.05
    usual = strategies.create("wdro", epsilon=0.001).allocate(returns)
    tiny = strategies.create("wdro", epsilon=0.001 * 1e-5).allocate(returns * 1e-5)
    assert tiny.objective == pytest.approx(usual.objective * 1e-5, rel=1e-9)
    assert np.allclose(tiny.weights, usual.weights, atol=1e-9)
