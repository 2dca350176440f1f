"""Why two models gave the same weights."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from backtest.records import Track


def lookalikes(tracks: Iterable[Track]) -> Iterator[str]:
    """Why two models gave the same weights, for each that did on most dates."""
    earlier: list[Track] = []
    for track in (track for track in tracks if "norm" in track.parameters):
        for other in earlier:
            if not track.weights.index.equals(other.weights.index):
                continue
            slack = ~(track.diagnostics["support_binds"] | other.diagnostics["support_binds"])
            equal = ((track.weights - other.weights).abs() < 1e-6).all(axis="columns")
            same, count = (slack & equal).sum(), len(track.weights)
            if 2 * same > count and track.parameters["norm"] == other.parameters["norm"]:
                yield (
                    f"{other.label} and {track.label} have identical weights at {same} of {count} "
                    "decisions. That is no fault: neither support bound there, so under the same "
                    "norm they are the same model."
                )
                break
        earlier.append(track)
        slack_throughout = not track.diagnostics["support_binds"].any()
        long_only = track.parameters.get("min_weight", 0) >= 0
        if track.twin and track.parameters["norm"] == "inf" and slack_throughout and long_only:
            yield (
                f"{track.label} solves the same problem as {track.twin}. Its support never bound, "
                "and the inf-norm then charges every long-only portfolio alike."
            )
