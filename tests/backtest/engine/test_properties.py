"""What a user expects of any market, schedule and mandate. None of the engine's rules is here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import backtest
from backtest.cli.main import main
from tests.backtest.engine.account import Rebuilt
from tests.backtest.engine.cases import BARS, EXPOSURE, SECTOR, cases, examples
from tests.samples import random_returns

pytestmark = pytest.mark.slow


@examples(12)
@given(cases())
def test_money_is_conserved_and_no_trade_is_at_a_stale_price(case):
    result = case.run()
    account = Rebuilt(result, case.prices)
    assert np.abs(account.returns - account.track.returns).max() < 1e-9
    assert (account.cash / account.equity).min() > -1e-9 or case.options["min_weight"] < 0
    decided = account.track.diagnostics["status"] != "failed"
    assert decided.is_monotonic_increasing  # once it has begun, it never freezes
    for trade in account.track.trades.query("reason == 'rebalance'").itertuples():
        assert np.isclose(trade.price, case.prices.loc[trade.date, trade.asset], rtol=1e-12)
    limit = case.options["risk_target"]
    if limit and not any("above the risk target" in warning for warning in result.warnings):
        assert account.track.forecasts["cvar"].max() <= 1.001 * limit


@examples(25)
@given(cases(volatility=1e-6, overlays=False))
def test_limits_hold_after_each_trade(case):
    """Prices hardly move here, so drift excuses nothing. Only a floor can be out of reach."""
    result, limits, room = case.run(cost_bps=0), case.options, 2e-4
    account = Rebuilt(result, case.prices)
    after = account.weights.loc[account.turnover.index]
    own = limits["bounds"] or {}
    for asset, held in after.items():
        assert (held <= own.get(asset, {}).get("max", limits["max_weight"]) + room).all()
    assert after.min(axis=None) >= min(limits["min_weight"], 0) - room or after.empty
    assert (after.abs().sum(axis=1) <= (limits["max_gross"] or 1) + room).all()
    sizes = after.abs()
    assert ((sizes > 1e-9).sum(axis=1) <= limits.get("max_assets", 9)).all()
    is_small = (sizes > 1e-9) & (sizes < limits.get("min_position", 0) - room)
    if limits.get("max_participation"):  # a position may then be closed in parts
        is_small &= sizes > sizes.shift(fill_value=0) + room
    assert not is_small.any(axis=None)
    for group in limits["groups"]:
        members, written_off = (
            after[list(group.assets)],
            (account.track.trades["reason"] == "delisting"),
        )
        loadings = np.array(group.loading or [1] * len(group.assets))
        assert (members @ loadings <= group.max + room * loadings.max()).all() or (
            limits["min_weight"] < 0 and written_off.any()  # a short that is gone hedges nothing
        )
    if cap := limits["max_turnover"]:
        # The first purchase is exempt. If it has to wait for a price, it is made in parts.
        parts = 1 + any("had to wait" in warning for warning in result.warnings) * 2
        assert ((account.turnover - account.invested).iloc[parts:] <= cap + room).all()


@examples(5)
@given(cases(), st.integers(45, BARS - 6))
def test_the_future_changes_nothing(case, cut):
    other = case.prices.copy()
    other.iloc[cut + 1 :] = (
        100 * (1 + random_returns(100, BARS, 6)[other.columns]).cumprod().iloc[cut + 1 :]
    )
    other.iloc[cut + 1 :, 0] = np.nan
    one, two = (next(iter(case.run(prices).tracks.values())) for prices in (case.prices, other))
    known = slice(None, other.index[cut])
    for name in ("weights", "forecasts", "next_bar", "returns"):
        assert np.allclose(
            getattr(one, name).loc[known], getattr(two, name).loc[known], rtol=0, atol=1e-11
        )


@examples(3)
@given(case=cases())
def test_python_agrees_with_the_command_line(tmp_path_factory, case):
    folder = tmp_path_factory.mktemp("agree")
    case.prices.to_csv(folder / "prices.csv")
    (folder / "sector.csv").write_text("group,assets,max\ng,A C D,0.4\n")
    (folder / "exposure.csv").write_text("group,asset,loading,max\ng,A,20,6\ng,C,5,\ng,D,10,\n")
    (folder / "bounds.csv").write_text("asset,min,max\nA,,45%\nB,0.1,0.2\n")
    files = {(SECTOR,): folder / "sector.csv", (EXPOSURE,): folder / "exposure.csv"}
    options = case.options | {"groups": files.get(case.options["groups"])}
    options |= {"bounds": case.options["bounds"] and folder / "bounds.csv"}
    options |= {"prices": folder / "prices.csv", "out": folder / "out", "jobs": 1}
    if "volumes" in options:
        options["volumes"].to_csv(folder / "volumes.csv")
        options["volumes"] = folder / "volumes.csv"
    flags = [f"--{k.replace('_', '-')}={v}" for k, v in options.items() if v is not None]
    assert main(["run", *flags, "--no-baselines", "--no-tearsheets"]) == 0
    assert backtest.load(folder / "out").returns.equals(case.run().returns)
