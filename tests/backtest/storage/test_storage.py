import csv
import errno
import json
from pathlib import Path

import pandas as pd
import pytest

import backtest
import strategies
from backtest import SettingsError
from backtest.storage import runs
from tests.samples import random_prices

PRICES = random_prices(bars=120)
NAMES = ["=1+1", "000039", "NA", "date", "'quoted", '<b>"贵州,茅台"</b>', "-x", "@y"]
LABELS = ["../up", "report.html", "CON", "Same", "same", "=cmd|'/c calc'!A1", "date", "沪深/300"]


def run(strategy="wdro_box", prices=PRICES, **settings):
    return backtest.run(prices, strategy, **({"window": 30} | settings))


@pytest.mark.slow
def test_a_saved_run_reads_back_exactly_whatever_the_names(tmp_path):
    prices = random_prices(bars=120, assets=8).set_axis(NAMES, axis="columns")
    chosen = [strategies.create("wdro_box", epsilon=0.002, label=label) for label in LABELS]
    result = run(chosen, prices, benchmark="NA", risk_free=0.02)
    folder = result.save(tmp_path / "inner" / "out", tearsheets=False)
    loaded = backtest.load(folder)

    assert [path.name for path in (tmp_path / "inner").iterdir()] == ["out"]
    assert len({path.name.lower() for path in folder.iterdir() if path.is_dir()}) == len(LABELS) + 2
    assert loaded.metrics.equals(result.metrics)
    assert (loaded.settings, loaded.warnings) == (result.settings, result.warnings)
    for label, track in result.tracks.items():
        for part in ("returns", "weights", "trades", "diagnostics"):
            one, other = (
                pd.DataFrame(getattr(each, part)) for each in (track, loaded.tracks[label])
            )
            assert one.to_dict("split") == other.to_dict("split") or one.equals(other), part
    for file in folder.rglob("*.csv"):
        with file.open(encoding="utf-8-sig", newline="") as stream:
            cells = {cell for row in csv.reader(stream) for cell in row}
        assert not cells & {"=1+1", "-x", "@y", LABELS[5]}


@pytest.mark.usefixtures("no_charts")
def test_a_full_disk_leaves_nothing_that_looks_whole_and_loses_no_decision(tmp_path, monkeypatch):
    written = runs.write_csv

    def until_full(table, path, *index):
        if path.name == "trades.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        written(table, path, *index)

    out = tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(runs, "write_csv", until_full)
        with pytest.raises(OSError, match="No space"):
            run(out=out, tearsheets=False)
    assert [file.name for file in out.iterdir()] == ["unfinished.sqlite"]
    with pytest.raises(SettingsError, match="--resume"):
        backtest.load(out)
    with pytest.raises(SettingsError, match="--resume"):
        run(out=out)
    for changed, what in [
        ({"cost_bps": 6}, "settings"),
        ({"prices": PRICES * 2}, "data"),
        ({"strategy": strategies.create("wdro_box", eta=0.4)}, "strategies"),
    ]:
        with pytest.raises(SettingsError, match=f"stale: it was made with other {what}"):
            run(out=out, resume=True, **changed)

    expected = run()
    monkeypatch.setattr("backtest.engine.batches.Batch.__call__", None)
    for _ in ("unfinished", "finished"):
        assert run(out=out, resume=True, tearsheets=False).metrics.equals(expected.metrics)
    assert not (out / "unfinished.sqlite").exists()


@pytest.mark.usefixtures("no_charts")
def test_a_newer_or_damaged_folder_is_named(tmp_path):
    run().save(tmp_path, tearsheets=False)
    (tmp_path / "saa" / "weights.csv").unlink()
    with pytest.raises(SettingsError, match=r"damaged.*weights\.csv"):
        backtest.load(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 2, "kind": "run"}))
    with pytest.raises(SettingsError, match="format 2"):
        backtest.load(tmp_path)


@pytest.mark.slow
def test_compare_takes_the_shared_dates_and_warns_of_differences(cli):
    base = "run --prices prices.csv --window 40 --no-tearsheets"
    cli(f"{base} --out a")
    cli(f"{base} --out b --cost-bps 50 --start 2020-05-01 --assets A,B,C")
    done = cli("compare a b --out both --no-tearsheets")
    both, a, b = map(backtest.load, ("both", "a", "b"))
    assert both.returns.index.equals(b.returns.index)
    assert both.returns["wdro_box (a)"].equals(a.returns["wdro_box"].loc["2020-05-01":])
    assert both.tracks["wdro_box (b)"].twin == "saa (b)"
    assert both.metrics.loc["saa (b)"].equals(b.metrics.loc["saa"])
    for text in (done.err, Path("both/report.html").read_text(encoding="utf-8")):
        assert "differ in their data" in text
        assert "differ in their costs" in text
    assert "not a finished run" in cli("compare a nowhere", status=2).err


def test_compare_shows_common_baselines_once():
    both = backtest.compare([run("wdro_box"), run("moment_dro")])
    assert list(both.returns) == ["wdro_box", "saa", "equal_weight", "moment_dro"]
    assert both.tracks["moment_dro"].twin == "saa"
    assert not both.warnings
    with pytest.raises(SettingsError, match="share no dates"):
        backtest.compare([run(end="2020-04-01"), run(start="2020-05-01")])
