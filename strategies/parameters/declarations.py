"""Parameters, declared once as annotated class attributes.

The annotation says which values are allowed and how text is read. The flag, the TOML key, the
validation and the entry in ``list`` all follow from it.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import difflib
import math
import numbers
import os
import sys
import types
from collections.abc import Iterable, Mapping
from typing import (
    Any,
    Literal,
    Self,
    Union,
    get_args,
    get_origin,
)

from strategies.docstrings import sentence
from strategies.errors import InputError
from strategies.traits import Traits

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False, "1": True, "0": False}
_KIND_NAMES = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    datetime.date: "a date such as 2015-01-31",
    Mapping: "a table that names each asset once",
}


class Unset(float):
    """A default that reads as a number, and can be told from the same number given on purpose."""


class Automatic(Unset):
    """The number that ``auto`` came to in a backtest."""


def parameter(
    default: Any,
    help: str = "",
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
) -> Any:
    """Declare a parameter of a strategy, a radius rule or a scenario model.

    Args:
        default: The value that it has unless another is given.
        help: What it means, for `help` and the command ``list``.
        at_least: The least number that it may be.
        above: A number that it must exceed.
        at_most: The greatest number that it may be.

    Returns:
        A field, to assign to an annotated class attribute. The annotation gives its type.

    >>> import strategies
    >>> class Tilted(strategies.Strategy):
    ...     power: float = parameter(2.0, "strength of the tilt", above=0)
    >>> Tilted(power="3").power
    3.0
    """
    metadata = {"help": help, "at_least": at_least, "above": above, "at_most": at_most}
    return dataclasses.field(default=default, metadata=metadata)


def option(default: Any, help: str, **traits: Any) -> Any:
    """Declare a built-in parameter with its help text, and any of its range and its `Traits`."""
    return dataclasses.field(default=default, metadata={"help": help, **traits})


def reclaimable(declared: Any, *, by_assignment: bool = False) -> Any:
    """Mark a built-in parameter whose name a plug-in may take for a parameter of its own.

    Every parameter that is newer than the class it belongs to needs this, since plug-ins that
    extend the class were free to use its name.

    Args:
        by_assignment: A plain constant or a property takes the name too, and a new default is
            written ``name = parameter(...)``. Give this for every parameter that is added.
    """
    metadata = declared.metadata | {"reclaimable": True, "by_assignment": by_assignment}
    return dataclasses.field(default=declared.default, metadata=metadata)


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f" Choose from: {', '.join(known)}." if len(known) <= 40 else ""
    return f"Unknown {what} {name!r}.{hint}{choices}"


def how_to_declare(cls: type, name: str) -> str:
    """A sentence to add to `unknown` if a plug-in has the name as a constant with no annotation."""
    owners = [base for base in cls.__mro__ if name in vars(base)]
    value = vars(owners[0])[name] if owners else None
    is_built_in = any(base.__module__.startswith("strategies.") for base in owners)
    if is_built_in or not isinstance(value, int | float | str):
        return ""
    return (
        f" To make {name} a parameter, annotate it in {owners[0].__name__}: "
        f"`{name}: {type(value).__name__} = {value!r}`."
    )


@dataclasses.dataclass(frozen=True)
class Parameter(Traits):
    """One declared parameter: the words and the types that it takes, its range and its traits.

    Attributes:
        owner: The class that annotated it. A subclass that only changes its default is not that.
    """

    name: str
    owner: type
    default: Any
    words: tuple[Any, ...]
    kinds: tuple[Any, ...]
    help: str = ""
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    reclaimable: bool = False
    by_assignment: bool = False

    @classmethod
    def of(cls, field: dataclasses.Field[Any], annotation: Any, owner: type) -> Self:
        is_union = get_origin(annotation) in (Union, types.UnionType)
        members = get_args(annotation) if is_union else (annotation,)
        words = tuple(w for m in members if get_origin(m) is Literal for w in get_args(m))
        kinds = tuple(get_origin(m) or m for m in members if get_origin(m) is not Literal)
        default = None if field.default is dataclasses.MISSING else field.default
        return cls(field.name, owner, default, words, kinds, **field.metadata)

    def convert(self, value: Any) -> Any:
        """The value in its declared type, whether it came as text or as an object."""
        if isinstance(value, Unset):
            return value
        for word in self.words:
            if _spelling(value) == _spelling(word):
                return word
        if type(None) in self.kinds and _spelling(value) == "none":
            return None
        for kind in self.kinds:
            with contextlib.suppress(ValueError, OverflowError):
                return self._in_range(_as_kind(value, kind))
        raise InputError(f"{self.name} must be {self.allowed}, not {value!r}.")

    @property
    def span(self) -> str:
        """The range of its numbers, in words. It is empty if there is none."""
        bounds = {"at least": self.at_least, "above": self.above, "at most": self.at_most}
        return " and ".join(f"{word} {x:g}" for word, x in bounds.items() if x is not None)

    @property
    def explained(self) -> str:
        """The parameter's help, values and default, as sentences for a docstring."""
        sentences = [sentence(str(self.help or ""))]
        kinds = set(self.kinds) - {type(None)}
        if kinds <= _KIND_NAMES.keys() and (self.words or kinds - {bool, str}):
            sentences.append(f"It takes {self.allowed}.")
        if isinstance(self.default, float):
            sentences.append(f"The default is {self.default:.7g}.")
        elif isinstance(self.default, str | int) and self.default != "":
            sentences.append(f"The default is {self.default!r}.")
        return " ".join(filter(None, sentences)) or "It has no description."

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        span = self.span
        options = [repr(word) for word in self.words]
        for kind in self.kinds:
            if kind is not type(None):
                name = _KIND_NAMES.get(kind, f"a {getattr(kind, '__name__', kind)}")
                options.append(f"{name} ({span})" if span and kind in (int, float) else name)
        return " or ".join(options)

    def _in_range(self, value: Any) -> Any:
        if isinstance(value, int | float) and (
            (self.at_least is not None and value < self.at_least)
            or (self.above is not None and value <= self.above)
            or (self.at_most is not None and value > self.at_most and not self.share_of)
        ):
            raise ValueError(value)
        return value


def _spelling(value: Any) -> str | None:
    """One spelling for 2, 2.0 and "2", and for "inf" and ``math.inf``."""
    if isinstance(value, str | None):
        return str(value).strip().lower()
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return f"{float(value):g}"
    return None


def _as_kind(value: Any, kind: Any) -> Any:
    if kind in (int, float):
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise ValueError(value)
        number = float(value)
        if not math.isfinite(number) or kind(number) != number:
            raise ValueError(value)
        return kind(number)
    if kind is bool and str(value).strip().lower() in _BOOLEANS:
        return _BOOLEANS[str(value).strip().lower()]
    if kind is datetime.date and not isinstance(value, numbers.Number):
        return datetime.datetime.fromisoformat(str(value).strip()).date()
    if kind is str and isinstance(value, os.PathLike):
        return os.fspath(value)
    if kind is tuple and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return tuple(value)
    if kind is Mapping and hasattr(value, "items"):
        entries = list(value.items())
        if len(dict(entries)) < len(entries):  # as a Series may
            raise ValueError(value)
        return dict(entries)
    if kind is Any or not isinstance(kind, type) or isinstance(value, kind):
        return value
    raise ValueError(value)


def parameters_of(cls: type) -> dict[str, Parameter]:
    """The parameters of any dataclass, by name."""
    return {
        field.name: Parameter.of(field, resolved(field.type, cls), _owner(cls, field.name))
        for field in dataclasses.fields(cls)
    }


def names_of(parameters: Mapping[str, Parameter], **traits: Any) -> tuple[str, ...]:
    """Return the names of the parameters that have all these traits, in their order."""
    return tuple(
        name
        for name, declared in parameters.items()
        if all(getattr(declared, trait) == value for trait, value in traits.items())
    )


def _owner(cls: type, name: str) -> type:
    return next((base for base in cls.__mro__ if name in vars(base).get("_annotated", ())), cls)


def resolved(annotation: Any, owner: type) -> Any:
    """The annotation as an object, under ``from __future__ import annotations`` too."""
    if not isinstance(annotation, str):
        return annotation
    try:
        return eval(annotation, getattr(sys.modules.get(owner.__module__), "__dict__", {}))
    except NameError:  # a type imported only for the type checker
        return Any
