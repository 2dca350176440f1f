"""Walk-forward backtests of distributionally robust portfolios."""

import importlib.util
import pathlib

import lazy_loader

from backtest.version import __version__ as __version__

# The names are in __init__.pyi. Loading them on first use keeps `--help` quick.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    for package in ("strategies", "data_loaders", "reports") if name in __all__ else ():
        found = importlib.util.find_spec(package)
        origin = pathlib.Path(found.origin if found and found.origin else __file__).resolve()
        if origin.parent.parent != pathlib.Path(__file__).resolve().parent.parent:
            raise ImportError(
                f"{origin} hides this project's `{package}` package. Rename it, or keep its folder "
                "off the path with `python -P`."
            )
    return _load(name)
