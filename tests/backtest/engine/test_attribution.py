"""Holdings and attribution, against a loop over days that knows only the trades and the prices."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import backtest
from tests.backtest.engine.cases import cases, examples
from tests.samples import random_prices

PRICES = random_prices(bars=30, assets=3)
DATES = PRICES.index
FLAT = 0 * PRICES + 100


def plain_ledger(result, track, prices):
    """Return the weights at each close, and the parts of each return."""
    settings = result.settings
    borrow = settings["borrow_bps"] / 1e4 / result.periods_per_year
    cash = opening = settings["capital"]
    shares, last = dict.fromkeys(prices, 0.0), dict.fromkeys(prices, 0.0)
    orders = list(track.trades.itertuples())
    weights, parts, unbooked = {}, {}, 0.0
    for date, row in prices.ffill().fillna(0).loc[track.weights.index[0] :].iterrows():
        today = [order for order in orders if order.date == date]
        price = dict(row) | {order.asset: order.price for order in today}
        made = {asset: shares[asset] * (price[asset] - last[asset]) for asset in prices}
        interest = cash * result.risk_free.get(date, 0)
        costs = borrow * sum(max(-shares[asset], 0) * last[asset] for asset in prices)
        costs += sum(order.cost for order in today)
        cash += interest - costs - sum(order.value for order in today)
        for order in today:
            shares[order.asset] += order.shares
        last = price
        value = cash + sum(shares[asset] * price[asset] for asset in prices)
        weights[date] = {asset: shares[asset] * price[asset] / value for asset in prices}
        if date not in track.returns.index:
            unbooked = costs
            continue
        made |= {"cash": interest, "costs": -costs - unbooked}
        parts[date] = {name: money / opening for name, money in made.items()}
        opening, unbooked = value, 0.0
    return (pd.DataFrame.from_dict(each, orient="index") for each in (weights, parts))


def hold(prices, weights, **options):
    options = {"rebalance": "never", "lag": 0, "cost_bps": 0, "window": 2} | options
    result = backtest.run(prices, "weights", weights=weights, baselines=False, jobs=1, **options)
    track = result.tracks["weights"]
    assert np.allclose(track.attribution.sum(axis=1), track.returns, rtol=0, atol=1e-12)
    return track


@examples(8)
@given(cases())
def test_every_weight_and_part_is_that_of_a_plain_ledger(case):
    result = case.run()
    [track] = result.tracks.values()
    weights, parts = plain_ledger(result, track, case.prices)
    for found, expected in ((track.holdings, weights), (track.attribution, parts)):
        assert found.index.equals(expected.index)
        found = found.reindex(columns=expected.columns, fill_value=0.0)
        assert np.allclose(found, expected, rtol=0, atol=1e-10)
    assert np.allclose(track.attribution.sum(axis=1), track.returns, rtol=0, atol=1e-12)


@pytest.mark.parametrize("lag", [0, 1])
def test_the_first_purchase_is_charged_to_the_first_return(lag):
    track = hold(FLAT, {"A": 1.0}, lag=lag, cost_bps=100)
    assert track.attribution["costs"].iloc[0] == pytest.approx(-0.01 / 1.01)
    assert not track.attribution["costs"].iloc[1:].any()
    assert track.holdings["A"].iloc[:2].tolist() == pytest.approx([1 - lag, 1])


@pytest.mark.parametrize("weight", [0.5, -0.5])
def test_a_delisting_is_the_assets_own_loss_or_gain(weight):
    prices = FLAT.copy()
    prices.loc[DATES[10] :, "A"] = np.nan
    track = hold(prices, {"A": weight, "B": 0.2}, delist_after=3, delisting_return=-0.4)
    assert track.attribution.loc[DATES[12], "A"] == pytest.approx(-0.4 * weight)
    assert np.count_nonzero(track.attribution) == 1
    assert track.holdings.loc[DATES[11:13], "A"].tolist() == pytest.approx([weight, 0])


@pytest.mark.parametrize(("invested", "rate"), [(0.0, 0.05), (0.4, -0.02), (-0.5, 0.05)])
def test_cash_earns_or_pays_the_rate(invested, rate):
    track = hold(PRICES, {"A": invested}, risk_free=rate)
    cash = 1 - track.holdings.sum(axis=1).shift().iloc[1:]
    assert np.allclose(track.attribution["cash"], cash * track.risk_free, rtol=1e-10, atol=0)
    assert cash.iloc[0] == pytest.approx(1 - invested)


def test_the_parts_of_a_ruin_share_the_equity_and_not_the_debt():
    prices = FLAT.copy()
    prices.loc[DATES[10] :, ["A", "B"]] = [400, 200]
    track = hold(prices, {"A": -1.0, "B": 1.0})
    assert track.attribution.loc[DATES[10]].tolist() == pytest.approx([-1.5, 0.5, 0, 0])
    track = hold(prices, {"A": -1.0, "B": 1.0}, risk_free=0.05, borrow_bps=300, cost_bps=10)
    assert not track.attribution.loc[DATES[11] :].any(axis=None)
    assert not track.holdings.loc[DATES[10] :].any(axis=None)


def test_a_total_loss_by_delisting_is_the_assets():
    prices = FLAT.copy()
    prices.loc[DATES[10] :, "A"] = np.nan
    track = hold(prices, {"A": 1.0}, delist_after=2, delisting_return=-1)
    assert track.attribution.sum().tolist() == pytest.approx([-1, 0, 0])


def test_a_ruin_by_costs_alone_is_owed_to_costs():
    weights = pd.DataFrame([[2.5, -2, 0], [-2, 2.5, 0]], DATES[[22, 24]], list(PRICES))
    size = {"impact": 1, "capital": 1e15, "volumes": FLAT * 1e4, "volume_units": "money"}
    track = hold(PRICES, weights, rebalance=1, **size)
    assert track.attribution["costs"][track.returns == -1].item() < -0.9


def test_assets_named_cash_and_costs_keep_their_names():
    prices = PRICES.set_axis(["cash", "costs", "(cash)"], axis="columns")
    track = hold(prices, {"cash": 0.3, "costs": 0.3}, risk_free=0.05, cost_bps=10)
    plain = hold(PRICES, {"A": 0.3, "B": 0.3}, risk_free=0.05, cost_bps=10)
    assert list(track.attribution) == ["cash", "costs", "((cash))", "(costs)"]
    assert np.array_equal(track.attribution, plain.attribution)


def test_only_what_is_held_is_kept():
    weights = pd.DataFrame([[1, 0, 0], [0, 1, 0]], DATES[[5, 10]], list(PRICES), dtype=float)
    track = hold(PRICES, weights, rebalance=1)
    assert list(track.holdings) == ["A", "B"]
    assert len(track.ledger.prices) == len(track.holdings) + 1


def test_a_track_of_an_earlier_release_is_built_by_position():
    track = hold(PRICES, {"A": 1.0})
    fields = ("weights", "w", {}, None, track.returns, track.weights, track.trades, None)
    built = backtest.Track(*fields, None, None, None, {}, {}, None, None, None, None, "standing")
    assert (built.standing, built.holdings, built.attribution) == ("standing", None, None)


def test_a_comparison_keeps_the_lead_of_an_asset_that_another_run_spells_otherwise():
    prices = random_prices(bars=60)
    options = {"window": 20, "rebalance": 20, "jobs": 1}
    one = backtest.run(prices.add_suffix(".B"), "saa", **options)
    other = backtest.run(prices.add_suffix("-B"), "wdro", epsilon=0.01, **options)

    def lead(result):
        return result.by_asset.query("strategy == 'wdro'").set_index("name")["lead"].to_dict()

    assert lead(backtest.compare([one, other])) == pytest.approx(lead(other), abs=1e-12)
