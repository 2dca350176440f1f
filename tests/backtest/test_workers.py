import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

import loky
import pytest

import backtest
from backtest import SettingsError, workers
from tests.samples import random_prices

LOCAL = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
LOCAL["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("two_cores")]


def stays_in_its_process(jobs=None):
    with workers.workers(jobs, long=True) as pool:
        pool.expect(2)
        return pool.submit(os.getpid).result() == os.getpid()


def test_workers_start_by_default_once_the_work_has_proved_long(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 1e-9)
    with workers.workers(None) as pool:
        pool.expect(2)
        first, second = (pool.submit(os.getpid).result() for _ in range(2))
    assert first == os.getpid() != second


@needs_fork
def test_a_daemonic_worker_works_alone_and_refuses_more_jobs():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(stays_in_its_process)
        with pytest.raises(SettingsError, match="give jobs=1"):
            pool.apply(stays_in_its_process, [2])


@needs_fork
def test_another_pools_worker_starts_processes_only_when_asked():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert pool.submit(stays_in_its_process).result()
        assert not pool.submit(stays_in_its_process, 2).result()


@pytest.mark.parametrize(
    ("study", "options", "most"),
    [
        (backtest.sweep, {"grid": {"alpha": [0.1]}, "in_sample": True}, 1),
        (backtest.sweep, {"grid": {"alpha": [0.1, 0.2]}, "max_turnover": 0.1}, 2),
        (backtest.replicate, {"replicates": 3}, 3),
        (backtest.run, {"rebalance": "daily"}, 12),
    ],
)
def test_no_more_workers_start_than_can_be_busy(monkeypatch, study, options, most):
    def start(size, **_):
        raise InterruptedError(size)

    monkeypatch.setattr(loky, "ProcessPoolExecutor", start)
    with pytest.raises(InterruptedError, match=f"^{most}$"):
        study(random_prices(bars=120), "saa", window=30, jobs=12, **options)


@pytest.fixture
def cluster():
    with pytest.importorskip("distributed").LocalCluster(n_workers=1, **LOCAL) as started:
        yield started


def test_a_task_on_a_dask_worker_works_alone(cluster):
    with workers.workers(None, cluster.scheduler_address) as pool:
        assert pool.submit(stays_in_its_process).result(30)


def test_a_cluster_that_stays_empty_ends_its_tasks(cluster, monkeypatch):
    with workers.workers(None, cluster.scheduler_address) as pool:
        monkeypatch.setattr(workers, "WORKER_WAIT", 0)
        cluster.sync(cluster.workers[0].close)
        with pytest.raises(BrokenExecutor, match="last Dask worker was lost"):
            pool.submit(os.getpid).result(30)


def test_a_late_worker_with_other_code_refuses_its_task(cluster, tmp_path):
    (tmp_path / "backtest.py").write_text("")
    address = cluster.scheduler_address
    flags = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --no-nanny"
    words = [sys.executable, "-m", "dask", "worker", address, *flags.split()]
    with workers.workers(None, address) as pool:
        cluster.sync(cluster.workers[0].close)
        with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as late:
            try:
                with pytest.raises(BrokenExecutor, match="does not have this version"):
                    pool.submit(os.getpid).result(60)
            finally:
                late.kill()
