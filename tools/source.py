"""Types and defaults as the source spells them, which no Python or library version changes."""

import ast
import functools
import importlib
import inspect
from typing import Any, NamedTuple

PACKAGES = ("backtest", "data_loaders", "strategies")


class Argument(NamedTuple):
    """An argument's type and default. Each is empty if it has none."""

    type: str
    default: str


def is_ours(thing: Any) -> bool:
    return thing.__module__.partition(".")[0] in PACKAGES


def arguments(function: Any) -> dict[str, Argument]:
    """Return the arguments that a function's source names, without ``self`` and ``cls``."""
    written = _definition(function).args
    positional = [*written.posonlyargs, *written.args]
    defaults = [None] * (len(positional) - len(written.defaults)) + written.defaults
    pairs = [*zip(positional + written.kwonlyargs, defaults + written.kw_defaults, strict=True)]
    if written.kwarg:
        pairs.append((written.kwarg, None))
    return {
        each.arg: Argument(_type(each.annotation, function.__module__), _text(default))
        for each, default in pairs
        if each.arg not in ("self", "cls")
    }


def result(function: Any) -> str:
    return _type(_definition(function).returns, function.__module__)


def attributes(cls: type) -> dict[str, Argument]:
    """Return the attributes that a class's own body, or its ``__init__``, declares or sets."""
    found = {}
    for node in _definition(cls).body:
        if isinstance(node, ast.AnnAssign):
            kind = _type(node.annotation, cls.__module__)
            found[_text(node.target)] = Argument(kind, _default(node.value))
        elif isinstance(node, ast.Assign):
            found[_text(node.targets[0])] = Argument("", _text(node.value))
        elif isinstance(node, ast.FunctionDef) and node.name == "__init__":
            for each in ast.walk(node):
                if isinstance(each, ast.Attribute) and isinstance(each.ctx, ast.Store):
                    found[each.attr] = Argument("", "")
    return found


def _default(value: ast.expr | None) -> str:
    """Return a field's default, or dots if it is made by a call."""
    if isinstance(value, ast.Call):
        return next((_text(each.value) for each in value.keywords if each.arg == "default"), "...")
    return _text(value)


def _text(node: ast.AST | None) -> str:
    return "" if node is None else ast.unparse(node)


def _type(node: ast.expr | None, module: str) -> str:
    """Return an annotation with the project's aliases written out, since no page lists them."""
    if node is None:
        return ""
    text = node.value if isinstance(node, ast.Constant) and node.value else _text(node)
    return _text(_Aliases(module).visit(ast.parse(text, mode="eval").body))


class _Aliases(ast.NodeTransformer):
    def __init__(self, module: str) -> None:
        self.module = module

    def visit_Name(self, name: ast.Name) -> ast.AST:
        for node in _tree(self.module).body:
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith(PACKAGES):
                if name.id in (each.name for each in node.names):
                    return _Aliases(str(node.module)).visit(name)
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                if _text(target) == name.id and isinstance(node.value, ast.BinOp | ast.Subscript):
                    return ast.parse(_type(node.value, self.module), mode="eval").body
        return name


def _definition(thing: Any) -> Any:
    node: Any = _tree(thing.__module__)
    for name in thing.__qualname__.split("."):
        node = next(each for each in node.body if getattr(each, "name", None) == name)
    return node


@functools.cache
def _tree(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(importlib.import_module(module)))
