"""The report of `run` and `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from reports import formats
from reports.colours import DARK, MIDDLE, colours
from reports.document import Block, Cell, Page, Row, Table, Text
from reports.sections import attribution, choices, provenance, risk, skill, verdicts
from reports.sections.models import robustness
from reports.sections.performance import against_benchmark, holdings, losses, paths
from reports.tables import RunTables

ACTIVE = {"mean_cvar": "Active mean-CVaR", "cvar": "Active CVaR", "sharpe": "Information ratio"}


def run_page(run: RunTables, tearsheets: Mapping[str, str]) -> Page:
    """Return the report of a run. ``tearsheets`` gives each label's link."""
    palette = _palette(run)
    span = formats.span(run.value.index, run.data)
    about = f"Out of sample from {span}, {choices.conditions(run.settings)}"
    models = {label: formats.settings(track.parameters) for label, track in run.strategies.items()}
    made_with = {
        "Settings": formats.settings(run.settings),
        "Versions": ", ".join(f"{name} {version}" for name, version in run.versions.items()),
    }
    robust = any(track.twin for track in run.strategies.values())
    return Page(
        "Did robustness pay?" if robust else "Backtest report",
        [about, provenance.source(run.data)],
        {
            "Verdict": [*_verdicts(run), *provenance.cautions(run.warnings)],
            "Side by side": [_metrics(run, palette, tearsheets), *paths(run, palette)],
            "Against the benchmark": list(against_benchmark(run, palette)),
            "What the forecasts were worth": list(skill.worth(run)),
            "Could it be luck?": list(_luck(run)),
            "Where the return came from": list(attribution.sources(run, palette)),
            "The losses": list(losses(run, palette)),
            "Did the risk forecasts hold?": list(risk.forecasts(run, palette)),
            "Where the risk was": list(risk.contributions(run)),
            "Inside the models": list(robustness(run, palette)),
            "Holdings and trading": list(holdings(run, palette)),
            "To reproduce it": provenance.recipe(run.command, run.data, models, made_with),
        },
        headline=(
            "Verdict",
            "Side by side",
            "Against the benchmark",
            "What the forecasts were worth",
        ),
    )


def _palette(run: RunTables) -> dict[str, str]:
    """Return each label's colour.

    The first twin and 1/N are grey, so that what is being judged stands out.
    """
    twin = next((track.twin for track in run.strategies.values() if track.twin), None)
    greys = {name: grey for name, grey in ((twin, DARK), (run.equal_weight, MIDDLE)) if name}
    return colours(name for name in run.metrics.index if name not in greys) | greys


def _verdicts(run: RunTables) -> Iterator[Block]:
    if run.verdicts.empty:
        yield Text("There is no verdict: this run holds no strategy together with a baseline.")
        return
    if table := verdicts.tabulated(run.verdicts):
        yield table
    else:
        yield from verdicts.spelt_out(run.verdicts, run.by_period, run.data["bar"])
    yield from map(Text, verdicts.sources_of_gain(run.gains))
    if run.on_example:
        yield Text(formats.SHAPED)


def _metrics(run: RunTables, palette: Mapping[str, str], tearsheets: Mapping[str, str]) -> Table:
    columns = formats.METRICS | formats.differing_terms(run.terms)
    figures = formats.rows(run.metrics.join(run.terms), columns)
    rows: list[Row] = [
        [Cell(label, link=tearsheets.get(label, ""), swatch=palette[label]), *row]
        for label, row in zip(run.metrics.index, figures, strict=True)
    ]
    note = (
        f"{formats.definitions(run.terms, run.data['bar'])} Turnover counts purchases plus sales. "
        f"{formats.HOLDINGS}"
    )
    if tearsheets:
        note += " Each strategy's name links to its tearsheet."
    return Table(["", *formats.headings(columns)], rows, note=note)


def _luck(run: RunTables) -> Iterator[Block]:
    if len(run.verdicts):
        yield _tests(run)
        yield from verdicts.typical_period(run.by_period)


def _tests(run: RunTables) -> Table:
    rows: list[Row] = [
        [
            *((row.strategy, row.baseline) if row.measure == "mean_cvar" else ("", "")),
            ACTIVE[row.measure] if row.active else formats.METRICS[row.measure][0],
            formats.difference(row.measure, row.difference),
            formats.interval(row),
            formats.p_value(row.p_value),
            formats.p_value(row.p_adjusted),
            Cell(row.verdict, tone=verdicts.TONES.get(row.verdict, "")),
        ]
        for row in run.verdicts.itertuples()
    ]
    return Table(
        [
            "Strategy",
            "Against",
            "Measure",
            "Difference",
            "95% interval",
            "p",
            "Adjusted p",
            "Verdict",
        ],
        rows,
        "Over the whole span",
        names=3,
        note="A difference is the strategy's figure less the other's, and 1 bp is 0.01% of the "
        f"portfolio. {formats.OWN_TERMS} Losses are tested by a paired t-test, "
        "and Sharpe ratios by Ledoit and Wolf's test. The verdict needs an adjusted p of at most "
        "0.05: Holm's correction for the comparisons of that measure on this page. The intervals "
        "are not corrected, and nothing here counts other runs that you tried. No evidence of a "
        "difference is not evidence of none: read the interval.",
    )
