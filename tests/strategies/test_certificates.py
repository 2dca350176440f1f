"""`check_strategy` finds a wrong sign in a dual, and passes the right ones."""

import cvxpy as cp
import numpy as np
import pytest

import backtest
import strategies
from strategies import InputError, MeanCVaR, RadiusCVaR, Reweighting, check_strategy
from tests.samples import random_prices

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error:Strategy")]


def dual(mean=1, penalty=lambda epsilon: epsilon, constant=0.0):
    """The risk of a Wasserstein ball, with room for slips."""

    def risk(self, weights, returns):
        shifted = returns + (mean - 1) * returns.mean()
        sample = cp.mean(self.losses(shifted.to_numpy() @ weights))
        return sample + penalty(self.epsilon) * cp.sum(weights) + constant, []

    return {"risk": risk}


SLIPS = {
    "below the mean-CVaR of its own scenarios": dual(mean=-1),
    "falls as epsilon grows": dual(penalty=lambda epsilon: 0.1 - epsilon),
    "does not tend to SAA's": dual(constant=0.001),
}


@pytest.mark.parametrize("fact", SLIPS)
def test_a_slip_is_an_error_on_a_new_base_and_a_warning_on_a_released_one(fact):
    with pytest.raises(InputError, match=fact):
        check_strategy(type("New", (RadiusCVaR,), SLIPS[fact])(epsilon=0.001))
    declared = {"__annotations__": {"epsilon": float}, "epsilon": 0.001}
    with pytest.warns(UserWarning) as said:
        check_strategy(type("Old", (MeanCVaR,), SLIPS[fact] | declared)())
    assert any(fact in str(each.message) for each in said)


@pytest.mark.parametrize("radius", [{"epsilon": 0}, {"rule": "holdout"}])
def test_a_radius_of_0_hides_no_slip(radius):
    with pytest.raises(InputError, match="falls as epsilon grows"):
        check_strategy(type("New", (RadiusCVaR,), dual(penalty=np.negative))(**radius))


def test_the_right_dual_passes():
    assert check_strategy(type("New", (RadiusCVaR,), dual())(epsilon=0.001)) is None


@pytest.mark.parametrize("name", ["kl_dro", "mixture_dro", "tv_dro", "wdro_order2", "wdro_box"])
def test_the_built_in_sets_pass(name):
    assert check_strategy(strategies.create(name), random_prices(bars=40).pct_change()[1:]) is None


def test_a_set_that_ignores_its_radius_is_told_what_was_not_checked():
    class Capped(Reweighting):
        def ambiguity(self, p, returns, epsilon):
            return [p <= 2 / len(returns)]

    with pytest.warns(UserWarning, match="checks on the radius were not made"):
        check_strategy(Capped(), random_prices(bars=40).pct_change()[1:])


class Recent(Reweighting):
    def ambiguity(self, p, returns, epsilon):
        centre = 0.9 ** np.arange(len(returns))[::-1]
        return [cp.norm1(p - centre / centre.sum()) <= epsilon]


def test_an_author_can_say_that_the_set_need_not_hold_the_scenarios():
    with pytest.raises(InputError, match="holds_scenarios = False"):
        check_strategy(Recent())
    assert check_strategy(type("Said", (Recent,), {"holds_scenarios": False})()) is None


def test_a_run_and_solve_warn_of_a_certificate_below_the_sample():
    prices = random_prices(bars=60)
    wrong = type("Wrong", (RadiusCVaR,), dual(constant=-0.01))(epsilon=0.001)
    for found in (
        backtest.run(prices, wrong, window=30, jobs=1),
        backtest.solve(prices, wrong, window=30),
    ):
        [said] = [each for each in found.warnings if each.kind == "certificate"]
        assert said.startswith("Wrong: ")
        assert "below the mean-CVaR of its own scenarios" in said
