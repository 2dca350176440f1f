"""The folder of a frontier, or of replicates. See docs/reference/output-files.md."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from backtest.records import Summary
from backtest.storage import folders
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.tables import read_plain, write_csv

_IN_MANIFEST = ("command", "settings", "strategies", "baselines", "data", "warnings")
_TEXT = ("strategy", "first", "last", "assets", "status", "error")


def write(stage: Path, kind: str, summary: Summary, more: dict[str, Any]) -> None:
    """Write the table, and the manifest with ``more`` in it, into a staged folder."""
    write_csv(summary.table, stage / f"{kind}.csv")
    manifest = {name: getattr(summary, name) for name in _IN_MANIFEST}
    folders.write_manifest(stage, kind, manifest | {"terms": summary.terms} | more)


def read(folder: Path, kind: str) -> Summary:
    manifest = folders.read_manifest(folder, kind)
    with folders.undamaged(folder):
        fields = {name: manifest[name] for name in _IN_MANIFEST}
        fields["warnings"] = tuple(fields["warnings"])
        fields["terms"] = manifest.get("terms", {})
        return Summary(read_plain(folder / f"{kind}.csv", _TEXT), **fields)


class SavedReplicates:
    """Each finished replicate as JSON, in the checkpoint's file."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.database = checkpoint.database
        self.database.execute("CREATE TABLE IF NOT EXISTS replicates (number PRIMARY KEY, outcome)")

    def read(self) -> dict[int, Any]:
        rows = self.database.execute("SELECT number, outcome FROM replicates")
        return {number: json.loads(text) for number, text in rows}

    def add(self, number: int, outcome: Any) -> None:
        with self.database:
            self.database.execute(
                "INSERT INTO replicates VALUES (?, ?)", (number, json.dumps(outcome))
            )
