"""The page that shows a worst case."""

from __future__ import annotations

from reports import formats
from reports.colours import DARK, PALETTE
from reports.document import Facts, Page, Text
from reports.sections import provenance
from reports.sections.performance import tails
from reports.tables import WorstCaseTables


def worst_case_page(worst: WorstCaseTables) -> Page:
    distributions = {"worst case": worst.worst}
    heading = "Its losses"
    origin = ""
    if worst.sample is not None:
        distributions["sample"] = worst.sample
        heading += " against the sample's"
        origin = f", from {worst.observations} returns"
    palette = {"worst case": PALETTE[3], "sample": DARK}
    facts = {
        "Certificate": f"{worst.certificate:.4%}",
        "Mean-CVaR in the worst case": f"{worst.value:.4%}",
    }
    if worst.radius is not None:
        facts["Radius"] = f"{worst.radius:.4g}"
    if worst.distance is not None:
        facts["Distance from the sample"] = f"{worst.distance:.4g}"
    if worst.support_binds is not None:
        facts["Support"] = "binds" if worst.support_binds else "does not bind"
    facts["Scenarios"] = f"{worst.scenarios}{origin}; see worst_case.csv"
    return Page(
        f"The worst case of {worst.label} on {worst.date}",
        ["The distribution in the ambiguity set under which today's weights fare worst."],
        {
            heading: [
                Text(formats.attainment(worst.attained)),
                tails("Probability of a loss at least this large", distributions, palette, True),
                Facts(facts),
                *provenance.cautions(worst.warnings),
            ]
        },
        headline=[heading],
    )
