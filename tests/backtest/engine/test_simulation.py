import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.engine.account import simulation
from strategies import Strategy
from tests.backtest.engine.ledger import ledger
from tests.samples import random_prices

OFFERED = {}


class Erratic(Strategy):
    """Arbitrary weights, some zero, that depend on the window alone."""

    invested: float = 1.0

    def allocate(self, returns, held=None):
        random = np.random.default_rng(returns.index[-1].toordinal())
        weights = random.random(returns.shape[1]) * (random.random(returns.shape[1]) > 0.25)
        weights = pd.Series(self.invested * weights / (weights.sum() or 1), returns.columns)
        OFFERED[returns.index[-1]] = weights.to_dict()
        return weights


def simulate(prices, strategy=None, **settings):
    OFFERED.clear()
    settings = {"window": 10, "rebalance": "weekly", "cost_bps": 30, "jobs": 1} | settings
    result = backtest.run(prices, [strategy or Erratic()], baselines=False, **settings)
    return result, next(iter(result.tracks.values()))


def assert_equals_ledger(prices, strategy=None, impact_of=None, **settings):
    result, track = simulate(prices, strategy, **settings)
    used = result.settings
    costs = settings.get("costs", pd.DataFrame(dtype=float))
    costs = costs.reindex(index=prices.columns, columns=["cost_bps", "borrow_bps"])
    expected = ledger(
        prices,
        dict(OFFERED),
        lag=used["lag"],
        fees=costs["cost_bps"].fillna(used["cost_bps"]) / 1e4,
        borrow=costs["borrow_bps"].fillna(used["borrow_bps"]) / 1e4 / result.periods_per_year,
        rates=result.risk_free,
        delist_after=used["delist_after"],
        delisting_return=used["delisting_return"],
        capital=settings.get("capital", 1.0),
        impact=impact_of,
    )
    assert list(track.returns.index) == list(expected.index)
    assert np.abs(track.returns - expected).max() < 1e-12
    return result, track


def ragged(seed):
    prices = random_prices(seed, bars=160, assets=6)
    prices.iloc[:40, 1] = np.nan  # lists late
    prices.iloc[60:72, 2] = np.nan  # is halted
    prices.iloc[90:, 3] = np.nan  # dies
    prices.iloc[50:85, 4] = np.nan  # is written off, and comes back
    holidays = np.random.default_rng(seed).random(160) < 0.15
    prices.iloc[holidays, 5] = np.nan
    return prices


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize("rebalance", ["daily", "weekly", "monthly", 7])
def test_vectorbt_equals_a_plain_ledger(lag, rebalance):
    assert_equals_ledger(random_prices(1, bars=90), lag=lag, rebalance=rebalance)


@pytest.mark.parametrize("lag", [0, 1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_and_does_when_assets_come_and_go(seed, lag):
    settings = {"delist_after": 20, "delisting_return": [-0.3, 0, -1, 0.1][seed], "risk_free": 0.05}
    assert_equals_ledger(ragged(seed), Erratic(invested=[1, 0.7][seed % 2]), lag=lag, **settings)


def test_and_does_when_a_seven_day_market_meets_a_five_day_one():
    prices = random_prices(2, bars=200, freq="D")
    prices.loc[prices.index.day_of_week > 4, ["A", "B"]] = np.nan
    result, track = assert_equals_ledger(prices, rebalance="monthly")
    assert result.periods_per_year == 365
    assert (track.diagnostics["assets"] == 4).all()
    stocks = track.trades[track.trades["asset"].isin(["A", "B"])]
    assert len(stocks)
    assert (stocks["date"].dt.day_of_week < 5).all()


def test_cash_earns_a_risk_free_series():
    prices = random_prices(3, bars=60)
    rates = pd.Series(np.linspace(-1e-4, 4e-4, 60), prices.index)
    assert_equals_ledger(prices, Erratic(invested=0.5), risk_free=rates)
    _, track = simulate(prices, Erratic(invested=0), risk_free=rates)
    assert np.allclose(track.returns, rates[track.returns.index], rtol=0, atol=1e-15)
    with pytest.raises(backtest.SettingsError, match="no usable value on 5 of"):
        simulate(prices, risk_free=rates.iloc[:-5])


def test_after_costs_the_holdings_are_the_targets_and_no_cash_is_left():
    prices = random_prices(4, bars=80, assets=5)
    _, track = simulate(prices, "equal_weight", cost_bps=100)
    shares = track.trades.pivot(index="date", columns="asset", values="shares").cumsum()
    held, value = shares * prices.loc[shares.index], 1e6 * (1 + track.returns).cumprod()
    assert np.allclose(held.div(value[held.index], axis=0), 0.2, rtol=0, atol=1e-13)
    assert np.allclose(track.trades["cost"], 0.01 * track.trades["value"].abs())


@pytest.mark.parametrize("lag", [0, 1])
def test_the_first_return_bears_the_first_purchase(lag):
    flat = random_prices(bars=30) * 0 + 50
    _, track = simulate(flat, "equal_weight", lag=lag, cost_bps=100)
    assert track.returns.iloc[0] == pytest.approx(1 / 1.01 - 1)
    assert np.allclose(track.returns.iloc[1:], 0)


def test_a_halted_holding_is_kept_and_books_its_move_when_it_resumes():
    prices = random_prices(bars=80, assets=2) * 0 + 100
    prices.iloc[30:50, 1] = np.nan
    prices.iloc[50:, 1] = 60
    _, track = simulate(prices, "equal_weight", cost_bps=0)
    halted = track.trades[track.trades["date"].isin(prices.index[30:50])]
    assert "B" not in set(halted["asset"])
    assert track.returns[prices.index[50]] == pytest.approx(-0.2)
    assert np.allclose(track.returns.drop(prices.index[50]), 0)


def test_a_dead_holding_goes_to_cash_and_the_cash_is_reinvested():
    prices = random_prices(bars=80, assets=2) * 0 + 100
    prices.iloc[30:, 1] = np.nan
    settings = {"cost_bps": 0, "delist_after": 10, "delisting_return": -0.4}
    result, track = simulate(prices, "equal_weight", **settings)
    [sale] = track.trades.query("reason == 'delisting'").itertuples()
    assert (sale.date, sale.asset, sale.price, sale.cost) == (prices.index[39], "B", 60, 0)
    assert track.returns[sale.date] == pytest.approx(-0.2)
    assert track.trades.query("asset == 'A'")["value"].sum() == pytest.approx(800_000)
    assert any("B went to cash" in warning for warning in result.warnings)


def test_a_late_listing_is_bought_once_it_has_a_window():
    prices = random_prices(5, bars=80)
    prices.iloc[:30, 0] = np.nan
    _, track = simulate(prices, "equal_weight", rebalance="daily")
    assert track.weights["A"].gt(0).idxmax() == prices.index[40]


def test_the_rust_engine_is_used_and_recorded():
    pytest.importorskip("vectorbt_rust")
    result, _ = simulate(random_prices(bars=30))
    assert simulation.engine() == result.versions["vectorbt engine"] == "rust"


def test_equal_purchases_are_listed_in_the_order_of_the_assets():
    prices = random_prices(bars=30, assets=12)
    result = backtest.run(prices, "equal_weight", window=5, rebalance="never", jobs=1)
    assert list(result.tracks["equal_weight"].trades["asset"]) == list(prices)
