"""The commands and their flags. Nothing heavy is imported here, so that help is quick."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from typing import Any, NoReturn

from backtest.errors import SettingsError
from backtest.settings import Execution, Settings, Source
from data_loaders.options import ReadOptions
from strategies.options import BallOptions, MandateOptions, RiskOptions, ShapeOptions
from strategies.parameters import Configured, Parameter, parameter, parameters_of

Flags = dict[str, Parameter]


class Own(Configured):
    """The flags that are not a setting or a parameter of something else."""

    strategy: tuple[Any, ...] = parameter(
        ("wdro_box",), "NAME[:key=value,...], where keys override the flags below (repeatable)"
    )
    plugin: tuple[str, ...] = parameter((), "Python file of strategy classes (repeatable)")
    config: str | None = parameter(None, "TOML file of the same settings; flags win")
    baselines: bool = parameter(True, "add each robust strategy's SAA twin, and equal_weight")
    grid: tuple[str, ...] = parameter((), "[LABEL.]NAME=A,B,...: one axis of the grid (repeatable)")
    in_sample: bool = parameter(False, "solve only the last window, as in the paper's figures")
    one_at_a_time: bool = parameter(False, "vary each axis alone, not every combination")
    holdings: str | None = parameter(None, "file of shares or values, and cash: print the orders")
    lot: int = parameter(1, "orders are multiples of this many shares", at_least=1)
    worst_case: str | None = parameter(None, "folder for the worst-case distribution and its chart")
    json: bool = parameter(False, "print JSON")


def _pick(cls: type[Configured], names: str) -> Flags:
    return {name: cls.parameters[name] for name in names.split()}


READING = parameters_of(ReadOptions)
MODEL = (
    BallOptions.parameters
    | RiskOptions.parameters
    | ShapeOptions.parameters
    | MandateOptions.parameters
)
REPEATABLE = ("prices", "returns", "strategy", "plugin", "grid")
PATHS = ("prices", "returns", "plugin", "groups", "holdings", "worst_case", "out", "config")

_DATA = {"data": Source.parameters, "reading files": READING}
_MODEL = {"strategies": _pick(Own, "strategy plugin") | MODEL}
_CONFIG = _pick(Own, "config")


@dataclass(frozen=True)
class Command:
    summary: str
    groups: dict[str, Flags]

    @property
    def flags(self) -> Flags:
        return {name: flag for group in self.groups.values() for name, flag in group.items()}


COMMANDS = {
    "run": Command(
        "backtest strategies walk-forward, against SAA and 1/N",
        _DATA
        | _MODEL
        | {
            "timing and money": Settings.parameters,
            "output and workers": _CONFIG
            | _pick(Own, "baselines")
            | _pick(Execution, "out resume tearsheets jobs scheduler"),
        },
    ),
    "solve": Command(
        "solve one window: today's weights, orders and worst case",
        _DATA
        | _MODEL
        | {
            "timing and money": _pick(
                Settings, "end window expanding rebalance cost_bps delist_after"
            ),
            "orders and output": _CONFIG | _pick(Own, "holdings lot worst_case json"),
        },
    ),
    "sweep": Command(
        "backtest, or solve in sample, every point of a grid",
        {"grid": _pick(Own, "grid in_sample one_at_a_time")}
        | _DATA
        | _MODEL
        | {
            "timing and money": {k: v for k, v in Settings.parameters.items() if k != "benchmark"},
            "output and workers": _CONFIG | _pick(Execution, "out resume jobs scheduler"),
        },
    ),
    "compare": Command(
        "report on saved runs together, without solving again",
        {"output": _pick(Execution, "out tearsheets jobs")},
    ),
    "inspect": Command("show what was understood of the data", _DATA | {"settings": _CONFIG}),
    "list": Command("show the strategies and their parameters", {"plug-ins": _pick(Own, "plugin")}),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message}. See `{self.prog} --help`.")


def build() -> Parser:
    parser = Parser(
        prog="python -m backtest",
        description="Does a distributionally robust portfolio beat the sample-based one?",
        epilog="Start with: python -m backtest run --strategy wdro_box --rebalance monthly",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        sub = commands.add_parser(
            name,
            help=command.summary,
            description=command.summary[0].upper() + command.summary[1:] + ".",
            usage="%(prog)s " + ("RUN [RUN ...] " if name == "compare" else "") + "[flags]",
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        if name == "compare":
            sub.add_argument("runs", nargs="+", metavar="RUN", help="the folder of a saved run")
        for title, flags in command.groups.items():
            group = sub.add_argument_group(title)
            for declared in flags.values():
                group.add_argument(flag(declared.name), **_argument(declared))
        # Accepted wherever a script may pass them, since they ask for what happens anyway.
        if name == "sweep":
            for spare in ("--no-tearsheets", "--no-baselines"):
                sub.add_argument(spare, action="store_true", dest="spare", help=argparse.SUPPRESS)
    return parser


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _argument(declared: Parameter) -> dict[str, Any]:
    text = declared.help.replace("%", "%%")
    if bool in declared.kinds:
        return {"action": argparse.BooleanOptionalAction, "help": text}
    default = declared.default[0] if declared.name == "strategy" else declared.default
    if default not in (None, (), ""):
        text += f" [{default:g}]" if isinstance(default, float) else f" [{default}]"
    placeholders = {float: "X", int: "N"}
    forms = [*declared.words, *(placeholders[k] for k in declared.kinds if k in placeholders)]
    metavar = "PATH" if declared.name in PATHS else "|".join(forms) or declared.name.upper()
    action = "append" if declared.name in REPEATABLE else "store"
    return {"action": action, "metavar": metavar, "help": text}
