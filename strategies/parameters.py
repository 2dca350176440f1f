"""Parameters, declared once as annotated class attributes.

The annotation says which values are allowed and how text is read. The flag, the TOML key, the
validation and the entry in ``list`` all follow from it.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import difflib
import functools
import inspect
import math
import numbers
import os
import sys
import types
from collections.abc import Iterable, Mapping
from typing import (
    Any,
    ClassVar,
    Literal,
    Self,
    TypeVar,
    Union,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
)

from strategies.docstrings import sentence, with_keywords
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
        field.name: Parameter.of(field, _resolved(field.type, cls), _owner(cls, field.name))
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


def _resolved(annotation: Any, owner: type) -> Any:
    """The annotation as an object, under ``from __future__ import annotations`` too."""
    if not isinstance(annotation, str):
        return annotation
    try:
        return eval(annotation, getattr(sys.modules.get(owner.__module__), "__dict__", {}))
    except NameError:  # a type imported only for the type checker
        return Any


class _ConstructorSignature:
    """Shows `inspect.signature` a class's ``__init__``, which its ``__new__`` would hide."""

    def __get__(self, instance: object, cls: Any) -> inspect.Signature | None:
        if instance is not None:  # one that can be called has a signature of its own
            return None
        _, *parameters = inspect.signature(cls.__init__).parameters.values()
        return inspect.Signature(parameters)


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Configured:
    """A base whose subclasses are frozen, keyword-only dataclasses, checked on construction.

    Attributes:
        parameters: The declaration of each of the class's parameters, by name.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    parameters: ClassVar[dict[str, Parameter]] = {}
    _annotated: ClassVar[tuple[str, ...]] = ()
    __signature__ = _ConstructorSignature()

    def __new__(cls, *args: Any, **values: Any) -> Self:
        instance = super().__new__(cls)
        vars(instance)["_named_by_caller"] = frozenset(values)
        return instance

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise InputError(
                f"{cls.__name__} defines __init__. Declare each parameter as an annotated class "
                "attribute instead, such as `lookback: int = 60`, and read it as self.lookback."
            )
        inherited: dict[str, dataclasses.Field[Any]] = {}
        for base in reversed(cls.__mro__[1:]):
            inherited |= vars(base).get("__dataclass_fields__", {})
        annotations = {
            key: _resolved(annotation, cls)
            for key, annotation in inspect.get_annotations(cls).items()
            if key not in ("name", "needs_held")
        }
        cls._annotated = tuple(annotations)
        _adopt_from_mixins(cls, inherited)
        for key in inherited.keys() & vars(cls).keys() - annotations.keys():
            old = inherited[key]
            value = vars(cls)[key]
            if isinstance(value, dataclasses.Field):
                value = value.default
            elif inspect.isfunction(value) or old.metadata.get("by_assignment"):
                annotations[key] = ClassVar  # it takes the parameter's place
                continue
            # A bare `norm = "2"` is a new default. Dataclasses would ignore it.
            annotations[key] = old.type
            setattr(cls, key, _field(value, old))
        cls.__annotations__ = annotations
        cls.__doc__ = cls.__doc__ or f"{cls.__name__}(**parameters)"
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)
        cls.parameters = parameters_of(cls)
        texts = {name: declared.explained for name, declared in cls.parameters.items()}
        cls.__doc__ = with_keywords(cls.__doc__, texts)

    def __post_init__(self) -> None:
        for name, declared in self.parameters.items():
            object.__setattr__(self, name, declared.convert(getattr(self, name)))

    @classmethod
    def build(cls, values: Mapping[str, Any]) -> Self:
        """Return an instance from a mapping, with a helpful error for an unknown key.

        Args:
            values: The parameters' values by name, as objects or as text.
        """
        if strangers := [key for key in values if key not in cls.parameters]:
            owner = getattr(cls, "name", cls.__name__.lower())
            name = str(strangers[0])
            message = unknown(f"parameter of {owner}:", name, cls.parameters)
            raise InputError(message + how_to_declare(cls, name))
        for field in dataclasses.fields(cls):
            required = field.default is field.default_factory is dataclasses.MISSING
            if required and field.name not in values:
                raise InputError(f"{cls.__name__} has no default for {field.name}: give a value.")
        return cls(**values)

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some parameters changed.

        Args:
            changes: The new values, by the parameters' names.
        """
        changed = self.build({name: getattr(self, name) for name in self.parameters} | changes)
        vars(changed)["_named_by_caller"] = named_by_caller(self) | changes.keys()
        return changed

    def idle_parameters(self) -> tuple[str, ...]:
        """Return the names of the parameters that make no difference to what it does."""
        return ("label",)

    def describe(self) -> dict[str, Any]:
        """Return the parameters as JSON values, by name."""
        return {name: plain(getattr(self, name)) for name in self.parameters}


C = TypeVar("C", bound=Configured)


def _field(default: Any, old: dataclasses.Field[Any]) -> Any:
    """The field with another default. Dataclasses take a table only from a factory."""
    if isinstance(default, dict) and old.type is not ClassVar:
        return dataclasses.field(default_factory=default.copy, metadata=old.metadata)
    return dataclasses.field(default=default, metadata=old.metadata)


def _adopt_from_mixins(cls: type, inherited: Mapping[str, dataclasses.Field[Any]]) -> None:
    """Give the class each attribute of its plain bases that a newer parameter would hide."""
    mixins = [base for base in cls.__mro__ if not issubclass(base, Configured)]
    for key, field in inherited.items():
        for mixin in mixins:
            if field.metadata.get("by_assignment") and key in vars(mixin) and key not in vars(cls):
                setattr(cls, key, vars(mixin)[key])


def named_by_caller(instance: Configured) -> frozenset[str]:
    """The parameters that were given a value on purpose, even if it was their default."""
    return frozenset(vars(instance)["_named_by_caller"])


def reclaimed(cls: type[Configured]) -> list[Parameter]:
    """The built-in parameters whose names a plug-in has declared anew, or used otherwise."""
    inherited = {
        name: declared
        for base in reversed(cls.__mro__)
        for name, declared in vars(base).get("parameters", {}).items()
        if declared.owner.__module__.startswith("strategies.")
    }
    return [
        declared
        for name, declared in inherited.items()
        if declared.reclaimable
        and (name not in cls.parameters or cls.parameters[name].owner is not declared.owner)
    ]


def built_in(instance: C) -> C:
    """The parameters as built-in code reads them, with each reclaimed one at its default."""
    cls: type = type(instance)
    defaults = _reclaimed_defaults(cls)
    if not defaults:
        return instance
    return cast(C, types.SimpleNamespace(**vars(instance) | defaults))


@functools.lru_cache(maxsize=256)  # every solve asks several times
def _reclaimed_defaults(cls: type[Configured]) -> dict[str, Any]:
    return {declared.name: declared.default for declared in reclaimed(cls)}


def plain(value: Any) -> Any:
    """The value as JSON can hold it."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Configured) and hasattr(value, "name"):
        changed = [
            f"{key}={plain(getattr(value, key))}"
            for key, declared in value.parameters.items()
            if plain(getattr(value, key)) != plain(declared.default)
        ]
        name = vars(type(value)).get("name") or type(value).__name__
        return f"{name}({', '.join(changed)})" if changed else name
    if isinstance(value, Configured):
        return value.describe()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return str(value)
