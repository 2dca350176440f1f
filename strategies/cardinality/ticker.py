"""Telling the user how an exact search is getting on."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator

from strategies.backends.mixed import Progress

FIRST_WAIT = 2.0  # seconds; each later wait is twice as long as the last
LONGEST_WAIT = 30.0


@contextlib.contextmanager
def ticking(progress: Progress, tell: Callable[[str], None] | None) -> Iterator[None]:
    """Describe the progress now and then while the block runs, if there is someone to tell.

    A thread does so, since a solver may not call back for a long time.
    """
    if tell is None:
        yield
        return
    start = time.monotonic()
    ended = threading.Event()

    def tick() -> None:
        wait = FIRST_WAIT
        while not ended.wait(wait):
            tell(_described(progress, time.monotonic() - start))
            wait = min(2 * wait, LONGEST_WAIT)

    threading.Thread(target=tick, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _described(progress: Progress, seconds: float) -> str:
    parts = [f"exact search, {seconds:.0f} s so far"]
    if math.isfinite(progress.best):
        parts.append(f"best {progress.best:.6g}")
    if math.isfinite(progress.bound):
        parts.append(f"bound {progress.bound:.6g}")
    if math.isinf(progress.deadline):
        parts.append("no --time-limit")
    return ", ".join(parts)
