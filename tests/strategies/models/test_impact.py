"""The objective with market impact, against one that is written out."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import Box, Context, Ellipsoid
from strategies.costs import Costs
from tests.samples import mean_cvar, random_prices
from tests.strategies.solvers.literal import Case, Limits, factor_returns

PERIOD = 5


@dataclass
class WithImpact(Limits):
    impact: np.ndarray | None = None

    def in_cvxpy(self, x):
        exposures, charges, constraints = super().in_cvxpy(x)
        return exposures, charges + self.impact @ cp.abs(x - self.held) ** 1.5, constraints


def decision(assets, low, relative):
    random = np.random.default_rng(assets)
    scenarios = factor_returns(random, 40, assets + relative)
    returns = pd.DataFrame(scenarios[:, :assets]).rename(columns=str)
    held = pd.Series(random.dirichlet(np.ones(assets)), returns.columns)
    impact = random.uniform(0.005, 0.05, assets)
    costs = Costs(returns.columns, np.full(assets, 1e-3), np.zeros(assets), impact)
    benchmark = pd.Series(scenarios[:, -1], name="index") if relative else None
    context = Context(costs=costs, holding_period=PERIOD, benchmark=benchmark)
    limits = WithImpact(
        assets,
        low=low,
        high=1,
        held=held.to_numpy(),
        trade_cost=1e-3 / PERIOD,
        relative=relative,
        impact=impact / PERIOD,
    )
    return scenarios, limits, (returns, held, context)


@pytest.mark.parametrize(("low", "relative"), [(0, False), (-0.2, False), (0, True), (-0.2, True)])
@pytest.mark.parametrize(
    ("name", "norm", "shape", "epsilon", "assets"),
    [
        ("saa", "1", None, 0, 45),
        ("wdro", "2", None, 0.002, 45),
        ("wdro", "inf", None, 0.0005, 6),
        ("wdro_box", "1", Box, 0, 6),
        ("wdro_box", "1", Box, 0.001, 6),
        ("wdro_box", "1", Box, 0.05, 6),
        ("wdro_ellipsoid", "2", Ellipsoid, 0.03, 6),
    ],
)
def test_the_optimum_is_that_of_the_literal_program(
    name, norm, shape, epsilon, assets, low, relative
):
    scenarios, limits, arguments = decision(assets, low, relative)
    options = {"trade_cost": "auto", "alpha": 0.1, "min_weight": low, "relative": relative}
    if name != "saa":
        options |= {"norm": norm, "epsilon": epsilon}
    support = shape and shape.around(pd.DataFrame(scenarios), center=0.0, scale=1.0)
    found = strategies.create(name, **options).allocate(*arguments)
    assert found.status == "optimal"
    expected = Case(scenarios, limits, norm, support).optimum(epsilon)
    assert found.objective == pytest.approx(expected, abs=2e-8)


@pytest.mark.parametrize("assets", [6, 45])
@pytest.mark.parametrize("name", ["wdro_adaptive", "kl_dro", "moment_dro"])
def test_the_other_models_charge_it_too(name, assets):
    _, limits, (returns, held, context) = decision(assets, low=0, relative=False)
    aware = strategies.create(name, trade_cost="auto").allocate(returns, held, context)
    blind = strategies.create(name).allocate(returns, held, context)

    def charge(weights):
        trades = np.abs(weights - held).to_numpy()
        return limits.trade_cost * trades.sum() + limits.impact @ trades**1.5

    assert blind.objective + charge(aware.weights) < aware.objective + 1e-8
    assert aware.objective < blind.objective + charge(blind.weights) - 1e-5


def test_solve_charges_what_its_accounts_size_would_pay():
    prices = random_prices(2, bars=100)
    volumes = 0 * prices + [1e6, 3e6, 1e7, 1e8]
    holdings = backtest.Holdings(values={"A": 2e7, "B": 1e7})
    options = {"impact": 0.7, "volumes": volumes, "volume_units": "money", "cost_bps": 0}
    advice = backtest.solve(
        prices, "saa:trade_cost=auto", holdings=holdings, window=63, rebalance=PERIOD, **options
    )
    weights = advice.allocation.weights
    money = 3e7 * (weights - advice.held).abs()
    paid = 0.7 * advice.returns.std() * money**1.5 / volumes.iloc[-1] ** 0.5
    risk = mean_cvar(-advice.returns @ weights, eta=0.5, alpha=0.05)
    assert advice.allocation.objective == pytest.approx(risk + paid.sum() / 3e7 / PERIOD, abs=1e-8)
    assert paid.sum() > 1e4
