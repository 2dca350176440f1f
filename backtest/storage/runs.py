"""A run's folder. docs/files.md describes the format."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.engine.record import DIAGNOSTICS
from backtest.errors import SettingsError
from backtest.reporting.comparison import comparison
from backtest.reporting.tearsheets import tearsheet
from backtest.result import Result, Track
from backtest.storage import folders
from backtest.storage.checkpoint import Key, require_same
from backtest.storage.tables import read_csv, write_csv
from backtest.workers import Workers, workers


def save(result: Result, folder: str | Path, *, tearsheets: bool, jobs: int | None) -> Path:
    folder = Path(folder).expanduser()
    folders.require_free(folder)
    with workers(jobs) as pool:
        write(result, folder, pool if tearsheets else None)
    return folder


def write(result: Result, folder: str | Path, pool: Workers | None, key: Key | None = None) -> None:
    """Write into a folder that is already claimed. Tearsheets are drawn if there is a pool."""
    names = folders.folder_names(result.tracks)
    with folders.staged(Path(folder).expanduser()) as stage:
        sheets = {
            label: pool.submit(partial(tearsheet, result, label))
            for label in result.tracks
            if pool is not None
        }
        references = [result.risk_free.rename("risk_free")]
        if result.benchmark is not None:
            references.append(result.benchmark.rename("benchmark"))
        write_csv(result.returns, stage / "returns.csv", "date")
        write_csv(result.metrics, stage / "metrics.csv", "strategy")
        write_csv(result.comparisons, stage / "comparisons.csv")
        write_csv(pd.concat(references, axis=1, sort=False), stage / "references.csv", "date")
        for label, track in result.tracks.items():
            (stage / names[label]).mkdir()
            write_csv(track.weights, stage / names[label] / "weights.csv", "date")
            write_csv(track.trades, stage / names[label] / "trades.csv")
            write_csv(track.diagnostics, stage / names[label] / "diagnostics.csv", "date")
        links = {label: f"{names[label]}/tearsheet.html" for label in sheets}
        (stage / "report.html").write_text(comparison(result, links), encoding="utf-8")
        for label, sheet in sheets.items():
            (stage / links[label]).write_text(sheet.result(), encoding="utf-8")
        folders.write_manifest(stage, "run", _manifest(result, names) | {"key": key})


def load(folder: str | Path) -> Result:
    """Read back a saved run."""
    folder = Path(folder).expanduser()
    manifest = folders.read_manifest(folder, "run")
    try:
        return _read(folder, manifest)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SettingsError(f"The run in {folder} is damaged ({error}). Run it again.") from None


def is_finished(folder: str | Path, key: Key, kind: str = "run") -> bool:
    """Whether the folder holds this very work, whole. Other finished work is an error."""
    folder = Path(folder).expanduser()
    if not (folder / folders.MANIFEST).is_file() or (folder / folders.UNFINISHED).is_file():
        return False
    manifest = folders.read_manifest(folder, kind)
    require_same(manifest["key"] or {}, key, folder, manifest["command"])
    return True


def _manifest(result: Result, names: dict[str, str]) -> dict[str, Any]:
    return {
        "command": result.command,
        "settings": result.settings,
        "strategies": [
            {
                "label": label,
                "name": track.strategy,
                "folder": names[label],
                "twin": track.twin,
                "parameters": track.parameters,
            }
            for label, track in result.tracks.items()
        ],
        "benchmark": None if result.benchmark is None else result.benchmark.name,
        "data": result.data,
        "versions": result.versions,
        "warnings": result.warnings,
    }


def _read(folder: Path, manifest: dict[str, Any]) -> Result:
    returns, references = read_csv(folder / "returns.csv"), read_csv(folder / "references.csv")
    if not returns.index.equals(references.index) or returns.isna().any(axis=None):
        raise ValueError("returns.csv is incomplete")
    tracks = {}
    for entry in manifest["strategies"]:
        own = folder / Path(entry["folder"]).name
        tracks[entry["label"]] = Track(
            label=entry["label"],
            strategy=entry["name"],
            parameters=entry["parameters"],
            twin=entry["twin"],
            returns=returns[entry["label"]],
            weights=read_csv(own / "weights.csv"),
            trades=read_csv(own / "trades.csv", {"asset": "str", "reason": "str"}).reset_index(),
            diagnostics=read_csv(own / "diagnostics.csv", DIAGNOSTICS),
        )
    benchmark = manifest["benchmark"]
    return Result(
        tracks=tracks,
        risk_free=references["risk_free"],
        benchmark=None if benchmark is None else references["benchmark"].rename(benchmark),
        settings=manifest["settings"],
        data=manifest["data"],
        warnings=tuple(manifest["warnings"]),
        command=manifest["command"],
        versions=manifest["versions"],
    )
