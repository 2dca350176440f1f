"""A run's folder. docs/reference/output-files.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.records import DIAGNOSTICS, RunRecord, Track
from backtest.storage import folders, ledgers
from backtest.storage.checkpoint import Key, require_same
from backtest.storage.tables import read_csv, read_plain, write_csv


def write(
    stage: Path, run: RunRecord, statistics: Mapping[str, pd.DataFrame], key: Key | None
) -> None:
    """Write the tables and the manifest into a staged folder. ``statistics`` are by file name."""
    names = folders.folder_names(run.tracks)
    returns = pd.DataFrame({label: track.returns for label, track in run.tracks.items()})
    write_csv(returns, stage / "returns.csv", "date")
    write_csv(_references(run), stage / "references.csv", "date")
    if run.skill is not None:
        write_csv(run.skill, stage / "skill.csv", "date")
    for name, table in statistics.items():
        write_csv(table, stage / name, table.index.name)
    for label, track in run.tracks.items():
        own = stage / names[label]
        own.mkdir()
        write_csv(track.weights, own / "weights.csv", "date")
        write_csv(track.trades, own / "trades.csv")
        write_csv(track.diagnostics, own / "diagnostics.csv", "date")
        if len(track.forecasts):
            write_csv(track.forecasts, own / "forecasts.csv", "date")
        if len(track.next_bar):
            write_csv(track.next_bar, own / "next_bar.csv", "date")
        if track.standing is not None:
            write_csv(track.standing, own / "standing.csv", "date")
        if track.contributions is not None:
            write_csv(track.contributions.to_frame(), own / "contributions.csv", "asset")
        if track.borrowing is not None:
            write_csv(track.borrowing.to_frame(), own / "borrowing.csv", "date")
        if track.undone is not None:
            write_csv(track.undone, own / "undone.csv")
        if track.ledger is not None:
            ledgers.write(own, track.ledger)
        if not _has_references_of(track, run):
            write_csv(_references(track), own / "references.csv", "date")
    folders.write_manifest(stage, "run", _manifest(run, names) | {"key": key})


def read(folder: Path) -> RunRecord:
    manifest = folders.read_manifest(folder, "run")
    with folders.undamaged(folder):
        return _read(folder, manifest)


def is_finished(folder: str | Path, key: Key, kind: str = "run") -> bool:
    """Whether the folder holds this very work, whole. Other finished work is an error.

    If it does, whatever a kill left beside the results is removed.
    """
    folder = Path(folder).expanduser()
    if not (folder / folders.MANIFEST).is_file():
        return False
    manifest = folders.read_manifest(folder, kind)
    require_same(manifest["key"] or {}, key, folder, manifest["command"])
    folders.tidy(folder)
    return True


def _references(owner: RunRecord | Track) -> pd.DataFrame:
    series = {"risk_free": owner.risk_free, "benchmark": owner.benchmark}
    return pd.DataFrame({name: each for name, each in series.items() if each is not None})


def _has_references_of(track: Track, run: RunRecord) -> bool:
    same_name = _benchmark_name(track) == _benchmark_name(run)
    return same_name and _references(track).equals(_references(run))


def _benchmark_name(owner: RunRecord | Track) -> Any:
    return None if owner.benchmark is None else owner.benchmark.name


def _optional(own: Path, entry: Mapping[str, Any]) -> dict[str, Any]:
    """A track's fields from the files that not every track has."""
    found: dict[str, Any] = {}
    for name in ("forecasts", "next_bar", "standing"):
        if (own / f"{name}.csv").exists():
            found[name] = read_csv(own / f"{name}.csv")
    if (own / "contributions.csv").exists():
        table = read_plain(own / "contributions.csv", ["asset"])
        found["contributions"] = table.set_index("asset")["cvar"]
    if (own / "borrowing.csv").exists():
        found["borrowing"] = read_csv(own / "borrowing.csv")["borrowing"]
    if (own / "undone.csv").exists():
        found["undone"] = read_csv(own / "undone.csv", {"asset": "str"}).reset_index()
    if (own / "references.csv").exists():
        references = read_csv(own / "references.csv")
        found["risk_free"] = references["risk_free"]
        if "benchmark" in references:
            found["benchmark"] = references["benchmark"].rename(entry.get("benchmark", "benchmark"))
    return found


def _manifest(run: RunRecord, names: dict[str, str]) -> dict[str, Any]:
    return {
        "command": run.command,
        "settings": run.settings,
        "strategies": [
            {
                "label": label,
                "name": track.strategy,
                "is_plug_in": track.is_plug_in,
                "folder": names[label],
                "twin": track.twin,
                "parameters": track.parameters,
                "baselines": track.baselines,
                "terms": track.terms,
                "benchmark": _benchmark_name(track),
            }
            for label, track in run.tracks.items()
        ],
        "benchmark": _benchmark_name(run),
        "data": run.data,
        "versions": run.versions,
        "warnings": run.warnings,
    }


def _read(folder: Path, manifest: dict[str, Any]) -> RunRecord:
    returns = read_csv(folder / "returns.csv")
    references = read_csv(folder / "references.csv")
    if not returns.index.equals(references.index) or returns.isna().any(axis=None):
        raise ValueError("returns.csv is incomplete")
    tracks = {}
    for entry in manifest["strategies"]:
        own = folder / Path(entry["folder"]).name
        weights = read_csv(own / "weights.csv")
        tracks[entry["label"]] = Track(
            label=entry["label"],
            strategy=entry["name"],
            parameters=entry["parameters"],
            twin=entry["twin"],
            returns=returns[entry["label"]],
            weights=weights,
            trades=read_csv(own / "trades.csv", {"asset": "str", "reason": "str"}).reset_index(),
            diagnostics=read_csv(own / "diagnostics.csv", DIAGNOSTICS),
            baselines=entry.get("baselines"),
            terms=entry.get("terms", {}),
            is_plug_in=entry.get("is_plug_in", False),
            ledger=ledgers.read(own, weights.columns, returns.index),
            **_optional(own, entry),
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
        skill=read_csv(folder / "skill.csv") if (folder / "skill.csv").exists() else None,
    )
