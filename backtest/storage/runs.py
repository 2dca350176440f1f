"""A run's folder. docs/files.md describes the format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from backtest.errors import SettingsError
from backtest.records import DIAGNOSTICS, RunRecord, Track
from backtest.storage import folders
from backtest.storage.checkpoint import Key, require_same
from backtest.storage.tables import read_csv, write_csv


def write(
    stage: Path, run: RunRecord, metrics: pd.DataFrame, comparisons: pd.DataFrame, key: Key | None
) -> None:
    """Write the tables and the manifest into a staged folder."""
    names = folders.folder_names(run.tracks)
    returns = pd.DataFrame({label: track.returns for label, track in run.tracks.items()})
    references = [run.risk_free.rename("risk_free")]
    if run.benchmark is not None:
        references.append(run.benchmark.rename("benchmark"))
    write_csv(returns, stage / "returns.csv", "date")
    write_csv(metrics, stage / "metrics.csv", "strategy")
    write_csv(comparisons, stage / "comparisons.csv")
    write_csv(pd.concat(references, axis=1, sort=False), stage / "references.csv", "date")
    for label, track in run.tracks.items():
        (stage / names[label]).mkdir()
        write_csv(track.weights, stage / names[label] / "weights.csv", "date")
        write_csv(track.trades, stage / names[label] / "trades.csv")
        write_csv(track.diagnostics, stage / names[label] / "diagnostics.csv", "date")
    folders.write_manifest(stage, "run", _manifest(run, names) | {"key": key})


def read(folder: Path) -> RunRecord:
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


def _manifest(run: RunRecord, names: dict[str, str]) -> dict[str, Any]:
    return {
        "command": run.command,
        "settings": run.settings,
        "strategies": [
            {
                "label": label,
                "name": track.strategy,
                "folder": names[label],
                "twin": track.twin,
                "parameters": track.parameters,
            }
            for label, track in run.tracks.items()
        ],
        "benchmark": None if run.benchmark is None else run.benchmark.name,
        "data": run.data,
        "versions": run.versions,
        "warnings": run.warnings,
    }


def _read(folder: Path, manifest: dict[str, Any]) -> RunRecord:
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
    return RunRecord(
        tracks=tracks,
        risk_free=references["risk_free"],
        benchmark=None if benchmark is None else references["benchmark"].rename(benchmark),
        settings=manifest["settings"],
        data=manifest["data"],
        warnings=tuple(manifest["warnings"]),
        command=manifest["command"],
        versions=manifest["versions"],
    )
