"""Limits on the whole account, where they meet halts, holidays, delistings and lags."""

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from strategies import Group, WassersteinCVaR
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_prices


def run(prices, strategy="saa", **options):
    result = backtest.run(
        prices, strategy, **{"window": 20, "baselines": False, "jobs": 1} | options
    )
    return result, Rebuilt(result, prices) if isinstance(prices, pd.DataFrame) else None


def test_an_asset_that_was_not_offered_is_not_sold_when_it_reopens():
    prices = random_prices(bars=90)
    prices.loc["2020-02-21":"2020-02-28", ["C", "D"]] = np.nan
    _, account = run(prices, "equal_weight")
    assert set(account.track.trades.set_index("date").loc["2020-03-02"]["asset"]) == {"A", "B"}


def test_a_halted_member_counts_toward_its_group():
    prices = random_prices(bars=90)
    prices[["A", "B"]] **= 0.1  # so calm that the optimiser wants all that it may have
    prices.loc["2020-02-10":"2020-04-10", "A"] = np.nan
    _, account = run(
        prices, groups=[Group(label="calm", assets=["A", "B"], max=0.3)], lag=0, min_weight=0.1
    )
    assert account.weights.loc["2020-02-28", "A"] > 0.05
    assert account.weights.loc["2020-02-28", ["A", "B"]].sum() == pytest.approx(0.3, abs=1e-3)


def test_investing_cash_is_exempt_from_the_turnover_cap():
    prices = random_prices(bars=120)
    prices.iloc[40:, 0] = np.nan
    _, account = run(prices, min_weight=0.2, max_turnover=0.02, delist_after=5)
    assert account.turnover.iloc[1:].max() > 0.15
    assert account.weights.iloc[-1].sum() == pytest.approx(1)


def test_pending_orders_count_toward_the_cap():
    _, account = run(random_prices(bars=70), max_turnover=0.02, rebalance="daily", lag=3)
    assert account.turnover.iloc[1:].median() < 0.035


def test_drift_past_a_limit_is_undone_as_fast_as_the_cap_allows():
    prices = random_prices(bars=130) * 0 + 100
    prices.iloc[30:, 0] = 200  # from 25% to 40% of the account
    limits = {"min_weight": 0.1, "max_weight": 0.25, "max_turnover": 0.1}
    result, account = run(prices, cost_bps=0, lag=0, **limits)
    month_ends = account.weights.loc[account.track.weights.index]
    assert np.allclose(month_ends["A"], [0.25, 0.35, 0.3, 0.25, 0.25], atol=1e-6)
    assert np.allclose(month_ends.sum(axis=1), 1)
    assert any("as near as it can" in warning for warning in result.warnings)
    assert not any("beyond drift" in warning for warning in result.warnings)


def test_what_the_limits_leave_no_room_for_stays_in_cash():
    prices = random_prices(bars=120)
    prices.iloc[40:, 0] = np.nan
    result, account = run(prices, max_weight=0.3, delist_after=5, lag=0, cost_bps=0)
    assert np.allclose(account.weights.loc[account.turnover.index[-1]], [0, 0.3, 0.3, 0.3])
    assert any("holds more cash" in warning for warning in result.warnings)


def test_a_plug_in_that_ignores_its_mandate_is_reported():
    class Unruly(WassersteinCVaR):
        def allocate(self, returns, held=None):
            return pd.Series({returns.columns[returns.index[-1].month % 4]: 1.0})

    result, _ = run(random_prices(bars=90), Unruly(max_weight=0.5, max_turnover=0.2))
    told = " ".join(result.warnings)
    assert "max_weight 0.5 was breached" in told
    assert "max_turnover 0.2 was breached" in told


def test_drift_alone_is_no_breach():
    result, _ = run(random_prices(bars=200), max_weight=0.4, max_turnover=0.3, lag=3, cost_bps=50)
    assert result.warnings == ()


def test_a_stale_quote_values_a_holding_but_is_not_traded():
    prices = random_prices(bars=500)
    prices.loc["2021-08-04":, "A"] = np.nan
    result, _ = run(data_loaders.from_prices(prices), "equal_weight", window=6, resample="monthly")
    trades = result.tracks["equal_weight"].trades.query("asset == 'A' and reason == 'rebalance'")
    assert trades["date"].max() == pd.Timestamp("2021-07-30")


def test_the_band_skips_small_rebalances_unless_a_limit_is_breached():
    prices, options = random_prices(bars=200), {"rebalance": "weekly", "lag": 0, "cost_bps": 0}
    _, every = run(prices, "equal_weight", **options)
    _, banded = run(prices, "equal_weight", band=0.04, **options)
    assert banded.turnover.min() >= 0.04
    assert 1 < len(banded.turnover) < len(every.turnover) / 2
    _, limited = run(prices, max_weight=0.3, band=2, **options)
    assert limited.weights.loc[limited.track.weights.index].max(axis=None) <= 0.3 + 1e-6
    assert 1 < len(limited.turnover) < len(every.turnover)


def test_the_cost_of_shorts_is_no_breach_that_would_switch_the_band_off():
    options = {"band": 2, "borrow_bps": 500, "min_return": 0.003, "max_weight": 3}
    _, account = run(random_prices(bars=130), min_weight=-3, **options)
    assert account.track.borrowing is not None
    assert len(account.turnover) < len(account.track.weights)


def test_a_halted_holding_worth_more_than_the_account_stops_all_trading():
    prices = random_prices(bars=60)
    prices.iloc[-10:, 0] = np.nan
    holdings = backtest.Holdings(values={"A": 1010, "B": 290, "C": -300})
    advice = backtest.solve(prices, "saa", holdings=holdings, min_weight=-0.5, window=20)
    assert advice.orders.empty
    assert any("worth more than the account" in warning for warning in advice.warnings)
