"""A plug-in's method that nothing calls is reported, and no other."""

import cvxpy as cp
import pytest

import backtest
import strategies
from strategies import Box, MeanCVaR, Strategy, WassersteinCVaR
from strategies.contract.hooks import uncalled_methods
from tests.samples import random_prices


def worst_bar(self, weights, returns):
    return cp.max(-returns.to_numpy() @ weights), []


def wide_box(self, returns):
    return Box(1.0)


def even(self, returns, held=None):
    return 0 * returns.mean() + 1 / returns.shape[1]


def through_a_helper(self, returns, held=None):
    return even(self, returns) * helper(self, returns)


def helper(model, returns):
    return model.support(returns).size


def extended(self, returns, held=None):
    return WassersteinCVaR.allocate(self, returns, held)


def wrapping(self, returns, held=None):
    return INNER.allocate(returns)


INNER = type("Inner", (WassersteinCVaR,), {"risk": worst_bar})()


@pytest.mark.parametrize("name", ["equal_weight", "hrp", "risk_parity", "saa"])
def test_every_built_in_model_may_be_passed_the_context(name):
    window = random_prices(bars=30).pct_change().dropna()
    found = strategies.create(name).allocate(window, None, context=strategies.Context())
    assert found.weights.sum() == pytest.approx(1)


def said_of(base, **methods):
    strategy = type("Mine", (base,), methods)()
    prices = random_prices(bars=30)
    result = backtest.run(prices, strategy, window=20, baselines=False, jobs=1)
    return " ".join(each for each in result.warnings if each.kind == "no_effect")


@pytest.mark.parametrize(
    ("base", "methods", "said"),
    [
        (WassersteinCVaR, {"risk": worst_bar}, "nothing calls its method risk"),
        (type(strategies.create("saa")), {"risk": worst_bar}, "nothing calls its method risk"),
        (WassersteinCVaR, {"radius": lambda self, returns: 1.0}, "its method radius"),
        (WassersteinCVaR, {"suport": wide_box}, "Did you mean support?"),
        (WassersteinCVaR, {"support": wide_box, "allocate": even}, "never uses its method support"),
        (MeanCVaR, {"risk": worst_bar, "support": wide_box}, "nothing calls its method support"),
        (Strategy, {"allocate": even, "risk": worst_bar}, "nothing calls its method risk"),
        (WassersteinCVaR, {"support": wide_box, "allocate": extended, "plot": even}, ""),
        (Strategy, {"support": wide_box, "allocate": through_a_helper}, ""),
        (MeanCVaR, {"risk": worst_bar}, ""),
        (WassersteinCVaR, {"suport": staticmethod(wide_box)}, "Did you mean support?"),
        (WassersteinCVaR, {"risk": worst_bar, "title": lambda self: "risk"}, "its method risk"),
        (Strategy, {"allocate": wrapping}, "in the Inner that it calls, nothing calls"),
    ],
)
def test_a_run_warns_of_it(base, methods, said):
    warnings = said_of(base, **methods)
    assert said in warnings
    assert bool(said) == bool(warnings)


def test_the_check_refuses_a_model_that_would_not_be_solved():
    with pytest.raises(strategies.InputError, match="nothing calls its method risk"):
        strategies.check_strategy(type("Mine", (WassersteinCVaR,), {"risk": worst_bar})())


class Doubling(strategies.RadiusCVaR):
    in_place: bool = False

    def risk(self, weights, returns):
        doubled = returns if self.in_place else returns.copy()
        doubled *= 2
        return cp.mean(self.losses(doubled.to_numpy() @ weights)), []


@pytest.mark.parametrize("limits", [{"frontier_share": 0.8}, {"max_assets": 1}])
def test_a_model_may_alter_the_returns_that_it_is_shown(limits):
    window = random_prices(bars=40).pct_change().dropna()
    altered, copied = (
        Doubling(epsilon=0.01, in_place=each, **limits).allocate(window) for each in (True, False)
    )
    assert altered.objective == pytest.approx(copied.objective, abs=1e-8)
    assert altered.expected_return == pytest.approx(window.mean() @ altered.weights)


def test_a_limit_that_the_base_cannot_take_is_named_unless_the_plug_in_reads_it():
    hrp = strategies.available()["hrp"]

    class Capped(hrp):
        max_weight = 0.3

    class Second(hrp, strategies.Constrained):
        def constraints(self, weights, returns):
            return [weights <= 0.3]

    class Reading(Capped):
        def allocate(self, returns, held=None):
            return strategies.Allocation([self.max_weight] * returns.shape[1])

    [unread], [uncalled] = uncalled_methods(Capped()), uncalled_methods(Second())
    assert "nothing reads its max_weight" in unread.message
    assert "nothing calls its method constraints" in uncalled.message
    assert not uncalled_methods(Reading())


def test_tables_of_limits_on_a_plug_in_are_kept_or_named():
    class Grouped(strategies.WassersteinCVaR):
        groups = [{"label": "g", "assets": ["A"], "max": 0.1}]  # noqa: RUF012
        bounds = {"B": {"max": 0.1}}  # noqa: RUF012

    result = backtest.run(random_prices(bars=40), Grouped(epsilon=0.001), window=20, jobs=1)
    assert next(iter(result.tracks.values())).weights["A"].max() <= 0.1 + 1e-6
    assert any("its own bounds takes the place" in each for each in result.warnings)
