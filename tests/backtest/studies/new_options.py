"""Four settings are added to backtest/settings.py, and nothing else is told of them.

test_declarations.py runs this file in a fresh interpreter.
"""

import importlib
import importlib.util
import inspect
import sys

import pytest

import backtest
from tests.samples import random_prices

BESIDE = "    band: float ="
DECLARATIONS = """
    plain: int = parameter(0, "a setting that says nothing of itself")
    tilt: float = option(0.0, "a setting to sweep", axis=True)
    fee: float = option(0.0, "a charge", axis=True, shapes=Shapes.TRADES, shared=False)
    notes: tuple[str, ...] = option(
        (), "a file", holds=Holds.PATH, repeatable=True, needs=("benchmark",), accepts="list[str]"
    )
"""
PRICES = random_prices(bars=50, assets=2)
OPTIONS = {"window": 20, "jobs": 1}


@pytest.fixture(scope="module", autouse=True)
def declared():
    spec = importlib.util.find_spec("backtest.settings")
    source = spec.loader.get_source(spec.name)
    assert spec.name not in sys.modules and source.count(BESIDE) == 1
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(source.replace(BESIDE, DECLARATIONS + BESIDE), vars(module))


def run(**options):
    return backtest.run(PRICES, "equal_weight", **OPTIONS, **options)


def test_it_is_a_flag(capsys):
    parser = importlib.import_module("backtest.cli.parser").build()
    assert parser.parse_args(["run", "--notes", "a", "--notes", "b"]).notes == ["a", "b"]
    with pytest.raises(SystemExit):
        parser.parse_args(["solve", "--help"])
    assert "--notes PATH a file (repeatable)" in " ".join(capsys.readouterr().out.split())


def test_it_is_a_keyword_and_is_in_the_reference():
    assert inspect.signature(backtest.solve).parameters["plain"].default == 0
    assert "plain: A setting that says nothing of itself." in backtest.run.__doc__
    assert "    notes: list[str] | None" in importlib.import_module("tools.keywords").source()
    assert "| `--tilt X` |" in importlib.import_module("tools.flags_page").page()


def test_it_is_a_key_of_a_config_file_and_is_recorded(tmp_path):
    (tmp_path / "study.toml").write_text('notes = "a.txt"\nplain = 3')
    result = run(config=tmp_path / "study.toml")
    assert result.settings["notes"] == [str(tmp_path / "a.txt")]
    assert result.settings["plain"] == 3
    assert "--notes has no effect: there is no --benchmark." in result.warnings


def test_compared_runs_must_share_it_unless_it_says_otherwise():
    warnings = backtest.compare([run(), run(plain=1, fee=1, notes="a")]).warnings
    assert [each for each in warnings if "differ" in each] == [
        "The runs differ in their plain: 0 in run 1, 1 in run 2.",
        "The runs differ in their notes: [] in run 1, ['a'] in run 2.",
    ]


def test_work_is_not_resumed_under_another_value(tmp_path):
    run(out=tmp_path, tearsheets=False)
    with pytest.raises(backtest.SettingsError, match="other settings"):
        run(out=tmp_path, resume=True, plain=1)


@pytest.mark.parametrize(("axis", "walks"), [("tilt", 2), ("fee", 1)])
def test_a_sweep_shares_no_decisions_unless_it_says_that_it_may(axis, walks):
    made = []

    class Counted(importlib.import_module("strategies").Strategy):
        def allocate(self, returns, held=None):
            made.append(returns.index[-1])
            return 0 * returns.mean() + 0.5

    backtest.sweep(PRICES, Counted(), {axis: [0, 1]}, **OPTIONS)
    assert made.count(made[-1]) == walks


def test_a_sweep_offers_only_the_axes_that_are_declared():
    with pytest.raises(backtest.SettingsError, match="Unknown grid parameter 'plain'"):
        backtest.sweep(PRICES, "saa", {"plain": [0, 1]}, **OPTIONS)
    found = backtest.sweep(PRICES, "saa", {"tilt": [0, 1]}, in_sample=True, fee=1, **OPTIONS)
    assert any(each.startswith("--fee has no effect") for each in found.warnings)
