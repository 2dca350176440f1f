"""An option is one declaration, and every command learns of it from there."""

import subprocess
import sys
from pathlib import Path

import pytest

import backtest
from backtest.options.reading import checked
from tests.samples import random_prices

ROOT = Path(__file__).parents[3]
PRICES = random_prices(bars=60, assets=3)
OPTIONS = {"window": 20, "jobs": 1}


@pytest.mark.slow
def test_a_new_option_takes_effect_everywhere(tmp_path):
    """The declarations are read on import, so this needs an interpreter of its own."""
    program = Path(__file__).with_name("new_options.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--noconftest"]
    done = subprocess.run(
        [*command, f"--basetemp={tmp_path}", program], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"window": 21}, "window: 20 in run 1, 21 in run 2"),
        ({"expanding": True}, "expanding window: False in run 1, True in run 2"),
        ({"rebalance": "weekly"}, "rebalancing: monthly in run 1, weekly in run 2"),
    ],
)
def test_compared_runs_must_share_their_timing(change, words):
    runs = [backtest.run(PRICES, "equal_weight", **OPTIONS | each) for each in ({}, change)]
    [warning] = [each for each in backtest.compare(runs).warnings if "differ in" in each]
    assert words in warning


@pytest.mark.parametrize(
    ("given", "is_unused"),
    [
        ({"costs": dict.fromkeys("ABC", 50.0)}, True),
        ({"rebalance": "weekly"}, True),
        ({"rebalance": "weekly", "signal": PRICES.rank(axis=1), "skill": 0.1}, False),
        ({"borrow_bps": 50, "min_weight": -0.2}, False),
    ],
)
def test_a_sweep_in_sample_names_what_cannot_reach_it(given, is_unused):
    found = backtest.sweep(PRICES, "saa", {"eta": [0, 1]}, in_sample=True, **OPTIONS, **given)
    assert any("trades nothing" in each for each in found.warnings) == is_unused


def test_a_path_option_does_not_take_over_a_plug_ins_parameter(tmp_path):
    config = tmp_path / "study.toml"
    config.write_text('[[strategy]]\nname = "own"\nfx = "hedged"\nassets = 5\ngroups = "g.csv"')
    [keys] = checked("run", {"config": config})["strategy"]
    assert keys == {"name": "own", "fx": "hedged", "assets": 5, "groups": str(tmp_path / "g.csv")}
