"""An experiment's folder. docs/reference/output-files.md describes the format."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest import provenance
from backtest.storage import folders
from backtest.storage.checkpoint import Checkpoint, Key
from backtest.storage.tables import write_csv

KIND = "experiment"
DATASETS = "datasets"
CODE = "source code"  # the part of a recipe that is a digest. No parameter can have this name


@dataclass(frozen=True)
class Particulars:
    """What an experiment knows of a data set, and the data set's run does not.

    Attributes:
        listed: The labels of the user's strategies.
        rivals: For each name in ``against``, the label that it stands for.
        seconds: By label, the median time that a decision took on its worker.
        dated: False if the data had no dates, so that those of the run are synthetic.
        days_to_close: For each bar of the returns, the days from its date to its close. It is
            empty if every bar closes on its date.
        recipes: By label, a digest of the code and the parameters that the run's options and
            the defaults did not give. It is empty for an experiment that was stored without them.
    """

    listed: list[str]
    rivals: dict[str, str]
    seconds: dict[str, float]
    dated: bool
    days_to_close: list[int]
    recipes: dict[str, dict[str, Any]]


class Manifest(NamedTuple):
    """What an experiment's folder says besides its runs. Data sets are known by their names."""

    particulars: dict[str, Particulars]
    failures: dict[str, str]
    warnings: tuple[str, ...]
    command: str


class Timing(NamedTuple):
    """The time that one batch of a strategy's decisions took on its worker."""

    label: str
    decisions: int
    seconds: float


def places(names: Iterable[str]) -> dict[str, str]:
    """Return the path of each data set's run within the experiment's folder."""
    return {name: f"{DATASETS}/{safe}" for name, safe in folders.folder_names(names).items()}


def write(
    stage: Path, manifest: Manifest, tables: Mapping[str, pd.DataFrame], key: Key | None
) -> None:
    """Write the tables, which are given by file name, and the manifest into a staged folder."""
    for name, table in tables.items():
        write_csv(table, stage / name)
    paths = places(manifest.particulars)
    datasets = [
        {"name": name, "folder": paths[name], **asdict(each)}
        for name, each in manifest.particulars.items()
    ]
    content = {
        "command": manifest.command,
        "datasets": datasets,
        "failures": manifest.failures,
        "warnings": manifest.warnings,
        "versions": provenance.versions(),
        "key": key,
    }
    folders.write_manifest(stage, KIND, content)


def read(folder: Path) -> tuple[Manifest, dict[str, Path]]:
    """Return an experiment's manifest, and the folder of each data set's run."""
    stored = folders.read_manifest(folder, KIND)
    particulars = {}
    paths = {}
    with folders.undamaged(folder):
        for entry in stored["datasets"]:
            name = entry["name"]
            paths[name] = folder / DATASETS / Path(entry["folder"]).name
            values = {"recipes": {}} | entry
            particulars[name] = Particulars(*(values[each.name] for each in fields(Particulars)))
        warnings = tuple(stored["warnings"])
        return Manifest(particulars, stored["failures"], warnings, stored["command"]), paths


class SavedTimings:
    """The time that each batch took, kept in the checkpoint's file beside its decisions."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.database = checkpoint.database
        self.database.execute(
            "CREATE TABLE IF NOT EXISTS timings (dataset, label, decisions, seconds)"
        )

    def add(self, dataset: str, timing: Timing) -> None:
        with self.database:
            self.database.execute("INSERT INTO timings VALUES (?, ?, ?, ?)", (dataset, *timing))

    def typical(self, dataset: str) -> dict[str, float]:
        """Return each strategy's median seconds per decision. A slow first one does not count."""
        rows = self.database.execute(
            "SELECT label, decisions, seconds FROM timings WHERE dataset = ?", [dataset]
        )
        times: dict[str, list[float]] = {}
        for label, decisions, seconds in rows:
            times.setdefault(label, []).extend([seconds / decisions] * decisions)
        return {label: float(np.median(each)) for label, each in times.items()}
