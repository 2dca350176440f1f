"""Who is set against whom in an experiment.

A baseline's label may differ between data sets, so baselines are matched by the strategy that they
serve and by their role.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from backtest.results.judge import baselines_of, equal_weight
from backtest.results.plain_saa import described, plainest_saa
from backtest.results.rivals import is_named_rival
from backtest.results.run import Result
from backtest.storage.experiments import Particulars


class Entry(NamedTuple):
    """One data set of an experiment."""

    result: Result
    particulars: Particulars


Entries = Mapping[str, Entry]


class Contender(NamedTuple):
    """A strategy or a baseline, with its label in each data set that has it.

    Attributes:
        has_namesake: Whether another one has the same labels, in other data sets.
    """

    labels: dict[str, str]
    has_namesake: bool = False

    @property
    def name(self) -> str:
        """Its label, or all of them if they differ."""
        if self.has_namesake:
            return " / ".join(f"{label} in {name}" for name, label in self.labels.items())
        return " / ".join(sorted(set(self.labels.values())))

    def is_within(self, other: Contender) -> bool:
        """Return whether it is the other one in every data set that it is in."""
        return self.labels.items() <= other.labels.items()


class Pair(NamedTuple):
    """One of the user's strategies, and what it is tested against."""

    strategy: str
    baseline: Contender

    @property
    def meetings(self) -> set[tuple[str, frozenset[str]]]:
        """Each data set with the two labels in it, whichever of them is the judged one."""
        labels = self.baseline.labels
        return {(name, frozenset((self.strategy, label))) for name, label in labels.items()}


class Reference(NamedTuple):
    """What a league is measured against, and a phrase that says why."""

    contender: Contender
    reason: str


def listed(entries: Entries) -> list[Contender]:
    """Return the user's strategies, in their order."""
    found: dict[str, dict[str, str]] = {}
    for name, entry in entries.items():
        for label in entry.particulars.listed:
            found.setdefault(label, {})[name] = label
    return [Contender(labels) for labels in found.values()]


def reference(entries: Entries) -> Reference:
    """Return the first named rival, or else the first usual one that every data set has."""
    rivals = _named_rivals(entries)
    if rivals:
        return Reference(rivals[0], "the first rival that --against names")
    found = {name: plainest_saa(entry.result) for name, entry in entries.items()}
    tracks = {name: track for name, track in found.items() if track is not None}
    if len(tracks) == len(entries):
        labels = {name: track.label for name, track in tracks.items()}
        return Reference(Contender(labels), f"which is {described(tracks)}")
    equal = {name: equal_weight(entry.result) for name, entry in entries.items()}
    labels = {name: label for name, label in equal.items() if label is not None}
    if len(labels) == len(entries):
        return Reference(Contender(labels), "which is 1/N, since plain SAA is not in every line-up")
    reason = "the first strategy, since neither plain SAA nor 1/N is in every line-up"
    return Reference(_first_strategy(entries), reason)


def _first_strategy(entries: Entries) -> Contender:
    """Return the first of those that most data sets list. One that lacks it takes the next."""
    ranked = sorted(listed(entries), key=lambda each: -len(each.labels))
    return Contender(
        {name: next(each.name for each in ranked if name in each.labels) for name in entries}
    )


def pairs(entries: Entries) -> list[Pair]:
    """Return each strategy with its own baselines, the named rivals and the league's reference.

    A pair that another one covers, in either direction, is left out.
    """
    strategies = [_everywhere(each, entries) for each in listed(entries)]
    candidates = list(_own_pairs(entries))
    for rival in [*_named_rivals(entries), reference(entries).contender]:
        candidates += [pair_of(strategy, rival) for strategy in strategies]
    kept: list[Pair] = []
    for pair in candidates:
        is_covered = any(pair.meetings <= each.meetings for each in kept)
        if pair.meetings and not is_covered:
            kept = [each for each in kept if not each.meetings < pair.meetings]
            kept.append(pair)
    order = [each.name for each in strategies]
    return sorted(kept, key=lambda pair: order.index(pair.strategy))


def pair_of(strategy: Contender, rival: Contender) -> Pair:
    """Return the two as a pair, on the data sets in which they are two different tracks."""
    labels = {
        name: label
        for name, label in rival.labels.items()
        if strategy.labels.get(name) not in (None, label)
    }
    return Pair(strategy.name, Contender(labels))


def contenders(entries: Entries) -> list[Contender]:
    """Return everyone in the league: the user's strategies, and then their baselines."""
    baselines = [pair.baseline for pair in _own_pairs(entries)]
    others = [reference(entries).contender, *_named_rivals(entries), *baselines]
    return _distinct(_everywhere(each, entries) for each in [*listed(entries), *others])


def _everywhere(contender: Contender, entries: Entries) -> Contender:
    """Return one that has a single label with every data set in which it ran, in any role."""
    label, *others = set(contender.labels.values())
    if others:
        return contender
    return Contender({name: label for name in entries if label in entries[name].result.tracks})


def _distinct(candidates: Iterable[Contender]) -> list[Contender]:
    kept: list[Contender] = []
    for candidate in candidates:
        if any(map(candidate.is_within, kept)):
            continue
        namesake = next((each for each in kept if each.name == candidate.name), None)
        if namesake is not None and namesake.is_within(
            Contender(namesake.labels | candidate.labels)
        ):
            namesake.labels.update(candidate.labels)
        else:
            kept.append(Contender(dict(candidate.labels), has_namesake=namesake is not None))
    return kept


def _own_pairs(entries: Entries) -> Iterator[Pair]:
    found: dict[tuple[str, str], dict[str, str]] = {}
    for name, (result, _) in entries.items():
        for label, track in result.tracks.items():
            for role, baseline in baselines_of(track, result).items():
                if not is_named_rival(role):
                    found.setdefault((label, role), {})[name] = baseline.label
    for (label, _), labels in found.items():
        yield Pair(label, Contender(labels))


def _named_rivals(entries: Entries) -> list[Contender]:
    found: dict[str, dict[str, str]] = {}
    for name, entry in entries.items():
        for asked, label in entry.particulars.rivals.items():
            found.setdefault(asked, {})[name] = label
    return [Contender(labels) for labels in found.values()]
