"""Classes by name."""

from typing import Any, Generic, TypeVar

from strategies.errors import InputError
from strategies.parameters import Configured, unknown
from strategies.specs import spec_keys

T = TypeVar("T", bound=Configured)


class Registry(Generic[T]):
    """The subclasses that set a ``name`` of their own.

    A built-in class that is newer than the first release sets ``yields_name``. A plug-in may have
    had that name already, and keeps it.
    """

    def __init__(self, what: str) -> None:
        self.what = what
        self.classes: dict[str, type[T]] = {}

    def add(self, cls: type[T]) -> None:
        name = vars(cls).get("name")
        if not name:
            return
        old = self.classes.get(name, cls)
        if _yields(old) != _yields(cls):
            self.classes[name] = old if _yields(cls) else cls
            return
        # The same class may be defined twice, as when a notebook cell is run again.
        if old.__name__ != cls.__name__ or is_built_in(old) != is_built_in(cls):
            raise InputError(
                f"{cls.__name__} takes the name {name!r}, which is already the {self.what} "
                f"{old.__name__}. Give it another name."
            )
        self.classes[name] = cls

    def create(self, spec: Any) -> T:
        """Return an instance from ``NAME``, ``NAME:key=value,...``, ``NAME(key=value,...)`` or a
        table with a ``name``."""
        keys = spec_keys(spec, self.what)
        return self[str(keys.pop("name"))].build(keys)

    def __getitem__(self, name: str) -> type[T]:
        if name not in self.classes:
            raise InputError(unknown(self.what, name, sorted(self.classes)))
        return self.classes[name]


def is_built_in(cls: type) -> bool:
    """Whether a class is this package's own, and no plug-in."""
    return cls.__module__.startswith("strategies.")


def _yields(cls: type) -> bool:
    return is_built_in(cls) and vars(cls).get("yields_name", False)
