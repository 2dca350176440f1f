"""An experiment's league: everyone against one reference, on each data set and over all."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from backtest.notices import Kind, Notice
from backtest.results.pairing import Pair
from backtest.results.pooled import differences, own_period
from backtest.results.roster import Entries, Entry, Roster
from backtest.statistics.comparisons import BETTER, WORSE
from backtest.statistics.periods import PeriodTest, period_test
from reports.sections.league import REFERENCE
from strategies.risk import mean_cvar

DECIMALS = 6  # of a change: what is smaller is a solver's error, and so a tie
NO_RISK = 1e-9  # a mean-CVaR this small is zero, but for a solver's error
REVERSED = {BETTER: WORSE, WORSE: BETTER}
NOT_TESTED = "not tested"


def by_dataset_table(roster: Roster) -> pd.DataFrame:
    """Return a row per data set and model, with its figures against the league's reference."""
    rows = []
    for name, entry in roster.entries.items():
        baseline = roster.reference.labels[name]
        changes = _changes(entry, baseline)
        ranks = changes.round(DECIMALS).rank()
        for model in (each for each in roster.models if name in each.labels):
            label = model.labels[name]
            rows.append(
                {
                    "dataset": name,
                    "strategy": model.name,
                    "change": changes[label],
                    "rank": ranks[label],
                    **_own_test(entry, label, baseline)._asdict(),
                    "period": own_period(entry),
                    "seconds": entry.particulars.seconds.get(label, math.nan),
                }
            )
    return pd.DataFrame(rows).set_index(["dataset", "strategy"])


def league_table(
    roster: Roster, by_dataset: pd.DataFrame, pairs: Sequence[Pair], pooled: pd.DataFrame
) -> pd.DataFrame:
    """Return a row per model, best first. ``pooled`` has a row for each of the ``pairs``."""
    reference = roster.reference
    rows = {}
    for model in roster.models:
        own = by_dataset.xs(model.name, level="strategy")
        p_adjusted, verdict = _pooled_verdict(
            roster.entries, Pair.of(model, reference), pairs, pooled
        )
        rows[model.name] = {
            "mean_rank": own["rank"].mean(),
            "mean_change": own["change"].mean(),
            "worst_change": own["change"].max(),
            "won": int((own["change"].round(DECIMALS) < 0).sum()),
            "datasets": int(own["change"].count()),
            "against": reference.name,
            "p_adjusted": p_adjusted,
            "verdict": verdict,
            "seconds": own["seconds"].mean(),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    return table.sort_values(["mean_rank", "mean_change"], kind="stable")


def unmeasured(roster: Roster) -> Iterator[Notice]:
    """Warn of each data set in which the reference gives a change nothing to be a share of."""
    for name, entry in roster.entries.items():
        baseline = roster.reference.labels[name]
        changes = _changes(entry, baseline).drop(baseline)
        labels = ", ".join(changes.index[changes.isna()])
        if labels:
            message = (
                f"{name}: the reference {baseline} has a mean-CVaR of zero, so a change cannot be "
                f"a share of it. The league's ranks, changes and counts for {labels} leave this "
                "data set out. Give --against a rival that takes some risk."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [name])


def _changes(entry: Entry, baseline: str) -> pd.Series:
    """Return each label's change. The baseline has none if no other label can be set against it."""
    changes = pd.Series({each: _change(entry, each, baseline) for each in entry.result.tracks})
    if len(changes) > 1 and changes.drop(baseline).isna().all():
        changes[baseline] = math.nan
    return changes


def _change(entry: Entry, label: str, baseline: str) -> float:
    """Return the mean-CVaR less the baseline's, as a share of the size of the baseline's.

    Both are on the terms of the first. Lower is better even if the baseline's is a gain.
    """
    if label == baseline:
        return 0.0
    tracks = entry.result.tracks
    judge = entry.judge(label)
    both = judge.side_by_side(tracks[label], tracks[baseline])
    own, other = mean_cvar(-both.to_numpy(), judge.eta, judge.alpha)
    return float((own - other) / abs(other)) if abs(other) > NO_RISK else math.nan


def _own_test(entry: Entry, label: str, baseline: str) -> PeriodTest:
    if label == baseline:
        return period_test(np.zeros(0))
    return period_test(differences(entry, label, baseline).values.to_numpy())


def _pooled_verdict(
    entries: Entries, wanted: Pair, pairs: Sequence[Pair], pooled: pd.DataFrame
) -> tuple[float, str]:
    """Return the adjusted p and the verdict of the wanted pair's test, on its strategy's terms."""
    if not wanted.datasets:
        return math.nan, REFERENCE
    for pair, test in zip(pairs, pooled.itertuples(), strict=True):
        if pair.covers(wanted, entries):
            is_judged = pair.strategy is wanted.strategy
            verdict = test.verdict if is_judged else REVERSED.get(test.verdict, test.verdict)
            return test.p_adjusted, verdict
    return math.nan, NOT_TESTED
