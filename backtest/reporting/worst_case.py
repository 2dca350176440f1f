"""The page that shows a worst case."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from backtest.reporting import context, words
from backtest.reporting.performance import tails
from reports.colours import DARK, PALETTE
from reports.document import Facts, Text, render
from strategies import WorstCase

if TYPE_CHECKING:
    from backtest.today import Advice


def worst_case_page(advice: Advice, worst: WorstCase) -> str:
    sample = -advice.returns.to_numpy() @ worst.weights.to_numpy()
    distributions = {
        "worst case": (worst.losses, worst.probabilities),
        "sample": (sample, np.full(len(sample), 1 / len(sample))),
    }
    palette = dict(zip(distributions, (PALETTE[3], DARK), strict=True))
    facts = {
        "Certificate": f"{worst.certificate:.4%}",
        "Mean-CVaR in the worst case": f"{worst.value:.4%}",
        "Radius": f"{advice.allocation.epsilon:.4g}",
        "Distance from the sample": f"{worst.distance:.4g}",
        "Support": "binds" if advice.allocation.support_binds else "does not bind",
        "Scenarios": f"{len(worst.scenarios)}, from {len(sample)} returns; see worst_case.csv",
    }
    return render(
        f"The worst case of {advice.strategy.label} on {advice.date}",
        ["The distribution in the Wasserstein ball under which today's weights fare worst."],
        {
            "Its losses against the sample's": [
                Text(words.attainment(worst)),
                tails("Probability of a loss at least this large", distributions, palette, True),
                Facts(facts),
                *context.cautions(advice.warnings),
            ]
        },
    )
