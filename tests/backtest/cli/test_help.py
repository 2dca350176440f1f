"""Each command's help, against what the command does."""

import re

import pytest

import strategies
from backtest.cli.main import main
from backtest.options.commands import COMMANDS, MODEL, flag
from backtest.studies.solve.history import MOST_DECISIONS


@pytest.fixture
def entries(capsys):
    def of(command):
        with pytest.raises(SystemExit):
            main([command, "--help"])
        parts = re.findall(r"^  (--[\w-]+)(.*(?:\n   .*)*)", capsys.readouterr().out, re.MULTILINE)
        return {name: " ".join(text.split()) for name, text in parts}

    return of


def default_in(entry):
    found = re.search(r" \[([^][]+)\]$", entry)
    return found and found[1]


@pytest.mark.parametrize("command", [name for name in COMMANDS if "eta" in COMMANDS[name].flags])
def test_the_defaults_are_those_of_the_default_strategy(entries, command):
    shown = entries(command)
    strategy = strategies.create(default_in(shown["--strategy"]))
    for name in (name for name in MODEL if flag(name) in shown):
        default = default_in(shown[flag(name)])
        if name not in strategy.parameters:
            assert default is None and f"not for {strategy.name}" in shown[flag(name)]
        elif default is None:
            assert not getattr(strategy, name)
        else:
            assert strategy.replace(**{name: default}).describe() == strategy.describe()


@pytest.mark.parametrize(
    ("name", "reason"),
    [("--eta", "itself"), ("--frontier-share", "itself"), ("--risk-target", "to one CVaR")],
)
def test_frontier_does_not_list_a_flag_that_it_refuses(cli, entries, name, reason):
    assert name in entries("run") and name not in entries("frontier")
    assert reason in cli("frontier", name, 0.1, status=2).err


def test_solve_says_what_its_dates_mean(entries):
    shown = entries("solve")
    assert f"(default: the last {MOST_DECISIONS} decisions)" in shown["--start"]
    assert "window ends" in shown["--end"]
    assert "repeatable" not in shown["--strategy"]
