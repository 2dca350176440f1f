"""Which strategies a run compares, and under which labels."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable

import strategies
from backtest.errors import SettingsError
from backtest.provenance import identity
from strategies import Strategy

Entries = Strategy | str | Iterable[Strategy | str]


def chosen(entries: Entries) -> list[Strategy]:
    """The user's strategies. Repeats of one name are numbered; repeats of one label are refused."""
    lineup: dict[str, Strategy] = {}
    for entry in [entries] if isinstance(entries, Strategy | str | type) else entries:
        strategy = strategies.create(entry) if isinstance(entry, str) else entry
        if not isinstance(strategy, Strategy):
            raise SettingsError(
                f"{entry!r} is not a strategy. Give a name or an instance, such as "
                'strategies.create("wdro_box") or strategies.from_estimator(model).'
            )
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
) -> tuple[list[Strategy], dict[str, str | None]]:
    """The strategies, then their SAA twins and 1/N if ``add``; and each one's twin's label."""
    lineup = {strategy.label: strategy for strategy in given}

    def label_of(baseline: Strategy | None) -> str | None:
        if baseline is None:
            return None
        for label, present in lineup.items():
            if identity(present) == identity(baseline):
                return label
        return _add(lineup, baseline) if add else None

    twins = {strategy.label: label_of(strategy.twin()) for strategy in given}
    label_of(strategies.create("equal_weight"))
    return list(lineup.values()), twins


def unused(label: str, taken: Container[str]) -> str:
    numbered = (f"{label}_{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([label], numbered) if each not in taken)


def _add(lineup: dict[str, Strategy], strategy: Strategy) -> str:
    label = unused(strategy.label, lineup)
    lineup[label] = strategy.replace(label=label)
    return label
