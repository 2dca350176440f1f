"""docs/reference/api.md: every public function and class, from its docstring."""

import inspect
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import strategies
from backtest.options.commands import COMMANDS
from data_loaders.yahoo import universes
from tools import markdown, source, surface
from tools.docstrings import Docstring, parsed

INTRODUCTION = """
This page lists every public function and class, from the docstrings that `help()` shows. Start
with [`backtest.run`](#backtestrun) and its [`Result`](#class-backtestresult). The options that the
studies share are in [flags.md](flags.md), and the built-in strategies in
[strategies.md](strategies.md). The [glossary](glossary.md) explains words such as bar and twin.
`backtest.__version__` is the version. An example assumes that the name which it describes has been
imported, with `numpy as np`, `pandas as pd` and `pathlib.Path`.
"""
RESULTS = ("backtest.results", "backtest.records")  # only the studies construct their classes


def page() -> str:
    blocks = [markdown.paragraph(INTRODUCTION)]
    for package in surface.PACKAGES:
        things = surface.public(package)
        titles = {name: _title(package, name, things[name]) for name in things}
        blocks += [f"## {package.__name__}", *markdown.prose(parsed(package.__doc__))[:1]]
        order = sorted(things, key=lambda name: not inspect.isfunction(things[name]))
        rows = [(_link(name, titles[name]), _summary(things[name])) for name in order]
        blocks.append(markdown.table(("name", "summary"), rows))
        classes = {things[name]: titles[name] for name in order if inspect.isclass(things[name])}
        for name in order:
            blocks.append(f"### {titles[name]}")
            if inspect.isclass(things[name]):
                blocks += _class(things[name], classes, is_exported=name in package.__all__)
            elif inspect.isfunction(things[name]):
                blocks += _function(things[name], parsed(things[name].__doc__))
            else:
                blocks.append(_constant(things[name]))
    return markdown.document("The Python API", blocks)


def _title(package: Any, name: str, thing: Any) -> str:
    """Return a heading. A class's says so, since a link cannot tell `Sweep` from `sweep`."""
    title = f"{package.__name__}.{name}" if name in package.__all__ else name
    return f"class {title}" if inspect.isclass(thing) else title


def _link(name: str, title: str) -> str:
    return f"[`{name}`](#{title.replace('.', '').replace(' ', '-').lower()})"


def _summary(thing: Any) -> str:
    """Return a docstring's first sentence. The one public constant is described by its module."""
    described = universes if thing is universes.UNIVERSES else thing
    return markdown.inline(parsed(described.__doc__).summary)


def _constant(table: Mapping[str, Any]) -> str:
    return markdown.wrapped(f"{_summary(table)} This dict has the keys {markdown.names(table)}.")


def _function(function: Any, docstring: Docstring) -> Iterator[str]:
    written = source.arguments(function)
    yield _call(function.__name__, function, written, f" -> {source.result(function)}")
    blocks = markdown.prose(docstring)
    examples = [block for block in blocks if "\n>>> " in block]
    yield from (block for block in blocks if block not in examples)
    items = [
        _item(name, each.type, docstring.arguments[name])
        for name, each in written.items()
        if name in docstring.arguments
    ]
    if "options" in written and function.__name__ in COMMANDS:
        command = function.__name__
        items.append(f"`options`: Any of [the options of `{command}`](flags.md#{command}).")
    if docstring.returns:
        items.append(f"Returns: {markdown.inline(docstring.returns)}")
    items += [f"Raises {_item(name, '', text)}" for name, text in docstring.raises.items()]
    yield markdown.bullets(items)
    yield from examples


def _call(
    name: str, callable_: Any, written: Mapping[str, source.Argument], result: str = ""
) -> str:
    """Return a signature with the arguments that the source names, and their defaults."""
    parameters = inspect.signature(callable_).parameters
    words: list[str] = []
    for key, each in written.items():
        kind = parameters[key].kind if key in parameters else inspect.Parameter.VAR_KEYWORD
        if kind == inspect.Parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        word = f"{key}={each.default}" if each.default else key
        words.append(f"**{word}" if kind == inspect.Parameter.VAR_KEYWORD else word)
    line = f"{name}({', '.join(words)}){result}"
    return markdown.code(textwrap.fill(line, 100, subsequent_indent="    "))


def _item(name: str, kind: str, text: str) -> str:
    return f"`{name}`{f' (`{kind}`)' if kind else ''}: {markdown.inline(text)}"


def _class(cls: type, classes: Mapping[type, str], is_exported: bool) -> Iterator[str]:
    bases = [base for base in cls.__mro__[1:] if base in classes]
    attributes = surface.attributes(cls)
    if is_exported and not cls.__module__.startswith(RESULTS):
        yield _constructor(cls, attributes)
    yield from markdown.prose(parsed(cls.__doc__))
    if not is_exported:
        yield "You get one from other objects, and need not import it."
    if bases:
        link = _link(bases[0].__name__, classes[bases[0]])
        yield f"It extends {link}, and has its attributes and methods."
    yield markdown.bullets(_attributes(cls, attributes, bases))
    members = {
        name: member
        for name, member in surface.members(cls).items()
        if not any(_says_the_same(member, surface.members(base).get(name)) for base in bases)
    }
    yield markdown.bullets(
        _item(name, source.result(member.function), " ".join(member.docstring.blocks))
        for name, member in members.items()
        if member.is_property
    )
    for name, member in members.items():
        if not member.is_property:
            yield f"#### {cls.__name__}.{name}"
            yield from _function(member.function, member.docstring)


def _constructor(cls: type, attributes: Mapping[str, source.Argument]) -> str:
    if issubclass(cls, strategies.Strategy):
        return markdown.code(f"{cls.__name__}(**parameters)")
    if _has_written_init(cls):
        return _call(cls.__name__, cls, source.arguments(cls.__init__))
    fields = {name: attributes[name] for name in surface.fields(cls)}
    return _call(cls.__name__, cls, fields) if fields else ""


def _has_written_init(cls: type) -> bool:
    return "__init__" in vars(cls) and not hasattr(cls, "__dataclass_fields__")


def _attributes(
    cls: type, attributes: Mapping[str, source.Argument], bases: list[type]
) -> Iterator[str]:
    """Yield the entries of a class's arguments and attributes, but for those of a public base."""
    texts = surface.attribute_texts(cls)
    inherited = {name for base in bases for name in surface.attributes(base)}
    own = {name: each for name, each in attributes.items() if name not in inherited}
    if _has_written_init(cls):
        own |= source.arguments(cls.__init__)
    parameters = getattr(cls, "parameters", {}) if issubclass(cls, strategies.Strategy) else {}
    elsewhere = [name for name in own if name in parameters] if bases else []
    yield from (_item(name, own[name].type, texts[name]) for name in own if name not in elsewhere)
    if elsewhere:
        yield f"It adds the [parameters](strategies.md#parameters) {markdown.names(elsewhere)}."


def _says_the_same(member: surface.Member, other: surface.Member | None) -> bool:
    return other is not None and member.docstring == other.docstring
