"""Real processes, really killed."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
    pytest.mark.usefixtures("no_charts"),
]

# It notes each call. From May on it waits for a file, so that a test can strike midway.
PLUGIN = """
import os, pathlib, time
from strategies import WassersteinCVaR

class Gated(WassersteinCVaR):
    name = "gated"
    folder: str = ""

    def allocate(self, returns, held=None):
        here, day = pathlib.Path(self.folder), returns.index[-1]
        with (here / "calls").open("a") as calls:
            calls.write(f"{day:%Y-%m-%d}\\n")
        while day.month >= 5 and not (here / "go").exists():
            (here / f"waiting-{os.getpid()}").touch()
            time.sleep(0.05)
        return super().allocate(returns, held)
"""
COMMON = "--prices prices.csv --window 40 --rebalance weekly --plugin gated.py"
COMMANDS = {
    "run": f"run {COMMON} --no-tearsheets --no-baselines --trade-cost auto --strategy",
    "sweep": f"sweep {COMMON} --grid alpha=0.1,0.2 --strategy",
}


@pytest.fixture
def spawn(cli):
    started = []
    Path("gated.py").write_text(PLUGIN)

    def start(*words, **options):
        started.append(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.1)
    pytest.fail("waited two minutes in vain")


def gated():
    return f"gated:folder={Path.cwd()}"


def waiting():
    return [int(file.name.partition("-")[2]) for file in Path().glob("waiting-*")]


def assert_same_returns(one, other):
    assert len(pd.read_csv(f"{one}/returns.csv")) > 100
    assert Path(one, "returns.csv").read_bytes() == Path(other, "returns.csv").read_bytes()


@pytest.mark.parametrize(("command", "how"), [("run", "SIGKILL"), ("sweep", "SIGINT")])
@pytest.mark.usefixtures("usual_handler")
def test_interrupted_work_resumes_to_the_same_results(cli, spawn, command, how):
    line = COMMANDS[command]
    words = "backtest", *line.split(), gated(), "--jobs", 2, "--out", "out"
    process = spawn(*words, stderr=subprocess.PIPE, text=True)
    until(waiting)
    time.sleep(0.5)
    assert "in use by another run" in cli(line, gated(), "--out", "out", "--resume", status=2).err
    process.send_signal(getattr(signal, how))
    message = process.communicate(timeout=60)[1]  # it ends only when the workers have, too
    assert how == "SIGKILL" or "--out out --resume" in message
    assert not Path("out/run.json").exists()

    Path("gated.py").write_text(PLUGIN + "# edited\n")
    assert "other code" in cli(line, gated(), "--out", "out", "--resume", status=2).err
    Path("gated.py").write_text(PLUGIN)
    Path("go").touch()
    Path("calls").unlink()
    cli(line, gated(), "--out", "out", "--resume", "--jobs", 1)
    resumed = len(Path("calls").read_text().split())
    Path("calls").unlink()
    cli(line, gated(), "--out", "whole", "--jobs", 1)
    assert resumed < len(Path("calls").read_text().split())
    assert_same_returns("out", "whole")


def test_a_dask_cluster_gives_the_same_results_though_a_worker_dies(cli, spawn, tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    elsewhere = {"cwd": tmp_path_factory.mktemp("cluster"), "stderr": subprocess.DEVNULL}
    file = Path("scheduler.json").resolve()
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    spawn("dask", "scheduler", "--port", 0, *local, "--scheduler-file", file, **elsewhere)
    address = until(
        lambda: file.exists() and file.read_text() and pd.read_json(file, typ="series")["address"]
    )
    for _ in range(2):
        spawn("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", **elsewhere)
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)

    line = COMMANDS["sweep"]
    process = spawn("backtest", *line.split(), gated(), "--scheduler", address, "--out", "remote")
    os.kill(until(waiting)[0], signal.SIGKILL)
    Path("go").touch()
    assert process.wait(timeout=120) == 0
    cli(line, gated(), "--out", "local", "--jobs", 1)
    assert_same_returns("remote", "local")
    assert Path("remote/sweep.csv").read_bytes() == Path("local/sweep.csv").read_bytes()


@pytest.mark.parametrize("exists", [False, True])
def test_resuming_nothing_starts_afresh_with_a_warning(cli, exists):
    if exists:
        Path("out").mkdir()
    line = "sweep --prices prices.csv --window 40 --in-sample --strategy saa --grid alpha=0.1,0.2"
    assert "warning: There is no work to resume in out" in cli(line, "--out", "out", "--resume").err
    assert "no work to resume" not in cli(line, "--out", "out", "--resume").err


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_cluster_that_loses_the_work_ends_with_the_hint_to_resume(cli, spawn, lost):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    options |= {"scheduler_kwargs": {"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        ThreadPoolExecutor() as threads,
    ):
        address = cluster.scheduler_address
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        flags = *local, "--nthreads", 1, "--no-nanny"
        worker = spawn("dask", "worker", address, *flags, stderr=subprocess.DEVNULL)

        def strike():
            until(waiting)
            worker.kill() if lost == "worker" else cluster.close()

        struck = threads.submit(strike)
        message = cli(
            COMMANDS["run"], gated(), "--scheduler", address, "--out", "out", status=1
        ).err
        struck.result()
    assert ("Dask worker" if lost == "worker" else "Dask scheduler") in message
    assert "--out out --resume" in message
