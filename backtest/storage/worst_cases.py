"""The folder that shows a worst case."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from backtest import reporting
from backtest.storage import folders
from backtest.storage.tables import write_csv
from strategies import WorstCase

if TYPE_CHECKING:
    from backtest.today import Advice

APPROACHED = (
    "The certificate is a supremum that is only approached: this distribution falls short of it."
)


def write(advice: Advice, worst: WorstCase, folder: Path) -> None:
    folders.require_free(folder)
    facts = {
        "Certificate": f"{worst.certificate:.4%}",
        "Mean-CVaR in the worst case": f"{worst.value:.4%}",
        "Radius": f"{advice.allocation.epsilon:.4g}",
        "Distance from the sample": f"{worst.distance:.4g}",
        "Support": "binds" if advice.allocation.support_binds else "does not bind",
        "Scenarios": f"{len(worst.scenarios)}, from {len(advice.returns)} returns",
    }
    page = reporting.worst_case_page(
        -advice.returns.to_numpy() @ worst.weights.to_numpy(),
        worst.losses,
        worst.probabilities,
        title=f"The worst case of {advice.strategy.label} on {advice.date}",
        facts=facts,
        warnings=(*advice.warnings, *(() if worst.attained else (APPROACHED,))),
    )
    table = worst.scenarios.copy()
    table.insert(0, "loss", worst.losses, allow_duplicates=True)
    table.insert(0, "probability", worst.probabilities, allow_duplicates=True)
    with folders.staged(folder) as stage:
        write_csv(table, stage / "worst_case.csv", "date")
        (stage / "report.html").write_text(page, encoding="utf-8")
        figures = {name: getattr(worst, name) for name in ("certificate", "value", "distance")}
        content = {"date": str(advice.date), "strategy": advice.strategy.describe(), **figures}
        content |= {"attained": worst.attained, "weights": worst.weights.to_dict()}
        folders.write_manifest(stage, "worst case", content)
