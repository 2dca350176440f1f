"""The command line's parser. Nothing heavy is imported here, so that help is quick."""

from __future__ import annotations

import argparse
import difflib
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from backtest.errors import SettingsError
from backtest.options.commands import COMMANDS, flag
from backtest.version import __version__
from strategies.parameters import Parameter

PROGRAM = "python -m backtest"
LEAST_LIKENESS = 0.8  # of a mistyped flag to the one that is suggested


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise SettingsError(f"{message}. See `{self.prog} --help`.")


def parse(argv: Sequence[str]) -> dict[str, Any]:
    """Return the command and the flags that were given. Refuse an unknown flag, with a hint."""
    namespace, strangers = build().parse_known_args(argv)
    given = vars(namespace)
    if strangers:
        sentences = [
            f"unrecognized arguments: {' '.join(strangers)}.",
            *_hints(strangers, given),
            f"See `{PROGRAM} {given['command']} --help`.",
        ]
        raise SettingsError(" ".join(sentences))
    return given


def _hints(strangers: list[str], given: dict[str, Any]) -> Iterator[str]:
    """Yield what the first of the unknown words may have been meant for."""
    word, _, value = strangers[0].partition("=")
    if not word.startswith("--"):
        return
    name = word.removeprefix("--").replace("-", "_")
    own = COMMANDS[given["command"]].flags
    owners = [
        title
        for title, command in COMMANDS.items()
        if {name, name.removeprefix("no_")}
        & (command.flags.keys() - own.keys() - {*command.unlisted})
    ]
    close = difflib.get_close_matches(name, own, n=1, cutoff=LEAST_LIKENESS)
    if owners:
        yield f"{word} is a flag of {', '.join(owners)}, but not of {given['command']}."
    elif close:
        yield f"Did you mean {flag(close[0])}?"
    if "strategy" in own and ("plugin" in given or not (owners or close)):
        following = [each for each in strangers[1:2] if not each.startswith("--")]
        setting = f"{name}={value or ''.join(following) or 'VALUE'}"
        spec, *others = given.get("strategy", ["NAME"])
        strategy = spec if spec.isidentifier() and not others else "NAME"
        yield f"If {name} is a strategy's parameter, write --strategy {strategy}:{setting}."


def build() -> Parser:
    parser = Parser(
        prog=PROGRAM,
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
