"""The tables that a paper needs of an experiment."""

from __future__ import annotations

from collections.abc import Iterator

from reports import formats
from reports.paper.run import ENDS_AT_RUIN, noting, period_tables, ruin_notes
from reports.paper.table import MARKS, Marked, PaperRow, PaperTable
from reports.sections import choices, league, verdicts
from reports.tables import ExperimentTables


def paper_tables(found: ExperimentTables) -> list[PaperTable]:
    """Return the league, each data set's changes, the pooled tests, and the data sets' settings.

    A table is read without the warnings, so its note names each data set that it lacks.
    """
    failed = [f"The data set {name} failed, and is left out." for name in found.failed]
    lacking = failed + [
        f"The data set {name} is not in the pooled test: {reason}."
        for name, reason in found.left_out.items()
    ]
    scope = ", over the pooled data sets" if lacking else ", over all the data sets"
    pooled = period_tables(found.pooled, found.on_example, key="pooled", scope=scope)
    tables = [
        noting(_league(found), lacking),
        *(noting(table, failed) for table in _changes(found)),
        *(noting(table, lacking) for table in pooled),
    ]
    shared = [*league.active(found), *_ruins(found), choices.parameters(found.choices)]
    return [*(noting(table, shared) for table in tables), noting(_setup(found), failed)]


def _setup(found: ExperimentTables) -> PaperTable:
    rows: list[PaperRow] = [
        [row.Index, *league.setup(found, row)] for row in found.datasets.itertuples()
    ]
    meaning = (
        "Costs are a share of each trade, and a basis point (bp) is 0.01%. The window is the past "
        "returns that a decision sees, and the lag is the time from a decision to its trade."
    )
    note = f"{meaning} {league.other_settings(found)}".rstrip()
    header = ["Data set", *league.SETUP]
    return PaperTable("setup", "The data sets and their settings", header, rows, note, names=2)


def _ruins(found: ExperimentTables) -> list[str]:
    sentences = []
    for name, ruins in found.ruins.items():
        sentences += ruin_notes(ruins, bool(found.datasets.loc[name, "dated"]), f" in {name}")
    return [*sentences, ENDS_AT_RUIN] if sentences else []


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
        note=(
            f"Each change is over the data set's {league.extent(found)}, after costs. Below zero "
            "is safer."
        ),
    )
