"""The dense interior-point method reaches the optimum of the literal Theorem 1."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import strategies
from strategies import Ellipsoid
from strategies.backends import interior_point
from strategies.backends.dense import method
from strategies.solvers.exact import Solver
from strategies.solvers.variance import least_variance
from strategies.solvers.worst_case import distribution
from tests.samples import mean_cvar
from tests.strategies.solvers.literal import Case, Limits, breach, factor_returns, random_limits

# Only the reference uses cvxpy. On a dense program it may stop just short of its tolerance.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.fixture
def no_clarabel(monkeypatch):
    """A shortcut's program is then solved by the dense method, or else with a failure."""
    monkeypatch.setattr(interior_point, "ATTEMPTS", ())


@pytest.fixture
def always_dense(monkeypatch, no_clarabel):
    monkeypatch.setattr(interior_point, "DENSE", 0)


def random_case(seed):
    """A third of the cases have a singular covariance, with constant and repeated assets."""
    random = np.random.default_rng(seed)
    assets = random.choice([6, 25, 50])
    limits = random_limits(random, assets, signed=seed % 2, relative=bool(random.integers(2)))
    returns = factor_returns(random, random.choice([8, 60]), assets + limits.relative)
    covariance = None
    if seed % 3 == 0:
        returns[:, 0] = 1e-4
        returns[:, 1] = returns[:, 2]
        covariance = np.cov(returns, rowvar=False)
    eta = random.choice([0, 0.5, 1])
    alpha = random.choice([0.05, 0.3, 1])
    return Case(returns, limits, "mahalanobis", None, eta, alpha, covariance)


def check(case, epsilon):
    found = Solver(case.problem()).solve(epsilon)
    assert not found.failures
    assert found.objective == pytest.approx(case.optimum(epsilon), abs=2e-8)
    assert breach(case.limits, found.weights) < 1e-7
    return found


@pytest.mark.parametrize("seed", range(24))
def test_random_mandates_and_windows(seed, always_dense):
    check(random_case(seed), epsilon=[1e-4, 0.02, 0.3, 2][seed // 6])


@pytest.mark.parametrize("seed", range(8))
def test_least_variance_under_random_mandates(seed, always_dense):
    case = random_case(seed)
    weights, variance, failures = least_variance(case.covariance, case.limits.mandate())
    x, _, constraints = case.limits.in_cvxpy(cp.Variable(case.limits.assets))
    literal = cp.Minimize(cp.quad_form(x, cp.psd_wrap(case.covariance * 1e6)))
    expected = cp.Problem(literal, constraints).solve(cp.CLARABEL) / 1e6
    assert not failures
    assert variance == pytest.approx(expected, rel=1e-6, abs=1e-13)
    assert breach(case.limits, weights) < 1e-7


def test_its_multipliers_give_a_worst_case_inside_a_slack_support(always_dense):
    returns = factor_returns(np.random.default_rng(0), 40, 9)
    limits = Limits(8, low=-0.2, high=1, relative=True)
    case = Case(returns, limits, "mahalanobis", Ellipsoid(1.0))
    found = check(case, 0.05)
    frame = pd.DataFrame(returns)
    worst = distribution(frame, case.problem(), 0.05, found.weights, 0, found.moves)
    assert found.method == "slack"
    assert worst.value == pytest.approx(found.objective, abs=1e-7)
    assert worst.distance <= 0.05 + 1e-7


def test_limits_that_leave_only_one_portfolio(always_dense):
    returns = factor_returns(np.random.default_rng(1), 60, 20)
    found = check(Case(returns, Limits(20, high=0.05), "mahalanobis"), 0.3)
    assert found.weights == pytest.approx(0.05, abs=1e-8)


def test_a_benchmark_that_can_be_held_is_tracked_without_risk(always_dense):
    returns = factor_returns(np.random.default_rng(2), 60, 21)
    returns[:, -1] = returns[:, :-1].mean(axis=1)
    covariance = np.cov(returns, rowvar=False)
    found = check(
        Case(returns, Limits(20, relative=True), "mahalanobis", None, 0, 0.1, covariance), 1
    )
    assert found.weights == pytest.approx(0.05, abs=1e-6)


def test_quiet_assets_are_solved_in_their_own_unit(always_dense):
    returns = factor_returns(np.random.default_rng(3), 90, 12)
    returns[:, :3] *= 1e-5
    case = Case(returns, Limits(12), "mahalanobis")
    alone = Case(returns[:, :3] * 1e5, Limits(3), "mahalanobis")
    found = Solver(case.problem()).solve(0.3)
    x = found.weights
    value = mean_cvar(-returns @ x, 0.5, 0.1) + 0.3 * 5.5 * np.sqrt(x @ case.covariance @ x)
    assert not found.failures
    assert found.objective == pytest.approx(value, rel=1e-6, abs=0)
    assert value <= 1e-5 * alone.optimum(0.3) * (1 + 1e-6)


def test_a_row_may_link_an_auxiliary_variable_to_any_variable(always_dense):
    """The third variable is at least both others, so the least of it is at (0.5, 0.5)."""
    program = interior_point.ConeProgram()
    program.equal(np.ones(1), (0, np.ones((1, 2))))
    program.at_most(np.zeros(2), (0, np.ones(2)), (2, -np.ones((2, 1))))
    program.non_negative(2, 1)
    found = program.minimise(np.array([0, 0, 1.0]), quadratic=np.diag([0.1, 0.3]))
    assert found.v == pytest.approx(0.5, abs=1e-7)
    assert found.value == pytest.approx(0.6, abs=1e-7)


@pytest.fixture
def shorts():
    returns = pd.DataFrame(factor_returns(np.random.default_rng(4), 40, 130))
    return strategies.create("wdro_adaptive", min_weight=-0.05), returns


def test_many_holdings_need_no_clarabel(shorts, no_clarabel):
    strategy, returns = shorts
    found = strategy.allocate(returns)
    assert (found.status, found.method) == ("optimal", "unbounded")
    assert np.count_nonzero(found.weights) == 130


def test_a_stopped_dense_method_is_replaced_on_the_record(shorts, monkeypatch):
    strategy, returns = shorts
    expected = strategy.allocate(returns)
    monkeypatch.setattr(method, "MOST_STEPS", 2)
    found = strategy.allocate(returns)
    assert found.status == "fallback"
    assert found.note == "the dense method: too many steps; solved by Clarabel"
    assert found.objective == pytest.approx(expected.objective, abs=1e-9)
    assert found.weights.to_numpy() == pytest.approx(expected.weights.to_numpy(), abs=1e-5)


def test_the_top_of_a_frontier_is_reached_without_a_fallback(shorts):
    """The highest mean shorts every asset in full, to buy the best ones up to their cap."""
    strategy, returns = shorts
    found = strategy.replace(frontier_share=1).allocate(returns)
    ranked = found.weights[returns.mean().sort_values().index].to_numpy()
    assert found.status == "optimal"
    assert ranked[:-8] == pytest.approx(-0.05, abs=1e-5)
    assert ranked[-7:] == pytest.approx(1, abs=1e-5)
