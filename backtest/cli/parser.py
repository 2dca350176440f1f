"""The command line's parser. Nothing heavy is imported here, so that help is quick."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from backtest.errors import SettingsError
from backtest.options.commands import COMMANDS, flag
from backtest.version import __version__
from strategies.parameters import Parameter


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
    parser.add_argument(
        "--version", action="version", version=f"wasserstein-backtest {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        sub = commands.add_parser(
            name,
            help=command.summary,
            description=command.summary[0].upper() + command.summary[1:] + ".",
            usage=f"%(prog)s {command.arguments}",
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        if name == "compare":
            sub.add_argument("runs", nargs="+", metavar="RUN", help="the folder of a saved run")
        for title, flags in command.groups.items():
            group = sub.add_argument_group(title)
            for declared in flags.values():
                argument = _argument(command.as_shown(declared), declared.name in command.once)
                if declared.name in command.unlisted:
                    argument["help"] = argparse.SUPPRESS
                group.add_argument(flag(declared.name), **argument)
        # Accepted wherever a script may pass them, since they ask for what happens anyway.
        for spare in command.spare:
            sub.add_argument(
                f"--no-{spare}", action="store_false", dest=spare, help=argparse.SUPPRESS
            )
    return parser


def _argument(declared: Parameter, once: bool) -> dict[str, Any]:
    text = declared.help.replace("%", "%%")
    if bool in declared.kinds:
        text += " [on]" if declared.default else ""
        return {"action": argparse.BooleanOptionalAction, "help": text}
    if declared.repeatable and not once:
        text += " (repeatable)"
    if default := shown_default(declared):
        text += f" [{default}]"
    action = "append" if declared.repeatable else "store"
    return {"action": action, "metavar": metavar(declared), "help": text}


def shown_default(declared: Parameter) -> str:
    """Return a default as it would be typed, or nothing if there is none."""
    default = declared.default
    if default in (None, (), ""):
        return ""
    return f"{default:.10g}" if isinstance(default, float) else str(default)


def metavar(declared: Parameter) -> str:
    """Return what stands for a flag's value in its help."""
    placeholders = {float: "X", int: "N"}
    forms = [*declared.words, *(placeholders[k] for k in declared.kinds if k in placeholders)]
    return "PATH" if declared.is_path else "|".join(forms) or declared.name.upper()
