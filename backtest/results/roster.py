"""The models of an experiment, each with one identity and one name.

A label means something only within its run: any twin may be called ``saa``. So a model is known by
its tracks, one for each data set that ran it. Every table of an experiment uses these models.
"""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from backtest.results.judge import Judge, baselines_of, equal_weight
from backtest.results.plain_saa import described, plainest_saa
from backtest.results.rivals import is_named_rival, no_reference
from backtest.results.run import Result
from backtest.storage.experiments import Particulars


class Entry(NamedTuple):
    """One data set of an experiment."""

    result: Result
    particulars: Particulars

    def recipe(self, label: str) -> dict[str, Any]:
        """Return what makes a track this model and no other, whatever the data set's options.

        If none was stored, that is its label and all of its parameters.
        """
        track = self.result.tracks[label]
        recipe = self.particulars.recipes.get(label, {**track.parameters, "label": label})
        return {**recipe, "strategy": track.strategy}

    def values(self, label: str) -> dict[str, Any]:
        """Return a track's recipe, with the parameters that it left to the run."""
        return self.result.tracks[label].parameters | self.recipe(label)

    def judge(self, label: str) -> Judge:
        """Return a track's judge. An added baseline's is relative if all that it serves are."""
        tracks = self.result.tracks
        served = [
            Judge.of(track)
            for track in tracks.values()
            if tracks[label] in baselines_of(track, self.result).values()
        ]
        own = Judge.of(tracks[label])
        is_added = bool(served) and label not in self.particulars.listed
        is_lent = is_added and all(each.relative for each in served)
        return replace(own, relative=True) if is_lent else own

    @property
    def active(self) -> list[str]:
        """The labels of the tracks that are judged on active returns."""
        return [label for label in self.result.tracks if self.judge(label).relative]


Entries = Mapping[str, Entry]
Labels = dict[str, str]  # a model's label in each data set that has it


@dataclass(frozen=True, eq=False)
class Model:
    """A row of the league: a strategy or a baseline, with its label in each of its data sets."""

    name: str
    labels: Labels


class Roster:
    """Everyone in an experiment.

    The data sets' tracks are joined by what they were run as: the strategy with a label, the rival
    with a name, the reference, or a strategy's baseline in a role. In a data set that has no such
    track, one with the same recipe stands for it. Those with the same tracks are one model.

    Attributes:
        models: Everyone, with the user's strategies first.
        listed: The user's strategies, by label.
        rivals: The models that ``against`` names, by that name.
        reference: What the league is measured against.
        reason: A phrase that says why that is the reference.
        tested: For a strategy and a baseline of its own, the data sets whose runs test the two.
    """

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        listed = _joined(
            (label, name, label) for name in entries for label in entries[name].particulars.listed
        )
        rivals = _joined(
            (asked, name, label)
            for name, entry in entries.items()
            for asked, label in entry.particulars.rivals.items()
        )
        baselines = _joined(
            ((label, role), name, baseline.label)
            for name, (result, _) in entries.items()
            for label, track in result.tracks.items()
            for role, baseline in baselines_of(track, result).items()
            if not is_named_rival(role)
        )
        reference, self.reason = _reference(entries, listed.values(), rivals.values())

        self.listed = {
            label: Model(label, self._everywhere(labels, is_listed=True))
            for label, labels in listed.items()
        }
        self.models = list(self.listed.values())
        self.reference = self._enter(reference)
        self.rivals = {asked: self._enter(labels) for asked, labels in rivals.items()}
        self.tested: dict[tuple[Model, Model], set[str]] = {}
        for (label, _), labels in baselines.items():
            self.tested.setdefault((self.listed[label], self._enter(labels)), set()).update(labels)

    def differences(self, labels: Labels) -> set[str]:
        """Return the names of the parts of a recipe in which any two of these tracks differ."""
        found: set[str] = set()
        for one, other in itertools.permutations(labels, 2):
            recipe = self.entries[one].recipe(labels[one])
            values = self.entries[other].values(labels[other])
            found |= {key for key, value in recipe.items() if values.get(key, value) != value}
        return found

    def _enter(self, labels: Labels) -> Model:
        """Return the model that has these tracks, which is added if there is none."""
        labels = self._everywhere(labels)
        for model in self.models:
            if labels.items() <= model.labels.items():
                return model
        self.models.append(Model(_name(labels, {each.name for each in self.models}), labels))
        return self.models[-1]

    def _everywhere(self, labels: Labels, is_listed: bool = False) -> Labels:
        """Add the track with the same recipe from each other data set that has one.

        Two strategies to which the user gave different labels stay apart.
        """
        found = dict(labels)
        for name, (result, particulars) in self.entries.items():
            alike = [
                label
                for label in result.tracks
                if name not in found
                and not (is_listed and label in particulars.listed)
                and not self.differences(found | {name: label})
            ]
            if alike:
                found[name] = min(alike, key=lambda label: label not in labels.values())
        return {name: found[name] for name in self.entries if name in found}


def _joined(tracks: Iterable[tuple[Any, str, str]]) -> dict[Any, Labels]:
    """Group tracks, each given as what it was run as, its data set's name and its label."""
    found: dict[Any, Labels] = {}
    for key, name, label in tracks:
        found.setdefault(key, {})[name] = label
    return found


def _name(labels: Labels, taken: Container[str]) -> str:
    """Return a model's labels as a name, with their data sets if that name is taken."""
    short = " / ".join(sorted(set(labels.values())))
    full = " / ".join(f"{label} in {name}" for name, label in labels.items())
    numbered = (f"{full} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([short, full], numbered) if each not in taken)


def _reference(
    entries: Entries, listed: Iterable[Labels], rivals: Iterable[Labels]
) -> tuple[Labels, str]:
    """Return the first named rival, or else the first usual one that all have, and the reason."""
    for labels in rivals:
        return labels, "which was chosen as the reference"
    found = {name: plainest_saa(run, each.recipes) for name, (run, each) in entries.items()}
    tracks = {name: track for name, track in found.items() if track is not None}
    if len(tracks) == len(entries):
        labels = {name: track.label for name, track in tracks.items()}
        return labels, f"which is {described(tracks)}"
    equal = {name: equal_weight(entry.result) for name, entry in entries.items()}
    labels = {name: label for name, label in equal.items() if label is not None}
    if len(labels) == len(entries):
        return labels, "which is 1/N, since plain SAA is not in every line-up"
    for labels in listed:
        if len(labels) == len(entries):
            return labels, "the first strategy, since neither plain SAA nor 1/N is in every line-up"
    raise no_reference()
