"""A sweep's folder. docs/files.md describes the format."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.records import SweepRecord
from backtest.storage import folders
from backtest.storage.tables import read_csv, read_plain, write_csv

_IN_MANIFEST = ("command", "settings", "strategies", "axes", "data", "warnings")


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What a sweep found, by the row number of each point. ``figures`` end with ``error``."""

    figures: pd.DataFrame
    returns: pd.DataFrame | None
    weights: pd.DataFrame | None
    warnings: tuple[str, ...]


def read(folder: Path) -> Outcomes:
    manifest = folders.read_manifest(folder, "sweep")
    with folders.undamaged(folder):
        table = read_plain(folder / "sweep.csv", ("status", "error")).iloc[
            :, 1 + len(manifest["axes"]) :
        ]
        width = list(table.columns).index("error") + 1
        figures, warnings = table.iloc[:, :width], tuple(manifest["warnings"])
        if width < table.shape[1]:
            return Outcomes(figures, None, table.iloc[:, width:].astype(float), warnings)
        return Outcomes(
            figures, read_csv(folder / "returns.csv").rename(columns=int), None, warnings
        )


def write(stage: Path, sweep: SweepRecord, more: dict[str, Any]) -> None:
    """Write the tables, and the manifest with ``more`` in it, into a staged folder."""
    write_csv(pd.concat([sweep.table, sweep.weights], axis="columns"), stage / "sweep.csv")
    if sweep.returns is not None:
        write_csv(sweep.returns, stage / "returns.csv", "date")
    manifest = {name: getattr(sweep, name) for name in _IN_MANIFEST}
    folders.write_manifest(stage, "sweep", manifest | more)
