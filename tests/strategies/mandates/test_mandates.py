import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import strategies
from strategies import Group, InputError
from tests.samples import random_returns

RETURNS = random_returns(21, bars=80, assets=6)
HELD = pd.Series([0.4, 0.3, 0.1, 0.1, 0.05, 0.05], RETURNS.columns)
LIMITS = {
    "min_weight": 0.03,
    "max_weight": 0.33,
    "groups": [
        Group(label="first", assets=["A", "B"], max=0.6),
        Group(label="last", assets=["E", "F"], min=0.2),
    ],
    "max_turnover": 0.35,
}


def obeys(x, slack=0.0):
    return [
        x >= 0.03 - slack,
        x <= 0.33 + slack,
        x[0] + x[1] <= 0.6 + slack,
        x[4] + x[5] >= 0.2 - slack,
        cp.norm1(x - HELD.to_numpy()) <= 0.35 + slack,
    ]


@pytest.mark.parametrize(("norm", "dual"), [("1", "inf"), ("2", 2), ("inf", 1)])
@pytest.mark.parametrize("epsilon", [0, 0.0005])
def test_the_fast_path_equals_the_literal_program(norm, dual, epsilon):
    x, e = cp.Variable(6), cp.Variable()
    loss = -RETURNS.to_numpy() @ x
    risk = 0.5 * cp.mean(loss) + 0.5 * (e + cp.mean(cp.pos(loss - e)) / 0.05)
    extra = epsilon * 10.5 * cp.norm(x, dual) + 0.0004 * cp.norm1(x - HELD.to_numpy())
    best = cp.Problem(cp.Minimize(risk + extra), [cp.sum(x) == 1, *obeys(x)]).solve(cp.CLARABEL)
    model = strategies.create("wdro_box", norm=norm, epsilon=epsilon, trade_cost=0.0004, **LIMITS)
    found = model.allocate(RETURNS, HELD)
    assert found.method in ("slack", "unbounded")
    assert found.objective == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize("name", ["wdro_box", "wdro_budget", "wdro_ellipsoid"])
def test_a_binding_support_keeps_the_mandate(name):
    model = strategies.create(name, epsilon=0.05, trade_cost=0.0004, **LIMITS)
    fast, slow = (model.replace(method=m).allocate(RETURNS, HELD) for m in ("auto", "theorem1"))
    assert fast.support_binds
    assert fast.objective == pytest.approx(slow.objective, abs=1e-7)


@pytest.mark.parametrize("name", ["wdro_budget", "saa", "min_variance", "kl_dro", "moment_dro"])
def test_every_optimiser_obeys_it(name):
    weights = strategies.create(name, **LIMITS).allocate(RETURNS, HELD).weights
    assert all(limit.value() for limit in obeys(cp.Constant(weights.to_numpy()), 1e-7))


def test_the_twin_has_the_same_mandate():
    twin = strategies.create("wdro_box", eta=0.2, trade_cost="auto", **LIMITS).twin()
    assert twin == strategies.create("saa", eta=0.2, trade_cost="auto", **LIMITS)


def test_the_first_purchase_is_not_capped():
    capped = strategies.create("saa", max_turnover=0.1).allocate(RETURNS, 0 * HELD)
    assert np.allclose(capped.weights, strategies.create("saa").allocate(RETURNS).weights)


def test_a_high_cost_leaves_the_holdings_alone():
    found = strategies.create("wdro_box", trade_cost=1).allocate(RETURNS, HELD)
    assert np.allclose(found.weights, HELD, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "named", "spared"),
    [
        ({"max_weight": 0.1}, ["max_weight 0.1"], ["min_weight", "group", "turnover"]),
        ({"min_weight": 0.2}, ["min_weight 0.2"], ["max_weight", "turnover"]),
        ({"max_turnover": 0.15}, ["max_turnover 0.15", "group"], ["min_weight"]),
        (
            {"groups": [Group(label="{x}", assets=["A"], min=0.5)]},
            ["max_weight 0.33", "the min 0.5 of group '{x}'"],
            ["min_weight", "turnover"],
        ),
    ],
)
def test_limits_that_conflict_are_named(changes, named, spared):
    with pytest.raises(InputError) as error:
        strategies.create("wdro_box", **(LIMITS | changes)).allocate(RETURNS, HELD)
    assert all(name in str(error.value) for name in named)
    assert not any(name in str(error.value) for name in spared)
