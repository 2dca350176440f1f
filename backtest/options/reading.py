"""Flags and a config file, merged and turned into the arguments of the public functions."""

from __future__ import annotations

import logging
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import backtest
from backtest.cli.parser import COMMANDS, MODEL, PATHS, REPEATABLE, flag
from backtest.errors import SettingsError
from strategies.errors import InputError
from strategies.parameters import unknown

log = logging.getLogger("backtest")

SOURCES = ("prices", "returns", "tickers", "universe")


def merged(command: str, given: dict[str, Any]) -> dict[str, Any]:
    """The checked value of every option that was set, on the command line or in ``--config``."""
    flags = COMMANDS[command].flags
    stored = _read_config(Path(given["config"]).expanduser(), command) if "config" in given else {}
    if any(source in given for source in SOURCES):
        stored = {key: value for key, value in stored.items() if key not in SOURCES}
    options = stored | given
    for name, value in options.items():
        if name in ("tickers", "assets") and isinstance(value, str):
            value = [each.strip() for each in value.split(",") if each.strip()]
            if not value:
                raise SettingsError(f"{flag(name)} names nothing. Give a list such as A,B.")
        if name in flags and name not in ("groups", "grid"):
            try:
                options[name] = flags[name].convert(value)
            except InputError as error:
                raise SettingsError(str(error).replace(name, flag(name), 1)) from None
    if command == "sweep":
        options["grid"] = _grid(stored.get("grid", ())) | _grid(given.get("grid", ()))
    return options


def among(options: Mapping[str, Any], names: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def chosen_strategies(options: Mapping[str, Any]) -> list[Any]:
    """Each ``--strategy``, given the flags that it has a parameter for."""
    from strategies.plugins import load_plugin, lookup

    for path in options.get("plugin", ()):
        load_plugin(path)
    shared, chosen = among(options, MODEL), []
    for spec in options.get("strategy", ("wdro_box",)):
        keys = _keys(spec)
        cls = lookup(str(keys.pop("name")))
        values = among(shared, cls.parameters) | keys
        if isinstance(values.get("groups"), str):
            values["groups"] = backtest.read_groups(values["groups"])
        chosen.append(cls.build(values))
    for name in shared:
        if not any(name in strategy.parameters for strategy in chosen):
            log.warning(
                "%s has no effect: none of these strategies has that parameter.", flag(name)
            )
    return chosen


def _keys(spec: Any) -> dict[str, Any]:
    """``NAME:key=value,...``, or a TOML table with a name, as a dictionary."""
    if isinstance(spec, dict) and "name" in spec:
        return {key.replace("-", "_"): value for key, value in spec.items()}
    name, _, rest = str(spec).partition(":")
    keys = {"name": name.strip()}
    for pair in re.split(r",\s*(?=[\w-]+\s*=)", rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not equals or key in keys:
            raise SettingsError(
                f"Cannot read {pair!r} in the strategy {spec!r}. Write NAME:key=value,key=value, "
                "with each key once."
            )
        keys[key] = value
    return keys


def _grid(axes: Any) -> dict[str, Any]:
    if isinstance(axes, dict):  # a TOML table, where `label.name = [...]` is a table within it
        flat: dict[str, Any] = {}
        for key, values in axes.items():
            if isinstance(values, dict):
                flat |= {f"{key}.{name}": each for name, each in values.items()}
            else:
                flat[key] = values
        return flat
    grid: dict[str, list[str]] = {}
    for axis in axes:
        name, equals, values = str(axis).partition("=")
        if not equals:
            raise SettingsError(f"Cannot read --grid {axis}. Write it as NAME=A,B,C.")
        grid.setdefault(name.strip(), []).extend(v.strip() for v in values.split(",") if v.strip())
    return grid


def _read_config(path: Path, command: str) -> dict[str, Any]:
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

    known = {name: each for other in COMMANDS.values() for name, each in other.flags.items()}
    options = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name.removeprefix("no_") in known and name not in known and isinstance(value, bool):
            name, value = name.removeprefix("no_"), not value
        if name not in known or name == "config":
            raise SettingsError(f"In {path}: {unknown('setting', key, known)}")
        if name in REPEATABLE and name != "grid" and not isinstance(value, list):
            value = [value]
        if name in COMMANDS[command].flags:
            options[name] = _anchored(name, value, path.parent)
        elif command != "inspect":
            log.warning("%s in %s has no effect on %s.", key, path, command)
    return options


def _anchored(name: str, value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(name, each, folder) for each in value]
    if name == "strategy":
        return {key: _anchored(key, each, folder) for key, each in _keys(value).items()}
    if name in ("benchmark", "risk_free") and isinstance(value, str):
        is_file = any((folder / each).is_file() for each in (value, value.rpartition(":")[0]))
        return str(folder / value) if is_file else value
    if name in PATHS and isinstance(value, str):
        return str(folder / Path(value).expanduser())
    if name in ("tickers", "assets") and not isinstance(value, str):
        raise SettingsError(f'Write each of {name} in quotes, such as "{value}".')
    return value
