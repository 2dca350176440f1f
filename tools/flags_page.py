"""docs/reference/flags.md: every command and flag, from the declared options."""

import re
from collections.abc import Iterator

from backtest.cli.parser import metavar, shown_default
from backtest.options.commands import COMMANDS, MODEL, OPTIONS, flag
from backtest.options.reading import accepted
from backtest.options.signatures import annotation
from strategies.parameters import Parameter, names_of
from tools import markdown

INTRODUCTION = """
Run a command as `python -m backtest COMMAND [flags]`. Each flag is also a key of a
[config file](commands.md#config-files), and a keyword argument of the [function](api.md) that has
the command's name: `--cost-bps 10` is `cost_bps = 10` in TOML and `cost_bps=10` in Python. A switch
such as `--tearsheets` is turned off by `--no-tearsheets`. In the tables, N is a whole number and X
is any number. The [glossary](glossary.md) explains words such as bar and twin.
`python -m backtest --version` prints the version.
"""
MODEL_NOTE = """
A flag that sets a parameter applies to each strategy that has the parameter and does not set it
itself. The defaults here are those of `wdro_box`, and [strategies.md](strategies.md) gives each
strategy's own.
"""
HEADINGS = ("flag", "meaning", "default", "range")


def page() -> str:
    groups = _groups()
    blocks = [markdown.paragraph(INTRODUCTION), "## The commands"]
    for name in COMMANDS:
        blocks += _command(name, groups)
    blocks.append("## The flags")
    for title, names in groups.items():
        blocks.append(f"### Flags: {title}")
        if MODEL.keys() & set(names):
            blocks.append(markdown.paragraph(MODEL_NOTE))
        blocks.append(markdown.table(HEADINGS, (_row(_as_in_run(name)) for name in names)))
    blocks += ["## In Python", *_in_python()]
    return markdown.document("Commands and flags", blocks)


def _listed(command: str) -> list[str]:
    return [name for name in COMMANDS[command].flags if name not in COMMANDS[command].unlisted]


def _as_in_run(name: str) -> Parameter:
    return COMMANDS["run"].as_shown(OPTIONS[name])


def _groups() -> dict[str, list[str]]:
    """Return the flags by the title under which the first command to list them does so."""
    titles: dict[str, str] = {}
    for name, command in COMMANDS.items():
        for title, flags in command.groups.items():
            for key in (key for key in flags if key in _listed(name)):
                titles.setdefault(key, title)
    return {title: [key for key in titles if titles[key] == title] for title in titles.values()}


def _command(name: str, groups: dict[str, list[str]]) -> Iterator[str]:
    command = COMMANDS[name]
    yield f"### {name}"
    takes = (_share_of(title, names, _listed(name)) for title, names in groups.items())
    default = f" Its default strategy is `{command.strategy}`." * ("strategy" in command.flags)
    yield markdown.wrapped(
        f"`{name} {command.arguments}`: {command.summary}.{default} Its flags are:"
    )
    yield markdown.bullets(filter(None, takes))
    if "grid" in command.flags:
        axes = markdown.names(names_of(OPTIONS, axis=True))
        yield markdown.wrapped(f"An axis of the grid is a strategy's parameter, or one of {axes}.")
    shown = [command.as_shown(OPTIONS[key]) for key in _listed(name)]
    differing = [each for each in shown if each != _as_in_run(each.name)]
    if differing:
        yield f"Some flags have another meaning or default in `{name}`:"
        yield markdown.table(HEADINGS, map(_row, differing))


def _share_of(title: str, names: list[str], listed: list[str]) -> str:
    """Say which of a group's flags a command takes, or nothing if it takes none."""
    link = f"[{_heading(title)}](#flags-{title.replace(' ', '-')})"
    taken = [flag(name) for name in names if name in listed]
    others = [flag(name) for name in names if name not in listed]
    if not taken or not others:
        return link if taken else ""
    if len(others) < len(taken):
        return f"{link}, except {markdown.names(others)}"
    return f"{link}: only {markdown.names(taken)}"


def _row(declared: Parameter) -> tuple[str, ...]:
    is_switch = bool in declared.kinds
    usage = flag(declared.name) if is_switch else f"{flag(declared.name)} {metavar(declared)}"
    meaning, default = _apart(declared.help)
    if is_switch:
        default = "on" if declared.default else "off"
    notes = [f"{_heading(meaning)}."]
    if declared.repeatable:
        notes.append("It may be repeated.")
    text = markdown.inline(re.sub(r"(--[a-z-]+)", r"`\1`", " ".join(notes)))
    return f"`{usage}`", text, default or shown_default(declared), declared.span


def _apart(text: str) -> tuple[str, str]:
    """Return a flag's help, and any default that it gives in words at its end."""
    found = re.fullmatch(r"(.*) \(default: (.*)\)", text)
    return (found[1], found[2]) if found else (text, "")


def _in_python() -> Iterator[str]:
    yield "These keywords take objects as well as text. `None` counts as not given."
    rows = [
        (f"`{name}`", f"`{annotation(each)}`") for name, each in OPTIONS.items() if each.accepts
    ]
    yield markdown.table(("keyword", "type"), rows)
    yield "The functions that run backtests also take these keywords, which are no flags:"
    extra = [each for name, each in accepted("run").items() if name not in COMMANDS["run"].flags]
    yield markdown.bullets(f"`{each.name}`: {each.explained}" for each in extra)


def _heading(text: str) -> str:
    return text[0].upper() + text[1:]
