"""Who is set against whom in an experiment."""

from __future__ import annotations

from typing import NamedTuple

from backtest.results.roster import Entries, Entry, Model, Roster


class Pair(NamedTuple):
    """A strategy and what it is tested against, on its terms and on some data sets."""

    strategy: Model
    baseline: Model
    datasets: frozenset[str]

    @classmethod
    def of(cls, strategy: Model, baseline: Model) -> Pair:
        """Return the two as a pair, on every data set in which they are two different tracks."""
        shared = strategy.labels.keys() & baseline.labels.keys()
        names = (name for name in shared if strategy.labels[name] != baseline.labels[name])
        return cls(strategy, baseline, frozenset(names))

    @property
    def meetings(self) -> set[tuple[str, str, str]]:
        """Each data set's name, with the labels of the strategy and of the baseline in it."""
        own, other = self.strategy.labels, self.baseline.labels
        return {(name, own[name], other[name]) for name in self.datasets}

    def is_symmetric(self, entries: Entries) -> bool:
        """Return whether the two have equal terms, so that swapping only changes a test's sign."""
        return all(
            _terms(entries[name], strategy) == _terms(entries[name], baseline)
            for name, strategy, baseline in self.meetings
        )

    def covers(self, other: Pair, entries: Entries) -> bool:
        """Return whether its test includes the other's, in either direction."""
        if {self.strategy, self.baseline} != {other.strategy, other.baseline}:
            return False
        is_alike = self.strategy is other.strategy or other.is_symmetric(entries)
        return is_alike and other.datasets <= self.datasets


def pairs(roster: Roster) -> list[Pair]:
    """Return each strategy with its own baselines, the named rivals and the league's reference.

    A baseline that the reference is tested against also gets the test that its row needs. A pair
    that another one covers is left out.
    """
    entries, reference = roster.entries, roster.reference
    candidates = [Pair(*models, frozenset(names)) for models, names in roster.tested.items()]
    for rival in [*roster.rivals.values(), reference]:
        candidates += [Pair.of(strategy, rival) for strategy in roster.listed.values()]
    met = {meeting for pair in candidates for meeting in pair.meetings}
    for model in roster.models:
        pair = Pair.of(reference, model)
        if pair.meetings & met:
            candidates.append(pair if pair.is_symmetric(entries) else Pair.of(model, reference))
    kept: list[Pair] = []
    for pair in candidates:
        if pair.datasets and not any(each.covers(pair, entries) for each in kept):
            kept = [*(each for each in kept if not pair.covers(each, entries)), pair]
    order = {model: place for place, model in enumerate(roster.listed.values())}
    return sorted(kept, key=lambda pair: order.get(pair.strategy, len(order)))


def _terms(entry: Entry, label: str) -> tuple[float, float, bool]:
    judge = entry.judge(label)
    return judge.eta, judge.alpha, judge.relative
