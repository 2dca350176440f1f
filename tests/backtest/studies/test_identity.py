"""A model is known by what it is, not by a name that it inherits or a value that it shares."""

import re

import cvxpy as cp
import pytest

import backtest
import strategies
from tests.samples import random_prices

QUICK = {"window": 20, "rebalance": "never", "jobs": 1}
PRICES = {name: random_prices(seed, bars=60) for seed, name in enumerate("ab")}
ROBUST = "wdro:epsilon=0.001"


class Recent(strategies.available()["saa"]):
    def allocate(self, returns, held=None):
        return super().allocate(returns.tail(10), held)


class Best(strategies.available()["equal_weight"]):
    def allocate(self, returns, held=None):
        return super().allocate(returns[returns.mean().nlargest(1).index])


class Ball(strategies.Reweighting):
    norm: str = "inf"

    def ambiguity(self, p, returns, epsilon):
        return [cp.norm(p - 1 / len(returns), self.norm) <= epsilon]


class Slow(strategies.available()["equal_weight"]):
    lag: int = 0


@pytest.mark.parametrize("plug_in", [Best, Recent])
def test_a_plug_in_that_extends_a_baseline_is_not_the_leagues_reference(plug_in):
    found = backtest.experiment(PRICES, [plug_in(), "hrp"], **QUICK)
    assert set(found.league["against"]) == {"equal_weight"}


def test_a_saved_plug_in_is_not_borrowed_as_1_over_n(tmp_path):
    for name, each in (("best", Best()), ("hrp", "hrp")):
        options = {"baselines": False, "out": tmp_path / name, "tearsheets": False}
        backtest.run(PRICES["a"], each, **options, **QUICK)
    both = backtest.compare([tmp_path / "best", tmp_path / "hrp"])
    assert "equal_weight" not in both.tracks["hrp"].baselines


def test_an_own_value_that_equals_its_data_sets_option_is_still_its_own():
    capped = {"strategy": ["saa:max_weight=0.3,label=capped"], "max_weight": 0.3}
    sets = {
        "a": {"prices": PRICES["a"], **capped},
        "b": {"prices": PRICES["b"], "strategy": ROBUST},
    }
    found = backtest.experiment(sets, against="equal_weight", **QUICK)
    assert found.league.loc["capped", "datasets"] == 1


@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        (Ball(epsilon=0.2, alpha=0.5), {}),
        ("wdro:norm=inf,epsilon=0.05", {"bounds": {name: {"min": -0.5} for name in "ABC"}}),
    ],
)
def test_a_model_with_other_weights_is_not_said_to_be_its_twin(strategy, options):
    result = backtest.run(PRICES["a"], strategy, **options, **QUICK)
    own, twin = (track.weights for track in list(result.tracks.values())[:2])
    assert (own - twin).abs().max(axis=None) > 0.01
    assert not any("solves the same problem" in each for each in result.warnings)


@pytest.mark.slow
def test_the_notes_of_the_tables_use_the_leagues_names(tmp_path):
    lineups = {"a": ["wdro_adaptive"], "b": [ROBUST, "saa:scenarios=filtered"]}
    sets = {name: {"prices": PRICES[name], "strategy": lineups[name]} for name in PRICES}
    found = backtest.experiment(sets, out=tmp_path / "out", tearsheets=False, **QUICK)
    text = (tmp_path / "out" / "tables.md").read_text()
    named = re.findall(r"(?:\. |In \w+, )([\w/ ]+?) (?:is built on|has \w+=)", text)
    assert named
    assert set(named) <= set(found.league.index)


def test_an_axis_that_means_two_things_is_named():
    found = backtest.sweep(PRICES["a"], [Slow(), "hrp"], grid={"lag": [0, 1]}, **QUICK)
    assert any("varies a parameter of Slow" in each for each in found.warnings)


def test_a_sweep_names_the_point_that_was_ruined():
    prices = PRICES["a"].copy()
    prices.iloc[40:, 0] *= 4
    options = {"weights": {"A": -0.5, "B": 1}, "grid": {"cost_bps": [0, 5]}}
    found = backtest.sweep(prices, **options, **QUICK)
    assert any(each.startswith("At cost_bps=5") and "was gone" in each for each in found.warnings)
