"""The folder that shows a worst case. docs/files.md describes the format."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from backtest.storage import folders
from backtest.storage.tables import write_csv
from strategies import Strategy, WorstCase


def write(
    stage: Path, worst: WorstCase, strategy: Strategy, day: date, warnings: Sequence[str]
) -> None:
    """Write the scenarios and the manifest into a staged folder."""
    table = worst.scenarios.copy()
    table.insert(0, "loss", worst.losses, allow_duplicates=True)
    table.insert(0, "probability", worst.probabilities, allow_duplicates=True)
    write_csv(table, stage / "worst_case.csv", "date")
    figures = {name: getattr(worst, name) for name in ("certificate", "value", "distance")}
    content = {"date": str(day), "strategy": strategy.describe(), **figures}
    content |= {"attained": worst.attained, "weights": worst.weights.to_dict()}
    folders.write_manifest(stage, "worst case", content | {"warnings": warnings})
