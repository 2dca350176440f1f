"""What a plug-in sees of a backtest, and what the built-in models see inside one."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import InputError, MeanCVaR, Strategy, WassersteinCVaR
from tests.samples import random_prices, random_returns

PRICES = random_prices(bars=110, assets=5)
QUICK = {"window": 30, "baselines": False, "jobs": 1}
TRACKING = {"benchmark": "E", "relative": True, "max_weight": 0.6}


def weights(strategy, prices=PRICES, **options):
    [track] = backtest.run(prices, strategy, **QUICK | options).tracks.values()
    return track.weights


def test_the_context_holds_nothing_from_after_the_decision():
    seen = []

    class Curious(Strategy):
        def allocate(self, returns, held=None, context=None):
            seen.append((returns, context))
            return pd.Series({"A": 1.0})

    rates = pd.Series(np.linspace(0, 1e-4, len(PRICES)), PRICES.index)
    weights(Curious(), benchmark="E", risk_free=rates, costs={"A": 7}, cost_bps=3)
    assert len(seen) == 4
    for returns, context in seen:
        assert np.allclose(context.benchmark, PRICES["E"].pct_change()[returns.index])
        assert context.risk_free == pytest.approx(rates[returns.index[-1]])
        assert context.costs.trading.tolist() == pytest.approx([7e-4, 3e-4, 3e-4, 3e-4])
        assert context.holding_period == 21


def test_a_model_inside_a_plug_in_decides_as_it_does_alone():
    inner = strategies.create("saa", min_weight=-0.3, max_weight=0.6)

    class Outer(MeanCVaR):
        def allocate(self, returns, held=None):
            with pytest.raises(InputError, match="max_weight"):
                inner.allocate(returns.iloc[:, :1])
            return inner.allocate(returns)

    prices = PRICES.copy()
    prices.iloc[50:80, 0] = np.nan  # so that the outer account has a frozen holding
    for day, row in weights(Outer(min_weight=-0.3), prices, borrow_bps=5000).iterrows():
        window = prices.ffill().pct_change()[:day].tail(30).loc[:, prices.loc[day].notna()]
        assert np.allclose(row[window.columns], inner.allocate(window).weights)


class Extends(WassersteinCVaR):
    def allocate(self, returns, held=None):
        return super().allocate(returns, held)


class Wraps(WassersteinCVaR):
    def allocate(self, returns, held=None):
        return strategies.create("wdro", epsilon=0, relative=True, max_weight=0.6).allocate(returns)


class PassesOn(Strategy):
    def allocate(self, returns, held=None, context=None):
        model = strategies.create("wdro", epsilon=0, relative=True, max_weight=0.6)
        return model.allocate(returns, held, context)


@pytest.mark.parametrize("plug_in", [Extends(epsilon=0), Wraps(epsilon=0), PassesOn()])
def test_the_benchmark_reaches_the_model_beneath_a_plug_in(plug_in):
    assert np.allclose(weights(plug_in, **TRACKING), weights("saa", **TRACKING))


def test_a_model_inside_a_plug_in_may_have_a_group_member_that_has_not_listed():
    group = strategies.Group(label="g", assets=["A", "B"], max=0.1)

    class Outer(Strategy):
        def allocate(self, returns, held=None):
            return strategies.create("saa", groups=[group]).allocate(returns)

    prices = PRICES.copy()
    prices.iloc[:40, 0] = np.nan
    assert weights(Outer(), prices)[["A", "B"]].sum(axis=1).max() <= 0.1 + 1e-9


def test_a_subclass_that_narrows_the_assets_may_catch_the_refusal():
    class Narrow(WassersteinCVaR):
        def allocate(self, returns, held=None):
            try:
                return super().allocate(returns.iloc[:, :2])
            except InputError:
                return pd.Series(0.2, returns.columns)

    assert np.allclose(weights(Narrow(max_weight=0.25, epsilon=0)), 0.2)


def test_an_argument_of_a_plug_ins_own_may_be_named_context():
    class Recent(Strategy):
        def allocate(self, returns, held=None, context=20):
            return pd.Series({"A": len(returns.tail(context)) / 100})

    assert np.allclose(weights(Recent())["A"], 0.2)


def test_a_plug_in_reads_an_automatic_trade_cost_as_a_number():
    class Reads(MeanCVaR):
        def allocate(self, returns, held=None):
            return pd.Series({"A": 1000 * self.trade_cost})

    assert np.allclose(weights(Reads(trade_cost="auto"), cost_bps=21)["A"], 0.1)


def test_a_plug_ins_own_helpers_and_parameters_keep_their_names():
    class Own(MeanCVaR):
        scenarios: str = "filtered"
        allows_shorts: bool = False
        limits: int = 3
        terms: str = "mine"

        def _scenarios(self, returns):
            return returns.to_numpy() if self.scenarios == "filtered" else None

        def _optimise(self, portfolio_returns):
            return cp.mean(self.losses(portfolio_returns))

        def risk(self, weights, returns):
            return self._optimise(self._scenarios(returns) @ weights), []

    assert np.allclose(weights(Own(allows_shorts=False)), weights("saa"), atol=1e-5)


def test_a_reclaimed_limit_is_warned_of_outside_a_backtest_too():
    class Own(WassersteinCVaR):
        max_gross: float = 1.2

    with pytest.warns(UserWarning, match="its own max_gross"):
        Own(epsilon=0).allocate(random_returns())
