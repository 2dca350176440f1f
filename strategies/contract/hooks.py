"""Finding a plug-in's methods and settings that look like ours, and that nothing will use."""

from __future__ import annotations

import contextlib
import difflib
import functools
import inspect
import sys
from collections.abc import Iterator, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from strategies.contract.strategy import Strategy
from strategies.options import (
    BallOptions,
    MandateOptions,
    RadiusOptions,
    SearchOptions,
    ShapeOptions,
)

# The methods that only some bases call, and what to do on a base that does not.
REMEDIES = {
    "risk": "Subclass strategies.MeanCVaR to state a risk of your own.",
    "radius": "Give epsilon, or a strategies.RadiusRule as the rule.",
    "losses": "Subclass strategies.MeanCVaR, and call it from risk.",
    "support": "Subclass strategies.WassersteinCVaR to state a support.",
    "constraints": "Name strategies.Constrained among its bases, beside one that solves a program.",
    "objective": "Subclass strategies.Minimiser to state an objective of your own.",
    "ambiguity": "Subclass strategies.Reweighting to state a set of probabilities.",
    "usual_radius": "Subclass strategies.Reweighting or strategies.RadiusCVaR.",
    "scenarios_for": "Call it from allocate, or subclass strategies.MeanCVaR.",
}
RISK_ARGUMENTS = 3
LEAST_LIKENESS = 0.85  # between a misspelt name and a hook's
_SETTINGS = {
    name
    for options in (MandateOptions, SearchOptions, BallOptions, RadiusOptions, ShapeOptions)
    for name in options.parameters
}
_READS_ANY_NAME = ("getattr", "vars", "__dict__", "describe", "parameters", "asdict")
_LIBRARIES = {*sys.stdlib_module_names, "strategies", "numpy", "pandas", "scipy", "cvxpy"}


class Uncalled(NamedTuple):
    """A plug-in's method or setting that will have no effect.

    Attributes:
        states_model: Whether it was plainly meant to state the model that is solved.
    """

    message: str
    states_model: bool = False


def uncalled_methods(strategy: Strategy) -> tuple[Uncalled, ...]:
    """Return a plug-in's methods that look like hooks, and that nothing will call.

    They are found from the names in its code. A method that the code mentions counts as called.
    """
    kind: Any = type(strategy)
    return _of_class(kind)


@functools.lru_cache(maxsize=256)
def _of_class(kind: type[Strategy]) -> tuple[Uncalled, ...]:
    return tuple(_uncalled(kind))


@functools.lru_cache(maxsize=256)
def names_behind(kind: type, *methods: str) -> frozenset[str]:
    """Return the names in a plug-in's versions of some methods, and in the helpers they name."""
    members = [vars(cls) for cls in kind.__mro__ if not _is_library(cls)]
    found: set[str] = set()
    wanted = set(methods)
    while True:
        reached = [each[name] for each in members for name in wanted & each.keys()]
        found.update(_names_reached_from(reached))
        if found <= wanted:
            return frozenset(found)
        wanted |= found


def _uncalled(kind: type[Strategy]) -> Iterator[Uncalled]:
    classes = [cls for cls in kind.__mro__ if not _is_library(cls)]
    bases = [cls for cls in kind.__mro__ if _is_library(cls)]
    own = {
        name: function
        for cls in reversed(classes)
        for name, each in vars(cls).items()
        if inspect.isfunction(function := getattr(each, "__func__", each))
        and not name.startswith("_")
    }
    hooks = {name for cls in bases for name, each in vars(cls).items() if inspect.isfunction(each)}
    called = set(kind._hooks_called)
    if hasattr(kind, "_constrainer"):  # only an optimiser calls the hooks that a mixin adds
        called.update(name for cls in bases for name in vars(cls).get("_hooks_added", ()))
    mentioned = set(_names_reached_from(classes))
    yield from _unread_settings(classes, bases, mentioned)
    is_cut_off = "allocate" in own and mentioned.isdisjoint(("allocate", "worst_case"))
    for name in sorted(own.keys() - mentioned):
        if name in called:
            if is_cut_off:
                yield Uncalled(f"its allocate never uses its method {name}. Call super().allocate.")
        elif name in REMEDIES:
            has_signature = name == "risk" and own[name].__code__.co_argcount == RISK_ARGUMENTS
            states_model = has_signature and bool(called)
            yield Uncalled(f"nothing calls its method {name}. {REMEDIES[name]}", states_model)
        elif name not in hooks:
            for meant in difflib.get_close_matches(name, hooks - own.keys(), 1, LEAST_LIKENESS):
                yield Uncalled(f"nothing calls its method {name}. Did you mean {meant}?")


def _unread_settings(
    classes: list[type], bases: list[type], mentioned: set[str]
) -> Iterator[Uncalled]:
    """Name each limit or radius that a plug-in sets, and that neither it nor its bases read."""
    if not mentioned.isdisjoint(_READS_ANY_NAME):
        return
    inherited = {name for cls in bases for name in (*vars(cls), *vars(cls).get("parameters", ()))}
    own = {name for cls in classes for name, each in vars(cls).items() if not callable(each)}
    for name in sorted((own & _SETTINGS) - inherited - mentioned):
        yield Uncalled(f"nothing reads its {name}. Use it, or extend a base that has one.")


def _is_library(value: object) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(module).partition(".")[0] in _LIBRARIES


def _names_reached_from(sources: Sequence[object]) -> Iterator[str]:
    """The names in some classes or functions, and in the user's other code that it refers to."""
    unread = [function for each in sources for function in _functions_of(each)]
    seen = set(unread)
    while unread:
        function = unread.pop()
        names = set(_names_in(function.__code__))
        # A hook that only extends its base's does not thereby call itself.
        yield from names - ({function.__name__} & REMEDIES.keys())
        for value in _referred_to(function, names):
            found = set(_functions_of(value)) - seen
            seen |= found
            unread += found


def _referred_to(function: FunctionType, names: set[str]) -> list[object]:
    values = [function.__globals__[name] for name in names & function.__globals__.keys()]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it is not filled yet
            values.append(cell.cell_contents)
    values = [value for value in values if not _is_library(value)]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module)[name] for name in names & vars(module).keys()]
    return values


def _functions_of(value: object) -> Iterator[FunctionType]:
    """The function itself, or the methods and properties of a class."""
    for member in vars(value).values() if isinstance(value, type) else [value]:
        inner = (getattr(member, name, None) for name in ("fget", "func", "__wrapped__"))
        for function in filter(inspect.isfunction, (member, *inner)):
            if not _is_library(function):
                yield function


def _names_in(code: CodeType) -> Iterator[str]:
    """The attributes and globals that some code names, and its strings if getattr may take them."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
        elif isinstance(constant, str) and "getattr" in code.co_names:
            yield constant
