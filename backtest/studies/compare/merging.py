"""The tracks of several runs as those of one, with a common baseline shown once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from backtest.records import DEFAULT_ALPHA, DEFAULT_ETA, RunRecord, Track, is_model
from backtest.results.rivals import is_named_rival, unknown_rival, with_rivals, with_roles
from backtest.studies.compare.calendar import Runs
from backtest.studies.setup.lineup import unused

Copies = dict[str, Track]  # one track as several runs have it, by the name of the run


class Merger:
    """Merges the tracks of several runs, which must already be on one calendar."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        everyone = [track for run in runs.values() for track in run.tracks.values()]
        self._shows_active = any(track.terms["relative"] for track in everyone)
        self._serving = {
            run.tracks[label]
            for run in runs.values()
            for label in _baseline_labels(run.tracks.values())
            if label in run.tracks
        }
        self.copies = _labelled(self._distinct())

    def tracks(self, against: Sequence[str] = ()) -> dict[str, Track]:
        """Return every distinct track once, with its baselines under their new labels.

        The user's strategies are also set against the labels in ``against``, and against the
        rivals that their own runs named.
        """
        renamed = {
            (name, track.label): label
            for label, copies in self.copies.items()
            for name, track in copies.items()
        }
        tracks = {}
        for label, copies in self.copies.items():
            name = min(copies, key=lambda name: _preference(copies[name]))
            track = copies[name]
            baselines = _own_baselines(track)
            # The copy of an older run has no ledger, but its returns are the same.
            ledgers = (each.ledger for each in (track, *copies.values()))
            tracks[label] = replace(
                track,
                label=label,
                returns=track.returns.rename(label),
                twin=renamed[name, track.twin] if track.twin else None,
                baselines={role: renamed[name, each] for role, each in baselines.items()},
                ledger=next(filter(None, ledgers), None),
            )
        listed = {renamed[name, old] for name, run in self.runs.items() for old in _listed(run)}
        tracks = self._with_borrowed_baseline(tracks, listed)
        roles = {label: _roles(track) for label, track in tracks.items()}
        for (name, old), label in renamed.items():
            named = _named_rivals(self.runs[name].tracks[old])
            roles = with_rivals(roles, [label], [renamed[name, each] for each in named])
        for rival in against:
            if rival not in tracks:
                raise unknown_rival(rival, tracks)
        roles = with_rivals(roles, [label for label in tracks if label in listed], against)
        return {label: with_roles(track, roles[label]) for label, track in tracks.items()}

    def ran_together(self, labels: Iterable[str]) -> bool:
        return bool(set.intersection(*(set(self.copies[label]) for label in labels)))

    def _distinct(self) -> list[Copies]:
        distinct: list[Copies] = []
        for name, run in self.runs.items():
            for track in run.tracks.values():
                for copies in distinct:
                    if name not in copies and all(self._same(track, c) for c in copies.values()):
                        copies[name] = track
                        break
                else:
                    distinct.append({name: track})
        return distinct

    def _same(self, one: Track, other: Track) -> bool:
        """Whether two tracks are copies of one backtest.

        A parameter that only one of them has is of a later release, and does not count.
        """
        shared = one.parameters.keys() & other.parameters.keys()
        if _stem(one.label) != _stem(other.label):
            return False
        if any(one.parameters[name] != other.parameters[name] for name in shared):
            return False
        only_serve = {one, other} <= self._serving
        if not only_serve and _objective(one) != _objective(other):
            return False
        if self._shows_active and not equal_series(one.benchmark, other.benchmark):
            return False
        if set(one.trades["asset"]) != set(other.trades["asset"]):  # their names may differ
            return False
        same_rate = equal_series(one.risk_free, other.risk_free)
        return same_rate and equal_series(one.returns, other.returns)

    def _with_borrowed_baseline(
        self, tracks: dict[str, Track], listed: set[str]
    ) -> dict[str, Track]:
        """Set each listed strategy whose own run had no 1/N against 1/N, if there is only one."""
        equal = [track for track in tracks.values() if is_model(track, "equal_weight")]
        if len(equal) != 1:
            return tracks
        [only] = equal
        serving = {only.label, *_baseline_labels(tracks.values())}
        has_target = any(run.settings.get("risk_target") for run in self.runs.values())
        for label in listed - serving:
            track = tracks[label]
            # A risk target has scaled 1/N for its own tail, which may not be this strategy's.
            if not has_target or track.terms["alpha"] == only.terms["alpha"]:
                baselines = {"equal_weight": only.label} | (track.baselines or {})
                tracks[label] = replace(track, baselines=baselines)
        return tracks


def equal_series(one: pd.Series | None, other: pd.Series | None) -> bool:
    if one is None or other is None:
        return one is other
    return bool(np.allclose(one, other, rtol=0, atol=1e-13))


def _baseline_labels(tracks: Iterable[Track]) -> set[str]:
    labels = (each for track in tracks for each in (track.twin, *_own_baselines(track).values()))
    return set(filter(None, labels))


def _own_baselines(track: Track) -> dict[str, str]:
    """Return its baselines by role, without its twin and the rivals that the user named."""
    baselines = track.baselines or {}
    return {role: label for role, label in baselines.items() if not is_named_rival(role)}


def _named_rivals(track: Track) -> list[str]:
    return [label for role, label in (track.baselines or {}).items() if is_named_rival(role)]


def _roles(track: Track) -> dict[str, str]:
    twin = {"twin": track.twin} if track.twin else {}
    return twin | (track.baselines or {})


def _listed(run: RunRecord) -> list[str]:
    """Return the labels of the user's strategies, as far as a saved run shows them.

    One that only serves as a baseline cannot be told from a baseline that the run added.
    """
    tracks = run.tracks.values()
    serving = {label for track in tracks for label in _roles(track).values()}
    return [each.label for each in tracks if _roles(each) or each.label not in serving]


def _labelled(distinct: list[Copies]) -> dict[str, Copies]:
    """Give each distinct track a label of its own.

    A label that stands for different things gets the name of its first run added.
    """
    firsts = [next(iter(copies.items())) for copies in distinct]
    uses = Counter(track.label for _, track in firsts)
    by_label: dict[str, Copies] = {}
    for (name, track), copies in zip(firsts, distinct, strict=True):
        label = f"{track.label} ({name})" if uses[track.label] > 1 else track.label
        by_label[unused(label, by_label)] = copies
    return by_label


def _stem(label: str) -> str:
    """Return a label without the name of a run, which an earlier comparison may have added."""
    return label.partition(" (")[0]


def _objective(track: Track) -> tuple[float, float]:
    return track.terms["eta"], track.terms["alpha"]


def _preference(track: Track) -> tuple[object, ...]:
    """Return a track's sort key.

    The least copy stands for them all, whatever the order of the runs.
    """
    has_own_terms = _objective(track) != (DEFAULT_ETA, DEFAULT_ALPHA)
    benchmark = "" if track.benchmark is None else str(track.benchmark.name)
    return -len(_own_baselines(track)), has_own_terms, _objective(track), not benchmark, benchmark
