"""The checks of a strategy's limits that need no data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from strategies.errors import InputError, MandateError
from strategies.limits import MaxWeight, MinWeight
from strategies.options import Group, MandateOptions, by_asset, checked_bounds


def checked_tables(options: MandateOptions) -> dict[str, Any]:
    """The parameters that were given as tables, each in the one form that is kept."""
    tables: dict[str, Any] = {}
    for name in ("min_weight", "max_weight"):
        given = getattr(options, name)
        if isinstance(given, Mapping):
            tables[name] = by_asset(name, given)
    if options.bounds is not None:
        tables["bounds"] = checked_bounds(options.bounds)
    if not all(isinstance(group, Group) for group in options.groups):
        tables["groups"] = tuple(map(_as_group, options.groups))
    return tables


def require_sensible(options: MandateOptions) -> None:
    """Refuse limits that contradict each other whatever the assets are."""
    floors = MinWeight.of(options)
    ceilings = MaxWeight.of(options)
    ranges = {"": (floors.usual, ceilings.usual)}
    for asset in {**floors.own, **ceilings.own}:
        floor = floors.own.get(asset, floors.usual)
        ranges[f" for {asset}"] = floor, ceilings.own.get(asset, ceilings.usual)
    for whose, (floor, ceiling) in ranges.items():
        if floor > ceiling:
            raise MandateError(
                f"min_weight {floor:g} is above max_weight {ceiling:g}{whose}. "
                "Lower the one or raise the other."
            )
    if min(floors.values) >= 0:
        highest = {f"max_weight{whose}": ceiling for whose, (_, ceiling) in ranges.items()}
        for group in options.groups:
            if group.loading is None:
                highest[f"The max of group {group.label!r}"] = group.max
        for name, ceiling in highest.items():
            if ceiling > 1:
                raise InputError(
                    f"{name} must be at most 1 without shorts, not {ceiling:g}. 5% is 0.05."
                )
    _require_room_for_positions(options, floors, ceilings)


def _require_room_for_positions(
    options: MandateOptions, floors: MinWeight, ceilings: MaxWeight
) -> None:
    highest = max(ceilings.values)
    least = options.min_position
    if least and least > max(highest, -min(floors.values)):
        raise MandateError(
            f"min_position {least:g} is above max_weight {highest:g}, so nothing can be held. "
            "Lower the one or raise the other."
        )
    most = options.max_assets
    if most is not None and most * highest < options.net - 1e-9:
        raise MandateError(
            f"max_assets {most} with max_weight {highest:g} can invest only {most * highest:.4g} "
            f"of net {options.net:g}. Raise one of the two, or lower net."
        )


def _as_group(given: Any) -> Group:
    if isinstance(given, Group):
        return given
    if isinstance(given, Mapping):  # as in TOML
        return Group.build(given)
    raise InputError("groups must be Group objects, as backtest.read_groups(path) gives.")
