import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest import Holdings, SettingsError
from tests.samples import mean_cvar, random_prices

PRICES = random_prices(bars=160)
SOLVE = "solve --prices prices.csv --window 40"


@pytest.mark.parametrize("seed", range(25))
def test_orders_are_whole_lots_near_the_targets_and_never_overspend(seed):
    random = np.random.default_rng(seed)
    lot, fee = int(random.choice([1, 100])), random.choice([0, 0.0005, 0.02])
    shares = pd.Series(random.integers(0, 3000, 4) * random.integers(0, 2, 4), PRICES.columns) + 0.5
    cash, last = random.choice([0, 30, 1e5]), PRICES.iloc[-1]
    holdings = Holdings(shares=shares.to_dict(), cash=cash)
    advice = backtest.solve(
        PRICES, "saa", holdings=holdings, lot=lot, window=20, cost_bps=fee * 1e4
    )
    orders = advice.orders["shares"].reindex(PRICES.columns, fill_value=0)
    left = cash - orders @ last - fee * orders.abs() @ last
    assert (orders % lot == 0).all()
    assert (shares + orders >= 0).all()
    assert left >= -1e-9
    assert advice.cash == pytest.approx(left, abs=1e-6)
    after = (shares + orders) * last
    missed = after - advice.allocation.weights * (after.sum() + left)
    assert missed.abs().max() <= 4 * lot * last.max()


def test_the_orders_are_the_backtests_trades():
    strategy = strategies.create("wdro_box", max_turnover=0.3, trade_cost="auto")
    settings = {"window": 40, "cost_bps": 20}
    track = backtest.run(PRICES, strategy, lag=0, **settings).tracks["wdro_box"]
    day, trades = track.weights.index[2], track.trades
    before = trades[trades["date"] < day].groupby("asset")["shares"].sum().clip(lower=0)
    holdings = Holdings(shares=before.to_dict())
    advice = backtest.solve(PRICES, strategy, holdings=holdings, end=day, **settings)
    expected = trades[trades["date"] == day].set_index("asset")["shares"]
    assert np.allclose(advice.allocation.weights, track.weights.loc[day], atol=1e-9)
    assert advice.orders["shares"].sub(expected, fill_value=0).abs().max() < 3


def test_a_halted_holding_is_left_alone():
    prices = PRICES.copy()
    prices.iloc[-10:, 0] = np.nan
    holdings = Holdings(values={"A": 5000.0}, cash=9000)
    advice = backtest.solve(prices, "equal_weight", holdings=holdings, window=40)
    assert set(advice.orders.index) == {"B", "C", "D"}
    assert any("Kept as they are" in warning for warning in advice.warnings)


def test_solve_prints_json_and_the_age_of_the_price(cli):
    Path("held.csv").write_text("asset,shares,value\nA,100,\nB,,5000\ncash,,20000\n")
    found = json.loads(cli(f"{SOLVE} --end 2020-06-30 --holdings held.csv --json").out)
    expected = strategies.create("wdro_box").allocate(PRICES.pct_change()[:"2020-06-30"].tail(40))
    assert found["date"] == "2020-06-30"
    assert found["price_age_days"] == (date.today() - date(2020, 6, 30)).days
    assert found["weights"] == pytest.approx(expected.weights.to_dict())
    assert found["objective"] == pytest.approx(expected.objective)
    assert found["support_binds"] is False
    assert sum(o["value"] + o["cost"] for o in found["orders"]) + found["cash"] == pytest.approx(
        2e4
    )
    text = cli(f"{SOLVE} --holdings held.csv").out
    assert "days old" in text
    assert "cash left" in text


def test_solve_writes_the_worst_case(cli):
    Path("held.csv").write_text("asset,shares\nA,100\n")
    flags = "--epsilon 0.02 --holdings held.csv --worst-case worst --json"
    found = json.loads(cli(f"{SOLVE} {flags}").out)
    table = pd.read_csv("worst/worst_case.csv")
    losses = -table[list("ABCD")] @ pd.Series(found["weights"])
    value = mean_cvar(losses, 0.5, 0.05, table["probability"].to_numpy())
    assert value == pytest.approx(found["objective"], abs=1e-7)
    assert "<svg" in Path("worst/report.html").read_text(encoding="utf-8")
    assert "no Wasserstein ball" in cli(f"{SOLVE} --strategy saa --worst-case w", status=2).err


@pytest.mark.parametrize(
    ("holdings", "message"),
    [
        (Holdings(shares={"A": -5}, cash=1e4), "long-only"),
        (Holdings(shares={"Z": 5}), "no price"),
        (Holdings(shares={"A": 5}, cash=-1e6), "nothing to invest"),
        (Holdings(shares={"A": 5, "B": 5}, currencies={"A": "USD", "B": "EUR"}), "one currency"),
        ({"A": 5}, "must be a file, or Holdings"),
    ],
)
def test_holdings_that_cannot_be_traded_are_refused(holdings, message):
    with pytest.raises(SettingsError, match=message):
        backtest.solve(PRICES, holdings=holdings, window=40)


@pytest.mark.parametrize(
    "text",
    ["group,asset,min,max\ntop,A,,30%\nTop,B,,\n", "Group;Assets;Max\ntop;A B;0,3\n"],
)
def test_group_limits_come_from_a_file(cli, text):
    Path("groups.csv").write_text(text)
    weights = json.loads(cli(f"{SOLVE} --groups groups.csv --epsilon 1 --json").out)["weights"]
    assert weights["A"] + weights["B"] <= 0.3 + 1e-9
    Path("groups.csv").write_text(text.replace("B", "Z"))
    assert "Unknown asset 'Z'" in cli(f"{SOLVE} --groups groups.csv", status=2).err


def test_what_was_read_is_shown_before_the_orders_which_are_also_written(cli):
    Path("held.csv").write_text("Symbol,Quantity,Price,Value\nA,100,10,1000\nCash,,,5000\n")
    done = cli(f"{SOLVE} --strategy equal_weight --holdings held.csv --orders o.csv --lot 0.01")
    assert done.out.index("Holdings, as read") < done.out.index("Orders, sales first")
    assert "far from the last closes: A" in done.err
    orders = pd.read_csv("o.csv", index_col="asset")
    assert np.allclose(orders["weight"], 0.25, atol=1e-3)
    found = json.loads(cli(f"{SOLVE} --strategy equal_weight --holdings held.csv --json").out)
    money = found["forecast"]["cvar"] * (100 * PRICES["A"].iloc[-1] + 5000)
    assert found["forecast"]["cvar_value"] == pytest.approx(money)
    assert f"({money:,.2f})" in done.out
    assert "already exists" in cli(f"{SOLVE} --holdings held.csv --orders o.csv", status=2).err


def test_a_lot_that_leaves_a_target_far_off_is_warned_of():
    prices = PRICES[["A", "B"]] / PRICES[["A", "B"]].iloc[-1] * [60_000, 100]
    options = {"holdings": Holdings(shares={"A": 0.9}), "window": 40, "end": prices.index[-1]}
    assert "smaller --lot" in backtest.solve(prices, "equal_weight", **options).warnings[0]
    advice = backtest.solve(prices, "equal_weight", lot=1e-4, **options)
    assert (advice.orders.loc["A", "shares"], advice.warnings) == (
        pytest.approx(-0.45, abs=1e-3),
        (),
    )


@pytest.mark.parametrize("seed", range(5))
def test_long_short_orders_reach_the_targets_and_keep_the_money(seed):
    shares = np.random.default_rng(seed).integers(-300, 900, 4)
    holdings = Holdings(shares=dict(zip("ABCD", shares, strict=True)), cash=2e5)
    limits = {"min_weight": -0.4, "net": 0.5, "min_return": 0.002}
    advice = backtest.solve(PRICES, "saa", holdings=holdings, window=20, **limits)
    values = (advice.orders["shares"].reindex(PRICES.columns, fill_value=0) + shares) * PRICES.iloc[
        -1
    ]
    assert values.min() < 0
    assert np.allclose(values / advice.equity, advice.allocation.weights, atol=2e-3)
    assert values.sum() + advice.cash + advice.orders["cost"].sum() == pytest.approx(advice.equity)


def test_a_halted_holding_counts_toward_its_group_and_the_parts_sum_to_the_forecast():
    prices = PRICES.copy()
    prices.iloc[-10:, 0] = np.nan
    group = strategies.Group(label="g", assets=["A", "B"], min=0.4, max=0.4)
    holdings = Holdings(values={"A": 3000}, cash=7000)
    advice = backtest.solve(prices, "saa", holdings=holdings, groups=[group], window=40, lot=1e-4)
    assert advice.orders.loc["B", "weight"] == pytest.approx(0.1, abs=1e-3)
    assert advice.group_contributions["g"] == pytest.approx(advice.contributions[["A", "B"]].sum())
    assert advice.group_contributions.sum() == pytest.approx(advice.forecast.cvar)


def test_orders_need_share_prices():
    with pytest.raises(SettingsError, match="compounded from returns"):
        backtest.solve(returns=PRICES.pct_change().dropna(), holdings=Holdings(cash=1), window=40)


def test_saved_orders_have_no_float_noise(tmp_path):
    holdings = Holdings(shares=dict.fromkeys(PRICES.columns[:2], 10.1), cash=1234.56)
    advice = backtest.solve(PRICES.round(2), "equal_weight", holdings=holdings, lot=0.1, window=20)
    saved = pd.read_csv(advice.save_orders(tmp_path / "orders.csv"), index_col=0, dtype=str)
    assert saved[["shares", "held", "value"]].stack().str.fullmatch(r"-?\d+(\.\d{1,3})?").all()
    np.testing.assert_allclose(saved.astype(float), advice.orders, rtol=1e-12)


@pytest.mark.parametrize(
    ("age", "has_end", "is_warned"), [(5, False, False), (6, False, True), (6, True, False)]
)
def test_orders_at_old_prices_get_a_warning(age, has_end, is_warned):
    days = pd.date_range(end=pd.Timestamp(date.today()) - pd.Timedelta(days=age), periods=160)
    end = days[-1] if has_end else None
    advice = backtest.solve(PRICES.set_axis(days), "equal_weight", cash=1e5, window=20, end=end)
    assert any("6 days old" in each for each in advice.warnings) == is_warned
