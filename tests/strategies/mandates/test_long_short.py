"""The user's parameters, against programs that are written out."""

import cvxpy as cp
import numpy as np
import pytest

import backtest
import strategies
from strategies import Group, InputError
from tests.samples import random_prices

PRICES = random_prices(8, bars=61, assets=7)
RETURNS, MARKET = PRICES.pct_change().iloc[1:, :6], PRICES.pct_change().iloc[1:, 6]


def least(x, loss, constraints, penalty=0):
    e = cp.Variable()
    risk = 0.5 * cp.mean(loss) + 0.5 * (e + cp.mean(cp.pos(loss - e)) / 0.05)
    return cp.Problem(cp.Minimize(risk + 10.5 * penalty), constraints).solve(cp.CLARABEL)


@pytest.mark.parametrize(("norm", "dual"), [("1", "inf"), ("2", 2), ("inf", 1)])
@pytest.mark.parametrize("net", [0, 0.5, 1])
def test_shorts_gross_net_groups_and_a_return_floor(net, norm, dual):
    x, R = cp.Variable(6), RETURNS.to_numpy()
    neutral = Group(label="neutral", assets=["A", "B"], min=0, max=0)
    one_sided = Group(label="capped", assets=["C", "D"], max=0.5)
    limits = [x >= -0.3, x <= 0.7, cp.norm1(x) <= 1.6, cp.sum(x) == net]
    limits += [x[0] + x[1] == 0, x[2] + x[3] <= 0.5]
    highest = cp.Problem(cp.Maximize(R.mean(axis=0) @ x), limits).solve(cp.CLARABEL)
    floor = highest - 2e-4
    best = least(x, -R @ x, [*limits, R.mean(axis=0) @ x >= floor], 3e-4 * cp.norm(x, dual))
    mandate = {"min_weight": -0.3, "max_weight": 0.7, "max_gross": 1.6, "net": net}
    model = strategies.create(
        "wdro", norm=norm, epsilon=3e-4, groups=[neutral, one_sided], min_return=floor, **mandate
    )
    found = model.allocate(RETURNS)
    assert found.objective == pytest.approx(best, abs=1e-7)
    assert found.expected_return >= floor - 1e-9
    assert found.weights.min() < 0
    with pytest.raises(InputError, match="min_return"):
        model.replace(min_return=highest + 1e-5).allocate(RETURNS)


def test_the_benchmark_is_one_more_coordinate_with_weight_minus_one():
    x = cp.Variable(6, nonneg=True)
    loss = MARKET.to_numpy() - RETURNS.to_numpy() @ x
    best = least(x, loss, [cp.sum(x) == 1], 2e-3 * cp.norm(cp.hstack([x, [-1]])))
    options = {"window": 60, "benchmark": "G", "relative": True}
    advice = backtest.solve(PRICES, "wdro", norm=2, epsilon=2e-3, **options)
    assert advice.allocation.objective == pytest.approx(best, abs=1e-7)
    assert advice.worst_case().value == pytest.approx(best, abs=1e-6)
    assert advice.warnings == ("Not treated as an asset: G. To hold it, list it in --assets.",)
    assert "Choose norm=2" in " ".join(backtest.solve(PRICES, "wdro", **options).warnings)


@pytest.mark.parametrize(
    "name",
    [
        "saa",
        "wdro_box",
        "wdro_budget",
        "wdro_ellipsoid",
        "wdro_adaptive",
        "kl_dro",
        "moment_dro",
        "min_variance",
    ],
)
def test_every_optimiser_finds_the_benchmark_among_its_assets(name):
    level = (1 + RETURNS @ [0.7, -0.2, 0.5, 0, 0, 0]).cumprod()
    options = {"window": 50, "relative": True, "min_weight": -0.5, "scenarios": "historical"}
    exact = {"shrinkage": "none"} if name in ("min_variance", "wdro_adaptive") else {}
    advice = backtest.solve(PRICES.iloc[:, :6], name, benchmark=level, **options | exact)
    assert np.allclose(advice.allocation.weights, [0.7, -0.2, 0.5, 0, 0, 0], atol=2e-3)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"min_weight": -0.2, "max_gross": 0.9}, "max_gross 0.9"),
        ({"min_weight": -0.2, "max_weight": 0.1}, "max_weight 0.1"),
        ({"max_weight": 30}, "at most 10"),
        ({"max_weight": 2}, "without shorts"),
        ({"groups": [Group(label="g", assets=["a"], max=0.1)]}, "Unknown asset 'a'"),
        ({"groups": [Group(label="g", assets=["A"], max=5)]}, "without shorts"),
        ({"relative": True}, "needs a benchmark"),
    ],
)
def test_what_cannot_be_met_is_named(limits, named):
    with pytest.raises(InputError, match=named):
        strategies.create("saa", **limits).allocate(RETURNS)
