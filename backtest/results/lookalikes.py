"""Why two models gave the same weights."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from backtest.notices import Kind, Notice
from backtest.records import Track

SAME_FIGURE = 1e-7  # of a radius or a certificate
SAME_WEIGHT = 1e-4  # from two programs that are solved apart


def lookalikes(tracks: Iterable[Track]) -> Iterator[Notice]:
    """A notice for each Wasserstein model that matched another on most dates."""
    by_label = {track.label: track for track in tracks}
    models = [track for track in by_label.values() if "norm" in track.parameters]
    for place, track in enumerate(models):
        matches = (_same_weights(earlier, track) for earlier in models[:place])
        first_match = next(filter(None, matches), None)
        if first_match:
            yield first_match
        twin = by_label.get(track.twin or "")
        if twin and _penalises_all_alike(track) and _mostly_agree(track, twin):
            yield Notice(
                Kind.LOOKALIKE,
                f"{track.label} solves the same problem as {track.twin}. Its support never bound, "
                "and the inf-norm then charges every long-only portfolio alike.",
                [track.label, twin.label],
            )


def _mostly_agree(one: Track, other: Track) -> bool:
    """Whether two tracks have much the same weights at most decisions, as one problem's would."""
    gaps = (one.weights - other.weights).abs().max(axis="columns")
    return bool(gaps.median() < SAME_WEIGHT)


def _same_weights(one: Track, other: Track) -> Notice | None:
    same_norm = one.parameters["norm"] == other.parameters["norm"]
    if not same_norm or not one.weights.index.equals(other.weights.index):
        return None
    slack = ~(one.diagnostics["support_binds"] | other.diagnostics["support_binds"])
    equal = ((one.weights - other.weights).abs() < 1e-6).all(axis="columns")
    same = (slack & equal & _same_worst_case(one, other)).sum()
    if 2 * same <= len(one.weights):
        return None
    return Notice(
        Kind.LOOKALIKE,
        f"{one.label} and {other.label} have identical weights at {same} of {len(one.weights)} "
        "decisions. That is no fault: neither support bound there, so under the same norm they "
        "are the same model.",
        [one.label, other.label],
    )


def _same_worst_case(one: Track, other: Track) -> np.ndarray:
    """Return whether the two had the same radius and the same certificate at each decision.

    Equal weights do not show that: balls of any size or order may all lead to 1/N.
    """
    figures = [each.diagnostics[["epsilon", "objective"]].to_numpy() for each in (one, other)]
    return np.isclose(figures[0], figures[1], rtol=SAME_FIGURE, atol=0, equal_nan=True).all(axis=1)


def _penalises_all_alike(track: Track) -> bool:
    floor = track.parameters.get("min_weight", 0)
    is_by_asset = isinstance(floor, dict) or track.parameters.get("bounds")
    long_only = track.weights.min(axis=None) >= 0 if is_by_asset else floor >= 0
    never_bound = not track.diagnostics["support_binds"].any()
    return track.parameters["norm"] == "inf" and long_only and never_bound
