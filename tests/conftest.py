import gc
import os
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_limits

from backtest.cli.main import main
from tests.data_loaders.yahoo.offline import yahoo  # noqa: F401
from tests.samples import random_prices


def pytest_configure():
    """Keep each test to one core, since xdist already shares the cores out.

    A study then starts workers only if it is given `jobs`, or if its test takes `two_cores`.
    """
    os.environ.update(LOKY_MAX_CPU_COUNT="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    threadpool_limits(1)  # for the libraries that are already loaded
    gc.set_threshold(50_000)  # at the usual 700, sweeps of the libraries' objects take seconds


@pytest.fixture
def two_cores(monkeypatch):
    """Let a study that is not given `jobs` start workers, as it does for a user."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")


@pytest.fixture
def no_charts(monkeypatch):
    """Leave a report's charts undrawn, since they take most of a small study's time."""
    monkeypatch.setattr("reports.canvas.svg", lambda draw, size: "")


@pytest.fixture
def usual_handler():
    """A job in the background inherits an ignored SIGINT, and passes it on."""
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread handles signals")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture(scope="session")
def real_data():
    """The folder of vendor data, which cannot be distributed with the project."""
    folder = os.environ.get("BACKTEST_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs vendor data: set BACKTEST_TEST_DATA to its folder")
    return Path(folder)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder that holds prices.csv."""
    monkeypatch.chdir(tmp_path)
    random_prices(bars=160).to_csv("prices.csv")

    def call(line, *more, status=0):
        code = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out, err=err)

    return call
