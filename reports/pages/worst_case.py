"""The page that shows a worst case."""

from __future__ import annotations

from reports import formats
from reports.colours import DARK, PALETTE
from reports.document import Facts, Page, Text
from reports.sections import provenance
from reports.sections.performance import tails
from reports.tables import WorstCaseTables


def worst_case_page(worst: WorstCaseTables) -> Page:
    distributions = {"worst case": worst.worst, "sample": worst.sample}
    palette = dict(zip(distributions, (PALETTE[3], DARK), strict=True))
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
    facts["Scenarios"] = f"{worst.scenarios}, from {worst.observations} returns; see worst_case.csv"
    return Page(
        f"The worst case of {worst.label} on {worst.date}",
        ["The distribution in the ambiguity set under which today's weights fare worst."],
        {
            "Its losses against the sample's": [
                Text(formats.attainment(worst.attained)),
                tails("Probability of a loss at least this large", distributions, palette, True),
                Facts(facts),
                *provenance.cautions(worst.warnings),
            ]
        },
    )
