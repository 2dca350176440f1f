"""Two writers given one name, and a writer that is stopped at each of its steps."""

import errno
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import backtest
from backtest import SettingsError
from backtest.storage import locks
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=70)
SMALL = {"window": 30, "jobs": 1}
RUN = SMALL | {"baselines": False, "tearsheets": False}


@pytest.fixture(scope="module")
def writers():
    run = backtest.run(PRICES, "equal_weight", **RUN)
    sweep = backtest.sweep(PRICES, "saa", grid={"alpha": [0.1]}, in_sample=True, **SMALL)
    holdings = backtest.Holdings(cash=1e5)
    advice = backtest.solve(PRICES, "wdro:epsilon=0.001", window=30, holdings=holdings)
    return {
        "run": lambda out: backtest.run(PRICES, "equal_weight", out=out, **RUN),
        "save": lambda out: run.save(out, tearsheets=False),
        "compare": lambda out: backtest.compare([run], out=out, tearsheets=False),
        "sweep": sweep.save,
        "frontier": backtest.frontier(PRICES, "saa", points=2, **SMALL).save,
        "worst case": advice.save_worst_case,
        "orders": advice.save_orders,
    }


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("reports.document.render", lambda *parts: "a page")
    monkeypatch.setattr(locks, "WAIT", 0.05)


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def names(folder):
    return sorted(str(entry.relative_to(folder)) for entry in folder.rglob("*"))


@pytest.mark.parametrize(
    "pair",
    [
        ("run", "run"),
        ("run", "save"),
        ("compare", "sweep"),
        ("frontier", "worst case"),
        ("orders", "orders"),
    ],
    ids=" and ".join,
)
def test_of_two_writers_one_finishes_whole_and_one_is_refused(writers, tmp_path, pair):
    barrier = threading.Barrier(2)

    def write(kind):
        barrier.wait()
        writers[kind](tmp_path / "both" / "out")

    with ThreadPoolExecutor(2) as pool:
        errors = [each.exception() for each in [pool.submit(write, kind) for kind in pair]]
    assert {type(error) for error in errors} == {type(None), SettingsError}
    writers[pair[errors.index(None)]](tmp_path / "alone" / "out")
    assert contents(tmp_path / "both") == contents(tmp_path / "alone")


def killed_at(step, write):
    """Whether a process that writes was killed, before that many changes to names on the disk."""

    def child():
        steps = itertools.count()

        def strike(event, _):
            if event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir") and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(strike)
        write()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_run_killed_at_any_step_resumes_to_the_same_folder(writers, tmp_path):
    writers["run"](tmp_path / "whole")
    for step in itertools.count():
        out = tmp_path / str(step)
        if not killed_at(step, lambda out=out: writers["run"](out)):
            break
        if (out / "run.json").exists():
            assert contents(tmp_path / "whole").items() <= contents(out).items()
        backtest.run(PRICES, "equal_weight", out=out, resume=True, **RUN)
        assert names(out) == names(tmp_path / "whole")
        assert contents(out) == contents(tmp_path / "whole")
    assert step > 10


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize(("kind", "last"), [("save", "out/run.json"), ("orders", "out")])
def test_a_save_killed_at_any_step_is_whole_or_can_be_repeated(writers, tmp_path, kind, last):
    writers[kind](tmp_path / "whole" / "out")
    whole = contents(tmp_path / "whole")
    for step in itertools.count():
        parent = tmp_path / str(step)
        if not killed_at(step, lambda parent=parent: writers[kind](parent / "out")):
            break
        if (parent / last).exists():
            assert whole.items() <= contents(parent).items()
        else:
            writers[kind](parent / "out")
            assert contents(parent) == whole
    assert step > 2


@pytest.mark.parametrize(("kind", "last"), [("save", "run.json"), ("orders", "out")])
def test_a_write_that_fails_at_its_last_step_leaves_nothing(
    writers, tmp_path, monkeypatch, kind, last
):
    replace = Path.replace

    def failing(path, target):
        if target.name == last:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="No space"):
        writers[kind](tmp_path / "out")
    assert names(tmp_path) == []


def test_a_users_file_among_the_leftovers_is_kept(writers, tmp_path):
    (tmp_path / ".writing").mkdir()
    pd.DataFrame({"mine": [1]}).to_csv(tmp_path / "returns.csv")
    before = contents(tmp_path)
    with pytest.raises(SettingsError, match="left untouched"):
        writers["save"](tmp_path)
    assert contents(tmp_path) == before
