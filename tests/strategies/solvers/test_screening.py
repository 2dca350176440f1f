"""Solves that leave most assets and samples out reach the optimum of the whole."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import strategies
from strategies.ambiguity.norms import ground_norm
from strategies.backends import interior_point
from strategies.solvers import euclidean, working_set
from strategies.solvers.exact import Solver
from strategies.solvers.sketch import Sketch, Sketcher, calmest
from strategies.solvers.variance import least_variance
from strategies.solvers.worst_case import distribution
from tests.samples import mean_cvar
from tests.strategies.solvers.literal import Case, Limits, breach, factor_returns, random_limits

# Only the reference uses cvxpy. On a dense program it may stop just short of its tolerance.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

M = 60
HELD = np.repeat([0.0, 0.1], [M - 10, 10])
MANDATES = {
    "none": Limits(M),
    "cash": Limits(M, net=0.6),
    "benchmark": Limits(M, relative=True),
    "bounds": Limits(M, low=0.002, high=0.025),
    "group": Limits(M, first_third=0.8),
    "turnover": Limits(M, held=HELD, turnover=0.5, trade_cost=2e-4),
    "130/30": Limits(M, low=-0.1, high=0.2, gross=1.6, borrow_cost=1e-4),
    "neutral, tracking": Limits(M, net=0, low=-0.1, high=0.2, gross=1, relative=True),
    "130/30, turnover": Limits(M, low=-0.1, high=0.2, gross=1.6, held=HELD, turnover=0.6),
    "uncapped shorts": Limits(M, low=-0.05, high=1),
}


def case_of(limits, norm, seed=0, bars=60):
    return Case(
        factor_returns(np.random.default_rng(seed), bars, M + limits.relative), limits, norm
    )


def check(case, radii):
    solver = Solver(case.problem())
    for radius in radii:
        epsilon = radius * (1 if case.norm == "mahalanobis" else 0.01)
        found = solver.solve(epsilon)
        assert (found.method, found.failures) == ("unbounded", ())
        assert found.objective == pytest.approx(case.optimum(epsilon), abs=2e-8)
        assert breach(case.limits, found.weights) < 1e-7


@pytest.mark.parametrize("norm", ["2", "mahalanobis"])
@pytest.mark.parametrize("name", MANDATES)
def test_a_grid_of_radii_under_each_mandate(name, norm):
    check(case_of(MANDATES[name], norm), [0.1] if norm == "2" else [0.01, 0.5])


@pytest.fixture
def worst_sketch(monkeypatch):
    def backwards(self, price, sketch=Sketcher.sketch):
        scores = -sketch(self, price).scores
        return Sketch(np.eye(M)[scores.argmin()], scores)

    monkeypatch.setattr(Sketcher, "sketch", backwards)


@pytest.mark.parametrize("name", MANDATES)
def test_the_worst_possible_sketch_costs_no_exactness(name, worst_sketch):
    check(case_of(MANDATES[name], "mahalanobis", seed=1), [0.1])


@pytest.mark.parametrize("seed", range(6))
def test_awkward_windows_with_singular_covariances(seed):
    random = np.random.default_rng(seed)
    returns = factor_returns(random, random.choice([3, 20]), M)
    returns[:, 0], returns[:, 1], returns[:, 2] = 0, 1e-4, returns[:, 3]
    limits, covariance = random_limits(random, M, seed % 2, False), np.cov(returns, rowvar=False)
    eta, alpha = random.choice([0, 0.5, 1]), random.choice([0.02, 0.3, 1])
    check(Case(returns, limits, "mahalanobis", None, eta, alpha, covariance), [0.3])


def test_a_long_window_of_few_assets():
    check(Case(factor_returns(np.random.default_rng(2), 700, 5), Limits(5), "2"), [0.01, 1, 0.1])


@pytest.mark.parametrize("seed", range(8))
def test_few_assets_start_from_a_guess_that_costs_no_exactness(seed, monkeypatch):
    random = np.random.default_rng(seed)
    limits = Limits(8, net=[1, 0.6][seed % 2], low=[0, -1][seed // 4], relative=seed % 3 == 0)
    case = Case(factor_returns(random, 120, 8 + limits.relative), limits, "mahalanobis")
    check(case, [0.2])
    monkeypatch.setattr(euclidean, "calmest", lambda *problem: -calmest(*problem))
    check(case, [0.2])


@pytest.mark.parametrize("limits", [Limits(8), Limits(8, low=-1), Limits(8, relative=True)])
def test_that_guess_has_nearly_the_least_variance(limits):
    returns = factor_returns(np.random.default_rng(0), 120, 8 + limits.relative)
    case = Case(returns, limits, "mahalanobis")
    problem = case.problem()
    weights = calmest(problem.mandate, problem.norm)
    x = problem.mandate.exposures(weights)
    assert x @ case.covariance @ x == pytest.approx(least_variance_literally(case), rel=0.05)


def test_most_assets_are_left_out_and_never_factored(monkeypatch):
    sizes = []

    def counted(self, part=working_set.WorkingSet.part):
        sizes.append(self.chosen.sum())
        return part(self)

    monkeypatch.setattr(working_set.WorkingSet, "part", counted)
    returns = factor_returns(np.random.default_rng(3), 252, 300)
    problem = Case(returns, Limits(300), "mahalanobis").problem()
    Solver(problem).solve(0.2)
    assert max(sizes) < 100
    assert "_factors" not in vars(problem.norm)


@pytest.mark.parametrize("limits", [{}, {"min_weight": -0.1, "max_gross": 1.3}])
def test_kl_dro_reaches_the_optimum_of_its_own_risk_on_all_assets(limits, worst_sketch):
    returns = pd.DataFrame(factor_returns(np.random.default_rng(6), 40, M))
    strategy = strategies.create("kl_dro", alpha=0.2, **limits)
    own = Limits(M, low=limits.get("min_weight", 0), gross=limits.get("max_gross"))
    x, _, constraints = own.in_cvxpy(cp.Variable(M))
    risk, more = strategy.risk(x, returns)
    whole = cp.Problem(cp.Minimize(100 * risk), constraints + more).solve(cp.CLARABEL) / 100
    assert strategy.allocate(returns).objective == pytest.approx(whole, abs=1e-8)


def least_variance_literally(case):
    x, _, constraints = case.limits.in_cvxpy(cp.Variable(case.limits.assets))
    variance = cp.quad_form(x, cp.psd_wrap(case.covariance * 1e6))
    return cp.Problem(cp.Minimize(variance), constraints).solve(cp.CLARABEL) / 1e6


@pytest.mark.parametrize("name", MANDATES)
def test_least_variance_under_each_mandate(name):
    case = case_of(MANDATES[name], "2")
    weights, variance, failures = least_variance(case.covariance, case.limits.mandate())
    assert not failures
    assert variance == pytest.approx(least_variance_literally(case), rel=1e-6)
    assert breach(case.limits, weights) < 1e-7


def test_a_stopped_clarabel_is_replaced_on_the_record(monkeypatch):
    monkeypatch.setattr(interior_point, "ATTEMPTS", (("Clarabel", {"max_iter": 1}),))
    case = Case(factor_returns(np.random.default_rng(4), 30, 5), Limits(5), "2")
    problem = case.problem()
    found = Solver(problem).solve(0.001)
    assert found.failures == ("Clarabel: MaxIterations; used Theorem 1",)
    assert found.objective == pytest.approx(case.optimum(0.001), abs=1e-8)
    worst = distribution(pd.DataFrame(case.returns), problem, 0.001, found.weights, 0, found.moves)
    assert worst.value == pytest.approx(found.objective, abs=1e-7)
    _, variance, failures = least_variance(case.covariance, case.limits.mandate())
    assert failures == ("Clarabel: MaxIterations; used the whole program",)
    assert variance == pytest.approx(least_variance_literally(case), rel=1e-6)


@pytest.mark.parametrize("coins", [4, M])
@pytest.mark.parametrize("high", [None, 0.9])
def test_stablecoins_beside_coins_are_solved_as_accurately_as_alone(coins, high):
    """Their variances are ten orders of magnitude apart. The coins can only help, as hedges."""
    returns = factor_returns(np.random.default_rng(5), 90, 3 + coins)
    returns[:, :3] *= 1e-5
    case = Case(returns, Limits(3 + coins, high=high), "mahalanobis")
    alone = Case(returns[:, :3] * 1e5, Limits(3, high=high), "mahalanobis")

    found = Solver(case.problem()).solve(0.3)
    x = found.weights
    volatility = np.sqrt(x @ case.covariance @ x)
    value = mean_cvar(-returns @ x, 0.5, 0.1) + 0.3 * 5.5 * volatility
    assert not found.failures
    assert found.objective == pytest.approx(value, rel=1e-6, abs=0)
    assert value <= 1e-5 * alone.optimum(0.3) * (1 + 1e-6)

    _, variance, failures = least_variance(case.covariance, case.limits.mandate())
    assert not failures
    assert variance <= 1e-10 * least_variance_literally(alone) * (1 + 1e-6)


def test_mahalanobis_distances_survive_quiet_and_constant_assets():
    deviations = np.array([1e-2, 1e-9, 0, 1e-2])
    correlation = np.array([[1, 0.6, 0, 1], [0.6, 1, 0, 0.6], [0, 0, 1, 0], [1, 0.6, 0, 1]])
    covariance = correlation * np.outer(deviations, deviations)
    norm = ground_norm("mahalanobis", np.eye(4), covariance)
    assert norm.distance(np.array([0, 1e-9, 0, 0])) / norm.length == pytest.approx(1 / 0.8)
    assert norm.dual(np.array([0, 1, 0, 0])) * norm.length == pytest.approx(1e-9, rel=1e-9, abs=0)
