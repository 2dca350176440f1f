import cvxpy as cp
import numpy as np
import pytest
from sklearn.covariance import LedoitWolf

import strategies
from tests.samples import largest_mean_cvar, random_returns

RETURNS = random_returns(31, bars=40, assets=3)
RIVALS = np.random.default_rng(0).dirichlet(np.ones(3), 6)


@pytest.mark.parametrize("epsilon", [0.02, 0.5, 5])
def test_kl_equals_its_primal(epsilon):
    def worst(weights):
        p = cp.Variable(40, nonneg=True)
        ball = [cp.sum(p) == 1, cp.sum(cp.rel_entr(p, np.full(40, 1 / 40))) <= epsilon]
        return largest_mean_cvar(-RETURNS.to_numpy() @ weights, p, ball, 0.4, 0.2)

    found = strategies.create("kl_dro", epsilon=epsilon, eta=0.4, alpha=0.2).allocate(RETURNS)
    assert worst(found.weights.to_numpy()) == pytest.approx(found.objective, abs=1e-6)
    assert min(map(worst, RIVALS)) > found.objective


def test_kl_at_radius_zero_is_saa():
    kl, saa = strategies.create("kl_dro", epsilon=0), strategies.create("saa")
    assert kl.allocate(RETURNS).objective == pytest.approx(
        saa.allocate(RETURNS).objective, abs=1e-8
    )


@pytest.mark.parametrize(
    ("gamma1", "gamma2", "eta"), [(0, 1, 0.5), (0.05, 1.5, 0.5), (3, 2, 0), (0.3, 1, 1), (3, 2, 1)]
)
def test_moments_equal_delage_and_yes_semidefinite_program(gamma1, gamma2, eta):
    R, alpha = 100 * RETURNS.to_numpy(), 0.1
    mean, C = R.mean(axis=0), np.cov(R.T, bias=True)
    x, e = cp.Variable(3, nonneg=True), cp.Variable()
    Q, q, r = cp.Variable((3, 3), PSD=True), cp.Variable(3), cp.Variable()
    constraints = [cp.sum(x) == 1]
    for a, b in [(eta + (1 - eta) / alpha, (1 - eta) * (1 - 1 / alpha)), (eta, 1 - eta)]:
        side = cp.reshape((q + a * x) / 2, (3, 1), order="F")
        constraints.append(cp.bmat([[Q, side], [side.T, (r - b * e) * np.ones((1, 1))]]) >> 0)
    t = cp.trace((gamma2 * C + np.outer(mean, mean)) @ Q) + mean @ q
    t += np.sqrt(gamma1) * cp.norm(np.linalg.cholesky(C).T @ (q + 2 * Q @ mean))
    best = cp.Problem(cp.Minimize(r + t), constraints).solve(cp.CLARABEL) / 100
    model = strategies.create("moment_dro", gamma1=gamma1, gamma2=gamma2, eta=eta, alpha=alpha)
    assert model.allocate(RETURNS).objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("shrinkage", ["none", "ledoit_wolf"])
def test_min_variance_equals_the_closed_form_when_no_bound_binds(shrinkage):
    returns = random_returns(32, bars=300, assets=3) / 100
    C = returns.cov() if shrinkage == "none" else LedoitWolf().fit(returns).covariance_
    expected = np.linalg.solve(C, np.ones(3))
    found = strategies.create("min_variance", shrinkage=shrinkage).allocate(returns)
    assert (expected > 0).all()
    assert np.allclose(found.weights, expected / expected.sum(), atol=1e-6)


def test_min_variance_takes_a_singular_covariance_of_95_assets():
    returns = random_returns(33, bars=40, assets=95)
    found = strategies.create("min_variance", shrinkage="none").allocate(returns)
    assert (returns @ found.weights).var() < returns.var().min()


@pytest.mark.parametrize("shrinkage", ["ledoit_wolf", "correlation", "none"])
@pytest.mark.parametrize(
    "limits", [{}, {"min_weight": -0.2}, {"max_weight": 0.5}, {"scenarios": "filtered"}]
)
def test_least_variance_holds_nothing_but_riskless_assets_where_it_can(shrinkage, limits):
    returns = random_returns().assign(deposit=1e-4, cash=0.0)
    found = strategies.create("min_variance", shrinkage=shrinkage, **limits).allocate(returns)
    assert (found.weights[list("ABCD")] == 0).all()
    assert found.weights[["deposit", "cash"]].tolist() == pytest.approx([0.5, 0.5], abs=1e-6)
    assert (found.objective, found.status) == (0, "optimal")


def test_a_capped_riskless_asset_leaves_the_rest_to_least_variance():
    returns = random_returns()
    model = strategies.create("min_variance", max_weight=0.8)
    weights = model.allocate(returns.assign(deposit=1e-4)).weights
    expected = [*(0.2 * strategies.create("min_variance").allocate(returns).weights), 0.8]
    assert weights.tolist() == pytest.approx(expected, abs=1e-5)
