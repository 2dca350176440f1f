"""Plug-ins that call a built-in model: its limits, its fallbacks and the inputs that it lacks."""

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import Context, Group, Strategy, WassersteinCVaR
from tests.samples import random_prices

PRICES = random_prices(bars=110, assets=5)
SHRINKING = PRICES.copy()
SHRINKING.iloc[50:, 3:] = np.nan
QUICK = {"window": 30, "baselines": False, "jobs": 1, "delist_after": 2}
FORECASTS = pd.DataFrame([[0.1, 0.2, 0.0, -0.1, 0.05]], PRICES.index[:1], PRICES.columns)


class Wraps(Strategy):
    model: Strategy

    @property
    def allows_shorts(self):
        return self.model.allows_shorts

    def allocate(self, returns, held=None):
        return self.model.allocate(returns)


class KeepsOnlyWeights(Wraps):
    def allocate(self, returns, held=None):
        return self.model.allocate(returns).weights


class KeepsItsContext(Wraps):
    def allocate(self, returns, held=None, context=None):
        return self.model.allocate(returns).weights


class Nests(Wraps):
    def allocate(self, returns, held=None):
        return KeepsOnlyWeights(model=self.model).allocate(returns)


class PassesOn(Wraps):
    needs_held = True

    def allocate(self, returns, held=None, context=None):
        return self.model.allocate(returns, held, context=context).weights


def run(strategy, prices=PRICES, **options):
    result = backtest.run(prices, strategy, **QUICK | options)
    [track] = result.tracks.values()
    return track, result.warnings


def assert_decides_alike(wrapper, **limits):
    model = strategies.create("saa", label="x", **limits)
    alone, expected = run(model, SHRINKING)
    wrapped, warnings = run(wrapper(model=model, label="x"), SHRINKING)
    [fallback] = [each for each in expected if "needed a fallback" in each]
    assert fallback in warnings
    assert np.allclose(wrapped.weights, alone.weights)
    assert wrapped.diagnostics["status"].equals(alone.diagnostics["status"])


@pytest.mark.parametrize("wrapper", [Wraps, KeepsOnlyWeights, KeepsItsContext, Nests, PassesOn])
def test_every_wrapper_comes_near_to_a_cap_and_says_so(wrapper):
    assert_decides_alike(wrapper, max_weight=0.25)


@pytest.mark.parametrize(
    "limits",
    [
        {"groups": [Group(label="gone", assets=["D", "E"], min=0.3)]},
        {"bounds": {name: {"max": 0.2} for name in "ABC"}},
        {"max_weight": 0.25, "max_assets": 4},
        {"min_weight": -0.1, "max_weight": 0.25},
    ],
)
def test_a_wrapper_comes_near_to_every_kind_of_limit(limits):
    assert_decides_alike(KeepsItsContext, **limits)


def test_a_wrapper_takes_the_highest_mean_if_its_floor_is_out_of_reach():
    track, warnings = run(KeepsOnlyWeights(model=strategies.create("saa", min_return=0.5)))
    assert np.allclose(track.weights.max(axis=1), 1, atol=1e-5)
    assert any("min_return 0.5 was out of reach" in each for each in warnings)


class Narrows(Wraps):
    def allocate(self, returns, held=None):
        return self.model.allocate(returns[["A", "B"]]).weights


class NarrowsItself(WassersteinCVaR):
    def allocate(self, returns, held=None):
        return super().allocate(returns[["A", "B"]]).weights


@pytest.mark.parametrize(
    "plug_in",
    [
        Narrows(model=strategies.create("min_variance", max_weight=0.25)),
        NarrowsItself(max_weight=0.25, epsilon=0),
    ],
)
def test_a_plug_in_that_narrows_the_assets_and_catches_nothing_comes_near(plug_in):
    track, _ = run(plug_in)
    assert np.allclose(track.weights, [0.25, 0.25, 0, 0, 0])
    assert set(track.diagnostics["status"]) == {"fallback"}


def lacked(wrapper, parameters, prices=PRICES, **options):
    _, warnings = run(wrapper(model=strategies.create("saa", **parameters)), prices, **options)
    return [each for each in warnings if "model inside it" in each]


@pytest.mark.parametrize(
    ("parameters", "options", "words"),
    [
        ({"min_weight": -0.3}, {"borrow_bps": 500}, "costs of borrowing"),
        ({}, {"expected_returns": FORECASTS, "max_age": 999}, "the forecasts"),
        ({"net": 0.5, "min_return": -0.1}, {"risk_free": 0.03}, "risk-free rate"),
        ({"max_turnover": 0.1}, {}, "the holdings"),
    ],
)
def test_an_input_that_a_model_lacks_is_named_until_the_remedy_is_taken(parameters, options, words):
    [warning] = lacked(Wraps, parameters, **options)
    assert words in warning
    assert "`context=context`" in warning or "`needs_held = True`" in warning
    assert lacked(KeepsItsContext, parameters, **options)
    assert not lacked(PassesOn, parameters, **options)


def test_halted_holdings_that_a_models_limits_miss_are_named():
    class Holds(Wraps):
        needs_held = True

    halted = PRICES.copy()
    halted.iloc[50:80, 0] = np.nan
    [warning] = lacked(Holds, {"min_weight": 0.1}, halted, delist_after=50)
    assert "halted holdings" in warning


def test_a_mistyped_name_in_a_wrapped_models_limits_is_named():
    [warning] = lacked(KeepsItsContext, {"bounds": {"Z": {"max": 0.1}}})
    assert "name Z" in warning


def test_nothing_is_said_of_inputs_that_a_model_has_no_use_for_or_is_spared_on_purpose():
    class Spares(Wraps):
        def allocate(self, returns, held=None):
            return self.model.allocate(returns, context=Context(nearest=True))

    assert not lacked(Wraps, {}, borrow_bps=500, risk_free=0.03, benchmark="E")
    assert not lacked(Wraps, {"min_weight": -0.3}, borrow_bps=0)
    assert not lacked(Spares, {"min_weight": -0.3}, borrow_bps=500)


def test_solve_names_an_input_that_a_wrapped_model_lacks():
    plug_in = Wraps(model=strategies.create("saa", min_weight=-0.3))
    advice = backtest.solve(PRICES, plug_in, window=30, borrow_bps=500)
    assert any("costs of borrowing" in each for each in advice.warnings)
