"""Where tasks run: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, Protocol

import cloudpickle

from backtest.errors import SettingsError
from backtest.provenance import package_code

PATIENCE = 0.5  # seconds of work before starting processes pays for itself
_KILLED = "Each Dask worker that took one of the tasks died, perhaps for lack of memory"
_NO_SCHEDULER = "The Dask scheduler was lost, or cancelled the work"


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def submit(self, task: Callable[[], Any]) -> Future[Any]: ...


@contextlib.contextmanager
def workers(jobs: int | None, scheduler: str | None = None) -> Iterator[Workers]:
    with contextlib.closing(Cluster(scheduler) if scheduler else Local(jobs)) as pool:
        yield pool


class Local:
    """``jobs`` processes. By default all cores, once the work has proved long enough for them."""

    def __init__(self, jobs: int | None) -> None:
        import loky

        self.jobs = jobs or loky.cpu_count()
        self.patience = float("inf") if self.jobs == 1 else PATIENCE if jobs is None else 0.0
        self.executor: Any = None

    @property
    def capacity(self) -> int:
        return 1 if self.patience > 0 else 2 * self.jobs

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        if self.patience > 0:
            start, done = time.perf_counter(), Future[Any]()
            done.set_result(task())
            self.patience -= time.perf_counter() - start
            return done
        if self.executor is None:
            import loky

            self.executor = loky.ProcessPoolExecutor(
                self.jobs, initializer=_serve, initargs=(os.getpid(),)
            )
        return self.executor.submit(_unpack, _pack(task))

    def close(self) -> None:
        if self.executor is not None:
            self.executor.shutdown(kill_workers=True)


class Cluster:
    """The workers of a Dask scheduler, which hands a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise SettingsError(
                "--scheduler needs Dask. In the project's folder, run: pip install '.[dask]'"
            ) from None
        try:
            self.client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SettingsError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
                "`dask scheduler`, or leave out --scheduler."
            ) from None
        try:
            self._require_workers(address)
        except BaseException:
            self.close()
            raise
        self.capacity = 3 * sum(self.client.nthreads().values())
        self.executor = self.client.get_executor(pure=False)

    def _require_workers(self, address: str) -> None:
        try:
            self.client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise SettingsError(
                f"The scheduler at {address} has no workers. Start `dask worker {address}`."
            ) from None
        for worker, code in self.client.run(package_code, on_error="return").items():
            if code != package_code():
                raise SettingsError(
                    f"The Dask worker {worker} does not have this version of the project. "
                    "Install the same one there, and restart it."
                )

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """Work that the cluster loses ends as a `BrokenExecutor`, as a local pool's does."""
        packed, outcome = _pack(task), Future[Any]()
        try:
            sent = self.executor.submit(_unpack, packed)
        except Exception as error:
            raise BrokenExecutor(_NO_SCHEDULER) from error
        sent.add_done_callback(functools.partial(_pass_on, outcome))
        return outcome

    def close(self) -> None:
        self.client.close()


def _pass_on(outcome: Future[Any], sent: Future[Any]) -> None:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    error = CancelledError() if sent.cancelled() else sent.exception()
    if isinstance(error, KilledWorker):
        outcome.set_exception(BrokenExecutor(_KILLED))
    elif isinstance(error, CancelledError | CommClosedError):
        outcome.set_exception(BrokenExecutor(_NO_SCHEDULER))
    elif error is not None:
        outcome.set_exception(error)
    else:
        outcome.set_result(sent.result())


def _pack(task: Callable[[], Any]) -> bytes:
    """cloudpickle sends a plug-in's classes whole, so that workers need not have its file."""
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise SettingsError(
            f"A strategy cannot be sent to a worker: {error}. Use --jobs 1."
        ) from error


def _unpack(packed: bytes) -> Any:
    return cloudpickle.loads(packed)()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
