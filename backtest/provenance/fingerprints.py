"""Digests of data, of the project's source, and of the user's code behind a strategy."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import platform
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from backtest.provenance.objects import Code, Values
from backtest.version import __version__
from strategies.parameters import Configured

if TYPE_CHECKING:
    import pandas as pd

_ROOT = Path(__file__).parents[2]
_LIBRARIES = "numpy pandas scipy cvxpy clarabel highspy vectorbt quantstats yfinance"

# From the digest of objects that a run has changed, to their digest before it.
_before_running: dict[str, str] = {}


def versions() -> dict[str, str]:
    libraries = {name: _version(name) for name in _LIBRARIES.split()}
    return {"python": platform.python_version(), "wasserstein-backtest": __version__} | libraries


@functools.cache  # each look-up reads and parses the library's whole description
def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def series_digest(*series: pd.Series | None) -> str:
    return digest(each.to_numpy().tobytes() for each in series if each is not None)


@functools.cache
def package_code() -> str:
    """A fingerprint of the source that results depend on: all but pages and the command line."""
    packages = (_ROOT / name for name in ("backtest", "data_loaders", "strategies"))
    files = [file for package in packages for file in package.rglob("*.py")]
    files = [file for file in files if not file.is_relative_to(_ROOT / "backtest" / "cli")]
    return digest(sorted(file.read_text("utf-8").encode() for file in files))


@dataclass(frozen=True)
class UserCode:
    """Digests of the user's files and live objects, and the version of each library they use."""

    files: str
    objects: str
    libraries: dict[str, str]


def user_code(values: Sequence[object]) -> UserCode:
    """Everything that some values, such as strategies, reach, outside the project."""
    code = Code()
    objects = code.of(list(values))
    sources = sorted(
        (os.fsencode(file.name), source) for file, source in code.imports.files.items()
    )
    files = digest(part for pair in sources for part in pair)
    return UserCode(files, _before_running.get(objects, objects), code.imports.libraries)


@contextlib.contextmanager
def state_aside(strategies: Sequence[Configured], before: UserCode) -> Iterator[None]:
    """Keep the strategies' fingerprint as it was before the block ran them.

    What strategies change as they run, such as a cache, does not make them other code.
    """
    try:
        yield
    finally:
        _before_running.setdefault(Code().of(list(strategies)), before.objects)


def identity(strategy: Configured) -> str:
    """Return a digest of a strategy's class and parameters, leaving out the idle ones.

    It is equal, within one process, for two strategies that differ only in those.
    """
    idle = strategy.idle_parameters()
    values = {name: getattr(strategy, name) for name in strategy.parameters if name not in idle}
    return Values().digest([type(strategy), values])
