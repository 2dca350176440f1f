"""Paths and labels that are not UTF-8."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import backtest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")

NAME = "caf\udce9"
SHOWN = r"caf\xe9"
PLUGIN = """
import pathlib, strategies

class Reader(strategies.Strategy):
    name = "reader"
    file: str = ""

    def allocate(self, returns, held=None):
        return 0 * returns.mean() + float(pathlib.Path(self.file).read_text())
"""
COMMON = f"--window 120 --jobs 1 --plugin {NAME}.py --strategy reader:file={NAME}.txt,label={NAME}"


@pytest.fixture(autouse=True)
def files(cli):
    Path(f"{NAME}.py").write_text(PLUGIN)
    Path(f"{NAME}.txt").write_text("0.2")
    Path(NAME).mkdir()
    prices = pd.read_csv("prices.csv", index_col=0)
    for asset, name in {"A": "A", "B": NAME}.items():
        prices[asset].rename("Close").to_csv(f"{NAME}/{name}.csv")


def test_a_run_stores_and_shows_them_and_its_command_gives_them_back(cli):
    line = f"run {COMMON} --prices {NAME} --assets A,{NAME} --no-tearsheets"
    assert f"{SHOWN}-out" in cli(line, "--out", f"{NAME}-out").out
    result = backtest.load(f"{NAME}-out")
    assert list(result.tracks[SHOWN].weights) == ["A", SHOWN]
    assert result.tracks[SHOWN].parameters["file"] == f"{NAME}.txt"
    assert SHOWN in Path(f"{NAME}-out/report.html").read_text(encoding="utf-8")
    if shutil.which("bash"):
        words = subprocess.check_output(["bash", "-c", f"printf '%s ' {result.command}"])
        assert os.fsdecode(words).split()[3:] == line.split()


def test_a_sweep_over_such_files_records_the_one_that_fails(cli):
    cli(f"sweep {COMMON} --prices prices.csv --grid {NAME}.file={NAME}.txt,absent --out out")
    table = pd.read_csv("out/sweep.csv")
    assert table["file"].tolist() == [f"{SHOWN}.txt", "absent"]
    assert f"{SHOWN}.py" in table["error"][1]
    assert SHOWN in json.loads(Path("out/run.json").read_text(encoding="utf-8"))["warnings"][0]
