"""The report of `frontier`."""

from __future__ import annotations

from reports import charts, formats
from reports.colours import DARK, colours
from reports.document import Block, Page, Table, Text
from reports.sections import provenance
from reports.tables import SummaryTables

COLUMNS = {
    "frontier_share": ("Share", ".0%"),
    "promised_return": ("Promised return", ".3%"),
    "realised_return": ("Realised return", ".3%"),
    "promised_cvar": ("Promised CVaR", ".3%"),
    "realised_cvar": ("Realised CVaR", ".3%"),
    "certificate": ("Certificate", ".3%"),
    **{key: formats.METRICS[key] for key in ("cagr", "sharpe")},
    "turnover": ("Turnover", ".2f"),
}


def frontier_page(frontier: SummaryTables) -> Page:
    data = frontier.data
    table = frontier.table
    bar = formats.BAR[data["bar"]]
    twins = [own["twin"] for own in frontier.baselines.values()]
    palette = colours(table["strategy"].unique()) | dict.fromkeys(twins[:1], DARK)
    promised, realised = (
        {
            label: rows.set_index(f"{kind}_cvar")[f"{kind}_return"]
            for label, rows in table.groupby("strategy")
        }
        for kind in ("promised", "realised")
    )
    all_terms = frontier.terms.values() or frontier.strategies  # a stored folder may lack terms
    relative = any(terms.get("relative") is True for terms in all_terms)
    what = "active return" if relative else "return"
    chart = charts.paths(
        "Promised in sample (dashed, hollow) and realised walk-forward (solid)",
        promised,
        realised,
        palette,
        (f"CVaR of one {bar}", f"mean {what} a {bar}"),
        "Each curve runs from the portfolio of least CVaR to that of the highest mean.",
    )
    points = Table(
        ["Strategy", *formats.headings(COLUMNS)],
        [
            [label, *row]
            for label, row in zip(table["strategy"], formats.rows(table, COLUMNS), strict=True)
        ],
        note=f"Returns and CVaR are per {bar}. frontier.csv has them at full precision.",
    )
    explanation = Text(
        f"A promise is a portfolio's mean {what} and CVaR on the scenarios that it was fitted to, "
        "averaged over the decisions. The gap to what it realised, after costs, is what fitting "
        "flattered. The certificate is the worst CVaR in a model's ambiguity set, and no forecast."
    )
    sections: dict[str, list[Block]] = {
        "Promised and delivered": [chart, explanation, *provenance.cautions(frontier.warnings)],
        "Every point": [points],
        "To reproduce it": provenance.study(frontier),
    }
    about = [f"Out of sample from {' to '.join(data['tested'])}.", provenance.source(data)]
    return Page("The frontier", about, sections, headline=list(sections)[:2])
