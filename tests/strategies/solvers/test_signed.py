"""Shorts, cash and a benchmark, on every support and norm."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from strategies import Box, Budget, Ellipsoid, Polytope
from strategies.solvers.exact import Solver
from strategies.solvers.worst_case import distribution
from tests.samples import mean_cvar
from tests.strategies.solvers.literal import Case, Limits, breach, factor_returns, random_limits

pytestmark = pytest.mark.slow

NORMS = ["1", "2", "inf", "mahalanobis"]


def check(case, epsilon, shortcuts=True):
    """The optimum is the literal one, and a distribution on the support and in the ball has it."""
    problem = case.problem()
    found = Solver(problem, shortcuts).solve(epsilon)
    weights = problem.mandate.tidy(found.weights)
    assert not found.failures
    assert found.objective == pytest.approx(case.optimum(epsilon), abs=2e-7)
    assert breach(case.limits, weights) < 1e-6
    assert weights.sum() == pytest.approx(case.limits.net, abs=1e-12)

    x, charges, _ = case.limits.in_cvxpy(cp.Constant(weights))
    certificate = found.objective - charges.value
    frame = pd.DataFrame(case.returns)
    worst = distribution(frame, problem, epsilon, weights, certificate, found.moves)
    points, p = worst.scenarios.to_numpy(), worst.probabilities
    moves = points - case.returns[worst.scenarios.index]
    if case.norm == "mahalanobis":
        distances = np.sqrt(np.einsum("ij,ji->i", moves, np.linalg.solve(case.covariance, moves.T)))
    else:
        distances = np.linalg.norm(moves, float(case.norm), axis=1)
    assert p @ distances <= epsilon * (1 + 1e-9)
    assert case.support is None or case.support.contains(points).all()
    assert worst.weights.to_numpy() == pytest.approx(x.value)
    value = mean_cvar(-points @ x.value, case.eta, case.alpha, p)
    assert value == pytest.approx(certificate, abs=1e-5)
    return found


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("shape", [None, Box, Budget, Ellipsoid])
def test_random_mandates_reach_the_literal_optimum_binding_or_not(shape, norm):
    random = np.random.default_rng(len(f"{shape}{norm}"))
    unit = 1 if norm == "mahalanobis" else 0.01
    for signed, relative in (True, False), (False, True), (True, True):
        returns = factor_returns(random, 30, 4 + relative)
        scale = random.uniform(0.5, 2, returns.shape[1])
        support = shape and shape.around(pd.DataFrame(returns), 1.2, center=0.005, scale=scale)
        case = Case(returns, random_limits(random, 4, signed, relative), norm, support)
        slack, saturated = (check(case, radius * unit) for radius in (0.02, 8))
        assert "theorem1" not in (slack.method, saturated.method)
        assert saturated.support_binds == (shape is not None) or not case.limits.net


@pytest.mark.parametrize("norm", NORMS)
def test_the_theorem_itself_takes_shorts_cash_and_a_benchmark(norm):
    returns = factor_returns(np.random.default_rng(1), 20, 5)
    limits = Limits(4, net=0.7, low=-0.5, high=1, gross=1.3, borrow_cost=1e-4, relative=True)
    case = Case(returns, limits, norm, Budget.around(pd.DataFrame(returns), 1.1))
    assert check(case, 2 if norm == "mahalanobis" else 0.02, shortcuts=False).method == "theorem1"


def hedged_pair():
    """The second asset is the first, levered and with a worse mean, so it is sold short."""
    first, noise = np.random.default_rng(2).normal(0, 0.01, (2, 40))
    return np.column_stack([first + 0.002, 3 * first + noise / 10 - 0.002])


def test_a_ceiling_binds_on_a_short_and_stays_on_the_box_shortcut():
    returns, limits = hedged_pair() - [0, 0.08], Limits(2, low=-0.5, high=2)
    box = Box.around(pd.DataFrame(returns), 1.01, returns.mean(axis=0), scale=np.array([1, 3]))
    found = check(Case(returns, limits, "1", box), 0.02)
    assert (found.method, found.support_binds) == ("box", True)
    assert found.weights[1] < -0.05

    def optimum(support, shortcuts=True):
        return (
            Solver(Case(returns, limits, "1", support).problem(), shortcuts).solve(0.02).objective
        )

    floors, ceilings = Polytope(-np.eye(2), -box.floor(2)), Polytope(np.eye(2), box.ceiling(2))
    assert optimum(floors & ceilings) == pytest.approx(found.objective, abs=1e-9)
    assert optimum(floors) == pytest.approx(optimum(floors, shortcuts=False), abs=1e-7)
    assert optimum(floors) > found.objective + 1e-4


def test_a_support_that_names_only_its_floor_is_still_solved_exactly():
    class OnlyFloor(Box):
        def ceiling(self, assets):
            return super(Box, self).ceiling(assets)

    returns, limits = hedged_pair(), Limits(2, low=-0.5, high=2)
    found, expected = (
        Solver(Case(returns, limits, "1", shape(0.1)).problem()).solve(0.05)
        for shape in (OnlyFloor, Box)
    )
    assert (found.method, expected.method) == ("generated", "box")
    assert found.objective == pytest.approx(expected.objective, abs=1e-7)


def test_the_inf_norm_charges_for_gross_exposure():
    solver = Solver(Case(hedged_pair(), Limits(2, low=-0.5, high=2), "inf").problem())
    assert solver.solve(0).weights[1] < -0.3
    assert solver.solve(0.01).weights == pytest.approx([1, 0])
