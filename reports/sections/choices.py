"""How a backtest was set up, in the few words that a table's note has room for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from reports import formats
from reports.tables import Choices

HEADINGS = ["Costs", "Window", "Rebalanced", "Lag"]
STATED = ("start", "end", "cost_bps", "window", "expanding", "rebalance", "lag")


def cells(settings: Mapping[str, Any]) -> list[str]:
    """Return the settings that go under `HEADINGS`."""
    costs = f"{formats.setting(settings['cost_bps'])} bp"
    if settings.get("costs"):
        costs = f"each asset's own rate (or else {costs})"
    if settings.get("impact"):
        costs += " and market impact"
    window = _bars(settings["window"])
    if settings["expanding"]:  # in a comparison, words say that the runs differ
        window += ", expanding" if settings["expanding"] is True else ", expanding in some runs"
    rebalance = settings["rebalance"]
    schedule = f"every {_bars(rebalance)}" if isinstance(rebalance, int) else str(rebalance)
    return [costs, window, schedule, _bars(settings.get("lag", 0))]


def conditions(settings: Mapping[str, Any]) -> str:
    """Return the end of a sentence about a span, and then the window and the schedule."""
    costs, window, schedule, lag = cells(settings)
    return f"after costs of {costs}. Window: {window}. Rebalanced: {schedule}. Lag: {lag}."


def other_settings(choices: Choices, where: str = "") -> Iterator[str]:
    """Yield a sentence for any chosen settings that `cells` and the span leave out."""
    others = {name: value for name, value in choices.changed_settings.items() if name not in STATED}
    if others:
        yield f"Other settings{where}: {formats.settings(others)}."


def parameters(runs: Mapping[str, Choices]) -> str:
    """Return the sentences that give each strategy's chosen parameters in these data sets."""
    places: dict[tuple[str, str], list[str]] = {}
    for name, choices in runs.items():
        for label in choices.models:
            if sentence := _model(label, choices):
                places.setdefault((label, sentence), []).append(name)
    sentences = []
    for (label, sentence), names in places.items():
        is_everywhere = len(names) == sum(label in each.models for each in runs.values())
        sentences.append(f"{sentence}." if is_everywhere else f"In {', '.join(names)}, {sentence}.")
    rest = f"All {'other ' if sentences else ''}parameters are at their defaults."
    return " ".join([*sentences, rest])


def _model(label: str, choices: Choices) -> str:
    """Describe a strategy, unless its label says it all."""
    model = choices.models[label]
    chosen = ", ".join(
        f"its own {name}" if isinstance(value, list | dict) else formats.settings({name: value})
        for name, value in choices.parameters[label].items()
    )
    if label == model:
        return f"{label} has {chosen}" if chosen else ""
    origin = f"{label} is built on {model}"  # a plug-in may inherit that name
    return f"{origin}, with {chosen}" if chosen else origin


def _bars(count: Any) -> str:
    """Write a number of bars. In a comparison, it may be several numbers in words."""
    return "1 bar" if count == 1 else f"{formats.setting(count)} bars"
