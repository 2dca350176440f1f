"""Finding strategies: built in, in a user's file, or behind an entry point."""

from __future__ import annotations

import functools
import hashlib
import importlib
import sys
import types
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from strategies.ambiguity.scenarios import ScenarioModel
from strategies.contract.checks import users_error
from strategies.contract.strategy import STRATEGIES, Strategy
from strategies.errors import InputError
from strategies.radius import RadiusRule

ENTRY_POINTS = "backtest.strategies"


def available() -> dict[str, type[Strategy]]:
    """Return every strategy class by name, plug-ins included.

    >>> "wdro_adaptive" in available()
    True
    """
    _load_installed()
    return dict(sorted(STRATEGIES.classes.items()))


def create(name: str, /, **parameters: Any) -> Strategy:
    """Return the strategy of this name, with these parameters.

    Args:
        name: A name that `available` lists, such as ``wdro_box``.
        parameters: The strategy's parameters. ``help(available()[name])`` describes them.

    >>> create("wdro_box", epsilon=1e-3).twin().label
    'saa'
    """
    return lookup(name).build(parameters)


def lookup(name: str) -> type[Strategy]:
    _load_installed()
    return STRATEGIES[name]


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that its strategies, rules and scenario models can be used by name.

    Args:
        path: The Python file. It must define at least one class that has a ``name``.

    >>> _ = Path("cash.py").write_text(
    ...     "import strategies\\n"
    ...     "class AllCash(strategies.Strategy):\\n"
    ...     "    name = 'all_cash'\\n"
    ...     "    def allocate(self, returns, held=None): return 0 * returns.mean()"
    ... )
    >>> load_plugin("cash.py")
    >>> create("all_cash").label
    'all_cash'
    """
    _load_installed()
    file = Path(path).expanduser().resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the plug-in {path}: {error.strerror}.") from None
    # A name of its own, so that a file called strategies.py does not replace this package.
    module = types.ModuleType(f"plugin_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(f"The plug-in {path} failed to load: {users_error(error)}") from error
    cloudpickle.register_pickle_by_value(module)  # workers need not have the file
    if not any(_is_named_extension(value) for value in vars(module).values()):
        raise InputError(
            f"The plug-in {path} defines no strategy. Subclass strategies.Strategy or "
            'strategies.WassersteinCVaR, and give the class a name = "...".'
        )


def _is_named_extension(value: object) -> bool:
    return (
        isinstance(value, type)
        and issubclass(value, Strategy | RadiusRule | ScenarioModel)
        and bool(vars(value).get("name"))
        and not value.__module__.startswith("strategies.")
    )


@functools.cache
def _load_installed() -> None:
    for module in (
        "wasserstein",
        "baselines",
        "order_2",
        "kullback_leibler",
        "divergences",
        "moments",
        "risk_based",
        "given",
    ):
        importlib.import_module(f"strategies.models.{module}")
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"The installed plug-in {entry.value!r} failed to load: {users_error(error)} "
                "Mend it or uninstall it."
            ) from error
