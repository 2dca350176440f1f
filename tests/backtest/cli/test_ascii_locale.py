"""Names that the terminal and the file system's encoding cannot spell."""

import os
import subprocess
import sys

import pytest

import backtest
from tests.samples import random_prices

pytestmark = pytest.mark.slow

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_chinese_names_are_matched_printed_with_escapes_and_stored_as_utf_8(tmp_path):
    prices = random_prices(bars=80, assets=3).set_axis(["茅台", "平安", "C"], axis="columns")
    prices.to_csv(tmp_path / "价格.csv")
    config = 'prices = "价格.csv"\nstrategy = ["saa:label=稳健"]\n'
    (tmp_path / "run.toml").write_text(config, encoding="utf-8")
    words = "-m backtest run --config run.toml --assets 茅台,平安 --window 30 --out out"
    words += " --jobs 1 --no-baselines --no-tearsheets"
    done = subprocess.run(
        [sys.executable, *words.split()], cwd=tmp_path, env=os.environ | ASCII, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert r"\u7a33\u5065" in done.stdout.decode("ascii")
    assert set(backtest.load(tmp_path / "out").tracks["稳健"].weights) == {"茅台", "平安"}
