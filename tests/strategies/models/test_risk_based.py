import numpy as np
import pytest

import backtest
import data_loaders
import strategies
from tests.samples import random_prices, random_returns

# From skfolio 1.12.2's RiskBudgeting and HierarchicalRiskParity, on the first nine stocks in 2008.
SKFOLIO = {
    ("risk_parity", "none"):
        [0.115290, 0.088668, 0.059792, 0.106760, 0.119505, 0.106683, 0.111421, 0.220852, 0.071029],
    ("risk_parity", "ledoit_wolf"):
        [0.115718, 0.089310, 0.060443, 0.107328, 0.120032, 0.107222, 0.111933, 0.216311, 0.071702],
    ("hrp", "none"):
        [0.070880, 0.033000, 0.030124, 0.099798, 0.112026, 0.109952, 0.112414, 0.389426, 0.042381],
    ("hrp", "ledoit_wolf"):
        [0.073712, 0.035244, 0.031809, 0.104645, 0.118128, 0.112728, 0.117088, 0.362205, 0.044440],
}  # fmt: skip


@pytest.mark.parametrize(("name", "shrinkage"), SKFOLIO)
def test_the_weights_are_skfolios(name, shrinkage):
    window = data_loaders.example().prices.pct_change().loc["2008"].iloc[:, :9]
    weights = strategies.create(name, shrinkage=shrinkage).allocate(window).weights
    assert weights.tolist() == pytest.approx(SKFOLIO[name, shrinkage], abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_each_asset_has_the_same_share_of_the_variance(seed):
    returns = random_returns(seed, bars=80, assets=25) * np.geomspace(1e-3, 10, 25)
    weights = strategies.create("risk_parity", shrinkage="none").allocate(returns).weights
    parts = weights * (returns.cov() @ weights)
    assert np.allclose(parts / parts.sum(), 1 / 25, rtol=1e-8)


def test_a_perfect_hedge_has_no_risk_to_share():
    returns = random_returns()[["A"]].assign(B=lambda table: -table["A"])
    with pytest.raises(strategies.SolveError, match="some mix"):
        strategies.create("risk_parity", shrinkage="none").allocate(returns)


@pytest.mark.parametrize("name", ["risk_parity", "hrp"])
def test_they_take_the_choices_of_covariance_one_asset_and_a_riskless_one(name):
    model = strategies.create(name, scenarios="filtered", shrinkage="correlation")
    strategies.check_strategy(model)
    returns = random_returns()
    assert not np.allclose(
        model.allocate(returns).weights, strategies.create(name).allocate(returns).weights
    )
    assert model.allocate(returns[["A"]]).weights.tolist() == [1]
    riskless = model.allocate(returns.assign(deposit=1e-4))
    assert (riskless.weights["deposit"], riskless.status) == (1, "fallback")
    result = backtest.run(random_prices(bars=80), name, window=30, jobs=1)
    assert np.allclose(result.tracks[name].weights.sum(axis=1), 1)
