"""Files as format 1 stored them. They must keep opening, so they are never written again."""

import datetime as dt
import json
from pathlib import Path

import pandas as pd
import pytest

import backtest
import data_loaders
import strategies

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


KINDS = {
    "comparison": backtest.Result,
    "sweep": backtest.Sweep,
    "in_sample": backtest.Sweep,
    "frontier": backtest.Frontier,
    "replicates": backtest.Replication,
    "worst_case": strategies.WorstCase,
}
FOLDERS = sorted(STORED.glob("*_release/*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parent.name}/{path.name}")
@pytest.mark.usefixtures("no_charts")
def test_each_kind_of_each_release_opens_and_is_saved_again(folder, tmp_path):
    found = backtest.load(folder)
    assert isinstance(found, KINDS[folder.name])
    assert "<h2" in found._repr_html_()
    found.save(tmp_path, **({"tearsheets": False} if folder.name == "comparison" else {}))
    assert type(backtest.load(tmp_path)) is type(found)
    tables = "returns.csv" if folder.name == "comparison" else "*.csv"
    for file in folder.glob(tables):
        before, after = (pd.read_csv(each) for each in (file, tmp_path / file.name))
        pd.testing.assert_frame_equal(after, before, rtol=1e-12, atol=1e-15)
    before, after = (json.loads((each / "run.json").read_bytes()) for each in (folder, tmp_path))
    for name in before.keys() & {"command", "versions", "selection", "weights", "certificate"}:
        assert after[name] == before[name]


@pytest.mark.parametrize("release", ["first", "second", "third"])
def test_a_stored_sweep_keeps_its_types_and_its_verdict(release):
    table = backtest.load(STORED / f"{release}_release" / "in_sample").table
    assert table[["epsilon", "norm"]].to_numpy().tolist()[1:3] == [[0.0, "inf"], [0.02, "1"]]
    sweep = backtest.load(STORED / f"{release}_release" / "sweep")
    assert sweep.risk_free is None
    assert sweep.selection.trials == 2
