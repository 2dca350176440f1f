"""The page that shows a worst case."""

from __future__ import annotations

from collections.abc import Iterator

from reports import formats
from reports.colours import DARK, PALETTE
from reports.document import Block, Facts, Page, Table, Text
from reports.sections import parts, provenance
from reports.sections.performance import tails
from reports.tables import WorstCaseTables

CHANGES = {
    "sample_probability": ("Probability in the sample", ".3%"),
    "probability": ("In the worst case", ".3%"),
    "sample_loss": ("Loss in the sample", ".3%"),
    "loss": ("In the worst case", ".3%"),
}
MOST_DATES = 10
LEAST_WEIGHT = 5e-5  # a smaller one would be printed as zero


def worst_case_page(worst: WorstCaseTables) -> Page:
    distributions = {"worst case": worst.worst}
    heading = "Its losses"
    lines = ["The distribution in the ambiguity set under which today's weights fare worst."]
    if worst.sample is not None:
        distributions["sample"] = worst.sample
        heading += " against the sample's"
        lines.append(
            f"The sample is the {worst.observations:,} returns that the strategy was fitted to, "
            "after any adjustment by its scenario model."
        )
    palette = {"worst case": PALETTE[3], "sample": DARK}
    facts = {}
    if worst.sample_value is not None:
        facts["Mean-CVaR in the sample"] = f"{worst.sample_value:.4%}"
    facts["Mean-CVaR in the worst case"] = f"{worst.value:.4%}"
    facts["Certificate"] = f"{worst.certificate:.4%}, the most that the set allows, before costs"
    if worst.radius is not None:
        facts["Radius"] = f"{worst.radius:.4g}"
    if worst.distance is not None:
        facts["Distance from the sample"] = f"{worst.distance:.4g}"
    if worst.support_binds is not None:
        facts["Support"] = "binds" if worst.support_binds else "does not bind"
    facts["Scenarios in the worst case"] = f"{worst.scenarios:,}, listed in worst_case.csv"
    return Page(
        f"The worst case of {worst.label} on {worst.date}",
        lines,
        {
            heading: [
                Text(formats.attainment(worst.value, worst.certificate, worst.attained)),
                tails("Probability of a loss at least this large", distributions, palette, True),
                Facts(facts),
                *provenance.cautions(worst.warnings),
            ],
            "How it differs from the sample": list(_changes(worst)),
            "The weights": [_weights(worst)],
        },
        headline=[heading],
    )


def _changes(worst: WorstCaseTables) -> Iterator[Block]:
    tables = {
        "The dates that gained the most probability": worst.likelier,
        "The dates whose loss grew the most": worst.moved,
    }
    for title, table in tables.items():
        shown = table.head(MOST_DATES)
        figures = zip(shown.index, formats.rows(shown, CHANGES), strict=True)
        rows = [[f"{day:%Y-%m-%d}", *row] for day, row in figures]
        more = len(table) - len(shown)
        note = f"worst_case.csv has {more:,} more." if more else ""
        if rows:
            yield Table(["Date", *formats.headings(CHANGES)], rows, title, note)


def _weights(worst: WorstCaseTables) -> Table:
    held = worst.weights[worst.weights.abs() >= LEAST_WEIGHT].to_frame("Weight")
    return parts.table(parts.largest(held, "asset", parts.MOST_ASSETS), "", "", ".2%", wide=False)
