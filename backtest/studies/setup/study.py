"""What every study starts from. The command line and the public functions both come here."""

from __future__ import annotations

import contextlib
import logging
import os
import time
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from backtest.accounts import bounds_in, groups_in
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, about
from backtest.options.commands import COMMANDS, MODEL, READING, CommandOptions, flag
from backtest.options.reading import among, checked, strategy_keys
from backtest.results.rivals import unknown_rival
from backtest.settings import FORECASTS, Execution, Settings
from backtest.storage import folders
from backtest.storage.checkpoint import Key
from backtest.studies.setup.data import Data
from backtest.studies.setup.lineup import Lineup, labelled
from backtest.studies.setup.unused import (
    Built,
    no_effect,
    unused_benchmark_forecast,
    unused_model_options,
    unused_settings,
)
from data_loaders import Market, ReadOptions
from strategies import Strategy, Terms
from strategies.models.baselines import EqualWeight
from strategies.models.given import GivenWeights
from strategies.parameters import named_by_caller, names_of, plain
from strategies.plugins import available, load_plugin, lookup
from strategies.traits import Holds

log = logging.getLogger("backtest")

Prices: TypeAlias = pd.DataFrame | Market | str | Path | list[str] | list[Path] | None
Entries = Strategy | str | Iterable[Strategy | str] | None


class Study:
    """A command's checked options. Whatever is quick to refuse is refused before data is read.

    Attributes:
        terms: The ``eta`` and ``alpha`` that were given, for strategies that declare none.
        outsiders: The strategies that ``against`` names and that the user did not list.
        overrides: By label, the model options in place of which a strategy has a value of its own.
        taken: The model options that some strategy took, each with the JSON values that it became.
        notices: Warnings of options that have no effect, replace a strategy's own value or delay
            the start.
    """

    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        self.options = options
        self.own = CommandOptions(
            **among(options, CommandOptions.parameters.keys() - {"strategy", "grid"})
        )
        self._is_backtest = command != "solve" and not self.own.in_sample
        self.execution = Execution(**among(options, Execution.parameters))
        self.reading = ReadOptions(**among(options, READING))
        if self.execution.out is not None and not self.execution.resume:
            folders.require_free(self.folder)
        for path in self.own.plugin:
            load_plugin(path)
        has_weights = "weights" in options
        entries = options.get("strategy", [] if has_weights else COMMANDS[command].strategy)
        if isinstance(entries, str | dict) or not isinstance(entries, Iterable):
            entries = [entries]
        self.terms = Terms(eta=options.get("eta"), alpha=options.get("alpha"))
        self.notices: list[Notice] = list(options.get("notices", ()))
        self._limits: dict[tuple[str, object], Any] = {}
        built = [self._built(entry) for entry in entries]
        if has_weights and not any(isinstance(each.strategy, GivenWeights) for each in built):
            built.insert(0, self._built(GivenWeights()))
        self.strategies = labelled(each.strategy for each in built)
        built = [Built(new, old.taken) for new, old in zip(self.strategies, built, strict=True)]
        rivals = [self._built(name) for name in self._names_to_add()]
        self.outsiders = [each.strategy for each in rivals]
        self.taken = _values_taken([*built, *rivals])
        self.overrides = {each.strategy.label: self._overrides(each) for each in built}
        self.notices += unused_model_options(options, [*built, *rivals])
        self.notices += unused_settings(options, [*self.strategies, *self.outsiders])
        destination = "worst_case" if command == "solve" else "out"
        if self.execution.figures and destination not in options:
            self.notices.append(no_effect("figures", f"there is no {flag(destination)} folder"))

    @classmethod
    def of(cls, command: str, options: Mapping[str, Any], **positional: Any) -> Study:
        """Return the study of a public function's arguments, once they are checked."""
        given = {name: value for name, value in positional.items() if value is not None}
        twice = [name for name in given if options.get(name) is not None]
        if twice:
            raise SettingsError(f"{twice.pop()} was given twice. Give it once.")
        return cls(command, checked(command, {**options, **given}))

    @cached_property
    def data(self) -> Data:
        return Data(self.options)

    def plan(self, data: Data | None = None) -> Plan:
        market, settings = (data or self.data).on(books_write_offs=self._is_backtest)
        # 1/N needs no window as a baseline, and so it needs none as a rival.
        rivals = [each for each in self.outsiders if type(each) is not EqualWeight]
        plan = plan_for([*self.strategies, *rivals], market, settings)
        if plan.waits and not any(each.waits_for_window for each in self.strategies):
            self.notices += _delay_by(rivals, plan)
        self.notices += unused_benchmark_forecast(plan, [*self.strategies, *self.outsiders])
        return plan

    @property
    def folder(self) -> Path:
        return Path(self.execution.out).expanduser()

    def _names_to_add(self) -> list[str]:
        """Return the strategies' names in ``against`` that are not labels of the user's own.

        A baseline with such a label may have another strategy's options, so it does not count.
        Any other name must be a label in the run.
        """
        if not self.own.against:
            return []
        labels = Lineup(
            self.strategies,
            self.terms,
            add=self.own.baselines,
            risk_target="risk_target" in self.options,
            forecasts=not self.options.keys().isdisjoint(FORECASTS),
        ).entrants
        listed = {each.label for each in self.strategies}
        names = [name for name in self.own.against if name not in listed and name in available()]
        for name in self.own.against:
            if name not in labels and name not in names:
                raise unknown_rival(name, labels, ", or a name that the command `list` shows")
        return names

    def _built(self, entry: Any) -> Built:
        """The strategy, with the model options that it has a parameter for and has not set."""
        if isinstance(entry, Strategy):
            return self._with_options(entry)
        if not isinstance(entry, str | dict):
            raise SettingsError(
                f"{entry!r} is not a strategy. Give a name or an instance, such as "
                'strategies.create("wdro_box") or strategies.from_estimator(model).'
            )
        keys = strategy_keys(entry)
        cls = lookup(str(keys.pop("name")))
        shared = self._take_options(cls.parameters.keys() - keys.keys())
        return Built(cls.build(self._with_files_read(cls, shared | keys)), frozenset(shared))

    def _with_options(self, strategy: Strategy) -> Built:
        own = strategy.describe()
        declared = strategy.parameters
        at_default = [name for name in own if own[name] == plain(declared[name].default)]
        shared = self._take_options(at_default)
        if not shared:
            return Built(strategy, frozenset())
        changed = strategy.replace(**self._with_files_read(type(strategy), shared))
        for name in sorted(shared.keys() & named_by_caller(strategy)):
            value = plain(getattr(changed, name))
            if value != own[name]:
                message = (
                    f"its {name} of {own[name]} is the default, so the run's {name} of {value} "
                    f'replaces it. To keep it, write the strategy as "NAME:{name}={own[name]}".'
                )
                self.notices.append(about(strategy.label, Kind.NO_EFFECT, message))
        return Built(changed, frozenset(shared))

    def _overrides(self, built: Built) -> set[str]:
        return self._take_options(built.strategy.parameters).keys() - built.taken

    def _take_options(self, names: Container[str]) -> dict[str, Any]:
        return among(among(self.options, MODEL), names)

    def _with_files_read(self, cls: type[Strategy], values: dict[str, Any]) -> dict[str, Any]:
        files = [name for name, value in values.items() if names_limits(cls, name, value)]
        return values | {name: self.limits_in(name, values[name]) for name in files}

    def limits_in(self, name: str, path: str | os.PathLike[str]) -> Any:
        """Read a file of ``groups`` or of ``bounds``, once."""
        if (name, path) not in self._limits:
            read = groups_in if name == "groups" else bounds_in
            self._limits[name, path] = read(path, self.reading, self.notices)
        return self._limits[name, path]

    def key(self, fingerprint: Callable[[], Key]) -> Key:
        """The fingerprint of the work, which is slow to take and of no use unless it is saved."""
        return {} if self.execution.out is None else fingerprint()


def _values_taken(built: Iterable[Built]) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {}
    for strategy, taken in built:
        for name in taken:
            values.setdefault(name, []).append(plain(getattr(strategy, name)))
    return values


def names_limits(cls: type[Strategy], name: str, value: Any) -> bool:
    """Whether a value of a strategy's parameter is the path of a file of groups or of bounds."""
    if not isinstance(value, str | os.PathLike) or value == "none" or name not in cls.parameters:
        return False
    if name not in names_of(MODEL, holds=Holds.LIMITS):
        return False
    is_reclaimed = MODEL[name].reclaimable and not cls.parameters[name].reclaimable
    return not is_reclaimed


def plan_for(strategies: Iterable[Strategy], market: Market, settings: Settings) -> Plan:
    return Plan(market, settings, waits=any(each.waits_for_window for each in strategies))


def _delay_by(rivals: Iterable[Strategy], plan: Plan) -> Iterator[Notice]:
    """Warn if the first decision is later than it would be without the rivals' window."""
    first = plan.scheduled[0]
    otherwise = Plan(plan.market, plan.settings, plan.universe, waits=False).scheduled[0]
    if first > otherwise:
        labels = [each.label for each in rivals if each.waits_for_window]
        message = (
            f"--against {', '.join(labels)} needs a window of {plan.window} returns, so every "
            f"strategy starts on {plan.dates[first]:%Y-%m-%d} and not on "
            f"{plan.dates[otherwise]:%Y-%m-%d}. To start sooner, give earlier prices or a shorter "
            "--window."
        )
        yield Notice(Kind.DELAY, message, labels)


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Log how long a part of the work took."""
    start = time.perf_counter()
    yield
    log.info("%s took %.1f s.", name, time.perf_counter() - start)
