"""The report of `experiment`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from reports import charts, formats
from reports.colours import colours
from reports.document import Block, Cell, Code, Page, Row, Table, Text
from reports.sections import choices, league, provenance, verdicts
from reports.tables import ExperimentTables

LEAGUE = "The league"


def experiment_page(found: ExperimentTables, links: Mapping[str, str]) -> Page:
    """Return the page. ``links`` gives the address of each data set's own report."""
    count = len(found.datasets)
    about = f"Out of sample and after costs, on {count:,} data set{'s' * (count != 1)}."
    sections: dict[str, list[Block]] = {
        LEAGUE: list(_league(found)),
        "Could it be luck?": list(_pooled(found)),
        "The data sets": [_changes(found, links), _sources(found, links)],
        "To reproduce it": list(_recipe(found)),
    }
    return Page("Which strategy wins across markets?", [about], sections, headline=[LEAGUE])


def _league(found: ExperimentTables) -> Iterator[Block]:
    rows: list[Row] = [
        [
            row.Index,
            *league.figures(row),
            Cell(
                verdicts.SHORT.get(row.verdict, row.verdict),
                tone=verdicts.TONES.get(row.verdict, ""),
            ),
            league.duration(row.seconds),
        ]
        for row in found.league.itertuples()
    ]
    header = ["", *league.FIGURES, "Pooled verdict", "Time per decision"]
    yield Table(header, rows, note=choices.parameters(found.choices))
    yield Text(
        " ".join([league.meaning(found), *league.active(found), league.pooling(found.period)])
    )
    yield from _chart(found)
    yield Text(league.LIMITS)
    if found.on_example:
        yield Text(formats.SHAPED)
    yield from provenance.cautions(found.warnings)


def _chart(found: ExperimentTables) -> Iterator[Block]:
    tests = found.by_dataset.dropna(subset="difference")
    present = set(tests.index.get_level_values("strategy"))
    series = {
        label: tests.xs(label, level="strategy").reindex(found.datasets.index)
        for label in found.league.index
        if label in present
    }
    if series:
        yield charts.intervals(
            f"Difference from {found.reference} in a typical period, by data set",
            series,
            colours(series),
            "Each point is the difference in mean-CVaR as a share of the two strategies' mean "
            "risk, averaged over that data set's months, quarters or years. Below zero is safer. "
            "The bars are 95% intervals, which are not corrected and need 12 periods.",
        )


def _pooled(found: ExperimentTables) -> Iterator[Block]:
    if len(found.pooled):
        yield from verdicts.typical_period(found.pooled)


def _changes(found: ExperimentTables, links: Mapping[str, str]) -> Table:
    changes = league.changes(found)
    rows: list[Row] = [
        [Cell(name, link=links.get(name, "")), *row] for name, row in changes.iterrows()
    ]
    note = "Each data set's name links to its own report." if links else ""
    return Table(["", *changes], rows, f"Change in mean-CVaR from {found.reference}", note)


def _sources(found: ExperimentTables, links: Mapping[str, str]) -> Table:
    rows: list[Row] = [
        [Cell(row.Index, link=links.get(row.Index, "")), row.source, *league.setup(found, row)]
        for row in found.datasets.itertuples()
    ]
    return Table(["", "Source", *league.SETUP], rows, note=league.other_settings(found), names=3)


def _recipe(found: ExperimentTables) -> Iterator[Block]:
    yield Code(found.command) if found.command else Text("This was made from Python.")
    yield Text("Each data set's own report lists its settings and its strategies' parameters.")
