"""Write backtest/studies/keywords.py from the declared options: python -m tools.write_keywords"""

import datetime
import json
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from backtest.options.commands import COMMANDS
from backtest.options.reading import accepted
from strategies.parameters import Parameter

FILE = Path(__file__).parents[1] / "backtest" / "studies" / "keywords.py"
HEAD = '''"""The keyword arguments of the public functions, for editors and type checkers.

Written by `python -m tools.write_keywords` from the declared options. Change those, not this.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Literal, TypedDict

import pandas as pd

from backtest.accounts import Holdings
from data_loaders import Market
from strategies import Group, RadiusRule, ScenarioModel, Strategy
'''
KINDS = {
    float: "float",
    int: "int",
    bool: "bool",
    str: "str",
    datetime.date: "date | str",
    Mapping: "Mapping[str, float]",
    type(None): "None",
}
POSITIONAL = {"solve": ("prices", "strategy"), "experiment": ("datasets",)}


def annotation(option: Parameter) -> str:
    if option.accepts:
        return option.accepts
    words = [f"Literal{json.dumps(option.words)}"] if option.words else []
    return " | ".join(words + [KINDS[kind] for kind in option.kinds])


def declaration(name: str, base: str, options: Mapping[str, Parameter]) -> str:
    lines = [f"class {name}({base}, total=False):"]
    for option in options.values():
        lines += [f"    {option.name}: {annotation(option)}", f'    """{option.help}"""']
    return "\n".join(lines)


def source() -> str:
    commands = {name: accepted(name) for name in COMMANDS if "strategy" in accepted(name)}
    for name, options in commands.items():
        positional = POSITIONAL.get(name, ("prices", "grid"))
        commands[name] = {key: each for key, each in options.items() if key not in positional}
    common = {k: v for k, v in commands["run"].items() if k in commands["solve"]}
    work = {k: v for k, v in commands["run"].items() if k not in common and k in commands["sweep"]}
    parts = [HEAD, declaration("StudyOptions", "TypedDict", common)]
    parts.append(declaration("WorkOptions", "StudyOptions", work))
    for name, options in commands.items():
        base = "StudyOptions" if name == "solve" else "WorkOptions"
        own = {k: v for k, v in options.items() if k not in common | work}
        parts.append(declaration(f"{name.title()}Options", base, own))
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(FILE)]
    return subprocess.check_output(ruff, input="\n\n".join(parts), text=True)


if __name__ == "__main__":
    FILE.write_text(source(), encoding="utf-8")
