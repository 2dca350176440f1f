from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
import strategies
from backtest.statistics.periods import period_test, relative_differences
from backtest.studies import run
from backtest.studies.experiment.datasets import run_options
from reports.paper.experiment import paper_tables
from tests.samples import mean_cvar, random_prices, random_returns

pytestmark = pytest.mark.slow

QUICK = {"window": 30, "rebalance": 150, "jobs": 1}
PRICES = random_prices(bars=330)
ODD = "=<b>/../50% & co"
SETS = {
    "a": {"prices": PRICES},
    ODD: {"returns": random_returns(1, 330), "cost_bps": 20, "start": "2020-04-01", "alpha": 0.1},
}


class Counted(strategies.Strategy):
    """It notes each call in a file, fails on an asset X, and is stopped by a file named stop."""

    def allocate(self, returns, held=None):
        if "X" in returns:
            raise RuntimeError("no X")
        if "D" not in returns and Path("stop").exists():
            raise KeyboardInterrupt
        with Path("calls").open("a") as calls:
            calls.write(".")
        return pd.Series(1 / returns.shape[1], returns.columns)


@pytest.fixture(scope="module")
def found():
    return backtest.experiment(SETS, ["min_variance", "hrp"], against="saa", **QUICK)


def test_each_result_equals_its_run(found):
    alone = backtest.run(strategies=["min_variance", "hrp"], against="saa", **QUICK, **SETS[ODD])
    assert found.results[ODD].returns.equals(alone.returns)
    assert found.results[ODD].warnings == alone.warnings
    pd.testing.assert_frame_equal(found.metrics.loc[ODD], alone.metrics)
    assert list(found.pooled) == list(alone.by_period)


def test_the_league_and_the_pooled_test_by_hand(found):
    changes = {}
    months = {}
    for (name, result), alpha in zip(found.results.items(), (0.05, 0.1), strict=True):
        risk = result.returns.apply(lambda each, alpha=alpha: mean_cvar(-each, 0.5, alpha))
        changes[name] = risk / risk["saa"] - 1
        for month, part in result.returns[["hrp", "saa"]].groupby(pd.Grouper(freq="ME")):
            if len(part) > 10:
                months.setdefault(month, []).extend(relative_differences(part, "month", 0.5, alpha))
    changes = pd.DataFrame(changes).loc[found.league.index]
    league = found.league
    assert league["mean_change"].to_numpy() == pytest.approx(changes.mean(axis=1))
    assert league["worst_change"].to_numpy() == pytest.approx(changes.max(axis=1))
    assert league["mean_rank"].tolist() == sorted(changes.rank().mean(axis=1))
    assert league["won"].tolist() == (changes < 0).sum(axis=1).tolist()
    assert (league["seconds"] > 0).all()
    row = found.pooled.set_index(["strategy", "baseline"]).loc["hrp", "saa"]
    expected = period_test(np.array([np.mean(each) for each in months.values()]))
    assert row["p_value"] == pytest.approx(expected.p_value)
    assert league.loc["hrp", "verdict"] == row["verdict"]


def test_it_is_saved_and_loaded_with_names_as_text(found, tmp_path):
    folder = found.save(tmp_path / "saved", tearsheets=False)
    loaded = backtest.load(folder)
    for table in ("league", "pooled", "metrics"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(found, table))
    assert len(list(folder.glob("datasets/*/report.html"))) == 2
    page = (folder / "report.html").read_text()
    assert "<b>/" not in page
    assert "does not speak for crashes" in page
    assert f"'{ODD}" in (folder / "metrics.csv").read_text()
    assert r"50\% \& co" in (folder / "tables.tex").read_text()


def test_three_copies_give_the_p_value_of_one():
    three = backtest.experiment(dict.fromkeys("abc", PRICES), "hrp", **QUICK)
    pd.testing.assert_frame_equal(three.pooled, three.results["a"].by_period, check_exact=True)
    assert "1/N, since plain SAA" in three._repr_html_()


def test_baselines_are_matched_by_role():
    sets = {"a": {}, "b": {"scenarios": "filtered"}}
    both = backtest.experiment(sets, "wdro:epsilon=0.001", prices=PRICES[:100], **QUICK)
    names = ["saa / saa_filtered", "equal_weight", "min_variance", "saa"]
    assert both.pooled["baseline"].tolist() == names
    assert set(both.league["against"]) == {"saa"}


def test_weeks_go_by_their_close_and_undated_data_is_not_pooled():
    fridays = random_prices(bars=200, freq="W-FRI")
    mondays = fridays.set_axis(fridays.index - pd.Timedelta(days=4))
    undated = data_loaders.Market(
        fridays[::-1].set_axis(fridays.index), "weekly", 52, "", dated=False
    )
    sets = {"fridays": fridays, "mondays": mondays, "undated": undated}
    mixed = backtest.experiment(sets, "hrp", **QUICK)
    pd.testing.assert_frame_equal(mixed.pooled, mixed.results["fridays"].by_period)
    assert any(each.startswith("undated: it counts in the league") for each in mixed.warnings)


def test_longer_bars_lengthen_the_period_for_all():
    sets = {"days": {}, "weeks": {"resample": "weekly", "window": 10}}
    mixed = backtest.experiment(sets, "hrp", prices=PRICES, **QUICK)
    assert mixed.pooled[["period", "periods"]].to_numpy().tolist() == [["quarter", 5]]
    assert mixed.warnings[0].startswith("weeks: the bars are longer")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("absent.csv", "absent.csv"),
        ({"prices": PRICES, "windw": 3}, "window"),
        ({"prices": PRICES, "window": 999}, "999"),
        ({"prices": PRICES, "jobs": 2}, "whole experiment"),
    ],
)
def test_a_bad_data_set_is_named_before_anything_is_solved(entry, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=rf"data set 'bad'.*{message}"):
        backtest.experiment({"good": PRICES, "bad": entry}, Counted(), out="out", **QUICK)
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("no_charts")
def test_a_failure_loses_no_other_and_resuming_redoes_only_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short = PRICES[:100]
    sets = {"a": short, "bad": short.rename(columns={"A": "X"}), "c": short[["A", "B"]]}
    options = {"out": "out", "tearsheets": False, "baselines": False, "resume": True, **QUICK}
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        backtest.experiment(sets, Counted(), **options)
    Path("stop").unlink()
    with pytest.raises(backtest.SettingsError, match="other data for 'c'"):
        backtest.experiment(sets | {"c": short[["A", "C"]]}, Counted(), **options)

    def stop_at_c(study, test, outcome, completed=run.completed):
        if len(test.plan.universe.assets) == 2:
            raise KeyboardInterrupt
        return completed(study, test, outcome)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "completed", stop_at_c)
        backtest.experiment(sets, Counted(), **options)
    written = Path("out/datasets/a/run.json").stat().st_mtime_ns
    done = backtest.experiment(sets, Counted(), **options)
    assert Path("calls").read_text() == ".."
    assert Path("out/datasets/a/run.json").stat().st_mtime_ns == written
    assert list(done.results) == ["a", "c"]
    assert "no X" in done.failures["bad"]
    assert (done.warnings[0].kind, done.warnings[0][:4]) == ("failure", "bad:")
    assert (done._by_dataset["seconds"] > 0).all()
    again = backtest.experiment(sets, Counted(), **options)
    assert (again.failures, again.warnings) == (done.failures, done.warnings)


@pytest.mark.usefixtures("no_charts")
def test_a_config_file_has_paths_from_its_own_folder(cli):
    Path("study").mkdir()
    PRICES[:100].to_csv("study/own.csv")
    Path("study/study.toml").write_text(
        'strategy = "hrp"\nprices = "../prices.csv"\nwindow = 50\ntearsheets = false\n'
        '[datasets.shared]\nwindow = 40\n[datasets.own]\nprices = "own.csv"\nwindow = 30\n'
    )
    shown = cli("experiment --config study/study.toml --jobs 1 --rebalance never --out out")
    assert "Mean rank" in shown.out
    assert "--window has no effect: every data set has its own" in shown.err
    assert [len(each.returns) for each in backtest.load("out").results.values()] == [119, 69]
    assert "[datasets.NAME]" in cli("experiment", status=2).err


def test_none_cancels_only_the_option_that_it_names():
    shared = {"prices": "shared.csv", "window": 9}
    assert run_options(shared, {"returns": None}) == shared
    assert run_options(shared, {"prices": None}) == {"window": 9}
    assert run_options(shared, {"returns": "own.csv"}) == {"returns": "own.csv", "window": 9}


def test_the_tables_of_a_paper_name_the_data_sets_that_they_lack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sets = {
        "months": random_prices(bars=60, freq="ME"),
        "quarters": random_prices(bars=40, freq="QE"),
        "brief": PRICES[:80],
        "crashed": PRICES[:80].rename(columns={"A": "X"}),
    }
    found = backtest.experiment(sets, Counted(), **QUICK)
    league, changes, pooled, _ = paper_tables(found._tables())
    assert all("crashed failed" in each.note for each in (league, changes, pooled))
    for table in (league, pooled):
        assert "quarters is not in the pooled test" in table.note
        assert "brief is not in the pooled test: it covers under half of each year" in table.note
    assert pooled.caption.endswith("over the pooled data sets")
