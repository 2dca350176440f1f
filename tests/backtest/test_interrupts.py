"""Ctrl-C stops whatever is at work, and is never saved as a decision."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import clarabel
import cvxpy as cp
import numpy as np
import pandas as pd
import psutil
import pytest

import backtest
from backtest.workers import workers
from strategies import SolveError, Strategy, create
from strategies.backends import convex, interrupts
from strategies.backends.mixed import Progress
from tests.samples import random_prices

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="sends SIGINT"),
    pytest.mark.usefixtures("usual_handler", "no_charts"),
]
ALIKE = pd.DataFrame(np.random.default_rng(3).normal(0, 0.01, (120, 60))).add_prefix("S")
PRICES = random_prices(bars=130, assets=3)
QUICK = {"window": 30, "baselines": False, "tearsheets": False}


@pytest.mark.parametrize("name", ["saa", "min_variance"])
def test_a_mixed_integer_solver_stops(monkeypatch, name):
    """The first is solved by HiGHS and the second by SCIP. Neither is near a proof yet."""
    presses = iter([lambda: os.kill(os.getpid(), signal.SIGINT)])
    monkeypatch.setattr(Progress, "note", lambda *_: next(presses, int)())
    with pytest.raises(KeyboardInterrupt):
        create(name, max_assets=6, method="theorem1").allocate(ALIKE)
    for thread in threading.enumerate():
        if thread.name == interrupts.THREAD_NAME:
            thread.join(60)
    assert not interrupts.has_stragglers()


@pytest.mark.parametrize("name", ["min_variance", "moment_dro"])
def test_clarabel_stops_at_its_next_step_and_nothing_else_is_tried(monkeypatch, name):
    statuses = []
    real = clarabel.DefaultSolver

    class Pressed:
        def __init__(self, *data):
            self.solver = real(*data)
            self.set_termination_callback = self.solver.set_termination_callback

        def solve(self):
            signal.raise_signal(signal.SIGINT)
            solution = self.solver.solve()
            statuses.append(str(solution.status))
            return solution

    monkeypatch.setattr(clarabel, "DefaultSolver", Pressed)
    with pytest.raises(KeyboardInterrupt):
        create(name, max_weight=0.3).allocate(ALIKE.iloc[:, :5])
    assert statuses == ["CallbackTerminated"]


def test_the_signal_that_scs_catches_is_raised_again(monkeypatch):
    import scs

    monkeypatch.setattr(scs, "solve", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    monkeypatch.setattr(convex, "ATTEMPTS", convex.ATTEMPTS[-1:])
    with pytest.raises(KeyboardInterrupt):
        convex.minimise(cp.norm(cp.Variable(2) - 1), [])


@pytest.mark.parametrize("becomes", ["weights", "failure", "error"])
def test_a_plug_in_cannot_swallow_it_and_the_run_resumes(tmp_path, monkeypatch, becomes):
    class Swallows(Strategy):
        def allocate(self, returns, held=None):
            try:
                if "PRESS" in os.environ and returns.index[-1] > PRICES.index[70]:
                    signal.raise_signal(signal.SIGINT)
            except BaseException:
                if becomes == "weights":
                    return pd.Series({"A": 1.0})
                raise (SolveError if becomes == "failure" else RuntimeError)("lost") from None
            return create("saa").allocate(returns)

    options = QUICK | {"jobs": 1, "out": tmp_path / "out"}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("PRESS", "1")
        backtest.run(PRICES, Swallows(), **options)
    resumed = backtest.run(PRICES, Swallows(), resume=True, **options)
    whole = backtest.run(PRICES, Swallows(), jobs=1, **QUICK)
    assert resumed.returns.equals(whole.returns)
    assert resumed.tracks["Swallows"].diagnostics.equals(whole.tracks["Swallows"].diagnostics)


def test_a_worker_is_out_of_reach_of_any_handler_that_a_solver_installs():
    with workers(2) as pool:
        blocked = pool.submit(lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [])).result()
    assert signal.SIGINT in blocked
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


STUCK = """
import hashlib, pathlib, strategies

class Stuck(strategies.Strategy):
    name = "stuck"

    def allocate(self, returns, held=None):
        pathlib.Path("started").touch()
        hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # compiled code that heeds no signal
"""


@pytest.mark.parametrize(("jobs", "send"), [(1, "kill"), (2, "killpg")])
def test_a_command_ends_though_a_plug_in_is_deaf_and_leaves_no_worker(tmp_path, jobs, send):
    (tmp_path / "stuck.py").write_text(STUCK)
    words = f"-m backtest run --plugin stuck.py --strategy stuck --start 2022-01-01 --jobs {jobs}"
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, *words.split()], **options) as command:
        try:
            while command.poll() is None and not (tmp_path / "started").exists():
                time.sleep(0.05)
            time.sleep(0.1)
            children = psutil.Process(command.pid).children()
            getattr(os, send)(command.pid, signal.SIGINT)
            _, errors = command.communicate(timeout=60)  # it ends once the workers have too
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(command.pid, signal.SIGKILL)
    assert command.returncode == 1
    assert "error: Interrupted." in errors and "Traceback" not in errors
    assert bool(children) == (jobs > 1)
