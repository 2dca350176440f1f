"""A sweep's folder. docs/files.md describes the format."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtest import provenance, reporting
from backtest.storage import folders
from backtest.storage.checkpoint import Key
from backtest.storage.tables import write_csv

if TYPE_CHECKING:
    from backtest.sweeping import Sweep


def write(sweep: Sweep, folder: Path, key: Key | None = None) -> None:
    """Write into a folder that is already claimed."""
    context: dict[str, Any] = {
        "data": sweep.data,
        "warnings": sweep.warnings,
        "command": sweep.command,
    }
    with folders.staged(folder) as stage:
        write_csv(pd.concat([sweep.table, sweep.weights], axis="columns"), stage / "sweep.csv")
        if sweep.returns is None:
            page = reporting.in_sample_page(sweep.table, sweep.axes, sweep.weights, **context)
        else:
            write_csv(sweep.returns, stage / "returns.csv", "date")
            page = reporting.sweep_page(
                sweep.table, sweep.axes, sweep.returns, risk_free=sweep.risk_free, **context
            )
        (stage / "report.html").write_text(page, encoding="utf-8")
        content = {"settings": sweep.settings, "strategies": sweep.strategies, "axes": sweep.axes}
        content |= context | {"versions": provenance.versions(), "key": key}
        folders.write_manifest(stage, "sweep", content)
