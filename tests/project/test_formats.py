"""Files as format 1 stored them. They must keep opening, so they are never written again."""

import datetime as dt
from pathlib import Path

import pandas as pd

import backtest
import data_loaders

STORED = Path(__file__).with_name("format_1")


def test_a_run_opens_whole(tmp_path):
    result = backtest.load(STORED / "run")
    stored = pd.read_csv(STORED / "run" / "metrics.csv", index_col=0)
    pd.testing.assert_frame_equal(result.metrics[stored.columns], stored)
    assert list(result.tracks["wdro_box"].weights) == ["NA", "=B", "000001"]
    assert (result.tracks["wdro_box"].twin, result.benchmark.name) == ("saa", "index")
    assert (result.save(tmp_path, tearsheets=False) / "report.html").exists()


def test_a_cache_serves_offline(yahoo, monkeypatch):
    monkeypatch.setenv("BACKTEST_CACHE", str(STORED))
    yahoo.online = False
    market = data_loaders.download(["MADEUP"], end=dt.date(2021, 1, 6))
    assert market.prices["MADEUP"].tolist() == [10.0, 10.5, 10.25]
