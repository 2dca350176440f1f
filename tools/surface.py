"""What is public, and what its docstrings say of it."""

import dataclasses
import functools
import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import backtest
import data_loaders
import strategies
from backtest.records import Forecast
from backtest.statistics.overfitting import Selection
from strategies.contract.strategy import Prepared
from strategies.costs import Costs
from strategies.limits import Limits
from tools import source
from tools.docstrings import Docstring, parsed

PACKAGES = (backtest, data_loaders, strategies)
# No package exports these, but public methods and attributes hand them out.
RETURNED = {backtest: (Forecast, Selection), strategies: (Costs, Limits, Prepared)}


class Member(NamedTuple):
    """A method or a property, with its own docstring or the one that it inherits."""

    function: Any
    is_property: bool
    docstring: Docstring


def public(package: Any) -> dict[str, Any]:
    """Return a package's public functions, classes and constants, by name."""
    exported = {name: getattr(package, name) for name in sorted(package.__all__)}
    return exported | {cls.__name__: cls for cls in RETURNED.get(package, ())}


def lineage(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if source.is_ours(base)]


def members(cls: type) -> dict[str, Member]:
    """Return a class's public methods and properties, its own first."""
    found = {}
    for name in dict.fromkeys(name for base in lineage(cls) for name in vars(base)):
        value = inspect.getattr_static(cls, name)
        function = _function(value)
        if name.startswith("_") or function is None or not source.is_ours(function):
            continue
        inherited = (_function(vars(base).get(name)) for base in lineage(cls))
        text = next((each.__doc__ for each in inherited if each and each.__doc__), None)
        is_property = isinstance(value, property | functools.cached_property)
        found[name] = Member(function, is_property, parsed(text))
    return found


def attributes(cls: type) -> dict[str, source.Argument]:
    """Return a class's public attributes. Each has the type that was last declared for it."""
    found: dict[str, source.Argument] = {}
    for base in reversed(lineage(cls)):
        for name, each in source.attributes(base).items():
            found[name] = each._replace(type=each.type or found.get(name, each).type)
    methods = members(cls)
    return {name: each for name, each in found.items() if name[0] != "_" and name not in methods}


def fields(cls: type) -> list[str]:
    """Return the public arguments of a class's constructor."""
    if issubclass(cls, BaseException) or cls.__init__ is object.__init__:
        return list(getattr(cls, "_fields", ()))
    return [name for name in inspect.signature(cls).parameters if not name.startswith("_")]


def attribute_texts(cls: type) -> dict[str, str]:
    """Return what a class's docstring, or else a base's, says of each attribute."""
    texts: dict[str, str] = {}
    for docstring in (parsed(base.__doc__) for base in reversed(lineage(cls))):
        texts |= docstring.arguments | docstring.attributes
    return texts


def undocumented(name: str, thing: Any) -> Iterator[str]:
    """Name each argument, attribute and result that a public function or class leaves out."""
    docstring = parsed(thing.__doc__)
    if not inspect.isclass(thing):
        yield from _gaps(name, thing, docstring)
        return
    yield from undocumented_fields(name, thing)
    texts = attribute_texts(thing)
    yield from (f"{name}: attribute {each}" for each in attributes(thing) if each not in texts)
    for key, member in members(thing).items():
        yield from _gaps(f"{name}.{key}", member.function, member.docstring, member.is_property)


def undocumented_fields(name: str, cls: type) -> Iterator[str]:
    """Name each argument of a constructor that the class's own docstring leaves out."""
    docstring = parsed(cls.__doc__)
    if not docstring.summary or docstring.summary.startswith(f"{cls.__name__}("):
        yield f"{name}: summary"
    described = docstring.arguments | docstring.attributes
    # A parameter that is declared without help still has an entry, with its type and default.
    unexplained = {
        each.name
        for each in (dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ())
        if not each.metadata.get("help") and each.name in _declared_entries(cls)
    }
    for each in fields(cls):
        if each not in described or each in unexplained:
            yield f"{name}: argument {each}"
    known = {*fields(cls), *attributes(cls), *members(cls)}
    yield from (f"{name}: {each} does not exist" for each in described if each not in known)


def _declared_entries(cls: type) -> dict[str, str]:
    return parsed("".join(str(cls.__doc__).partition("Keyword Args:")[1:])).arguments


def _gaps(
    name: str, function: Any, docstring: Docstring, is_property: bool = False
) -> Iterator[str]:
    if not docstring.summary:
        yield f"{name}: summary"
    names = [each for each in inspect.signature(function).parameters if each not in ("self", "cls")]
    yield from (f"{name}: argument {each}" for each in names if each not in docstring.arguments)
    yield from (
        f"{name}: {each} does not exist" for each in docstring.arguments if each not in names
    )
    has_result = not is_property and source.result(function) != "None"
    if has_result and not docstring.returns and not docstring.summary.startswith("Return "):
        yield f"{name}: result"


def _function(value: Any) -> Any:
    """Return the function behind a member of a class, or None if the member is data."""
    if isinstance(value, property):
        return value.fget
    if isinstance(value, functools.cached_property):
        return value.func
    if isinstance(value, classmethod | staticmethod):
        return value.__func__
    return value if inspect.isfunction(value) else None
