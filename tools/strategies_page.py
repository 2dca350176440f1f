"""docs/reference/strategies.md: the built-in strategies and their parts, from their classes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import strategies
from backtest.cli.parser import shown_default
from strategies.ambiguity.scenarios import SCENARIO_MODELS
from strategies.parameters import Configured, Parameter
from strategies.radius import RULES
from tools import markdown, source
from tools.docstrings import parsed

INTRODUCTION = """
Name a strategy on the command line as `--strategy wdro_box:epsilon=0.001,eta=0.3`, or make it in
Python with `strategies.create("wdro_box", epsilon=0.001, eta=0.3)`.
`help(strategies.available()["wdro_box"])` shows its parameters. [The model](../background/model.md)
explains the mathematics, and [plugins.md](plugins.md) shows how to add your own.
"""
RULES_NOTE = """
A radius rule chooses `epsilon` on each window when that is `auto`. Name one as
`--rule kfold:folds=3`, or as `rule="kfold:folds=3"` in Python.
"""
SCENARIOS_NOTE = """
A scenario model turns the window of past returns into the scenarios that a strategy optimises on.
Name one as `--scenarios filtered`, or as `scenarios="filtered"` in Python.
"""

Classes = Mapping[str, type[Configured]]


def built_in(classes: Classes) -> Classes:
    """Return these classes in the order of their names, without any plug-in."""
    return {name: classes[name] for name in sorted(classes) if source.is_ours(classes[name])}


def page() -> str:
    classes = built_in(strategies.available())
    rows = [
        (f"[`{name}`](#{name})", markdown.inline(parsed(cls.__doc__).summary))
        for name, cls in classes.items()
    ]
    blocks = [markdown.paragraph(INTRODUCTION), markdown.table(("strategy", "summary"), rows)]
    blocks.append("## Strategies")
    for name, cls in classes.items():
        blocks += [f"### {name}", *markdown.prose(parsed(cls.__doc__)), *_defaults(cls)]
    blocks += ["## Parameters", markdown.table(("parameter", "meaning"), _meanings(classes))]
    blocks += ["## Radius rules", markdown.paragraph(RULES_NOTE), *_parts(RULES.classes)]
    blocks += ["## Scenario models", markdown.paragraph(SCENARIOS_NOTE)]
    blocks += _parts(SCENARIO_MODELS.classes)
    return markdown.document("The built-in strategies", blocks)


def _defaults(cls: type[Configured]) -> Iterator[str]:
    defaults = {name: shown_default(each) for name, each in sorted(cls.parameters.items())}
    given = [f"{name}={text}" for name, text in defaults.items() if text]
    unset = [name for name, text in defaults.items() if not text]
    items = (
        [f"[Parameters](#parameters) with their defaults: {markdown.names(given)}."]
        if given
        else []
    )
    items.append(f"[Parameters](#parameters) that are optional: {markdown.names(unset)}.")
    yield markdown.bullets(items)


def _meanings(classes: Classes) -> Iterator[tuple[str, str]]:
    """Yield each parameter's text. Where strategies differ in it, name those of the rarer texts."""
    owners: dict[str, dict[str, list[str]]] = {}
    for name, cls in classes.items():
        for key, declared in cls.parameters.items():
            owners.setdefault(key, {}).setdefault(_meaning(declared), []).append(name)
    for key, texts in sorted(owners.items()):
        usual, *rarer = sorted(texts, key=lambda text: -len(texts[text]))
        yield f"`{key}`", usual
        yield from ((f"`{key}` in {markdown.names(texts[text])}", text) for text in rarer)


def _meaning(declared: Parameter) -> str:
    return markdown.inline(replace(declared, default=None).explained)


def _parts(classes: Classes) -> Iterator[str]:
    for name, cls in built_in(classes).items():
        docstring = parsed(cls.__doc__)
        yield f"### {name}"
        yield from markdown.prose(docstring)
        entries = docstring.arguments.items()
        yield markdown.bullets(f"`{key}`: {markdown.inline(text)}" for key, text in entries)
