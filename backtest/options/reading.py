"""The one check of every option, whether it came as a flag, a TOML key or a keyword argument."""

from __future__ import annotations

import csv
import os
import re
import tomllib
from collections.abc import Callable, Container, Iterable, Mapping
from pathlib import Path
from typing import Any

from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.options.commands import COMMANDS, MODEL, OPTIONS, SOURCES, CommandOptions, Flags
from backtest.settings import Execution
from data_loaders.errors import printable
from strategies.errors import InputError
from strategies.parameters import Parameter, unknown
from strategies.specs import OUTER_COMMA, spec_keys
from strategies.traits import Holds

# In a strategy's table, a key that is no model option is a plug-in's own, and is left as it is.
# Releases read these keys as the options of the same names, so they still are. Add none.
_RELEASED_KEYS = (
    "prices returns plugin holdings costs orders worst_case out config benchmark risk_free strategy"
)


def checked(
    command: str, given: Mapping[str, Any], spelling: Callable[[str], str] = str
) -> dict[str, Any]:
    """The value of every option that was set, directly or in ``config``, in its declared type.

    If the config file has settings that the command lacks, ``notices`` holds the warnings.

    Args:
        spelling: How an option is written where it came from, for the messages.
    """
    flags = accepted(command)
    strangers = [name for name in given if name not in flags]
    if strangers:
        raise InputError(unknown(f"option of {command}:", strangers[0], flags))
    given = {name: value for name, value in given.items() if value is not None}
    stored = {}
    notices: list[Notice] = []
    if "config" in given:
        path = Path(flags["config"].convert(given.pop("config"))).expanduser()
        stored = _read_config(path, command, notices)
    if any(source in given for source in SOURCES):
        stored = {key: value for key, value in stored.items() if key not in SOURCES}
    options = stored | given
    for name, value in options.items():
        try:
            options[name] = _converted(name, value, flags)
        except InputError as error:
            raise InputError(str(error).replace(name, spelling(name), 1)) from None
    if command == "sweep":
        options["grid"] = _overlaid(_grid(stored.get("grid", ())), _grid(given.get("grid", ())))
    return options | {"notices": notices} if notices else options


def accepted(command: str) -> Flags:
    """The command's flags, and the keywords that only a program has a use for."""
    flags = COMMANDS[command].flags
    if "scheduler" in flags:
        return flags | Execution.parameters | {"baselines": CommandOptions.parameters["baselines"]}
    return flags


def _converted(name: str, value: Any, flags: Flags) -> Any:
    declared = flags[name]
    is_market = declared.holds is Holds.MARKET
    if is_market and isinstance(value, list | tuple) and not value:
        raise InputError(f"{name} is an empty list. Give at least one file.")
    if name == "against":
        return _labels(value)
    if declared.own_reader or (is_market and not _is_paths(value)):
        return value  # objects, or text that their own readers check
    if declared.holds is Holds.NAMES:
        if isinstance(value, str):
            value = next(csv.reader([" ".join(value.splitlines())], skipinitialspace=True), [])
        listed = value if isinstance(value, Iterable) else [value]
        value = [printable(text) for each in listed if (text := str(each).strip())]
        if not value:
            raise InputError(f"{name} names nothing. Give a list such as A,B.")
    elif declared.repeatable:
        value = [str(each) for each in (value if isinstance(value, list | tuple) else [value])]
    elif isinstance(value, os.PathLike) and name != "out":
        value = os.fspath(value)
    if name == "out" and not isinstance(value, str | os.PathLike):
        raise InputError(f"out must be the path of a folder, not {value!r}.")
    return declared.convert(value)


def _labels(value: Any) -> tuple[str, ...]:
    listed = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(each, str) for each in listed):
        raise InputError(
            "against takes labels, such as 'hrp'. List your rival among the strategies, and give "
            "its label here."
        )
    return tuple(dict.fromkeys(map(printable, listed)))


def _is_paths(value: Any) -> bool:
    listed = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(each, str | os.PathLike) for each in listed)


def among(options: Mapping[str, Any], names: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def strategy_keys(spec: Any) -> dict[str, Any]:
    """``NAME:key=value,...``, or a TOML table with a name, as a dictionary."""
    try:
        return spec_keys(spec, "strategy")
    except InputError as error:
        raise SettingsError(str(error)) from None


def _overlaid(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return a file's grid with the given axes in place of its own, however they are spelled."""
    spellings = {key.replace("-", "_"): key for key in given}
    respelled = {spellings.get(key.replace("-", "_"), key): each for key, each in stored.items()}
    return respelled | given


def _grid(axes: Any) -> dict[str, Any]:
    if isinstance(axes, Mapping):  # a TOML table, where `label.name = [...]` is a table within it
        flat: dict[str, Any] = {}
        for key, values in axes.items():
            if isinstance(values, dict):
                flat |= {f"{key}.{name}": each for name, each in values.items()}
            else:
                flat[str(key)] = values
        return flat
    grid: dict[str, list[str]] = {}
    for axis in axes if isinstance(axes, list | tuple) else [axes]:
        name, equals, values = str(axis).partition("=")
        if not equals:
            raise SettingsError(f"Cannot read --grid {axis}. Write it as NAME=A,B,C.")
        grid.setdefault(name.strip(), []).extend(
            v.strip() for v in re.split(OUTER_COMMA, values) if v.strip()
        )
    return grid


def _read_config(path: Path, command: str, notices: list[Notice]) -> dict[str, Any]:
    """The file's settings for this command. Its paths are relative to its own folder."""
    try:
        raw = path.read_bytes()
        utf16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        table = tomllib.loads(
            "\n".join(raw.decode("utf-16" if utf16 else "utf-8-sig").splitlines())
        )
    except OSError as error:
        raise SettingsError(f"Cannot read the config file {path}: {error.strerror}.") from None
    except UnicodeError:
        raise SettingsError(f"The config file {path} is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"The config file {path} is not valid TOML: {error}.") from None
    return _settings(table, path, str(path), command, notices)


def _settings(
    table: Mapping[str, Any], path: Path, place: str, command: str, notices: list[Notice]
) -> dict[str, Any]:
    """Return one table's settings for this command. Messages call the table by its ``place``."""
    known = {name: each for other in COMMANDS.values() for name, each in other.flags.items()}
    options = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name.removeprefix("no_") in known and name not in known and isinstance(value, bool):
            name, value = name.removeprefix("no_"), not value
        if name not in known or name == "config":
            raise SettingsError(f"In {place}: {unknown('setting', key, known)}")
        if known[name].repeatable and name != "grid" and not isinstance(value, list):
            value = [value]
        if name == "grid" and command == "sweep":
            options[name] = {
                key: _anchored_axis(key, each, path.parent) for key, each in _grid(value).items()
            }
        elif name == "datasets" and command == "experiment":
            options[name] = _datasets(value, path, notices)
        elif name in COMMANDS[command].flags:
            options[name] = _anchored(name, value, path.parent)
        elif command != "inspect":
            notices.append(Notice(Kind.NO_EFFECT, f"{key} in {place} has no effect on {command}."))
    return options


def _datasets(tables: Any, path: Path, notices: list[Notice]) -> dict[str, dict[str, Any]]:
    """Return the settings of each data set's run, by its name."""
    if not isinstance(tables, dict):
        raise SettingsError(f"In {path}: write each data set as a table, [datasets.NAME].")
    datasets = {}
    for name, entry in tables.items():
        table = entry if isinstance(entry, dict) else {"prices": entry}
        datasets[name] = _settings(table, path, f"[datasets.{name}] of {path}", "run", notices)
    return datasets


def _anchored_axis(key: str, values: Any, folder: Path) -> Any:
    name = key.rpartition(".")[2]
    return _anchored(name, values, folder) if name in MODEL and MODEL[name].is_path else values


def _anchored(name: str, value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(name, each, folder) for each in value]
    declared = OPTIONS[name]
    if name == "strategy":
        options = {*MODEL, *_RELEASED_KEYS.split()}
        return {
            key: _anchored(key, each, folder) if key in options else each
            for key, each in strategy_keys(value).items()
        }
    if declared.holds is Holds.NAMED_TABLES:
        files = dict([value.partition("=")[::2]]) if isinstance(value, str) else value
        if isinstance(files, dict):
            return {key: _anchored("signal", file, folder) for key, file in files.items()}
    if (declared.is_path or declared.holds is Holds.SERIES) and isinstance(value, str):
        return _anchored_path(declared, value, folder)
    if declared.holds is Holds.NAMES and not isinstance(value, str):
        raise SettingsError(f'Write each of {name} in quotes, such as "{value}".')
    return value


def _anchored_path(declared: Parameter, text: str, folder: Path) -> str:
    """Return the path from the folder. Text that may be a value is kept, unless it names a file."""
    from data_loaders.parsing.naming import exists, path_and_part  # too slow to load for help

    path, _ = path_and_part(text, folder)
    anchored = folder / os.path.expanduser(path)  # noqa: PTH111 (it never raises)
    if declared.inline is not None and re.search(declared.inline, text):
        is_dated = declared.holds is Holds.DATED_TABLE
        if not (exists(path, folder) if is_dated else anchored.is_file()):
            return text
    return str(anchored) + text[len(path) :]
