"""The points of a sweep."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from backtest.errors import SettingsError
from backtest.settings import Settings
from backtest.studies.setup.study import names_limits
from strategies import Strategy
from strategies.parameters import how_to_declare, names_of, unknown
from strategies.traits import Shapes

SETTING_AXES = names_of(Settings.parameters, axis=True)
WINDOW_AXES = names_of(Settings.parameters, demands="history")
VOLUME_AXES = names_of(Settings.parameters, demands="volumes")
MOST_POINTS = 100_000

LimitsReader = Callable[[str, str], Any]  # from a parameter's name and a path to the file's limits


@dataclass(frozen=True)
class Point:
    """A strategy, and the values that replace some of its parameters and of the settings.

    Attributes:
        contents: For each value that names a file of limits, what that file holds.
    """

    strategy: Strategy
    values: dict[str, Any]
    contents: dict[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return {k: value for k, value in self.values.items() if k not in self.strategy.parameters}

    def varied(self, settings: Settings) -> tuple[Strategy, Settings]:
        own = {k: value for k, value in self.values.items() if k in self.strategy.parameters}
        return self.strategy.replace(**own | self.contents), settings.replace(**self.settings)


class Axis(NamedTuple):
    """An axis varies one name for one label, or for every strategy if its label is empty."""

    label: str
    name: str

    @classmethod
    def of(cls, key: str) -> Axis:
        """Read a key of the grid, however its name is spelled."""
        label, _, name = key.rpartition(".")
        return cls(label, name.replace("-", "_"))


def axes_that_shape(ways: Shapes) -> tuple[str, ...]:
    """Return the settings that a sweep may vary, and that reach a proposal in any of these ways."""
    return tuple(name for name in SETTING_AXES if Settings.parameters[name].shapes & ways)


def listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else [*values]


def windows(grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Each value of the axes that decide how much history is needed."""
    names = {key: Axis.of(key).name for key in grid}
    return [
        {name: value} for key, name in names.items() if name in WINDOW_AXES for value in grid[key]
    ]


def needs_volumes(grid: Mapping[str, list[Any]], strategies: list[Strategy]) -> bool:
    """Whether an axis is such a setting, and not a plug-in's own parameter of that name."""
    names = {Axis.of(key).name for key in grid}.intersection(VOLUME_AXES)
    return any(names - strategy.parameters.keys() for strategy in strategies)


def points(
    strategies: list[Strategy],
    grid: Mapping[str, Iterable[Any]],
    settings: Settings,
    setting_axes: tuple[str, ...],
    one_at_a_time: bool,
    read_limits: LimitsReader,
) -> list[Point]:
    """Each strategy at every combination of the axes that apply to it, all values checked.

    An axis for one label takes the place of the same axis for all.
    """
    if not grid:
        raise SettingsError("A sweep needs a grid, such as --grid epsilon=0,0.0001,0.001.")
    axes: dict[str, dict[str, list[Any]]] = {strategy.label: {} for strategy in strategies}
    given = _by_axis(grid)
    for key in grid:
        label, name = axis = Axis.of(key)
        if label and label not in axes:
            raise SettingsError(f"In the grid's {key}: {unknown('label', label, axes)}")
        targets = [strategy for strategy in strategies if label in ("", strategy.label)]
        offered = {each: Settings.parameters[each] for each in setting_axes}
        known = [(strategy, offered | strategy.parameters) for strategy in targets]
        if name == "label" or not any(name in declared for _, declared in known):
            names = {each for _, declared in known for each in declared} - {"label"}
            hints = dict.fromkeys(how_to_declare(type(each), name) for each in targets)
            raise SettingsError(unknown("grid parameter", name, sorted(names)) + "".join(hints))
        for strategy, declared in known:
            if name in declared:
                values = given.get(Axis(strategy.label, name), given[axis])
                axes[strategy.label][name] = [
                    os.fspath(value)
                    if names_limits(type(strategy), name, value)
                    else declared[name].convert(value)
                    for value in values
                ]

    found = []
    for strategy in strategies:
        own = axes[strategy.label]
        base = {
            name: getattr(strategy if name in strategy.parameters else settings, name)
            for name in own
        }
        combinations = _singly(own, base) if one_at_a_time and own else _crossed(own)
        for each in itertools.islice(combinations, MOST_POINTS + 1):
            files = [name for name in each if names_limits(type(strategy), name, each[name])]
            found.append(
                Point(strategy, each, {name: read_limits(name, each[name]) for name in files})
            )
    if len(found) > MOST_POINTS:
        raise SettingsError(f"The grid has over {MOST_POINTS:,} points. Give fewer values.")
    return list({(point.strategy.label, repr(point.values)): point for point in found}.values())


def overridden(keys: Iterable[str], points: list[Point]) -> list[str]:
    """Return the keys of the axes for all strategies, which each one replaces with its own."""
    axes = {key: Axis.of(key) for key in keys}
    varied = {Axis(point.strategy.label, name) for point in points for name in point.values}
    shared = {axis.name for axis in varied.difference(axes.values())}
    return [key for key, axis in axes.items() if not axis.label and axis.name not in shared]


def _by_axis(grid: Mapping[str, Iterable[Any]]) -> dict[Axis, list[Any]]:
    """Return each axis's values, with those of all its spellings joined."""
    found: dict[Axis, list[Any]] = {}
    for key, given in grid.items():
        values = listed(given)
        if not values:
            raise SettingsError(f"The grid's {key} has no values. Give at least one.")
        found.setdefault(Axis.of(key), []).extend(values)
    return found


def _crossed(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _singly(axes: dict[str, list[Any]], base: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (base | {name: value} for name, values in axes.items() for value in values)
