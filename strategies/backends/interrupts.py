"""Making sure that Ctrl-C is neither lost nor taken for a solver's failure.

Python handles a signal only while its main thread runs Python code. So a solver either calls back
at each step and is told whether to stop, or runs in another thread while the main one waits.
"""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from types import FrameType
from typing import TypeVar

T = TypeVar("T")
THREAD_NAME = "interruptible solver"
PATIENCE = 0.5  # seconds of each wait for a solver's thread


@dataclass
class Interrupt:
    """What the handler of Ctrl-C has raised in a block, if anything."""

    error: BaseException | None = None

    @property
    def is_pending(self) -> bool:
        return self.error is not None


def deferred() -> contextlib.AbstractContextManager[Interrupt]:
    """Hold Ctrl-C back until the block ends. This suits code that no exception may pass through."""
    return _watched(at_once=False)


def remembered() -> contextlib.AbstractContextManager[Interrupt]:
    """Raise Ctrl-C again when the block ends, in case it was caught or turned into an error."""
    return _watched(at_once=True)


def in_thread(solve: Callable[[], T], stop: Callable[[], None]) -> T:
    """Return what a solver returns, while Ctrl-C can end the wait at once.

    This suits a solver that releases the interpreter's lock, and may be slow to heed ``stop``. If
    it is, it is left to end by itself.
    """
    outcome = Future[T]()

    def run() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name=THREAD_NAME).start()
        while not outcome.done():
            wait([outcome], PATIENCE)  # on Windows, only a wait that ends lets a signal in
    except BaseException:
        stop()
        wait([outcome], PATIENCE)
        raise
    return outcome.result()


def has_stragglers() -> bool:
    """Return whether a solver that was told to stop is still at work. Python would wait for it."""
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())


@contextlib.contextmanager
def _watched(at_once: bool) -> Iterator[Interrupt]:
    interrupt = Interrupt()
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield interrupt  # no signal is raised here
        return

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            interrupt.error = error
            if at_once:
                raise

    try:
        signal.signal(signal.SIGINT, handle)
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, handler)
        if interrupt.error is not None:
            raise interrupt.error
