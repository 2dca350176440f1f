"""An experiment's tests by period: on each data set alone, and over all of them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import pandas as pd

from backtest.notices import Kind, Notice
from backtest.results.pairing import Pair
from backtest.results.roster import Entries, Entry
from backtest.results.run_tables import period_verdicts
from backtest.statistics import pooling
from backtest.statistics.periods import (
    LEAST_PERIODS,
    PERIODS,
    PeriodTest,
    counted_periods,
    numbered_differences,
    period_test,
)
from backtest.statistics.pooling import Differences


def pooled_table(entries: Entries, pairs: Iterable[Pair]) -> pd.DataFrame:
    """Return a row per pair with the columns of ``by_period``, over all the data sets."""
    rows = [(pair.strategy.name, pair.baseline.name, *pooled_test(entries, pair)) for pair in pairs]
    return period_verdicts(rows, common_period(entries))


def pooled_test(entries: Entries, pair: Pair) -> PeriodTest:
    """Test the mean of the pair's differences in each calendar period."""
    parts = [
        differences(entries[name], strategy, baseline)
        for name, strategy, baseline in pair.meetings
        if _is_pooled(entries[name])
    ]
    return period_test(pooling.pooled_differences(parts, common_period(entries)))


def common_period(entries: Entries) -> str:
    """Return the longest period of the pooled data sets, or an empty string if there are none.

    A data set that is too short to have a vote does not lengthen the periods of the others.
    """
    periods = [own_period(each) for each in entries.values() if _is_pooled(each)]
    return pooling.longest(_voters(entries).values() or periods)


def _voters(entries: Entries) -> dict[str, str]:
    """Return, by name, the period of each pooled data set that has bars enough for one."""
    return {
        name: own_period(entry)
        for name, entry in entries.items()
        if _is_pooled(entry) and counted_periods(_closes(entry), own_period(entry))
    }


def _closes(entry: Entry) -> pd.DatetimeIndex:
    """Return the day on which each bar of the data set's returns closes."""
    dates = entry.result.returns.index
    days = pd.Series(entry.particulars.days_to_close or 0, dates)
    return dates + pd.to_timedelta(days.to_numpy(), unit="D")


def own_period(entry: Entry) -> str:
    """Return the period that the data set's bars are cut into, or an empty string if none is."""
    return PERIODS.get(entry.result.data["bar"], "")


def differences(entry: Entry, strategy: str, baseline: str) -> Differences:
    """Return a pair's scaled differences on the strategy's terms, by the period of each close."""
    period = own_period(entry)
    if not period:
        return Differences(pd.Series(dtype=float), period)
    tracks = entry.result.tracks
    judge = entry.judge(strategy)
    both = judge.side_by_side(tracks[strategy], tracks[baseline])
    closes = _closes(entry)[entry.result.returns.index.get_indexer(both.index)]
    values = numbered_differences(both.set_axis(closes), period, judge.eta, judge.alpha)
    return Differences(values, period)


def mismatches(entries: Entries) -> Iterator[Notice]:
    """Warn of each way in which the data sets differ that weakens the league or the pooled test."""
    yield from _not_pooled(entries)
    yield from _longer_periods(entries)


def left_out(entries: Entries) -> dict[str, str]:
    """Return, by name, why each data set that has no part in the pooled test has none."""
    period = common_period(entries)
    voters = _voters(entries)
    reasons = {}
    for name, entry in entries.items():
        if not entry.particulars.dated:
            reasons[name] = (
                "it has no dates, so nothing says which periods it shares with the others"
            )
        elif not own_period(entry):
            reasons[name] = (
                f"no period holds enough of its {entry.result.data['bar']} bars for a test"
            )
        elif name not in voters:
            reasons[name] = f"it covers under half of each {own_period(entry)}"
        elif own_period(entry) != period and not _covers_a_period(entry, period):
            reasons[name] = f"it covers under half of each {period}"
    return reasons


def _covers_a_period(entry: Entry, period: str) -> bool:
    labels = entry.result.tracks
    parts = (differences(entry, *pair) for pair in itertools.combinations(labels, 2))
    return len(labels) < 2 or any(len(pooling.lengthened(part, period)) for part in parts)


def _not_pooled(entries: Entries) -> Iterator[Notice]:
    for name, reason in left_out(entries).items():
        message = f"{name}: it counts in the league and not in the pooled test: {reason}."
        yield Notice(Kind.RUNS_DIFFER, message, [name])


def _longer_periods(entries: Entries) -> Iterator[Notice]:
    periods = _voters(entries)
    if len(set(periods.values())) > 1:
        period = common_period(entries)
        names = [name for name in periods if periods[name] == period]
        message = (
            f"{', '.join(names)}: the bars are longer than in other data sets, so all are pooled "
            f"by the {period}. The test then needs {LEAST_PERIODS} {period}s."
        )
        yield Notice(Kind.RUNS_DIFFER, message, names)


def _is_pooled(entry: Entry) -> bool:
    return entry.particulars.dated and bool(own_period(entry))
