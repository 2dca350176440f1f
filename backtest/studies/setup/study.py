"""What every study starts from. The command line and the public functions both come here."""

from __future__ import annotations

import contextlib
import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.accounts import read_groups
from backtest.errors import SettingsError
from backtest.options.commands import COMMANDS, MODEL, READING, Own, flag
from backtest.options.reading import among, checked, strategy_keys
from backtest.settings import Execution
from backtest.storage import folders
from backtest.studies.setup.baselines import labelled
from backtest.studies.setup.data import Data
from data_loaders import Market, ReadOptions
from strategies import Strategy
from strategies.parameters import plain
from strategies.plugins import load_plugin, lookup

log = logging.getLogger("backtest")

Prices = pd.DataFrame | Market | str | Path | list[str] | list[Path] | None
Entries = Strategy | str | Iterable[Strategy | str] | None


class Study:
    """A command's checked options. Whatever is quick to refuse is refused before data is read.

    Attributes:
        warnings: Of options that have no effect.
    """

    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        self.options = options
        self.own = Own(**among(options, Own.parameters.keys() - {"strategy", "grid"}))
        self.execution = Execution(**among(options, Execution.parameters))
        self.reading = ReadOptions(**among(options, READING))
        if self.execution.out is not None and not self.execution.resume:
            folders.require_free(self.folder)
        for path in self.own.plugin:
            load_plugin(path)
        entries = options.get("strategy", COMMANDS[command].strategy)
        if isinstance(entries, str | dict) or not isinstance(entries, Iterable):
            entries = [entries]
        self._used: set[str] = set()
        self.strategies = labelled(map(self._strategy, entries))
        self.warnings = [
            f"{flag(name)} has no effect: each strategy lacks that parameter, or sets its own."
            for name in among(options, MODEL)
            if name not in self._used
        ]

    @classmethod
    def of(cls, command: str, options: Mapping[str, Any], **positional: Any) -> Study:
        """From a public function's arguments."""
        given = {name: value for name, value in positional.items() if value is not None}
        if twice := given.keys() & options.keys():
            raise SettingsError(f"{twice.pop()} was given twice. Give it once.")
        return cls(command, checked(command, {**options, **given}))

    @cached_property
    def data(self) -> Data:
        return Data(self.options)

    @property
    def folder(self) -> Path:
        return Path(self.execution.out).expanduser()

    def _strategy(self, entry: Any) -> Strategy:
        """The strategy, with the model options that it has a parameter for and has not set."""
        if isinstance(entry, Strategy):
            cls, declared = type(entry), entry.parameters
            own = {name: getattr(entry, name) for name in declared}
            unset = [name for name in own if plain(own[name]) == plain(declared[name].default)]
            if not (shared := among(among(self.options, MODEL), unset)):
                return entry
            values = own | shared
        elif isinstance(entry, str | dict):
            keys = strategy_keys(entry)
            cls = lookup(str(keys.pop("name")))
            shared = among(among(self.options, MODEL), cls.parameters.keys() - keys.keys())
            values = shared | keys
        else:
            raise SettingsError(
                f"{entry!r} is not a strategy. Give a name or an instance, such as "
                'strategies.create("wdro_box") or strategies.from_estimator(model).'
            )
        self._used.update(shared)
        if isinstance(values.get("groups"), str | os.PathLike):
            values["groups"] = read_groups(values["groups"], self.reading)
        return cls.build(values)


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Log how long a part of the work took."""
    start = time.perf_counter()
    yield
    log.info("%s took %.1f s.", name, time.perf_counter() - start)
