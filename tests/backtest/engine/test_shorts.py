import numpy as np
import pandas as pd
import pytest

import backtest
from strategies import InputError, Strategy
from tests.backtest.engine.test_simulation import OFFERED, assert_equals_ledger, ragged, simulate
from tests.samples import random_prices

FLAT = random_prices(bars=80, assets=2) * 0 + 100
COSTS = pd.DataFrame({"cost_bps": [0, 80, None], "borrow_bps": [900, None, 40]}, list("ABC"))


class Signed(Strategy):
    allows_shorts = True
    net: float = 1.0

    def allocate(self, returns, held=None):
        bets = np.random.default_rng(returns.index[-1].toordinal()).normal(size=returns.shape[1])
        weights = pd.Series(0.3 * (bets - bets.mean()) + self.net / len(bets), returns.columns)
        OFFERED[returns.index[-1]] = weights.to_dict()
        return weights


class Fixed(Strategy):
    allows_shorts = True

    def allocate(self, returns, held=None):
        return pd.Series({"A": 1.0, "B": -0.5})[returns.columns]


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize("net", [0, 0.6, 1])
def test_shorts_and_their_costs_equal_a_plain_ledger(net, lag):
    settings = {"lag": lag, "borrow_bps": 300, "risk_free": 0.04, "delist_after": 20}
    _, track = assert_equals_ledger(random_prices(2, bars=90), Signed(net=net), **settings)
    assert (track.weights < 0).any(axis=None)
    assert_equals_ledger(
        ragged(lag), Signed(net=net), costs=COSTS, delisting_return=-0.3, **settings
    )


def test_a_short_pays_its_yearly_rate_and_the_metrics_count_it():
    result, track = simulate(FLAT, Fixed(), cost_bps=0, borrow_bps=504, lag=0, rebalance="daily")
    assert np.allclose(track.returns, -0.5 * 0.0504 / 252, rtol=0, atol=1e-13)
    assert result.metrics["costs"].item() == pytest.approx(0.0252)


def test_a_halted_short_is_kept_and_paid_for_and_a_dead_one_is_covered():
    prices = FLAT.copy()
    prices.iloc[30:, 1] = np.nan
    settings = {"cost_bps": 0, "borrow_bps": 1, "delist_after": 20, "delisting_return": -0.4}
    _, track = simulate(prices, Fixed(), **settings)
    [cover] = (
        track.trades[track.trades["date"] >= prices.index[30]].query("asset == 'B'").itertuples()
    )
    assert (cover.date, cover.reason, cover.price) == (prices.index[49], "delisting", 60)
    assert track.returns[cover.date] == pytest.approx(0.2, abs=1e-4)
    assert track.borrowing.index[-1] == cover.date


def test_an_account_without_equity_is_closed_and_says_so(tmp_path):
    prices = FLAT.copy()
    prices.iloc[40:, 1] = 400
    result, track = simulate(prices, Fixed(), cost_bps=0)
    assert track.returns[prices.index[40]] == -1
    assert (track.returns[prices.index[41] :] == 0).all()
    assert track.trades["date"].max() == prices.index[40]
    assert np.allclose(track.trades.groupby("asset")["shares"].sum(), 0, atol=1e-6)
    assert result.metrics[["cagr", "max_drawdown"]].to_numpy().tolist() == [[-1, -1]]
    assert any("a debt of 50.0%" in warning for warning in result.warnings)
    assert backtest.load(result.save(tmp_path, tearsheets=False)).returns.equals(result.returns)


def test_a_plug_in_that_has_not_asked_for_shorts_is_refused_them():
    class Unasked(Fixed):
        allows_shorts = False

    with pytest.raises(InputError, match="allows_shorts = True"):
        simulate(FLAT, Unasked())


def test_the_optimiser_is_charged_what_the_simulator_charges():
    prices, model = random_prices(3, bars=61), "saa:min_weight=-0.5,net=0.2,eta=0.9,trade_cost=auto"
    holdings = backtest.Holdings(values={"A": 300, "B": -200, "C": 100}, cash=800)
    settings = {"window": 60, "rebalance": 10, "holdings": holdings}
    found = backtest.solve(prices, model, costs=COSTS, cost_bps=2, borrow_bps=10, **settings)
    x, losses = found.allocation.weights, -found.returns @ found.allocation.weights
    risk = 0.9 * losses.mean() + 0.1 * losses.nlargest(3).mean()
    trading = (x - found.held).abs() @ np.array([0, 80, 2, 2]) / 1e4 / 10
    borrowing = (-x).clip(lower=0) @ np.array([900, 10, 40, 10]) / 1e4 / 252
    assert min(trading, borrowing) > 0
    assert found.allocation.objective == pytest.approx(risk + trading + borrowing, abs=1e-10)
    paid = found.orders["cost"] / found.orders["value"].abs()
    assert np.allclose(1e4 * paid, pd.Series([0, 80, 2, 2], prices.columns)[paid.index])


def test_a_total_loss_by_delisting_closes_the_account_too():
    prices = random_prices(bars=80, assets=2)
    prices.iloc[30:, 0] = prices.iloc[:25, 1] = np.nan
    result, track = simulate(prices, "equal_weight", delist_after=3, delisting_return=-1)
    assert track.returns[prices.index[32]] == -1
    assert (track.returns[prices.index[33] :] == 0).all()
    assert any("the equity was gone" in warning for warning in result.warnings)


def test_a_holiday_does_not_unwind_the_rest_of_a_hedged_book():
    class Hedged(Fixed):
        def allocate(self, returns, held=None):
            return pd.Series({"A": 0.95, "B": 0.35, "C": -0.3})

    prices = random_prices(bars=60, assets=3) * 0 + 100
    prices.iloc[30:, 2] = 120
    prices.loc["2020-03-02", "A"] = np.nan
    _, track = simulate(prices, Hedged(), rebalance="monthly", cost_bps=0)
    assert track.trades[track.trades["date"] >= "2020-03-01"]["weight"].abs().max() < 0.1


def test_covering_a_short_in_lots_never_ends_long():
    holdings = backtest.Holdings(shares={"B": -107}, cash=50_000)

    class Cash(Fixed):
        def allocate(self, returns, held=None):
            return pd.Series({"A": 0.0, "B": 0.0})

    advice = backtest.solve(FLAT, Cash(), holdings=holdings, lot=10, window=20)
    assert advice.orders["shares"].to_dict() == {"B": 100}
