"""Weights that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest import SettingsError
from strategies.contract.strategy import STRATEGIES
from tests.backtest.engine.account import Rebuilt
from tests.backtest.engine.ledger import ledger
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=160)
MIX = {"A": 0.6, "B": 0.4}
ROWS = pd.DataFrame(
    [[0.5, 0.5, 0, 0], [0, 0.2, 0.3, 0.1], [1.2, -0.4, 0, 0.2]],
    pd.to_datetime(["2020-01-01", "2020-03-11", "2020-05-20"]),
    list("ABCD"),
)


def run(weights, prices=PRICES, strategy=None, **options):
    return backtest.run(prices, strategy, weights=weights, jobs=1, **options)


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_dated_rows_set_the_decisions_and_equal_a_plain_ledger(lag):
    result = run(ROWS, lag=lag, cost_bps=30, borrow_bps=252, risk_free=0.04)
    assert list(result.tracks) == ["weights", "equal_weight"]
    assert result.tracks["equal_weight"].weights.index.tolist() == ROWS.index.tolist()
    expected = ledger(
        PRICES,
        ROWS.to_dict("index"),
        lag=lag,
        fees=dict.fromkeys(PRICES, 0.003),
        borrow=dict.fromkeys(PRICES, 1e-4),
        rates=result.risk_free,
        delist_after=63,
        delisting_return=0,
    )
    assert result.returns["weights"].index.equals(expected.index)
    assert np.abs(result.returns["weights"] - expected).max() < 1e-9
    assert len(result.comparisons) == 3
    assert result.forecast_checks.loc["weights", "bars"] > 100


def test_a_mix_is_restored_on_the_schedule_or_bought_and_held():
    free = {"lag": 0, "cost_bps": 0}
    daily = run(MIX, rebalance="daily", **free).returns["weights"]
    assert np.allclose(daily, (PRICES.pct_change()[["A", "B"]] @ pd.Series(MIX)).iloc[1:])
    held = run(MIX, rebalance="never", **free).returns["weights"]
    assert (1 + held).prod() == pytest.approx(
        (PRICES.iloc[-1] / PRICES.iloc[0])[["A", "B"]] @ pd.Series(MIX)
    )


def test_a_strategys_own_weights_give_back_its_returns_through_halts_and_listings():
    prices = PRICES.copy()
    prices.iloc[:30, 0] = prices.iloc[70:95, 1] = prices.iloc[120:, 2] = np.nan
    options = {"window": 20, "rebalance": "weekly", "delist_after": 30, "baselines": False}
    track = backtest.run(prices, "min_variance", jobs=1, **options).tracks["min_variance"]
    again = run(track.weights, prices, delist_after=30).tracks["weights"]
    assert np.abs(again.returns - track.returns).max() < 1e-12


@pytest.mark.parametrize(
    ("before", "after", "others"),
    [
        ([0.04, 0.48, 0.48], [0.5, 0.5, 0], [0.5, 0]),
        ([0.3, 0.3, 0.3], [0, 0.35, 0.2], [0.35, 0.2]),
        ([-0.2, 0.6, 0.6], [0.1, 0.7, -0.1], [0.7, -0.1]),
        ([0.6, 0.2, 0.2], [0, 0.75, 0.25], None),
    ],
)
def test_beside_a_halted_holding_the_others_get_their_weights_if_the_money_lasts(
    before, after, others
):
    prices = PRICES[["A", "B", "C"]].copy()
    prices.iloc[30:60, 0] = np.nan
    result = run(
        pd.DataFrame([before, after], prices.index[[5, 40]], prices.columns), prices, lag=0
    )
    held = Rebuilt(result, prices).weights.loc[prices.index[40]]
    others = others or (1 - held["A"]) * np.array(after[1:])
    assert held[["B", "C"]].tolist() == pytest.approx(others, abs=1e-3)
    assert "A could not be traded, and stayed at" in " ".join(result.warnings)


def test_a_mix_waits_for_all_its_assets_beside_another_strategy_too():
    prices = PRICES.copy()
    prices.iloc[:80, 1] = np.nan
    beside = run(MIX, prices, "hrp", rebalance="never", window=30).returns["weights"]
    assert beside.equals(run(MIX, prices, rebalance="never").returns["weights"])
    prices.iloc[70:, 0] = np.nan
    with pytest.raises(SettingsError, match="no date on which every asset"):
        run(MIX, prices, "hrp", window=30)


@pytest.mark.parametrize(
    ("dates", "options", "said"),
    [
        (["2002-01-07", "2002-03-11", "2020-01-01"], {}, "2002-01-07, 2002-03-11"),
        (["2020-01-01", "2020-03-11", "2030-05-20"], {}, "too late for the last price"),
        (ROWS.index, {"rebalance": "never"}, "2 rows that --rebalance never leaves out"),
        (ROWS.index, {"strategy": "saa", "window": 30}, "by the first decision, on 2020-03-11"),
        (ROWS.index + pd.Timedelta(days=28), {"start": "2020-01-10"}, "begins after --start"),
        (ROWS.index, {"start": "2020-04-01", "end": "2020-05-01"}, ""),
    ],
)
def test_each_row_that_is_never_traded_is_reported_with_its_reason(dates, options, said):
    warnings = run(ROWS.set_axis(pd.to_datetime(dates)), **options).warnings
    assert said in " ".join(warnings)
    assert bool(said) == any(each.kind == "table" for each in warnings)


def test_a_strategy_sees_the_usual_holding_period_and_no_name_of_the_future():
    seen = []

    class Watcher(strategies.Strategy):
        def allocate(self, returns, held=None, context=None):
            seen.append(context)
            return 0 * returns.mean()

    rows = pd.DataFrame(0.2, PRICES.index[[20, 40, 60, 61, 80, 100]], PRICES.columns)
    rows.iloc[:-1, -1] = 0
    run(rows, strategy=Watcher(), members=rows, window=30)
    assert [context.holding_period for context in seen] == [20] * 5
    for table in ("members", "weights"):
        assert ["D" in context.data[table] for context in seen] == [False] * 4 + [True]


def test_an_order_that_is_tried_again_after_a_holiday_is_undone_once():
    prices = PRICES[["A", "B"]].copy()
    prices.iloc[11, 1] = np.nan
    size = {"volumes": pd.DataFrame({"A": 1e5, "B": 1e10}, prices.index), "volume_units": "money"}
    result = run(
        MIX, prices, rebalance="never", start=prices.index[11], max_participation=0.1, **size
    )
    held = Rebuilt(result, prices).weights.loc[prices.index[12], "A"]
    assert result.tracks["weights"].undone["weight"].sum() == pytest.approx(0.6 - held, abs=1e-3)


def test_a_weight_on_an_asset_that_has_not_listed_stays_in_cash_and_is_reported():
    prices = PRICES.copy()
    prices.iloc[:30, 1] = np.nan
    result = run(ROWS.assign(UNKNOWN=0.0), prices)
    assert result.tracks["weights"].weights.iloc[0].tolist() == [0.5, 0, 0, 0]
    assert "B had no recent price or could not be held, so 50.0%" in " ".join(result.warnings)
    assert run(MIX, prices).returns.index[0] == prices.index[31]
    with pytest.raises(SettingsError, match="names UNKNOWN"):
        run(ROWS.assign(D=0.0, UNKNOWN=[0, 0.1, 0]))


def test_beside_another_strategy_it_waits_for_that_ones_window():
    result = run(ROWS, strategy="saa", window=30)
    for track in result.tracks.values():
        assert track.weights.index.tolist() == ROWS.index[1:].tolist()
    alone = run(ROWS.iloc[1:])
    assert result.returns["weights"].equals(alone.returns["weights"])


def test_a_row_on_a_closed_day_is_known_at_the_next_close():
    rows = ROWS.set_axis(pd.to_datetime(["2019-06-01", "2020-03-14", "2020-05-20"]))
    decided = run(rows).tracks["weights"].weights.index
    assert decided.strftime("%m-%d").tolist() == ["01-01", "03-16", "05-20"]
    late = run(rows, start="2020-04-01").tracks["weights"].weights
    assert late.loc["2020-03-31"].tolist() == rows.iloc[1].tolist()


def test_a_risk_target_and_a_band_apply():
    result = run(MIX, start="2020-03-01", risk_target=0.005, band=0.01)
    assert result.tracks["weights"].forecasts["cvar"].max() < 0.005001
    assert any("too little history" in text for text in run(MIX, risk_target=0.005).warnings)


def test_the_other_studies_take_them():
    swept = backtest.sweep(PRICES, None, {"rebalance": ["monthly", "never"]}, weights=MIX, jobs=1)
    assert np.array_equal(swept.returns[0], run(MIX).returns["weights"])
    advice = backtest.solve(PRICES, weights=ROWS, holdings=backtest.Holdings(cash=1e6), lot=1e-4)
    assert np.allclose(advice.orders["weight"].sort_index(), [1.2, -0.4, 0.2])
    mix = dict.fromkeys(PRICES, 0.25)
    table = backtest.replicate(PRICES, weights=mix, replicates=2, jobs=1).table
    assert table["cagr"][::2].tolist() == pytest.approx(table["cagr"][1::2].tolist())


def test_the_command_writes_a_tearsheet(cli):
    ROWS.to_csv("w.csv")
    assert (
        "weights against 1/N" in cli("run --prices prices.csv --weights w.csv --jobs 1 --out o").out
    )
    assert (
        backtest.load("o").tracks["weights"].weights.to_numpy().tolist() == ROWS.to_numpy().tolist()
    )
    assert (
        "needs --weights"
        in cli("run --prices prices.csv --window 20 --strategy weights", status=2).err
    )


def test_a_plug_in_keeps_the_name(monkeypatch):
    strategies.available()
    monkeypatch.setattr(STRATEGIES, "classes", dict(STRATEGIES.classes))

    class Mine(strategies.Strategy):
        name = "weights"

    assert strategies.available()["weights"] is Mine
    assert run(MIX).tracks["weights"].weights["A"].eq(0.6).all()


def test_a_benchmark_that_the_weights_hold_stays_in_them():
    beside = run(MIX, benchmark="A").returns["weights"]
    pd.testing.assert_series_equal(beside, run(MIX).returns["weights"])


def test_rows_that_are_traded_late_or_never_are_reported():
    month_ends = pd.date_range("2020-01-31", "2020-06-30", freq="ME")  # two fall on a weekend
    rows = pd.DataFrame(MIX, month_ends)
    assert not run(rows).warnings
    said = " ".join(run(rows, resample="monthly").warnings)
    assert "2 rows dated just after a close, from 2020-02-29" in said
    assert "2 rows that a newer one replaces" in said


def test_a_replicate_with_none_of_the_weights_assets_is_no_win_for_cash():
    table = backtest.replicate(
        PRICES, weights={"A": 1}, replicates=4, sample_assets=2, jobs=1
    ).table
    has_weight = table["assets"].str.contains("A")
    assert 0 < has_weight.mean() < 1
    assert (table["status"] == "ok").equals(has_weight)


def test_the_names_of_the_rows_in_use_are_found_by_the_closes():
    ends = random_prices(bars=14, freq="ME")
    days = pd.to_datetime(["2020-05-31", "2020-06-10"])
    rows = pd.DataFrame({"A": [0.5, 1], "C": [0.5, 0]}, days)
    result = run(rows, ends, benchmark="C", start="2020-06-30")
    assert result.tracks["weights"].weights.iloc[0][["A", "C"]].tolist() == [0.5, 0.5]
    starts = ends.set_axis(ends.index - pd.offsets.MonthBegin())
    rows = pd.DataFrame({"A": [1, 0.5], "ZZ": [0, 0.5]}, days)
    with pytest.raises(SettingsError, match="ZZ"):
        backtest.solve(starts, weights=rows, end="2020-06-01")
