"""Fingerprints of what a result was made from."""

from __future__ import annotations

import functools
import hashlib
import inspect
import json
import platform
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle

from strategies.parameters import Configured

if TYPE_CHECKING:
    import pandas as pd

_ROOT = Path(__file__).parents[1]
_LIBRARIES = "numpy pandas scipy scikit-learn cvxpy clarabel highspy vectorbt quantstats yfinance"


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in ("wasserstein-backtest", *_LIBRARIES.split()):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def series_digest(*series: pd.Series | None) -> str:
    return digest(each.to_numpy().tobytes() for each in series if each is not None)


@functools.cache
def package_code() -> str:
    """A fingerprint of the source that decisions depend on."""
    files = [*(_ROOT / "strategies").rglob("*.py"), *(_ROOT / "backtest" / "engine").rglob("*.py")]
    return digest(sorted(file.read_text("utf-8").encode() for file in files))


def strategy_code(strategy: Configured) -> str:
    """A fingerprint of the user's code behind a strategy, and of any opaque parameter."""
    parts = [code for cls in type(strategy).__mro__[:-1] for code in _class_code(cls)]
    for value in (getattr(strategy, name) for name in strategy.parameters):
        if isinstance(value, Configured):
            parts.append(strategy_code(value).encode())
        elif not isinstance(value, str | float | int | tuple | dict | None):
            parts += [cloudpickle.dumps(value), *_class_code(type(value))]
    return digest(parts)


def identity(strategy: Configured) -> str:
    """Equal for two strategies that differ at most in their labels."""
    parameters = strategy.describe() | {"label": ""}
    return json.dumps([type(strategy).__qualname__, parameters, strategy_code(strategy)])


def _class_code(cls: type) -> list[bytes]:
    """The class's file and the neighbours that it imports from; or, with no file, its bytecode."""
    if cls.__module__.partition(".")[0] in ("strategies", "builtins"):
        return []
    module = sys.modules.get(cls.__module__)
    file = _file(module)
    if file is None:
        return [code for member in vars(cls).values() for code in _bytecode(member)]
    imported = {_file(inspect.getmodule(value)) for value in vars(module).values()}
    files = {file} | {other for other in imported if other and other.parent == file.parent}
    return [each.read_bytes() for each in sorted(files)]


def _file(module: object) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "")
    return file if file.is_file() else None


def _bytecode(thing: Any) -> list[bytes]:
    code = getattr(thing, "__code__", thing)
    if not inspect.iscode(code):
        return [repr(thing).encode()] if isinstance(thing, str | float | int | tuple) else []
    inner = [part for constant in code.co_consts for part in _bytecode(constant)]
    return [code.co_code, repr(code.co_names).encode(), *inner]
