"""Whatever is saved is loaded as an equal object of its own kind."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from tests.samples import random_prices

PRICES = random_prices(bars=90, assets=3).set_axis(["error", "loss", "007"], axis="columns")
OPTIONS = {"window": 40, "jobs": 1}
STUDIES = {
    "sweep": lambda: backtest.sweep(
        PRICES, ["saa", "equal_weight"], {"alpha": [0.1, 0.2]}, risk_free=0.03, **OPTIONS
    ),
    "failed point": lambda: backtest.sweep(PRICES, "saa", {"max_weight": [0.1, 1]}, **OPTIONS),
    "in sample": lambda: backtest.sweep(
        PRICES,
        ["wdro_box", "saa", "equal_weight"],
        {"epsilon": [0.01, "auto"], "norm": ["1"], "max_turnover": [None], "max_weight": [0.1, 1]},
        in_sample=True,
        **OPTIONS,
    ),
    "no radius": lambda: backtest.sweep(
        PRICES, "min_variance", {"window": [30, 40]}, in_sample=True, jobs=1
    ),
    "frontier": lambda: backtest.frontier(PRICES, "saa:label=1", points=2, **OPTIONS),
    "replicates": lambda: backtest.replicate(PRICES, "saa", replicates=2, **OPTIONS),
}


@pytest.fixture(autouse=True)
def without_charts(monkeypatch):
    monkeypatch.setattr("reports.canvas.svg", lambda draw, size: "")  # drawing takes the time


def assert_equal_fields(loaded, made):
    for field in dataclasses.fields(made):
        if field.name.startswith("_"):
            continue
        found, expected = getattr(loaded, field.name), getattr(made, field.name)
        if isinstance(expected, pd.DataFrame):
            pd.testing.assert_frame_equal(found, expected, check_exact=True, check_freq=False)
        elif isinstance(expected, pd.Series):
            pd.testing.assert_series_equal(found, expected, check_exact=True, check_freq=False)
        else:
            np.testing.assert_equal(found, expected, field.name)


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_is_loaded_as_it_was_made(study, tmp_path):
    made = STUDIES[study]()
    loaded = backtest.load(made.save(tmp_path))
    assert type(loaded) is type(made)
    assert_equal_fields(loaded, made)
    assert loaded._page().html() == made._page().html()
    with pytest.raises(backtest.SettingsError, match="Give the folder of a run"):
        backtest.compare([tmp_path])


@pytest.mark.parametrize("name", ["wdro_box", "chi2_dro", "wdro_adaptive"])
def test_a_worst_case_is_loaded_as_it_was_made(name, tmp_path):
    advice = backtest.solve(PRICES, name, window=40, epsilon=0.01, net=0.8, risk_free=0.03)
    made = advice.save_worst_case(tmp_path / "first")
    loaded = backtest.load(tmp_path / "first")
    assert isinstance(loaded, strategies.WorstCase)
    assert_equal_fields(loaded, made)
    for file in loaded.save(tmp_path / "second").iterdir():
        assert file.read_bytes() == (tmp_path / "first" / file.name).read_bytes()


def test_a_cut_table_and_an_unknown_kind_are_refused(tmp_path):
    table = STUDIES["sweep"]().save(tmp_path) / "sweep.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(backtest.SettingsError, match="is damaged"):
        backtest.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 1, "kind": "novelty"}))
    with pytest.raises(backtest.SettingsError, match="'novelty', which this version cannot read"):
        backtest.load(tmp_path)
