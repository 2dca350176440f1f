"""The tables that a paper needs of an experiment."""

from __future__ import annotations

from collections.abc import Iterator

from reports import formats
from reports.paper.run import period_tables
from reports.paper.table import MARKS, Marked, PaperRow, PaperTable
from reports.sections import league, verdicts
from reports.tables import ExperimentTables


def paper_tables(found: ExperimentTables) -> list[PaperTable]:
    """Return the league, each data set's changes, and the pooled tests."""
    pooled = period_tables(
        found.pooled, found.on_example, key="pooled", scope=", over all the data sets"
    )
    return [_league(found), *_changes(found), *pooled]


def _league(found: ExperimentTables) -> PaperTable:
    rows: list[PaperRow] = [
        [
            row.Index,
            *league.figures(row),
            Marked(verdicts.SHORT.get(row.verdict, row.verdict), row.p_adjusted),
            league.duration(row.seconds),
        ]
        for row in found.league.itertuples()
    ]
    sentences = [league.meaning(found), league.pooling(found.period), MARKS]
    if found.on_example:
        sentences.append(formats.SHAPED)
    header = ["Strategy", *league.FIGURES, "Pooled verdict", "Time per decision"]
    return PaperTable("league", "The league of strategies", header, rows, " ".join(sentences))


def _changes(found: ExperimentTables) -> Iterator[PaperTable]:
    changes = league.changes(found)
    if changes.columns.empty:
        return
    yield PaperTable(
        key="datasets",
        caption=f"Change in mean-CVaR from {found.reference}, by data set",
        header=["Data set", *changes],
        rows=[[name, *row] for name, row in changes.iterrows()],
        note="Each change is over the data set's whole span, after costs. Below zero is safer.",
    )
