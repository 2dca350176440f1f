"""The folder that shows a worst case."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from backtest.reporting.worst_case import worst_case_page
from backtest.storage import folders
from backtest.storage.tables import write_csv
from strategies import WorstCase

if TYPE_CHECKING:
    from backtest.today import Advice


def write(advice: Advice, worst: WorstCase, folder: Path) -> None:
    folders.require_free(folder)
    table = worst.scenarios.copy()
    table.insert(0, "loss", worst.losses, allow_duplicates=True)
    table.insert(0, "probability", worst.probabilities, allow_duplicates=True)
    with folders.staged(folder) as stage:
        write_csv(table, stage / "worst_case.csv", "date")
        (stage / "report.html").write_text(worst_case_page(advice, worst), encoding="utf-8")
        figures = {name: getattr(worst, name) for name in ("certificate", "value", "distance")}
        content = {"date": str(advice.date), "strategy": advice.strategy.describe(), **figures}
        content |= {"attained": worst.attained, "weights": worst.weights.to_dict()}
        folders.write_manifest(stage, "worst case", content)
