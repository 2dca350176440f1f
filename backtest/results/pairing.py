"""Who is set against whom in an experiment.

A baseline's label may differ between data sets, so baselines are matched by the strategy that they
serve and by their role. `contenders` alone settles who is who, and under what name.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from backtest.results.judge import Judge, baselines_of, equal_weight
from backtest.results.plain_saa import described, plainest_saa
from backtest.results.rivals import is_named_rival, no_reference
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
        """The contender's label, or all of its labels if they differ."""
        if self.has_namesake:
            return " / ".join(f"{label} in {name}" for name, label in self.labels.items())
        return " / ".join(sorted(set(self.labels.values())))

    def only_in(self, names: Iterable[str]) -> Contender:
        """Return the contender with only these data sets."""
        return self._replace(labels={name: self.labels[name] for name in names})

    def is_within(self, other: Contender) -> bool:
        """Return whether this contender is the other one in every data set that it is in."""
        return self.labels.items() <= other.labels.items()


class Pair(NamedTuple):
    """A strategy and what it is tested against, on its terms. Both have the same data sets."""

    strategy: Contender
    baseline: Contender

    @property
    def meetings(self) -> set[tuple[str, str, str]]:
        """Each data set's name, with the labels of the strategy and of the baseline in it."""
        labels = self.strategy.labels
        return {(name, label, self.baseline.labels[name]) for name, label in labels.items()}

    @property
    def swapped(self) -> Pair:
        """The pair with its strategy and its baseline exchanged."""
        return Pair(self.baseline, self.strategy)

    def is_symmetric(self, entries: Entries) -> bool:
        """Return whether the two have equal terms, so that swapping only changes a test's sign."""
        return all(
            _terms(entries[name], strategy) == _terms(entries[name], baseline)
            for name, strategy, baseline in self.meetings
        )

    def covers(self, other: Pair, entries: Entries) -> bool:
        """Return whether its test includes the other's, in either direction."""
        if other.meetings <= self.meetings:
            return True
        return other.swapped.meetings <= self.meetings and other.is_symmetric(entries)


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
    """Return the contender that the league is measured against, and why."""
    chosen, reason = _chosen_reference(entries)
    return Reference(in_league(chosen, contenders(entries)), reason)


def in_league(part: Contender, everyone: Sequence[Contender]) -> Contender:
    """Return the league's contender that this one is, in some or all of its data sets.

    Contenders can overlap. One of the same name is preferred, and then one with the same data sets.
    """
    wholes = [each for each in everyone if part.is_within(each)]
    return max(wholes, key=lambda each: (each.name == part.name, each.labels == part.labels))


def _chosen_reference(entries: Entries) -> Reference:
    """Return the first named rival, or else the first usual one that every data set has."""
    rivals = _named_rivals(entries)
    if rivals:
        return Reference(rivals[0], "which was chosen as the reference")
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
    """Return the first strategy that every data set lists."""
    for contender in listed(entries):
        if len(contender.labels) == len(entries):
            return contender
    raise no_reference()


def pairs(entries: Entries) -> list[Pair]:
    """Return each strategy with its own baselines, the named rivals and the league's reference.

    A baseline that the reference is tested against also gets the test that its row needs. A pair
    that another one covers is left out.
    """
    everyone = contenders(entries)
    strategies = [in_league(each, everyone) for each in listed(entries)]
    standard = reference(entries).contender
    candidates = list(_own_pairs(entries))
    for rival in [*_named_rivals(entries), standard]:
        candidates += [pair_of(strategy, rival) for strategy in strategies]
    met = {meeting for pair in candidates for meeting in pair.meetings}
    for contender in everyone:
        pair = pair_of(standard, contender)
        if pair.meetings & met:
            candidates.append(pair if pair.is_symmetric(entries) else pair.swapped)
    kept: list[Pair] = []
    for pair in candidates:
        if pair.meetings and not any(each.covers(pair, entries) for each in kept):
            kept = [*(each for each in kept if not pair.covers(each, entries)), pair]
    order = {each.name: place for place, each in enumerate(strategies)}
    return sorted(kept, key=lambda pair: order.get(pair.strategy.name, len(order)))


def pair_of(strategy: Contender, rival: Contender) -> Pair:
    """Return the two as a pair, on the data sets in which they are two different tracks."""
    names = [
        name
        for name, label in rival.labels.items()
        if strategy.labels.get(name) not in (None, label)
    ]
    return Pair(strategy.only_in(names), rival.only_in(names))


def contenders(entries: Entries) -> list[Contender]:
    """Return everyone in the league: the user's strategies, and then their baselines."""
    baselines = [pair.baseline for pair in _own_pairs(entries)]
    others = [_chosen_reference(entries).contender, *_named_rivals(entries), *baselines]
    return _distinct([_everywhere(each, entries) for each in [*listed(entries), *others]], entries)


def _everywhere(contender: Contender, entries: Entries) -> Contender:
    """Extend a contender that has a single label to every data set that ran its model.

    The model may have had any role there.
    """
    label, *others = set(contender.labels.values())
    if others:
        return contender
    having = [name for name in entries if label in entries[name].result.tracks]
    alike = [name for name in having if _are_alike(contender, Contender({name: label}), entries)]
    return Contender({name: label for name in having if name in alike or name in contender.labels})


def _are_alike(one: Contender, other: Contender, entries: Entries) -> bool:
    """Return whether they share a model. A label does not say, since any twin may be called saa."""

    def models(contender: Contender) -> set[str]:
        tracks = (entries[name].result.tracks[label] for name, label in contender.labels.items())
        return {repr((each.strategy, sorted(each.parameters.items()))) for each in tracks}

    return not models(one).isdisjoint(models(other))


def _distinct(candidates: Iterable[Contender], entries: Entries) -> list[Contender]:
    kept: list[Contender] = []
    for candidate in candidates:
        if any(map(candidate.is_within, kept)):
            continue
        namesake = next((each for each in kept if each.name == candidate.name), None)
        if (
            namesake is not None
            and namesake.is_within(Contender(namesake.labels | candidate.labels))
            and _are_alike(namesake, candidate, entries)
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
        yield Pair(Contender(dict.fromkeys(labels, label)), Contender(labels))


def _terms(entry: Entry, label: str) -> tuple[float, float, bool]:
    judge = Judge.of(entry.result.tracks[label])
    return judge.eta, judge.alpha, judge.relative


def _named_rivals(entries: Entries) -> list[Contender]:
    found: dict[str, dict[str, str]] = {}
    for name, entry in entries.items():
        for asked, label in entry.particulars.rivals.items():
            found.setdefault(asked, {})[name] = label
    return [Contender(labels) for labels in found.values()]
