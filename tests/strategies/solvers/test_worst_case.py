import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import strategies
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Moves
from strategies.solvers.worst_case import distribution
from tests.samples import mean_cvar, random_returns
from tests.strategies.solvers.literal import Case, Limits

pytestmark = pytest.mark.slow

RETURNS = random_returns(5, bars=50, assets=4)
ORDERS = {"wdro_box": np.inf, "wdro_budget": 1, "wdro_ellipsoid": 2}
SIZE = 0.12


def distances(moves, norm):
    if norm == "mahalanobis":
        precision = LedoitWolf().fit(RETURNS).precision_
        return np.sqrt(np.einsum("ij,jk,ik->i", moves, precision, moves))
    return np.linalg.norm(moves, float(norm), axis=1)


@pytest.mark.parametrize("method", ["auto", "theorem1"])
@pytest.mark.parametrize("norm", ["1", "2", "inf", "mahalanobis"])
@pytest.mark.parametrize("name", ["wdro", *ORDERS])
def test_it_lies_in_the_support_and_the_ball_and_attains_the_certificate(name, norm, method):
    for radius in (0, 0.1, 4, 60):
        epsilon = radius * (1 if norm == "mahalanobis" else 0.01)
        shape = {"size": SIZE} if name in ORDERS else {}
        strategy = strategies.create(name, norm=norm, epsilon=epsilon, method=method, **shape)
        found, worst = strategy.allocate(RETURNS), strategy.worst_case(RETURNS)
        points, p = worst.scenarios.to_numpy(), worst.probabilities

        assert (p > 0).all()
        assert np.allclose(pd.Series(p).groupby(worst.scenarios.index).sum(), 1 / 50, atol=1e-14)
        if name in ORDERS:
            assert np.linalg.norm(points, ORDERS[name], axis=1).max() <= SIZE + 1e-9
        moves = points - RETURNS.loc[worst.scenarios.index].to_numpy()
        assert p @ distances(moves, norm) <= epsilon * (1 + 1e-9)
        value = mean_cvar(-points @ found.weights.to_numpy(), 0.5, 0.05, p)
        assert value == pytest.approx(found.objective, abs=1e-6, rel=1e-6)
        assert worst.attained


def test_the_trading_cost_is_no_part_of_what_it_attains():
    strategy = strategies.create("wdro", epsilon=0.001, trade_cost=0.001)
    held = pd.Series([1.0, 0, 0, 0], RETURNS.columns)
    worst = strategy.worst_case(RETURNS, held)
    assert worst.attained
    assert worst.value == pytest.approx(worst.certificate, abs=1e-9)
    assert worst.certificate < strategy.allocate(RETURNS, held).objective - 1e-4


def test_a_distribution_that_falls_short_says_so():
    problem, epsilon = Case(RETURNS.to_numpy(), Limits(4), "1").problem(), 0.01
    found = Solver(problem).solve(epsilon)
    halved = tuple(Moves(each.source, each.mass, each.shift / 2) for each in found.moves)
    short = distribution(RETURNS, problem, epsilon, found.weights, found.objective, halved)
    assert not short.attained
    assert short.distance == pytest.approx(0.005)
