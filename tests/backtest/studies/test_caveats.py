"""What a study's warnings and its tables for a paper must say of its figures."""

import numpy as np
import pandas as pd
import pytest

import backtest
from data_loaders import DataError
from tests.samples import random_prices

QUICK = {"jobs": 1, "window": 20, "baselines": False}


def prices(start="2021-01-04", bars=90):
    moves = np.random.default_rng(1).normal(0, 0.01, (bars, 3))
    dates = pd.bdate_range(start, periods=bars)
    return pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), dates, list("ABC"))


def said(found, words):
    return [each for each in found.warnings if words in each]


@pytest.fixture
def undated(tmp_path):
    prices().to_csv(tmp_path / "undated.csv", index=False)
    return {"prices": str(tmp_path / "undated.csv"), "bar": "daily", **QUICK}


@pytest.mark.parametrize("name", ["benchmark", "weights"])
def test_an_input_on_the_synthetic_dates_runs_with_a_warning(undated, name):
    own = prices("2000-01-03")
    inputs = {"benchmark": own["A"].rename("index"), "weights": own.iloc[[30, 60]] * 0 + 0.3}
    found = backtest.run(strategies="equal_weight", **undated, **{name: inputs[name]})
    assert said(found, f"--{name} is matched to synthetic")


def test_a_table_older_than_any_synthetic_date_is_refused(undated):
    with pytest.raises(DataError, match="Add dates"):
        backtest.run(**undated, signal=prices("1998-01-01", 700), skill=0.1)


def notes(found, folder):
    found.save(folder, tearsheets=False, jobs=1)
    return (folder / "tables.md").read_text()


@pytest.mark.usefixtures("no_charts")
def test_a_saved_runs_tables_call_its_dates_synthetic(undated, tmp_path):
    assert "(synthetic dates)" in notes(backtest.run(**undated), tmp_path / "run")
    assert "(synthetic dates)" in notes(backtest.load(tmp_path / "run"), tmp_path / "again")


def ruined_early():
    table = prices()
    table.iloc[10:, 2] *= 9
    return {"prices": table, "weights": pd.DataFrame({"A": [2.0], "C": [-1.0]}, table.index[:1])}


def after_a_ruin():
    given = ruined_early()
    later = backtest.run(given["prices"], "min_variance", **QUICK)
    return backtest.compare([backtest.run(**given, jobs=1), later], against="min_variance")


def test_a_comparison_after_a_ruin_has_no_difference():
    differences = after_a_ruin().comparisons.query("strategy == 'weights'")["difference"]
    assert len(differences)
    assert differences.isna().all()


@pytest.mark.slow
def test_an_account_that_was_ruined_before_the_shared_dates_has_no_figures():
    figures = after_a_ruin().metrics[["cagr", "cvar", "max_drawdown"]]
    assert figures.loc["weights"].isna().all()
    assert figures.drop("weights").notna().all(axis=None)


def test_tables_name_a_ruin_and_its_date(tmp_path):
    text = notes(backtest.experiment({"x": ruined_early()}, jobs=1), tmp_path / "experiment")
    assert "weights in x was ruined on 2021-01-18" in text
    assert "whole span" not in text
    assert "weights was ruined on 2021-01-18" in notes(after_a_ruin(), tmp_path / "compared")


@pytest.mark.slow
def test_tables_say_that_returns_are_active(tmp_path):
    index = prices().mean(axis="columns").rename("index")
    options = {"benchmark": index, "relative": True, "window": 20, "jobs": 1}
    found = backtest.experiment({"x": prices()}, "min_variance", **options)
    assert notes(found, tmp_path / "experiment").count("compare active returns") == 3
    assert "(active)" in notes(found.results["x"], tmp_path / "run").split("in a typical")[-1]


def test_a_comparison_says_whose_rate_a_test_uses():
    rates = {"equal_weight": 0.0, "min_variance": 0.1}
    runs = [backtest.run(prices(), name, risk_free=rate, **QUICK) for name, rate in rates.items()]
    assert said(backtest.compare(runs, against="min_variance"), "tested strategy's rate for both")


def test_a_sweep_says_that_dated_weights_override_its_rebalance():
    rows = prices().iloc[[30, 60]] * 0 + 0.3
    grid = {"rebalance": ["weekly", "never"]}
    found = backtest.sweep(prices(), None, grid, weights=rows, jobs=1)
    assert said(found, "The grid's rebalance has no effect on the decision dates")


def test_replicates_name_an_unused_band_and_no_undrawn_asset():
    options = {"band": 0.1, "rebalance": "quarterly", "replicates": 2, "sample_years": 0.03}
    bounds = {name: {"min": 0, "max": 1} for name in "ABC"}
    found = backtest.replicate(prices(bars=200), "min_variance", bounds=bounds, **options, **QUICK)
    assert said(found, "--band has no effect")
    assert not said(found, "leaves out")


def test_orders_that_waited_get_one_warning_with_a_count_and_the_first_date():
    table = prices()
    table.iloc[[31, 32, 51], 1] = float("nan")
    options = {"window": 20, "rebalance": 10, "lag": 1, "jobs": 1}
    found = backtest.run(table, "min_variance", **options)
    [warning] = [each for each in found.warnings if "had to wait" in each]
    first = f"{table.index[31]:%Y-%m-%d}"
    assert warning.startswith(f"On 2 dates from {first} on, orders had to wait for a price in B.")


def test_tables_do_not_state_one_cost_where_assets_have_their_own(tmp_path):
    prices = random_prices(bars=40, assets=2)
    result = backtest.run(prices, "equal_weight", window=20, costs={"A": 100, "B": 100}, jobs=1)
    assert "after costs of each asset's own rate" in notes(result, tmp_path / "run")


def test_tables_state_the_schedule_that_the_bars_allow(tmp_path):
    result = backtest.run(random_prices(bars=20, freq="QE"), "equal_weight", window=5, jobs=1)
    assert "Rebalanced: quarterly" in notes(result, tmp_path / "run")


def test_only_the_certificates_of_whole_trades_are_set_against_what_followed():
    prices = random_prices(bars=82, assets=2)
    options = {"window": 20, "rebalance": 20, "baselines": False, "jobs": 1}

    def checked(prices, **more):
        result = backtest.run(prices, "saa", **options, **more)
        return result._tables().strategies["saa"].certificates

    assert checked(prices).index.tolist() == prices.index[[20, 40, 60]].tolist()
    halted = prices.assign(A=prices["A"].drop(prices.index[30:50]))
    assert checked(halted, min_weight=0.4).index.tolist() == prices.index[[20, 60]].tolist()
    assert checked(prices, band=2).index.tolist() == [prices.index[20]]


def test_a_skip_beside_an_older_order_that_still_waits_gets_a_warning():
    prices = random_prices(bars=60, assets=2)
    prices.iloc[41:43, 0] = None
    rows = pd.DataFrame({"A": [1.0, 0, 1], "B": [0, 1.0, 0]}, prices.index[[20, 40, 41]])
    result = backtest.run(prices, weights=rows, band=0.05, baselines=False, jobs=1)
    assert any("while an older order was waiting" in each for each in result.warnings)


def test_the_notes_of_a_saved_comparison_keep_auto_and_a_lone_currency(tmp_path):
    prices = random_prices(bars=40, assets=2)
    options = {"window": 20, "trade_cost": "auto", "costs": {"A": 2, "B": 300}, "jobs": 1}
    backtest.run(prices, "saa", out=tmp_path / "a", tearsheets=False, currency="EUR", **options)
    both = backtest.compare([tmp_path / "a", backtest.run(prices, "saa", **options)])
    text = notes(both, tmp_path / "both")
    assert "trade_cost=auto" in text
    assert "currency=EUR in a, none in run 2" in text


def test_the_risk_band_does_not_spend_a_leavers_cash_on_the_others():
    prices = random_prices(bars=300, assets=3) ** 0.1
    prices.iloc[[40, 42]] *= 0.97
    spells = pd.DataFrame({"asset": ["A", "B", "C"], "start": "2019-01-01"})
    spells["end"] = ["2030-01-01", "2030-01-01", f"{prices.index[46]:%Y-%m-%d}"]
    options = {"risk_target": 0.01, "risk_band": 0.1, "rebalance": "never", "window": 20, "jobs": 1}
    weights = {"A": 0.2, "B": 0.2, "C": 0.6}
    result = backtest.run(
        prices, weights=weights, members=spells, start=prices.index[25], **options
    )
    held = result.tracks["weights"].holdings["A"]
    assert held.iloc[10:].min() < 0.15  # the band has cut
    assert 0.18 < held.iloc[-1] <= held.max() < 0.22
