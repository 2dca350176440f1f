"""Which of a run's SAAs is the plain one.

Twins are labelled in the order of their strategies, so a label does not say. The parameters do.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import strategies
from backtest.records import RunRecord, Track, is_model
from backtest.results.judge import equal_weight

BORROWED = ("constraints", "scenarios")


def plainest_saa(run: RunRecord, recipes: Mapping[str, Mapping[str, Any]]) -> Track | None:
    """Return the SAA on the window as it is that has the fewest options set, if there is one.

    The run's options reach every SAA, so the fewest are those of one that adds none of its own.
    One that puts a value of its own in place of the run's has as many, and only its recipe tells.

    Args:
        recipes: By label, the parameters that the run's options and the defaults did not give.
    """
    usual = _defaults()
    equal = equal_weight(run)
    if equal is not None:  # it has the run's terms wherever the strategies' differ
        usual |= {name: run.tracks[equal].terms[name] for name in ("eta", "alpha")}

    def preference(track: Track) -> tuple[int, int, str, bool, str]:
        options = _options(track, usual)
        own = options.keys() & recipes.get(track.label, {}).keys()
        return len(options), len(own), repr(options), track.label != "saa", track.label

    candidates = [
        track
        for track in run.tracks.values()
        if is_model(track, "saa") and track.parameters.get("scenarios") == "historical"
    ]
    return min(candidates, key=preference, default=None)


def described(tracks: Mapping[str, Track]) -> str:
    """Return a phrase such as "SAA with eta=0.9" for one SAA in each data set, given by name."""
    defaults = _defaults()
    owners: dict[str, list[str]] = {}
    for dataset, track in tracks.items():
        for name, value in _options(track, defaults).items():
            text = f"its own {name}" if isinstance(value, list | dict) else f"{name}={value}"
            owners.setdefault(text, []).append(dataset)
    phrases = [
        text if len(datasets) == len(tracks) else f"{text} (in {', '.join(datasets)})"
        for text, datasets in owners.items()
    ]
    return f"SAA with {' and '.join(phrases)}" if phrases else "plain SAA"


def _defaults() -> dict[str, Any]:
    return strategies.create("saa").describe()


def _options(track: Track, usual: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters that differ from the usual ones, in the order of their names."""
    names = sorted(usual.keys() & track.parameters.keys() - {"label"})
    own = {name: track.parameters[name] for name in names if track.parameters[name] != usual[name]}
    # A twin may have a plug-in's constraints or scenarios, for which SAA has no parameter.
    return own | {name: [] for name in BORROWED if track.parameters.get(f"{name}_of")}
