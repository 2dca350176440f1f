import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import ledoit_wolf as reference

import strategies
from strategies import InputError, ScenarioModel
from strategies.ambiguity.covariance import ledoit_wolf, ledoit_wolf_caution, shrunk_correlation
from strategies.ambiguity.scenarios import filtered
from tests.samples import random_returns

RETURNS = random_returns(4, bars=120, assets=5)


def filtered_by_a_loop(returns):
    deviations, usual = returns - returns.mean(), returns.var(ddof=0)
    decay, recent, shocks = 0.5 ** (12 / len(returns)), usual, []
    for _, row in deviations.iterrows():
        shocks.append(row / np.sqrt(usual / 2 + recent / 2))
        recent = decay * recent + (1 - decay) * row**2
    shocks = pd.DataFrame(shocks, returns.index)
    return returns.mean() + (shocks - shocks.mean()) * np.sqrt(usual / 2 + recent / 2)


def test_filtering_equals_its_recursion():
    assert np.allclose(
        filtered(RETURNS.to_numpy()), filtered_by_a_loop(RETURNS), rtol=0, atol=1e-15
    )


@pytest.mark.parametrize("shape", [(120, 5), (10, 30), (50, 1)])
def test_the_shrinkage_is_scikit_learns(shape):
    samples = random_returns(1, *shape).to_numpy()
    assert np.allclose(ledoit_wolf(samples), reference(samples)[0], rtol=1e-10, atol=0)
    scale = samples.std(axis=0)
    expected = reference(samples / scale)[0] * np.outer(scale, scale)
    assert np.allclose(
        shrunk_correlation(samples, np.ones(len(samples))), expected, rtol=1e-10, atol=0
    )


def test_ledoit_wolf_is_warned_of_only_where_volatilities_are_far_apart():
    assert ledoit_wolf_caution([RETURNS.to_numpy()]) == ""
    assert "shrinkage=correlation" in ledoit_wolf_caution([RETURNS.to_numpy() * [0.01, 1, 1, 1, 1]])


@pytest.mark.parametrize(
    "name",
    ["saa", "wdro_box", "wdro_budget", "wdro_ellipsoid", "kl_dro", "moment_dro", "min_variance"],
)
def test_every_model_solves_on_the_scenarios_as_it_would_on_a_window(name):
    found = strategies.create(name, scenarios="filtered").allocate(RETURNS)
    expected = strategies.create(name).allocate(filtered_by_a_loop(RETURNS))
    assert found.objective == pytest.approx(expected.objective, rel=1e-5)


def test_a_users_model_may_have_any_number_of_rows():
    class Mirrored(ScenarioModel):
        def generate(self, returns):
            return pd.concat([returns, -returns], ignore_index=True).iloc[:, ::-1]

    model = strategies.create("wdro_box", scenarios=Mirrored())
    assert model.allocate(RETURNS).expected_return == pytest.approx(0, abs=1e-15)
    assert model.worst_case(RETURNS).attained
    assert model.twin().scenarios == Mirrored()


@pytest.mark.parametrize(
    ("made", "told"),
    [
        (RETURNS.to_numpy(), "Return a DataFrame"),
        (RETURNS[["A"]], "each column"),
        (RETURNS.shift(), "nan"),
    ],
)
def test_faulty_scenarios_are_refused(made, told):
    class Faulty(ScenarioModel):
        def generate(self, returns):
            return made

    with pytest.raises(InputError, match=told):
        strategies.create("saa", scenarios=Faulty()).allocate(RETURNS)
