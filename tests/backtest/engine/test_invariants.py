"""Three things that hold however the features are combined."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import backtest
from strategies import Group, Strategy
from tests.backtest.engine.account import Rebuilt
from tests.backtest.engine.cases import cases, examples, random_volumes, sizes

pytestmark = pytest.mark.slow

NEIGHBOURS = [
    "saa:alpha=0.1,eta=0.2,label=tail",
    "saa:alpha=0.3,label=wide",
    "wdro_adaptive:alpha=0.2,label=adaptive",
    "saa:relative=true,alpha=0.25,label=tracker",
    "min_variance:shrinkage=none,label=calm",
]


class Halfway(Strategy):
    """A plug-in with no limits that depends on its holdings."""

    needs_held = True

    def allocate(self, returns, held=None):
        inverse = 1 / (returns.std() + 1e-4)
        target = inverse / inverse.sum()
        return target if held is None or not held.any() else (held.clip(0, 1) + target) / 2.01


def with_benchmark(case):
    return {"benchmark": (case.prices["A"] * case.prices["B"]).pow(0.5).rename("index")}


def verdicts(result, label):
    """By the role of each baseline, since labels are numbered in order."""
    track = result.tracks[label]
    roles = {name: role for role, name in ({"twin": track.twin} | track.baselines).items()}
    own = result.comparisons[result.comparisons["strategy"] == label]
    table = own.assign(role=own["baseline"].map(roles)).set_index(["role", "measure"])
    return table[["difference", "low", "high", "p_value"]]


@examples(2)
@given(cases(), st.permutations(NEIGHBOURS))
def test_no_figure_depends_on_the_other_strategies_or_their_order(case, lineup):
    options = with_benchmark(case) | {"baselines": True, "rebalance": 7}
    together = case.run(strategy=lineup[:3], **options)
    for entry in lineup[1:3]:
        alone = case.run(strategy=entry, **options)
        label = entry.rpartition("=")[2]
        figures = alone.metrics.loc[label]
        pd.testing.assert_series_equal(together.metrics.loc[label, figures.index], figures)
        pd.testing.assert_frame_equal(verdicts(together, label), verdicts(alone, label))
        pd.testing.assert_frame_equal(
            together.tracks[label].forecasts, alone.tracks[label].forecasts
        )


SLACK = {
    "risk_target": 0.9,
    "band": 1e-9,
    "max_turnover": 9,
    "max_gross": 9,
    "max_assets": 6,
    "min_position": 1e-9,
    "min_return": -0.5,
    "groups": (
        Group(label="loose", assets=("A", "C"), min=-5),
        Group(label="beta", loading={"B": 30}, max=99),
    ),
}


@examples(6)
@given(cases(), st.sampled_from(sorted(SLACK)), st.booleans())
def test_a_setting_that_does_not_bind_changes_nothing(case, name, unlimited):
    if unlimited:
        case.options |= {"min_weight": 0, "max_weight": 1, "net": 1, "groups": ()}
        case.options |= {"max_gross": None, "max_turnover": None, "bounds": None}
    # These optima are unique, so a slack row cannot send a solver to another one.
    case.options["strategy"] = "min_variance"
    assume(case.options["net"] > 0)
    removed = {name: () if name == "groups" else None}
    if name == "risk_target":
        removed["risk_band"] = None
    without = case.run(**removed)
    slack = case.run(**{name: SLACK[name]})
    assert np.abs(without.returns - slack.returns).max(axis=None) < 1e-5


@examples(6)
@given(cases(), st.booleans(), st.data())
def test_solve_orders_what_the_run_traded(case, plug_in, data):
    case.options |= {"lag": 0, "borrow_bps": 0, "start": case.prices.index[17]}
    if plug_in:
        case.options["strategy"] = Halfway()
    account = Rebuilt(case.run(), case.prices)
    track = account.track
    decided = track.diagnostics.index[track.diagnostics["status"] != "failed"][1:]
    assume(len(decided))
    day = data.draw(st.sampled_from(list(decided)))

    trades = track.trades
    is_ordered = (trades["date"] == day) & (trades["reason"] == "rebalance")
    earlier = trades[(trades["date"] <= day) & ~is_ordered]
    shares = earlier.groupby("asset")["shares"].sum()
    ordered = trades[is_ordered].set_index("asset")
    cash = account.cash[day] + ordered["value"].sum() + ordered["cost"].sum()
    assume((shares.abs() > 1e-6).any())  # holdings that show nothing pass for a new account
    holdings = backtest.Holdings(shares=shares[shares.abs() > 1e-6].to_dict(), cash=cash)
    advice = backtest.solve(case.prices, holdings=holdings, end=day, lot=1e-6, **case.options)

    offered = advice.returns.columns
    budget = 1 - advice.target.drop(offered).sum()
    assert np.allclose(advice.target[offered], budget * track.weights.loc[day, offered], atol=2e-5)
    assert advice.forecast.cvar == pytest.approx(track.forecasts.loc[day, "cvar"], abs=1e-6)
    objective = track.diagnostics.loc[day, "objective"]
    assert np.isclose(
        advice.allocation.objective or np.nan, objective or np.nan, atol=1e-7, equal_nan=True
    )
    if case.prices.loc[day, offered].notna().all():  # else the run had to wait for a price
        missed = advice.orders["value"].sub(ordered["value"], fill_value=0)
        assert (missed.abs() < 3e-5 * advice.equity).all()


def with_an_overlay(case, data):
    """Members, given weights or nothing, so that the size meets them too."""
    name = data.draw(st.sampled_from([None, "members", "weights"]))
    if name is None:
        return {}
    table = random_table(np.random.default_rng(1), name, case.prices.index)
    return {name: table[list(case.prices)], "max_weight": 1}


@examples(8)
@given(cases(), st.data())
def test_no_trade_passes_its_cap_and_none_is_paid_for_by_a_loan(case, data):
    case.options |= data.draw(sizes(case.prices, caps=(0.02, 0.3))) | with_an_overlay(case, data)
    result = case.run()
    recent = case.options["volumes"].where(case.prices.notna()).rolling(63, min_periods=1).mean()
    caps = case.options["max_participation"] * recent.shift(min(case.options["lag"], 1)).fillna(0)
    for label, track in result.tracks.items():
        for trade in track.trades.query("reason == 'rebalance'").itertuples():
            assert abs(trade.value) <= caps.loc[trade.date, trade.asset] * (1 + 1e-9) + 1e-4
        account = Rebuilt(result, case.prices, label)
        assert np.abs(account.returns - track.returns).max() < 1e-9
        assert (account.cash / account.equity).min() > -1e-9 or case.options["min_weight"] < 0


@examples(4)
@given(cases(), st.data())
def test_a_cap_on_participation_that_does_not_bind_changes_nothing(case, data):
    case.options |= data.draw(sizes(case.prices, caps=[None])) | {"volumes": 0 * case.prices + 1e10}
    capped = case.run(max_participation=1)
    assert capped.returns.equals(case.run().returns)
    assert all(track.undone.empty for track in capped.tracks.values())


@examples(4)
@given(cases(), st.integers(30, 80), st.data())
def test_later_volumes_change_no_earlier_trade(case, cut, data):
    case.options |= data.draw(sizes(case.prices))
    altered = case.options["volumes"].copy()
    altered.iloc[cut + 1 :] = random_volumes(100, case.prices).iloc[cut + 1 :] / 50
    [one], [two] = case.run().tracks.values(), case.run(volumes=altered).tracks.values()
    known = case.prices.index[cut + min(case.options["lag"], 1)]
    earlier = [track.trades[track.trades["date"] <= known] for track in (one, two)]
    assert np.allclose(one.returns[:known], two.returns[:known], rtol=0, atol=1e-11)
    for column in ("value", "cost"):
        totals = [each.groupby(["date", "asset"])[column].sum() for each in earlier]
        assert (totals[0].sub(totals[1], fill_value=0).abs() < 1e-3).all()


class Reader(Strategy):
    def allocate(self, returns, held=None, context=None):
        rows = context.data["table"].reindex(columns=returns.columns).fillna(0)
        sizes = 1e-3 + rows.abs().sum()
        return sizes / sizes.sum()


def random_table(random, name, dates):
    """Rows on about a third of the calendar's days, with holes."""
    days = dates[random.random(len(dates)) < 0.3]
    values = pd.DataFrame(random.random((len(days), 6)), days, list("ABCDEF"))
    if name == "members":
        return values.assign(A=1, B=1) > 0.3
    if name == "weights":
        return values / 6
    return values.where(random.random(values.shape) > 0.2) / 100


@examples(5)
@given(
    cases(),
    st.sampled_from(["expected_returns", "signal", "members", "weights", "data"]),
    st.integers(0, 999),
)
def test_changing_a_tables_later_rows_changes_no_earlier_decision(case, name, seed):
    random = np.random.default_rng(seed)
    days = pd.date_range("2019-12-01", case.prices.index[-1])
    cut = case.prices.index[random.integers(45, 80)]
    table = random_table(random, name, days)
    altered = pd.concat([table[:cut], random_table(random, name, days[days > cut])])
    more = {"signal": {"skill": 0.3}, "data": {"strategy": Reader()}}.get(name, {})
    case.options |= {"max_weight": 1} | more
    one, two = (
        case.run(**{name: {"table": rows} if name == "data" else rows[list(case.prices)]})
        for rows in (table, altered)
    )
    for label, track in one.tracks.items():
        for part in ("weights", "forecasts", "returns"):
            own, other = (getattr(each, part)[:cut] for each in (track, two.tracks[label]))
            assert np.allclose(own, other, rtol=0, atol=1e-11)
