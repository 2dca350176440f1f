"""A digest of live objects that is the same in every process, as a pickle is not.

A notebook has no file, and a module may have been edited since it was imported. So code is
also read from memory: its bytecode, and whatever it reaches through globals and closures.
"""

from __future__ import annotations

import argparse
import contextlib
import copyreg
import dis
import functools
import hashlib
import itertools
import os
import random
import sys
import types
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from backtest.provenance.imports import Imports, owner
from strategies.parameters import Configured
from strategies.plugins import available

_ATOMS = (str, bytes, int, float, complex, bool, type(None), type(...))
_NAMESPACES = (types.ModuleType, types.SimpleNamespace, argparse.Namespace)
# In a module with a file, these are settled by its source, or differ between equal runs.
_INCIDENTAL = (np.random.Generator, np.random.RandomState, random.Random, PurePath)
_LOOKUPS = {"globals", "eval", "create", "lookup", "import_module", "__import__"}
_HEAP_TYPE = 1 << 9  # the flag of a class that was not written in C

# Unlike an id, a serial number is never given to a second function or class.
_serials: weakref.WeakKeyDictionary[Any, int] = weakref.WeakKeyDictionary()
_counter = itertools.count()


class Values:
    """Digests of values, in which a function or a class stands only for itself."""

    def __init__(self) -> None:
        # Each object is kept beside its digest, so that its id is not used again.
        self._seen: dict[int, tuple[object, str]] = {}

    def digest(self, value: Any) -> str:
        if type(value) in (np.float64, np.int64, np.str_):
            value = value.item()
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"
            text = "\0".join(map(self.digest, self._parts(value)))
            self._seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        """What a value is made of."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *itertools.chain.from_iterable(value.items())]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if isinstance(value, type | types.FunctionType | types.ModuleType):
            return self._definition(value)
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, Configured):
            return [kind, {name: getattr(value, name) for name in value.parameters}]
        try:
            return [kind, *map(self.digest, self._state(value))]
        except Exception:  # a lock or a connection has no state to compare
            return self._opaque(value)

    def _definition(self, value: Any) -> list[Any]:
        module = getattr(value, "__module__", None) or ""
        if module.startswith("strategies.") and "<" not in value.__qualname__:
            return [module, value.__qualname__]
        return [_serials.setdefault(value, next(_counter))]

    def _opaque(self, value: Any) -> list[Any]:
        return [id(value)]

    def _state(self, value: Any) -> list[Any]:
        if isinstance(value, pd.DataFrame):
            return [value.index, value.columns, *(each.to_numpy() for _, each in value.items())]
        if isinstance(value, pd.Series):
            return [value.index, value.name, value.to_numpy()]
        if isinstance(value, pd.Index):
            return [str(value.dtype), list(value.names), np.asarray(value.values)]
        if type(value) is np.ndarray:
            if value.dtype.hasobject:
                return [value.tolist()]
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(recipe, str):
            return [recipe]
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]


class Code(Values):
    """Digests of values together with the user's code behind them, whose imports are noted."""

    def __init__(self) -> None:
        super().__init__()
        self.imports = Imports()
        self._names: set[str] = set()  # every name and text in the code that has been reached
        self._namespaces: list[Any] = []

    def of(self, values: list[Any]) -> str:
        """Return a digest of some values and of the user's code behind them.

        Of a module or of parsed arguments, only the attributes that the code names count.
        """
        digests, read = [self.digest(values)], set()
        while unread := [
            (at, name)
            for at, namespace in enumerate(self._namespaces)
            for name in sorted(self._names & vars(namespace).keys())
            if (at, name) not in read and not name.startswith("__")
        ]:
            read.update(unread)
            digests += [
                self.digest([n, _global(vars(self._namespaces[at]), n)]) for at, n in unread
            ]
        return self.digest(digests)

    def _parts(self, value: Any) -> list[Any]:
        is_module = isinstance(value, types.ModuleType)
        if is_module and not self.imports.is_users(value.__name__, vars(value).get("__file__")):
            return [value.__name__]
        if isinstance(value, _NAMESPACES):
            self._namespaces.append(value)
            return ["namespace"]
        if isinstance(value, types.CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            return [value.co_code, value.co_consts, value.co_names, value.co_freevars, arguments]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [type(value), value.__func__]
        return super()._parts(value)

    def _definition(self, value: Any) -> list[Any]:
        return self._class(value) if isinstance(value, type) else self._function(value)

    def _opaque(self, value: Any) -> list[Any]:
        return [type(value)]

    def _state(self, value: Any) -> list[Any]:
        if value is os.environ:
            return []
        wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
        if wrapped is not None and not self._is_users(type(value)):
            return [wrapped]  # under a cache or a compiler
        return super()._state(value)

    def _is_users(self, cls: type) -> bool:
        name, module = cls.__module__, sys.modules.get(cls.__module__)
        file = getattr(module, "__file__", None)
        if issubclass(cls, Configured) and name != "__main__" and owner(name, file) == "library":
            self.imports.plug_ins.add(name.partition(".")[0])
        if not cls.__flags__ & _HEAP_TYPE:
            return False
        # A class that its module does not hold was made by exec, or by a function.
        return self.imports.is_users(name, file) or getattr(module, cls.__name__, None) is not cls

    def _class(self, cls: type) -> list[Any]:
        if not self._is_users(cls):
            return [cls.__module__, cls.__qualname__]
        derived = ("_abc_impl", "parameters") if issubclass(cls, Configured) else ("_abc_impl",)
        members = {
            name: member
            for name, member in vars(cls).items()
            if name not in derived and (not name.startswith("__") or _is_method(member))
        }
        return [cls.__qualname__, cls.__bases__, dict(sorted(members.items()))]

    def _function(self, function: types.FunctionType) -> list[Any]:
        scope, closure = function.__globals__, []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the cell is still empty
                closure.append(cell.cell_contents)
        module = scope.get("__name__") or "__main__"
        if not self.imports.is_users(module, scope.get("__file__")):
            return [module, function.__qualname__, closure, vars(function).get("__wrapped__")]

        uses = _uses(function.__code__)
        self._names |= uses.names | uses.texts
        looked_up = sorted(uses.texts) if uses.names & _LOOKUPS else []
        is_importer = uses.names & {"import_module", "__import__"}
        for name in (*uses.modules, *(looked_up if is_importer else ())):
            self.imports.add(name)
        names = [name for name in (*uses.globals, *looked_up) if not name.startswith("__")]
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            closure,
            {name: value for name, value in vars(function).items() if not name.startswith("__")},
            {name: _global(scope, name) for name in names if name in scope},
            [available().get(name) for name in looked_up],
        ]


def _is_method(member: object) -> bool:
    return isinstance(member, types.FunctionType | staticmethod | classmethod)


def _global(scope: dict[str, Any], name: str) -> Any:
    is_incidental = "__file__" in scope and isinstance(scope[name], _INCIDENTAL)
    return None if is_incidental else scope[name]


@dataclass(frozen=True)
class _Uses:
    """What a function and those inside it refer to. Its names include attributes."""

    globals: tuple[str, ...]
    modules: tuple[str, ...]
    names: frozenset[str]
    texts: frozenset[str]


@functools.lru_cache(maxsize=4096)
def _uses(code: types.CodeType) -> _Uses:
    scope, modules, names, texts = [], [], set(code.co_names), set[str]()
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            scope.append(instruction.argval)
        elif instruction.opname == "IMPORT_NAME":
            modules.append(module := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            modules.append(f"{module}.{instruction.argval}")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            inner = _uses(constant)
            scope, modules = [*scope, *inner.globals], [*modules, *inner.modules]
            names, texts = names | inner.names, texts | inner.texts
        else:
            items = constant if isinstance(constant, tuple | frozenset) else [constant]
            texts |= {item for item in items if isinstance(item, str)}
    return _Uses(tuple(scope), tuple(modules), frozenset(names), frozenset(texts))
