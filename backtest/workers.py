"""Where tasks run: in this process, on local cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, InvalidStateError
from multiprocessing import resource_tracker
from typing import Any, Protocol

import cloudpickle

from backtest.errors import SettingsError
from backtest.provenance import package_code
from strategies.backends import interrupts

PATIENCE = 0.5  # seconds of work before starting processes pays for itself
WORKER_WAIT = 30  # seconds for which a Dask cluster may have no worker
_KILLED = "Each Dask worker that took one of the tasks died, perhaps for lack of memory"
_NO_SCHEDULER = "The Dask scheduler was lost, or cancelled the work"

log = logging.getLogger("backtest")


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    def expect(self, tasks: int) -> None:
        """Say, while none is under way, how many of the coming tasks could run at once."""

    def submit(self, task: Callable[[], Any]) -> Future[Any]: ...


@contextlib.contextmanager
def workers(
    jobs: int | None, scheduler: str | None = None, *, long: bool = False
) -> Iterator[Workers]:
    """Open the workers of a Dask scheduler, or else local ones, for the length of the block.

    ``long`` says that the work is sure to be worth starting processes for.
    """
    with contextlib.closing(Cluster(scheduler) if scheduler else Local(jobs, long)) as pool:
        yield pool


class Local:
    """Up to ``jobs`` processes. By default all cores, once the work has proved long enough.

    In a worker of another pool the default is none, since that pool already shares out the cores.
    """

    def __init__(self, jobs: int | None, long: bool = False) -> None:
        import loky

        self.jobs = jobs or (1 if _is_worker() else loky.cpu_count())
        self.patience = 0.0 if jobs or long else PATIENCE
        if self.jobs == 1:
            self.patience = float("inf")
        self.size = 1
        self.executor: Any = None

    @property
    def capacity(self) -> int:
        return 1 if self.patience > 0 else 2 * self.size

    def expect(self, tasks: int) -> None:
        size = min(self.jobs, tasks)
        if size > self.size:
            self.close()  # a pool cannot grow, so the next task starts a larger one
            self.size = size

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        if self.patience > 0:
            start, done = time.perf_counter(), Future[Any]()
            done.set_result(task())
            self.patience -= time.perf_counter() - start
            return done
        packed = _pack(task)
        with interrupts.deferred():  # or a process could start and not be on the pool's books
            if self.executor is None:
                self.executor = self._start()
            with _deaf_children():
                return self.executor.submit(_unpack, packed)

    def close(self) -> None:
        if self.executor is not None:
            with interrupts.deferred():  # a second Ctrl-C must not leave workers running
                self.executor.shutdown(kill_workers=True)
                self.executor = None

    def _start(self) -> Any:
        import loky

        if multiprocessing.current_process().daemon:
            raise SettingsError(
                f"jobs={self.jobs} needs new processes, and this is a worker of another pool that "
                "may not start any. Leave jobs out, or give jobs=1."
            )
        arguments = os.getpid(), log.getEffectiveLevel()
        return loky.ProcessPoolExecutor(self.size, initializer=_serve, initargs=arguments)


class Cluster:
    """The workers of a Dask scheduler, which hands a lost worker's tasks to the others."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise SettingsError(
                "--scheduler needs Dask. In the project's folder, run: pip install '.[dask]'"
            ) from None
        self.address = address
        self.closed = threading.Event()
        self.pending: set[Future[Any]] = set()
        try:
            self.client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SettingsError(
                f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
                "`dask scheduler`, or leave out --scheduler."
            ) from None
        try:
            self._require_workers()
            self._count_threads()
        except BaseException:
            self.close()
            raise
        self.executor = self.client.get_executor(pure=False)
        threading.Thread(target=self._watch, daemon=True).start()

    def expect(self, tasks: int) -> None:
        """Do nothing, since a cluster's workers are not ours to start."""

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        """Send a task to the cluster.

        Work that the cluster loses ends as a `BrokenExecutor`, as a local pool's does.
        """
        checked = _version_checked(_pack(task))
        outcome = Future[Any]()
        try:
            sent = self.executor.submit(checked)
        except Exception as error:
            raise BrokenExecutor(_NO_SCHEDULER) from error
        self.pending.add(outcome)
        outcome.add_done_callback(self.pending.discard)
        sent.add_done_callback(functools.partial(_pass_on, outcome))
        return outcome

    def close(self) -> None:
        self.closed.set()
        self.client.close()

    def _require_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise SettingsError(
                f"The scheduler at {self.address} has no workers. Start "
                f"`dask worker {self.address}`."
            ) from None
        for worker, code in self.client.run(package_code, on_error="return").items():
            if code != package_code():
                raise SettingsError(f"{_other_version(worker)}.")

    def _count_threads(self) -> int:
        """The workers' threads, which the capacity follows as they come and go."""
        threads = sum(self.client.nthreads().values())
        self.capacity = 3 * max(threads, 1)
        return threads

    def _watch(self) -> None:
        """End the tasks of a cluster that stays empty. Its scheduler would keep them for ever."""
        deadline = None
        while not self.closed.wait(1):
            try:
                threads = self._count_threads()
            except Exception:
                continue  # the client itself ends the tasks of a lost scheduler
            if threads:
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + WORKER_WAIT
                log.warning("The last Dask worker was lost. Waiting %g s for another.", WORKER_WAIT)
            elif time.monotonic() > deadline:
                message = (
                    "The last Dask worker was lost, and no other came. Start "
                    f"`dask worker {self.address}`"
                )
                for outcome in self.pending.copy():
                    with contextlib.suppress(InvalidStateError):  # it has just ended
                        outcome.set_exception(BrokenExecutor(message))


def _version_checked(packed: bytes) -> Callable[[], dict[str, Any]]:
    """The task, for a worker that may have joined late with other code, or with none of ours.

    A nested function is sent whole, so the check does not rely on the worker's copy of this file.
    """
    expected = package_code()

    def task() -> dict[str, Any]:
        from distributed import get_worker

        try:
            from backtest.provenance import package_code as own_code

            is_same = own_code() == expected
        except Exception:
            is_same = False
        if not is_same:
            return {"refused_by": get_worker().address}
        return {"result": cloudpickle.loads(packed)()}

    return task


def _other_version(worker: str) -> str:
    return (
        f"The Dask worker {worker} does not have this version of the project. "
        "Install the same one there, and restart it"
    )


def _pass_on(outcome: Future[Any], sent: Future[Any]) -> None:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    error = CancelledError() if sent.cancelled() else sent.exception()
    with contextlib.suppress(InvalidStateError):  # it was ended for lack of workers
        if isinstance(error, KilledWorker):
            outcome.set_exception(BrokenExecutor(_KILLED))
        elif isinstance(error, CancelledError | CommClosedError):
            outcome.set_exception(BrokenExecutor(_NO_SCHEDULER))
        elif error is not None:
            outcome.set_exception(error)
        elif "refused_by" in sent.result():
            outcome.set_exception(BrokenExecutor(_other_version(sent.result()["refused_by"])))
        else:
            outcome.set_result(sent.result()["result"])


def _is_worker() -> bool:
    """Whether this is another pool's process, or a task on a Dask worker."""
    if multiprocessing.parent_process() is not None:
        return True
    if "distributed" not in sys.modules:
        return False
    from distributed import get_worker

    try:
        get_worker()
    except ValueError:
        return False
    return True


def _pack(task: Callable[[], Any]) -> bytes:
    """Return a task as bytes for a worker.

    cloudpickle sends a plug-in's classes whole, so that workers need not have its file.
    """
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise SettingsError(
            f"A strategy cannot be sent to a worker: {error}. Use --jobs 1."
        ) from error


def _unpack(packed: bytes) -> Any:
    return cloudpickle.loads(packed)()


@contextlib.contextmanager
def _deaf_children() -> Iterator[None]:
    """Keep Ctrl-C from the processes that start in this block, from their first moment.

    Ignoring it is not enough, since some solvers put a handler of their own in place.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the mask
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _serve(parent: int, log_level: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    log.setLevel(log_level)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
