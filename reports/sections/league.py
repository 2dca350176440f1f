"""An experiment's league in words, for its report, the terminal and a paper."""

from __future__ import annotations

from typing import Any

import pandas as pd

from reports import formats
from reports.sections import choices
from reports.tables import ExperimentTables

REFERENCE = "reference"  # the verdict of the row that the others are measured against
FIGURES = ["Mean rank", "Mean change", "Worst change", "Data sets won"]
SETUP = ["Out of sample", "Assets", *choices.HEADINGS]
LIMITS = (
    "The pooled test does not speak for crashes, for return, or for markets and years that are "
    "not here. It tests the average, so a strategy can pass it and still lose on one data set: "
    "read the worst change. It finds too many differences if one strategy leads for a year or so "
    "and then the other does. It cannot know what else you tried. The ranks are not tested."
)


def figures(row: Any) -> list[str]:
    """Return the cells of a league's row that go under `FIGURES`."""
    rank = formats.figure(row.mean_rank, ".2f")
    if row.verdict == REFERENCE:
        return [rank, "–", "–", "–"]
    return [
        rank,
        formats.figure(row.mean_change, "+.1%"),
        formats.figure(row.worst_change, "+.1%"),
        f"{row.won} of {row.datasets}",
    ]


def changes(found: ExperimentTables) -> pd.DataFrame:
    """Return each change as text, with a row per data set and a column per strategy."""
    labels = [label for label in found.league.index if label != found.reference]
    table = found.by_dataset["change"].unstack().reindex(found.datasets.index, columns=labels)
    return table.map(formats.figure, form="+.1%")


def setup(found: ExperimentTables, row: Any) -> list[str]:
    """Return the cells of a data set's row that go under `SETUP`."""
    span = row.span if row.dated else f"{row.span} (synthetic dates)"
    return [span, f"{row.assets:,}", *choices.cells(found.choices[row.Index].settings)]


def other_settings(found: ExperimentTables) -> str:
    """Return the sentences that give the chosen settings that have no column in `SETUP`."""
    return " ".join(
        sentence
        for name, own in found.choices.items()
        for sentence in choices.other_settings(own, f" of {name}")
    )


def duration(seconds: float) -> str:
    """Return a time to two figures, in milliseconds if it is under a second."""
    if pd.isna(seconds):
        return "–"
    rounded = float(f"{seconds:.2g}")
    return f"{rounded:,g} s" if rounded >= 1 else f"{1e3 * rounded:g} ms"


def extent(found: ExperimentTables) -> str:
    """Return the words for the bars that a change is measured over."""
    is_cut = any(found.ruins.values())
    return "span up to any ruin of either account" if is_cut else "whole span"


def meaning(found: ExperimentTables) -> str:
    """Return the sentences that say what the league measures, and against what."""
    return (
        f"The league is measured against {found.reference}, {found.reason}. A change is that in "
        f"mean-CVaR over a data set's {extent(found)}, after costs. Below zero is safer, and wins "
        f"the data set. Rank 1 is the lowest change. {formats.OWN_TERMS}"
    )


def active(found: ExperimentTables) -> list[str]:
    """Return the sentences that say whose figures are of active returns, and in which data sets."""
    places: dict[str, list[str]] = {}
    for name, labels in found.active.items():
        if labels:
            places.setdefault(", ".join(labels), []).append(name)
    return [
        f"In {', '.join(names)}, the figures for {labels} compare active returns: both sides' "
        "returns less the benchmark's."
        for labels, names in places.items()
    ]


def pooling(period: str) -> str:
    """Return the sentences that say how the pooled test works."""
    if not period:
        return "No data set has both real dates and short enough bars, so nothing is pooled."
    return (
        f"The pooled verdict is about a typical {period}. Each {period}'s difference in mean-CVaR, "
        "as a share of the two strategies' mean risk, is averaged over the data sets. That one "
        "series is tested, so markets that move together do not count as separate evidence."
    )
