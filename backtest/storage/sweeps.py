"""A sweep's folder. docs/files.md describes the format."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from backtest import provenance
from backtest.reporting.sweeps import sweep_page
from backtest.storage import folders
from backtest.storage.checkpoint import Key
from backtest.storage.tables import write_csv

if TYPE_CHECKING:
    from backtest.sweeping import Sweep


def write(sweep: Sweep, folder: Path, key: Key | None = None) -> None:
    """Write into a folder that is already claimed."""
    manifest = {
        name: getattr(sweep, name)
        for name in ("command", "settings", "strategies", "axes", "data", "warnings")
    }
    manifest["selection"] = sweep.selection and vars(sweep.selection)
    with folders.staged(folder) as stage:
        write_csv(pd.concat([sweep.table, sweep.weights], axis="columns"), stage / "sweep.csv")
        if sweep.returns is not None:
            write_csv(sweep.returns, stage / "returns.csv", "date")
        (stage / "report.html").write_text(sweep_page(sweep), encoding="utf-8")
        manifest |= {"versions": provenance.versions(), "key": key}
        folders.write_manifest(stage, "sweep", manifest)
