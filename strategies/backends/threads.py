"""Keeping BLAS to one thread."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  # it has a BLAS of its own, which must be loaded to be found
from threadpoolctl import LibController, ThreadpoolController


@functools.cache  # finding them takes milliseconds
def _libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread while the block runs.

    On a busy machine, many small products spend ten times their work waiting for threads.
    """
    threads = {library: library.get_num_threads() for library in _libraries()}
    threaded = [library for library, count in threads.items() if count != 1]
    try:
        for library in threaded:
            library.set_num_threads(1)
        yield
    finally:
        for library in threaded:
            library.set_num_threads(threads[library])
