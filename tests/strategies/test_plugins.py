import math
from typing import Literal

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import InputError, Strategy, WassersteinCVaR, check_strategy, parameter
from tests.samples import random_prices, random_returns

RETURNS = random_returns(61)


def answering(function):
    class Custom(Strategy):
        def allocate(self, returns, held=None):
            return function(returns)

    return Custom()


@pytest.mark.parametrize(
    "name",
    ["wdro", "wdro_box", "wdro_budget", "wdro_ellipsoid", "saa", "equal_weight", "min_variance",
     "kl_dro", "moment_dro"],
)  # fmt: skip
def test_the_built_in_strategies_pass_the_authors_check(name):
    assert check_strategy(strategies.create(name)) is None


def alters(returns):
    returns.iloc[0, 0] = 0
    return pd.Series({"A": 1.0})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda r: pd.Series({"A": np.nan, "B": 1}), "weight of 'A' is nan"),
        (lambda r: pd.Series({"A": -0.1, "B": 1}), "weight of 'A' is -0.1"),
        (lambda r: pd.Series({"A": 0.6, "B": 0.6}), "sum to 1.2"),
        (lambda r: pd.Series({"Z": 1.0}), "gave a weight to 'Z'"),
        (lambda r: pd.Series(0.5, ["A", "A"]), "two weights"),
        (lambda r: np.full(5, 0.2), "returned a ndarray"),
        (lambda r: pd.Series({"A": np.random.default_rng().random()}), "two answers"),
        (lambda r: r["missing"], r"(?s)'Custom' on 2020-06-16: KeyError.*test_plugins.py, line"),
        (alters, "alters its window"),
    ],
)
def test_the_authors_check_finds_faults(function, message):
    with pytest.raises(InputError, match=message):
        check_strategy(answering(function))


def test_parameters_are_read_from_text_and_checked():
    class Custom(WassersteinCVaR):
        norm = "2"
        depth: int = parameter(3, "how deep", at_least=1)
        mode: Literal["fast", "slow"] = "fast"
        cap: "float | None" = None
        strict: bool = False

    made = Custom.build({"depth": "5", "mode": "SLOW", "cap": "1e-3", "strict": "true"})
    assert (made.norm, made.depth, made.mode, made.cap, made.strict) == ("2", 5, "slow", 1e-3, True)
    with pytest.raises(InputError, match=r"depth must be a whole number \(at least 1\), not '2.5'"):
        made.replace(depth="2.5")


def test_a_norm_may_be_a_number():
    norms = [strategies.create("wdro", norm=norm).norm for norm in (1, 2.0, math.inf, "Inf")]
    assert norms == ["1", "2", "inf", "inf"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alpha": 0}, r"alpha must be a number \(above 0 and at most 1\)"),
        ({"eta": 1.5}, "eta must be"),
        ({"epsilon": -1}, "epsilon must be 'auto' or a number"),
        ({"epsilon": math.nan}, "epsilon must be"),
        ({"norm": 3}, "norm must be '1' or '2'"),
        ({"rule": "kfolds"}, "Did you mean 'kfold'"),
        ({"epsilom": 1}, "Did you mean 'epsilon'"),
    ],
)
def test_a_bad_parameter_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        strategies.create("wdro_box", **parameters)


def test_a_window_with_a_hole_is_refused():
    returns = RETURNS.copy()
    returns.loc["2020-01-03", "C"] = np.nan
    with pytest.raises(InputError, match="C on 2020-01-03 is nan"):
        strategies.create("saa").allocate(returns)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(InputError, match="already the strategy SAA"):

        class SAA(Strategy):
            name = "saa"


def test_an_estimator_is_copied_and_fitted():
    class BestMean:
        def fit(self, X):
            self.weights_ = np.eye(X.shape[1])[X.mean().argmax()]

    estimator = BestMean()
    strategy = strategies.from_estimator(estimator)
    assert strategy.label == "BestMean"
    assert strategy.allocate(RETURNS).idxmax() == RETURNS.mean().idxmax()
    assert not hasattr(estimator, "weights_")


def test_a_plug_ins_own_names_keep_their_meaning_beside_the_built_in_ones():
    class Own(WassersteinCVaR):
        relative: bool = True
        net: float = 0.5
        min_return: float = 0.2

        def scenarios(self, returns):
            return returns * (2 if self.relative else 3)

        def support(self, returns):
            return strategies.Box.around(self.scenarios(returns))

    class Halved(WassersteinCVaR):
        net = 0.5

    options = {"window": 20, "epsilon": 1e-3, "jobs": 1, "benchmark": "D"}
    result = backtest.run(random_prices(bars=70), [Own(), "wdro", Halved()], **options)
    assert np.allclose(result.returns["Own"], result.returns["wdro"])
    assert result.tracks["Own"].twin == result.tracks["wdro"].twin
    assert np.allclose(result.tracks["Halved"].weights.sum(axis=1), 0.5)
    assert sum("takes the place of the built-in" in text for text in result.warnings) == 3


def test_an_estimator_may_ask_for_shorts():
    class Pair:
        def fit(self, returns):
            self.weights_ = np.eye(returns.shape[1])[0] - np.eye(returns.shape[1])[1]

    strategies.check_strategy(strategies.from_estimator(Pair(), allows_shorts=True))
    with pytest.raises(InputError, match="allows_shorts"):
        strategies.check_strategy(strategies.from_estimator(Pair()))
