"""Keeping BLAS to one thread."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  # it has a BLAS of its own, which must be loaded to be found
from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)  # finding the libraries takes milliseconds


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """On a busy machine, many small products spend ten times their work waiting for threads."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
