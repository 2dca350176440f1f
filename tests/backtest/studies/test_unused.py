"""Whatever is given is used, or the result says that it was not."""

import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest.notices import Kind
from backtest.options.commands import MODEL, READING, flag
from backtest.settings import Settings, Source
from data_loaders.notices import Trouble
from strategies import Group
from tests.backtest.engine.cases import EFFORT
from tests.samples import random_prices

SEED = 11
PRICES = random_prices(SEED, bars=46, assets=5)
PRICES.iloc[37:, 4] = np.nan
RANDOM = np.random.default_rng(SEED)
SCORES = pd.DataFrame(RANDOM.normal(size=PRICES.shape), PRICES.index, PRICES.columns)
VOLUMES = {"volumes": 0 * PRICES + 1e3}
USUAL = {"window": 24, "rebalance": 10, "delist_after": 5, "baselines": False, "jobs": 1}
SHORTS = {"min_weight": -0.5, "bounds": {"A": {"max": -0.2}}}
TIGHT = {"epsilon": 0.05}
BUILT_IN = [
    name for name, cls in strategies.available().items() if cls.__module__.startswith("strategies.")
]

# By option: a value so extreme that it should bind, and any other options that it needs.
BINDING = {
    "min_weight": (0.19, {}),
    "max_weight": (0.21, {"delist_after": 30}),
    "bounds": ({"A": {"min": 0.9}}, {}),
    "groups": ([Group(label="g", assets=("A", "B"), min=0.99)], {}),
    "max_turnover": (0.001, {"rebalance": 5}),
    "max_gross": (1.45, SHORTS | {"eta": 1, "bounds": {"A": {"max": -0.2}, "B": {"min": 0.9}}}),
    "net": (0.5, {}),
    "min_return": (0.003, {}),
    "max_assets": (1, {}),
    "min_position": (0.6, {}),
    "eta": (1, {}),
    "alpha": (0.5, {}),
    "trade_cost": (0.05, {}),
    "frontier_share": (0.9, {}),
    "scenarios": ("filtered", {"scenarios": "historical"}),
    "relative": (True, {"benchmark": PRICES["A"].rename("index")}),
    "shrinkage": ("none", TIGHT),
    "epsilon": (0.3, {}),
    "rule": ("closed_form:factor=9", {}),
    "norm": ("inf", TIGHT),
    "method": ("theorem1", {}),
    "time_limit": (5, {}),
    "size": (0.3, {"epsilon": 1}),
    "center": (0.05, {"epsilon": 1}),
    "scale": ("std", {"epsilon": 1}),
    "start": (PRICES.index[30], {}),
    "end": (PRICES.index[40], {}),
    "window": (20, {}),
    "expanding": (True, {}),
    "rebalance": (7, {}),
    "lag": (2, {}),
    "cost_bps": (100, {}),
    "borrow_bps": (900, SHORTS),
    "costs": ({"A": 90, "B": 90, "C": 90, "D": 90}, {}),
    "band": (2, {}),
    "risk_target": (0.001, {}),
    "risk_band": (0.001, {"risk_target": 0.001}),
    "risk_free": (0.2, {}),
    "benchmark": (PRICES["A"].rename("index"), {}),
    "delist_after": (2, {"min_weight": 0.1}),
    "delisting_return": (-0.5, {"min_weight": 0.1}),
    "capital": (1e9, {}),
    "impact": (1, VOLUMES),
    "max_participation": (0.1, VOLUMES),
    "volumes": (VOLUMES["volumes"], {}),
    "volume_units": ("money", VOLUMES | {"impact": 1}),
    "expected_returns": (SCORES, {}),
    "expected_returns_units": ("annual_percent", {"expected_returns": SCORES}),
    "signal": (SCORES, {"skill": 1}),
    "skill": (-1, {"signal": SCORES, "skill": 1}),
    "max_age": (0, {"expected_returns": SCORES.iloc[:1]}),
    "members": ((SCORES > 0).assign(A=True), {}),
    "weights": ({"A": 1}, {}),
    "data": ({"scores": SCORES}, {}),
}
# These are about the data alone, so one strategy stands for all.
OF_THE_DATA = {
    "assets": "A,B",
    "resample": "weekly",
    "refresh": True,
    "benchmark_units": "percent",
    "risk_free_units": "percent",
    "currency": "USD",
    "fx": PRICES["A"].rename("EURUSD"),
    "fx_base": "EUR",
    "units": "percent",
    "bar": "weekly",
    "date_order": "dmy",
    "decimal": "comma",
    "encoding": "gbk",
    "column": "Close",
    "date_column": "day",
    "asset_column": "ticker",
    "sheet": "Prices",
    "table": 2,
}


def outcome(name, options):
    """The result, and all of its numbers that an option could change."""
    weights = {"weights": dict.fromkeys(PRICES, 0.2)} if name == "weights" else {}
    result = backtest.run(PRICES, name, **USUAL | weights | options)
    track = result.tracks[name]
    tables = (track.returns, track.weights, track.trades["value"], track.next_bar, result.metrics)
    tables += (track.diagnostics["objective"],)
    numbers = np.concatenate([np.ravel(table) for table in tables])
    return result, (np.nan_to_num(numbers).round(7).tolist(), track.diagnostics["method"].tolist())


@functools.cache
def usual_numbers(name, **options):
    return outcome(name, options)[1]


def pairs():
    """Every option with a sixth of the strategies, or with all at a higher effort."""
    for place, option in enumerate(BINDING):
        for number, name in enumerate(BUILT_IN):
            if EFFORT > 1 or (place + number) % 6 == 0:
                yield option, name


def test_every_option_is_tried():
    sources = {"prices", "returns", "tickers", "universe"}
    declared = {*MODEL, *READING, *Settings.parameters, *Source.parameters} - sources
    declared -= {"currencies"}  # it is refused without currency
    assert declared == BINDING.keys() | OF_THE_DATA.keys()


@pytest.mark.parametrize(("option", "name"), list(pairs()))
@pytest.mark.slow
def test_an_option_changes_the_result_or_a_warning_names_it_and_the_strategy(option, name):
    value, needs = BINDING[option]
    result, with_it = outcome(name, needs | {option: value})
    said = [each for each in result.warnings if each.kind == "no_effect"]
    # An option that describes a table is named by that table's warning.
    table = {"expected_returns_units": "expected_returns", "max_age": "expected_returns"}
    spellings = (
        option,
        flag(option),
        flag(table.get(option, "signal" if option == "skill" else option)),
    )
    said = [each for each in said if any(spelling in each for spelling in spellings)]
    if not any(name in each or not each.subjects for each in said):
        assert with_it != (outcome(name, needs)[1] if needs else usual_numbers(name))


@pytest.mark.parametrize("option", OF_THE_DATA)
def test_an_option_of_the_data_changes_the_result_or_is_named(option):
    usual = {"window": 3, "rebalance": 2}
    result, with_it = outcome("saa", usual | {option: OF_THE_DATA[option]})
    is_named = any(flag(option) in each for each in result.warnings)
    assert is_named == (with_it == usual_numbers("saa", **usual))


def test_only_the_strategies_that_a_limit_misses_are_named():
    lineup = ["min_variance", "hrp", "saa:max_weight=0.5", "wdro"]
    result = backtest.run(PRICES, lineup, max_weight=0.3, epsilon=0.01, **USUAL)
    assert [each for each in result.warnings if each.kind == "no_effect"] == [
        "--max-weight has no effect on hrp, which has no parameter max_weight.",
        "--max-weight has no effect on saa, which sets its own max_weight.",
    ]


@pytest.mark.usefixtures("no_charts")
def test_the_warnings_of_every_file_reach_the_result_the_manifest_and_the_report(tmp_path):
    files = {
        "costs": "asset,cost_bps,min_commission\nA,4,2.5\n",
        "config": "replicates = 3\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    paths = {name: tmp_path / name for name in files}
    out = tmp_path / "out"
    result = backtest.run(PRICES, "saa", out=out, tearsheets=False, **paths, **USUAL)
    stored = json.loads((out / "run.json").read_text("utf-8"))["warnings"]
    for text in (
        " ".join(result.warnings),
        " ".join(stored),
        (out / "report.html").read_text("utf-8"),
    ):
        assert "min_commission" in text
        assert "has no effect on run" in text
    for again in (backtest.load(out).warnings, pickle.loads(pickle.dumps(result.warnings))):
        assert again == result.warnings
        assert [each.kind for each in again] == [each.kind for each in result.warnings]


def test_each_kind_has_its_own_name_and_is_in_the_manual():
    manual = (Path(backtest.__file__).parents[1] / "docs/reference/commands.md").read_text("utf-8")
    assert all(f"`{kind}`" in manual for kind in (*Kind, *Trouble))
    assert not set(map(str, Kind)) & set(map(str, Trouble))


def test_a_grid_reads_files_of_bounds_and_says_what_it_leaves_unused(tmp_path):
    files = [tmp_path / "low.csv", tmp_path / "high.csv"]
    for file, least in zip(files, (0.7, 0.9), strict=True):
        file.write_text(f"asset,min\nA,{least}\n")
    grid = {"bounds": files, "eta": [0.2]}
    options = {"in_sample": True, "window": 24, "eta": 0.3, "lag": 2, "jobs": 1}
    found = backtest.sweep(PRICES, ["saa", "hrp"], grid, **options)
    assert (found.weights["A"].iloc[:2] > [0.7 - 1e-6, 0.9 - 1e-6]).all()
    said = " ".join(found.warnings)
    assert "The grid's bounds has no effect on hrp" in said
    assert "--lag has no effect" in said


def test_runs_with_other_forecasts_or_weights_are_said_to_differ():
    for name, values in (("signal", (SCORES, -SCORES)), ("weights", ({"A": 1}, {"B": 1}))):
        runs = [backtest.run(PRICES, "saa", skill=0.1, **{name: each}, **USUAL) for each in values]
        assert any(
            name in each for each in backtest.compare(runs).warnings if each.kind == "runs_differ"
        )


@pytest.mark.usefixtures("no_charts")
def test_resuming_names_the_table_that_changed(tmp_path):
    options = USUAL | {"skill": 0.1, "out": tmp_path, "tearsheets": False}
    backtest.run(PRICES, "saa", signal=SCORES, **options)
    with pytest.raises(backtest.SettingsError, match=r"with other values in --signal\."):
        backtest.run(PRICES, "saa", signal=-SCORES, resume=True, **options)


def test_no_fingerprint_is_taken_of_work_that_is_not_saved(monkeypatch):
    monkeypatch.setattr("backtest.provenance.user_code", pytest.fail)
    assert len(backtest.run(PRICES, "saa", **USUAL).returns)


def test_an_account_whose_members_run_out_is_said_to_be_sold():
    members = pd.DataFrame([[1] * 5, [0] * 5], PRICES.index[[0, 30]], PRICES.columns)
    said = " ".join(backtest.run(PRICES, "saa", members=members, **USUAL).warnings)
    assert "sold for cash" in said
    assert "were kept" not in said


def test_a_least_position_that_the_cap_forbids_is_named_with_it():
    options = VOLUMES | {"max_participation": 0.1, "min_position": 0.2}
    result = backtest.run(PRICES, "saa", **options, **USUAL)
    [said] = [each for each in result.warnings if each.kind == "undone"]
    assert "max_participation" in said
    assert "min_position 0.2" in said
