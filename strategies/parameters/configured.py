"""The base of every class that has parameters, and what is read from its instances."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import types
from collections.abc import Mapping
from typing import (
    Any,
    ClassVar,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
)

from strategies.docstrings import with_keywords
from strategies.errors import InputError
from strategies.parameters.declarations import (
    Parameter,
    how_to_declare,
    parameters_of,
    resolved,
    unknown,
)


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
            key: resolved(annotation, cls)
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
    if isinstance(default, dict | list) and old.type is not ClassVar:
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
