"""A sweep's folder. docs/reference/output-files.md describes the format."""

from __future__ import annotations

import ast
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.options.commands import MODEL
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
        whole = read_plain(folder / "sweep.csv", ("status", "error"))
        table = whole.iloc[:, 1 + len(manifest["axes"]) :]
        width = list(table.columns).index("error") + 1
        figures = table.iloc[:, :width]
        warnings = tuple(manifest["warnings"])
        if width < table.shape[1]:
            # An asset that is named status or error was read as text.
            weights = table.iloc[:, width:].replace("", math.nan).astype(float)
            return Outcomes(_with_nones(figures), None, weights, warnings)
        returns = read_csv(folder / "returns.csv").rename(columns=int)
        if list(returns) != list(figures.index[figures["status"] == "ok"]):
            raise ValueError("sweep.csv and returns.csv have different points")
        return Outcomes(figures, returns, None, warnings)


def read_record(folder: Path) -> SweepRecord:
    """Read the whole sweep, with the grid that `read` leaves to its caller."""
    found = read(folder)
    manifest = folders.read_manifest(folder, "sweep")
    with folders.undamaged(folder):
        return SweepRecord(
            table=pd.concat([_grid(folder, manifest), found.figures], axis="columns"),
            returns=found.returns,
            weights=found.weights,
            risk_free=_risk_free(folder, manifest, found.returns),
            **{name: manifest[name] for name in _IN_MANIFEST} | {"warnings": found.warnings},
        )


def write(stage: Path, sweep: SweepRecord, more: dict[str, Any]) -> None:
    """Write the tables, and the manifest with ``more`` in it, into a staged folder."""
    write_csv(pd.concat([sweep.table, sweep.weights], axis="columns"), stage / "sweep.csv")
    if sweep.returns is not None:
        write_csv(sweep.returns, stage / "returns.csv", "date")
    if sweep.risk_free is not None:
        write_csv(sweep.risk_free.to_frame("risk_free"), stage / "references.csv", "date")
    manifest = {name: getattr(sweep, name) for name in _IN_MANIFEST}
    folders.write_manifest(stage, "sweep", manifest | {"points": _points(sweep)} | more)


def _points(sweep: SweepRecord) -> list[dict[str, Any]]:
    """Return each point's values as JSON holds them, since a CSV file loses their types."""
    values = sweep.table.iloc[:, 1 : 1 + len(sweep.axes)]
    return [
        {axis: value for axis, value in point.items() if not _is_nan(value)}
        for point in values.to_dict("records")
    ]


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _grid(folder: Path, manifest: dict[str, Any]) -> pd.DataFrame:
    """Return the columns of the strategy and the axes."""
    axes = manifest["axes"]
    cells = read_plain(folder / "sweep.csv", ("strategy", *axes))
    points = manifest.get("points") or [
        {axis: _value(axis, text) for axis, text in point.items() if text}
        for point in cells.iloc[:, 1 : 1 + len(axes)].to_dict("records")
    ]
    if axes and len(points) != len(cells):
        raise ValueError("sweep.csv is incomplete")
    grid = pd.DataFrame(points or None, cells.index, axes, dtype=object).infer_objects()
    grid.insert(0, "strategy", cells.iloc[:, 0], allow_duplicates=True)
    return grid


def _value(axis: str, text: str) -> Any:
    """Return the value that a cell spells, for a folder whose manifest lacks the points."""
    if axis in MODEL and text in MODEL[axis].words:  # such as the norm "1"
        return text
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _with_nones(figures: pd.DataFrame) -> pd.DataFrame:
    """Return the figures with None for what a point's model did not report, as a sweep has them."""
    figures = figures.copy()
    is_solved = figures["status"] == "ok"
    for name in figures.columns:
        column = figures[name]
        if column.dtype == object or column.isna().all():
            figures[name] = column.astype(object).mask(is_solved & column.isna(), None)
    return figures


def _risk_free(
    folder: Path, manifest: dict[str, Any], returns: pd.DataFrame | None
) -> pd.Series | None:
    """Return what cash earned. Without references.csv, that is known only if it was nothing."""
    if (folder / "references.csv").exists():
        return read_csv(folder / "references.csv")["risk_free"]
    if returns is not None and manifest["settings"]["risk_free"] == 0:
        return pd.Series(0.0, returns.index, name="risk_free")
    return None
