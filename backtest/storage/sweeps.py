"""A sweep's folder. docs/files.md describes the format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from backtest.records import SweepRecord
from backtest.storage import folders
from backtest.storage.tables import write_csv

_IN_MANIFEST = ("command", "settings", "strategies", "axes", "data", "warnings")


def write(stage: Path, sweep: SweepRecord, more: dict[str, Any]) -> None:
    """Write the tables, and the manifest with ``more`` in it, into a staged folder."""
    write_csv(pd.concat([sweep.table, sweep.weights], axis="columns"), stage / "sweep.csv")
    if sweep.returns is not None:
        write_csv(sweep.returns, stage / "returns.csv", "date")
    manifest = {name: getattr(sweep, name) for name in _IN_MANIFEST}
    folders.write_manifest(stage, "sweep", manifest | more)
