"""Each command's options as keyword arguments, which `help` and `inspect.signature` show."""

from __future__ import annotations

import datetime
import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from backtest.options.commands import COMMANDS, MODEL, Flags
from backtest.options.reading import accepted
from strategies.docstrings import with_keywords
from strategies.parameters import Parameter

F = TypeVar("F", bound=Callable[..., Any])

_TYPES = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "str",
    datetime.date: "date | str",
    Mapping: "Mapping[str, float]",
    type(None): "None",
}


def with_options(function: F) -> F:
    """Spell out the ``**options`` of the function that bears a command's name.

    Only its signature and its docstring change. It still takes any keyword, so that the one check
    of the options can answer a misspelt one with a suggestion.
    """
    command = function.__name__
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    options = {
        name: declared
        for name, declared in accepted(command).items()
        if name not in signature.parameters
    }
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default(each), annotation=annotation(each)
        )
        for name, each in options.items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords])
    function.__doc__ = with_keywords(function.__doc__ or "", _texts(command, options))
    return function


def default(declared: Parameter) -> Any:
    """Return a keyword's default. None means that it is not given, and so leaves a model's own."""
    return None if declared.name in MODEL or declared.default in ((), "") else declared.default


def annotation(declared: Parameter) -> str:
    """Return a keyword's type, as source code."""
    text = declared.accepts
    if not text:
        words = [f"Literal{json.dumps(declared.words)}"] if declared.words else []
        text = " | ".join(words + [_TYPES.get(kind, "Any") for kind in declared.kinds])
    return f"{text.removesuffix(' | None')} | None" if default(declared) is None else text


def _texts(name: str, options: Flags) -> dict[str, str]:
    command = COMMANDS[name]
    texts = {}
    for key, declared in options.items():
        shown = command.as_shown(declared)
        if key in command.unlisted or key in command.spare:
            texts[key] = f"``{name}`` has no use for this option of `run`."
        elif key in MODEL and shown.default not in (None, ()):
            texts[key] = (
                f"{replace(shown, default=None).explained} By default each strategy keeps its own, "
                f"which for {command.strategy} is {shown.default!r}."
            )
        elif declared.axis and "grid" in command.flags:
            texts[key] = f"{shown.explained} It may be an axis of the grid."
        else:
            texts[key] = shown.explained
    return texts
