"""Market impact and the cap on participation, against sums that are done by hand."""

import statistics

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest import SettingsError
from strategies import Strategy
from tests.backtest.engine.account import Rebuilt
from tests.backtest.engine.test_simulation import OFFERED, assert_equals_ledger, ragged
from tests.samples import random_prices

PRICES = random_prices(3, bars=120)
MONEY = 0 * PRICES + [1e6, 1e8, 1e8, 1e8]


class Hedged(Strategy):
    allows_shorts = True

    def allocate(self, returns, held=None):
        draws = np.random.default_rng(returns.index[-1].toordinal()).normal(size=returns.shape[1])
        weights = pd.Series((draws - draws.mean()) / 3 + 0.9 / len(draws), returns.columns)
        OFFERED[returns.index[-1]] = weights.to_dict()
        return weights


def run(strategy=None, prices=PRICES, **options):
    usual = {"volumes": MONEY, "volume_units": "money", "window": 20, "cost_bps": 0, "lag": 0}
    return backtest.run(prices, strategy, **usual | {"baselines": False, "jobs": 1} | options)


def only(result):
    [track] = result.tracks.values()
    return track


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("strategy", [None, Hedged()], ids=["long", "short"])
@pytest.mark.parametrize("lag", [0, 2])
def test_returns_with_impact_equal_a_plain_ledgers(lag, strategy):
    prices = ragged(lag)
    prices.iloc[50:, 4] = np.nan
    shares = pd.DataFrame(np.random.default_rng(0).lognormal(13, 1, prices.shape), prices.index)
    shares = shares.set_axis(prices.columns, axis="columns")
    closes = {asset: prices[asset].reset_index(drop=True).dropna() for asset in prices}
    returns = {asset: each.pct_change().dropna() for asset, each in closes.items()}
    money = {asset: each * shares[asset].to_numpy()[each.index] for asset, each in closes.items()}
    figures = {}

    def impact_of(row, asset, size):
        last = row - 1 if lag else row
        if (last, asset) not in figures:
            sigma = statistics.stdev(returns[asset].loc[last - 62 : last])
            figures[last, asset] = sigma, statistics.fmean(money[asset].loc[last - 62 : last])
        sigma, volume = figures[last, asset]
        return 0.8 * sigma * size**1.5 / volume**0.5

    settings = {"lag": lag, "delist_after": 20, "risk_free": 0.03, "borrow_bps": 100}
    size = {"capital": 4e7, "impact": 0.8, "volumes": shares}
    _, track = assert_equals_ledger(prices, strategy, impact_of, **settings, **size)
    assert track.trades["cost"].sum() > 1.5 * 30e-4 * track.trades["value"].abs().sum()


@pytest.mark.parametrize("capital", [1, 12_345.678, 1e15])
@pytest.mark.parametrize("strategy", ["equal_weight", Hedged()], ids=["long", "short"])
def test_capital_alone_scales_the_trades_and_changes_no_return(strategy, capital):
    usual = only(run(strategy, cost_bps=10, volumes=None))
    sized = only(run(strategy, cost_bps=10, volumes=None, capital=capital))
    assert np.abs(usual.returns - sized.returns).max() < 1e-13
    assert np.allclose(sized.trades["value"] / capital, usual.trades["value"] / 1e6, rtol=1e-8)


def test_the_first_purchase_is_capped_and_the_rest_is_on_the_record(tmp_path):
    options = {"max_participation": 0.1, "capital": 1e7, "rebalance": "never"}
    result = run("equal_weight", out=tmp_path / "run", tearsheets=False, **options)
    track = only(result)
    bought = track.trades.set_index("asset")["value"].sort_index()
    assert np.allclose(bought, [1e5, 2.5e6, 2.5e6, 2.5e6])
    assert track.undone[["asset", "value", "weight"]].to_numpy().tolist() == [["A", 2.4e6, 0.24]]
    assert "undone 24.0% of the account" in said(result)
    pd.testing.assert_frame_equal(only(backtest.load(tmp_path / "run")).undone, track.undone)


def test_a_capped_sale_pays_for_only_as_much_as_it_raised():
    flat = 0 * PRICES + 10
    volumes = MONEY.assign(A=[1e8] * 10 + [1e6] * 110)
    weights = pd.DataFrame({"A": [1, 0], "B": [0, 0.75], "C": [0, 0.25]}, flat.index[[5, 100]])
    result = run(prices=flat, weights=weights, volumes=volumes, max_participation=0.1)
    last = result.tracks["weights"].trades.tail(3).set_index("asset")["value"].sort_index()
    assert np.allclose(last, [-1e5, 7.5e4, 2.5e4])


def test_a_short_is_not_opened_faster_than_what_it_hedges():
    result = run(weights={"A": 1.0, "B": -1.0}, max_participation=0.1, rebalance="never")
    assert np.allclose(result.tracks["weights"].trades["value"].sort_values(), [-1e5, 1e5])


@pytest.mark.parametrize("absent", [0, np.nan, "left out"])
def test_an_asset_without_volume_is_never_free_to_trade(absent):
    volumes = MONEY.drop(columns="D") if absent == "left out" else MONEY.assign(D=absent)
    charged = run("equal_weight", volumes=volumes, impact=1)
    as_thin = run("equal_weight", volumes=MONEY.assign(D=MONEY["A"]), impact=1)
    assert np.allclose(charged.returns, as_thin.returns, rtol=0, atol=1e-14)
    assert "no recent volume above zero for D" in said(charged)
    capped = run("equal_weight", volumes=volumes, max_participation=1)
    assert set(only(capped).trades["asset"]) == {"A", "B", "C"}


def test_nor_is_one_whose_price_has_stood_still():
    trades = only(run("equal_weight", PRICES.assign(D=50.0), impact=1)).trades
    assert (trades["cost"] > 0).all()


@pytest.mark.parametrize("strategy", ["equal_weight", Hedged()], ids=["long", "short"])
def test_an_absurd_capital_is_warned_of_and_conserves_money(strategy):
    result = run(strategy, impact=1, capital=1e15, rebalance="weekly")
    assert "exceeded the asset's usual volume" in said(result)
    account = Rebuilt(result, PRICES)
    assert np.allclose(account.returns, account.track.returns, rtol=0, atol=1e-7)


def test_a_leveraged_account_still_trades_when_costs_are_huge_and_they_can_ruin_it():
    long_short = np.array([2.5, -2, 1.5, -1])
    weights = pd.DataFrame([long_short, long_short[::-1]], PRICES.index[[30, 31]], list(PRICES))
    result = run(weights=weights, impact=1, capital=1e15)
    account = Rebuilt(result, PRICES, "weights")
    assert np.allclose(account.weights.iloc[0], long_short)
    assert account.track.returns.iloc[0] == -1
    assert "the equity was gone" in said(result)


def test_the_forecast_is_of_what_the_cap_let_it_buy():
    free = only(run("equal_weight", volumes=None))
    capped = only(run("equal_weight", volumes=0 * PRICES + 1e6, max_participation=0.025))
    assert capped.forecasts["cvar"].iloc[0] == pytest.approx(free.forecasts["cvar"].iloc[0] / 10)


def test_an_optimiser_that_is_told_of_impact_pays_less_even_at_zero_basis_points():
    lineup = ["saa:label=blind", "saa:trade_cost=auto,label=aware"]
    costs = run(lineup, impact=1, capital=1e8, rebalance="weekly").metrics["costs"]
    assert costs["aware"] < costs["blind"] / 2


def test_given_weights_wait_for_a_volatility():
    track = run(weights={"B": 1.0}, impact=1, rebalance="never").tracks["weights"]
    assert track.trades["date"].tolist() == [PRICES.index[2]]
    assert track.trades["cost"].item() > 0


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"impact": 1, "volumes": None}, "Give --volumes FILE"),
        ({"max_participation": 10}, "Write 10% as 0.1"),
        ({"impact": 1, "volumes": MONEY[60:]}, "a --start of 2020-03-26"),
        ({"impact": 1, "volumes": 0 * MONEY}, "Give volumes above zero"),
    ],
)
def test_what_cannot_work_is_refused(options, remedy):
    with pytest.raises(SettingsError, match=remedy):
        run("saa", **options)


@pytest.mark.usefixtures("no_charts")
def test_work_on_other_volumes_is_not_resumed(tmp_path):
    options = {"impact": 1, "out": tmp_path / "run", "tearsheets": False}
    first = run("equal_weight", **options)
    assert run("equal_weight", resume=True, **options).returns.equals(first.returns)
    with pytest.raises(SettingsError, match="--volumes"):
        run("equal_weight", resume=True, volumes=2 * MONEY, **options)


def test_compare_tells_of_another_size():
    runs = [run("equal_weight", max_participation=0.1, capital=size) for size in (1e6, 1e7)]
    together = backtest.compare(runs)
    assert "differ in their capital" in said(together)
    assert all(len(track.undone) for track in together.tracks.values())


def test_solve_sizes_its_orders_by_the_account_and_keeps_whole_lots_within_the_cap():
    holdings = backtest.Holdings(shares={"A": 1e5}, cash=1e6)
    options = {"volumes": MONEY, "volume_units": "money", "window": 20, "cost_bps": 0}
    advice = backtest.solve(
        PRICES, "equal_weight", holdings=holdings, impact=1, max_participation=0.1, **options
    )
    orders = advice.orders
    assert -1e5 <= orders.loc["A", "value"] < -1e5 + PRICES["A"].iloc[-1]
    assert advice.cash >= 0
    assert orders.loc["A", "undone"] == pytest.approx(
        advice.equity / 4 - 1e5 * PRICES["A"].iloc[-1] + 1e5, rel=1e-3
    )
    sigma = PRICES.pct_change().tail(63).std()
    expected = sigma * orders["value"].abs() ** 1.5 / MONEY.iloc[-1] ** 0.5
    assert np.allclose(orders["cost"], expected[orders.index], rtol=1e-9)
    assert "Still to do: sell" in said(advice)
    assert "Lots of" not in said(advice)
