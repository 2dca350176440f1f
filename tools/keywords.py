"""The source of backtest/studies/keywords.py, which type checkers read."""

from backtest.options.commands import COMMANDS, Flags
from backtest.options.reading import accepted
from backtest.options.signatures import annotation
from strategies.docstrings import sentence

HEAD = '''"""The keyword arguments of the public functions, for editors and type checkers.

Written by `python -m tools.generate` from the declared options. Change those, not this.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Literal, TypedDict

import pandas as pd

from backtest.accounts import Holdings
from data_loaders import Market
from strategies import Group, RadiusRule, ScenarioModel, Strategy'''
POSITIONAL = {"solve": ("prices", "strategy"), "experiment": ("datasets",)}


def source() -> str:
    commands = {name: accepted(name) for name in COMMANDS if "strategy" in accepted(name)}
    for name, options in commands.items():
        positional = POSITIONAL.get(name, ("prices", "grid"))
        commands[name] = {key: each for key, each in options.items() if key not in positional}
    common = {k: v for k, v in commands["run"].items() if k in commands["solve"]}
    work = {k: v for k, v in commands["run"].items() if k not in common and k in commands["sweep"]}
    parts = [HEAD, _declaration("StudyOptions", "TypedDict", common)]
    parts.append(_declaration("WorkOptions", "StudyOptions", work))
    for name, options in commands.items():
        base = "StudyOptions" if name == "solve" else "WorkOptions"
        own = {k: v for k, v in options.items() if k not in common | work}
        parts.append(_declaration(f"{name.title()}Options", base, own))
    return "\n\n\n".join(parts) + "\n"


def _declaration(name: str, base: str, options: Flags) -> str:
    lines = [f"class {name}({base}, total=False):"]
    for option in options.values():
        lines += [f"    {option.name}: {annotation(option)}", f'    """{sentence(option.help)}"""']
    return "\n".join(lines)
