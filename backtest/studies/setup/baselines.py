"""Which strategies a run compares, and under which labels."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Mapping
from typing import Any

import strategies
from backtest.errors import SettingsError
from backtest.provenance import identity
from backtest.records import DEFAULT_ALPHA, DEFAULT_ETA
from strategies import MeanCVaR, Strategy


def labelled(given: Iterable[Strategy]) -> list[Strategy]:
    """The user's strategies. Repeats of one name are numbered; repeats of one label are refused."""
    lineup: dict[str, Strategy] = {}
    for strategy in given:
        if strategy.label in lineup and strategy.label != strategy.name:
            raise SettingsError(
                f"Two strategies have the label {strategy.label!r}. Give each its own label=."
            )
        _add(lineup, strategy)
    if not lineup:
        raise SettingsError("No strategy was given. Name one, such as wdro_box.")
    return list(lineup.values())


def with_baselines(
    given: list[Strategy], add: bool
) -> tuple[list[Strategy], dict[str, dict[str, str]]]:
    """The strategies, then their baselines if ``add``; and each one's baselines by their role.

    A strategy that is a baseline has none of its own.
    """
    lineup = {strategy.label: strategy for strategy in given}

    def labels(baselines: Mapping[str, Strategy | None]) -> dict[str, str]:
        found = {}
        for role, baseline in baselines.items():
            if baseline is not None:
                wanted = identity(baseline)
                same = [label for label, each in lineup.items() if identity(each) == wanted]
                if same or add:
                    found[role] = same[0] if same else _add(lineup, baseline)
        return found

    roles = {each.label: labels({"twin": each.twin()}) for each in given}
    for each in given:
        if isinstance(each, MeanCVaR) and each.label not in _named(roles):
            roles[each.label] |= labels(each._yardsticks())
    equal = labels({"equal_weight": strategies.create("equal_weight")})
    baselines = {*_named(roles), *equal.values()}
    judged = {label: own | equal for label, own in roles.items() if label not in baselines}
    return list(lineup.values()), judged


def objective(strategy: Strategy, everyone: Iterable[Strategy]) -> tuple[float, float]:
    """The ``eta`` and ``alpha`` that it is judged by: its own, or else the first that there are."""
    for each in (strategy, *everyone):
        if {"eta", "alpha"} <= each.parameters.keys():
            return float(vars(each)["eta"]), float(vars(each)["alpha"])
    return DEFAULT_ETA, DEFAULT_ALPHA


def described(lineup: Iterable[Strategy]) -> list[dict[str, Any]]:
    """Each one's name and parameters, for a manifest."""
    return [{"name": each.name, **each.describe()} for each in lineup]


def _named(roles: Mapping[str, Mapping[str, str]]) -> set[str]:
    return {label for own in roles.values() for label in own.values()}


def unused(label: str, taken: Container[str]) -> str:
    numbered = (f"{label}_{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([label], numbered) if each not in taken)


def _add(lineup: dict[str, Strategy], strategy: Strategy) -> str:
    label = unused(strategy.label, lineup)
    lineup[label] = strategy.replace(label=label)
    return label
