"""The report's view into the models: radii, certificates, supports and solvers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from reports import charts, formats
from reports.document import Block, Cell, Row, Table
from reports.tables import RunTables

COLUMNS = {
    "radius": ("Median radius", ".3g"),
    "support_bound": ("Support bound", ".1%"),
    "certificate": ("Mean certificate", ".3%"),
    "realised": ("Realised mean-CVaR", ".3%"),
    "held": ("Certificate held", ".1%"),
    "decisions": ("Decisions", ",.0f"),
    "fallbacks": ("Fallbacks", ",.0f"),
    "failures": ("Failures", ",.0f"),
}
NOTE = (
    "A certificate is the worst mean-CVaR in a model's ambiguity set; SAA's is that of its own "
    "scenarios. It is not a forecast, and need not be a bound: with a small radius it is usually "
    "too low, and with a large one too high. It held if the mean-CVaR until the next trade was no "
    "higher, which so short a period flatters. After a fallback a solver, a radius rule or a limit "
    "settled for second best; a failure chose no new weights."
)


def robustness(run: RunTables, palette: Mapping[str, str]) -> Iterator[Block]:
    rows: list[Row] = [
        [
            Cell(label, swatch=palette[label]),
            *(formats.figure(own.solving[key], form) for key, (_, form) in COLUMNS.items()),
        ]
        for label, own in run.strategies.items()
    ]
    yield Table(["", *formats.headings(COLUMNS)], rows, note=NOTE)
    radii = {
        label: own.radius
        for label, own in run.strategies.items()
        if own.radius.round(12).nunique() > 1
    }
    if radii:
        has_zeros = any((radius == 0).any() for radius in radii.values())
        note = "A gap is a radius of zero." if has_zeros else ""
        yield charts.lines("Radius, on a log scale", radii, palette, log=True, note=note, wide=True)
    for label, own in run.strategies.items():
        if len(outcome := own.certificates):
            title = f"Certificate and realised mean-CVaR of {label}"
            yield charts.line_and_dots(
                title, outcome["certificate"], outcome["realised"], palette[label]
            )
