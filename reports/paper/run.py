"""The tables that a paper needs of a run or a comparison."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from reports import formats
from reports.paper.table import MARKS, Marked, PaperRow, PaperTable
from reports.sections import choices
from reports.tables import RunTables

MEASURES = {"mean_cvar": "Mean-CVaR", "cvar": "CVaR", "sharpe": "Sharpe ratio"}
HOLM = (
    "The p-values are adjusted by Holm's method for all the comparisons of this measure, and the "
    "intervals are not."
)
ENDS_AT_RUIN = "A comparison ends with the bar on which either account was ruined."
ACTIVE = "A row marked (active) is of the returns less the benchmark's."
AFTER_RUIN = "The returns after a ruin are 0, which flatters every figure but the growth."


def paper_tables(run: RunTables) -> list[PaperTable]:
    """Return each strategy's performance, and then its tests against its baselines."""
    active = {row.strategy for row in run.verdicts.itertuples() if row.active}
    tests = [*_whole_span(run), *period_tables(run.by_period, run.on_example, active=active)]
    performance = list(_performance(run))
    ruins = ruin_notes(run.ruins, run.dated)
    if ruins:
        performance = [noting(table, [*ruins, AFTER_RUIN]) for table in performance]
        tests = [noting(table, [*ruins, ENDS_AT_RUIN]) for table in tests]
    return [noting(table, _setup(run)) for table in (*performance, *tests)]


def _setup(run: RunTables) -> list[str]:
    """Return the sentences that let a table stand alone: its span, settings and parameters."""
    span = formats.span(run.value.index, run.data) + ("" if run.dated else " (synthetic dates)")
    return [
        f"Out of sample from {span}, {choices.conditions(run.settings)}",
        *choices.other_settings(run.choices),
        choices.parameters({"": run.choices}),
    ]


def noting(table: PaperTable, sentences: list[str]) -> PaperTable:
    """Return the table with these sentences at the end of its note."""
    return replace(table, note=" ".join([table.note, *sentences]))


def ruin_notes(ruins: Mapping[str, str], dated: bool, where: str = "") -> list[str]:
    """Return a sentence for each ruined account. ``where`` follows its label."""
    caveat = "" if dated else " (a synthetic date)"
    return [
        f"The account of {label}{where} was ruined on {day}{caveat}."
        for label, day in ruins.items()
    ]


def _performance(run: RunTables) -> Iterator[PaperTable]:
    columns = formats.METRICS | formats.differing_terms(run.terms)
    note = (
        "Volatility and the Sharpe ratio are annualised. "
        f"{formats.definitions(run.terms, run.data['bar'])} "
        "Turnover counts purchases plus sales, as a multiple of the portfolio. "
        f"{formats.HOLDINGS}"
    )
    header = ["Strategy", *formats.headings(columns)]
    rows = _by_strategy(run.metrics.join(run.terms), columns)
    yield PaperTable("performance", "Performance by strategy", header, rows, note)
    if not run.relative_drawdown.empty:
        header = ["Strategy", *formats.headings(formats.RELATIVE)]
        rows = _by_strategy(run.metrics.loc[run.relative_drawdown.columns], formats.RELATIVE)
        note = "An active return is the strategy's less the benchmark's, after costs."
        yield PaperTable("benchmark", "Performance against the benchmark", header, rows, note)


def _by_strategy(table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> list[PaperRow]:
    figures = formats.rows(table, columns)
    return [[label, *row] for label, row in zip(table.index, figures, strict=True)]


def _whole_span(run: RunTables) -> Iterator[PaperTable]:
    for measure, tests in run.verdicts.groupby("measure", sort=False):
        rows: list[PaperRow] = [
            [
                row.strategy,
                f"{row.baseline} (active)" if row.active else row.baseline,
                formats.metric(measure, row.own),
                formats.metric(measure, row.other),
                Marked(formats.difference(measure, row.difference), row.p_adjusted),
                formats.interval(row),
                formats.p_value(row.p_adjusted),
            ]
            for row in tests.itertuples()
        ]
        figures = ["Its own", "Baseline's", "Difference", "95% interval", "Adjusted p"]
        yield PaperTable(
            key=measure.replace("_", "-"),
            caption=f"{MEASURES[measure]} of each strategy against its baselines",
            header=["Strategy", "Baseline", *figures],
            rows=rows,
            note=_whole_span_note(run, measure, tests),
            names=2,
        )


def _whole_span_note(run: RunTables, measure: str, tests: pd.DataFrame) -> str:
    sentences = ["The difference is the strategy's figure less the baseline's."]
    if measure == "sharpe":
        sentences.append("Ratios are annualised, and higher is better.")
        sentences.append("The test is Ledoit and Wolf's.")
        active = "A row marked (active) compares information ratios."
    else:
        sentences.append(
            f"Losses are of one {formats.BAR[run.data['bar']]}, and lower is better. "
            f"{formats.OWN_TERMS} A basis point (bp) is 0.01% of the portfolio."
        )
        sentences.append("The test is a paired t-test.")
        active = ACTIVE
    if tests["active"].any():
        sentences.append(active)
    return " ".join([*sentences, *_reading(tests, run.on_example)])


def period_tables(
    tests: pd.DataFrame,
    on_example: bool,
    key: str = "by-period",
    scope: str = "",
    active: Collection[str] = (),
) -> Iterator[PaperTable]:
    """Yield the table of the tests by period, if there are any. ``scope`` ends its caption.

    The rows of the strategies in ``active`` are marked as being of active returns.
    """
    period = tests["period"].iloc[0] if len(tests) else ""
    if not period:
        return
    rows: list[PaperRow] = [
        [
            row.strategy,
            f"{row.baseline} (active)" if row.strategy in active else row.baseline,
            Marked(formats.figure(row.difference, "+.1%"), row.p_adjusted),
            formats.period_interval(row),
            f"{formats.figure(row.won, '.0%')} of {row.periods:,}",
            formats.p_value(row.p_adjusted),
        ]
        for row in tests.itertuples()
    ]
    meaning = (
        f"{formats.period_difference(period)} Every {period} counts alike, so this test does not "
        "speak for crashes."
    )
    if active:
        meaning += f" {ACTIVE}"
    figures = ["Difference", "95% interval", f"{period.capitalize()}s won", "Adjusted p"]
    yield PaperTable(
        key=key,
        caption=f"Mean-CVaR of each strategy against its baselines in a typical {period}{scope}",
        header=["Strategy", "Baseline", *figures],
        rows=rows,
        note=" ".join([meaning, *_reading(tests, on_example)]),
        names=2,
    )


def _reading(tests: pd.DataFrame, on_example: bool) -> Iterator[str]:
    """Yield the sentences that say how to read a table of tests."""
    yield MARKS
    yield HOLM
    if tests["p_adjusted"].isna().any():
        yield "A dash means that there was too little data for a test."
    if on_example:
        yield formats.SHAPED
