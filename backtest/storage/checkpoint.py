"""Decisions saved as they are made, so that interrupted work can be finished."""

from __future__ import annotations

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from backtest import provenance
from backtest.errors import SettingsError
from backtest.records import Decision
from backtest.settings import Execution
from backtest.storage.folders import UNFINISHED, create, require_free
from strategies import Strategy

FORMAT = 1

Key = dict[str, str]


def work_key(data: str, settings: Any, strategies: Sequence[Strategy]) -> Key:
    """A fingerprint of each thing that saved work depends on."""
    parts = {
        "data": data,
        "settings": settings,
        "strategies": [[type(each).__qualname__, each.describe()] for each in strategies],
        "code": [provenance.package_code(), *map(provenance.strategy_code, strategies)],
        "library versions": provenance.versions(),
    }
    return {
        name: provenance.digest([json.dumps(part, sort_keys=True, default=str).encode()])
        for name, part in parts.items()
    }


def require_same(saved: Key, key: Key, folder: Path, command: str) -> None:
    if changed := [name for name in key if saved.get(name) != key[name]]:
        origin = f" It was started by: {command}\n" if command else " "
        raise SettingsError(
            f"The work in {folder} is stale: it was made with other {' and '.join(changed)}."
            f"{origin}Resume it unchanged, or start afresh with another --out."
        )


class Checkpoint:
    """An SQLite file of decisions as JSON. A transaction survives a kill whole or not at all."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    @classmethod
    @contextlib.contextmanager
    def open(cls, execution: Execution, key: Key) -> Iterator[Checkpoint]:
        """Claim the output folder. The file is removed once the block ends without an error."""
        if execution.out is None:
            with contextlib.closing(sqlite3.connect(":memory:")) as database:
                yield cls(database)._start(key, "", Path())
            return
        folder = Path(execution.out).expanduser()
        file, existed = folder / UNFINISHED, folder.exists()
        if not (execution.resume and file.is_file()):
            require_free(folder)
        create(folder)
        worth_keeping = file.exists()
        try:
            with contextlib.closing(sqlite3.connect(file, timeout=0)) as database:
                checkpoint = cls(database)._start(key, execution.command, folder)
                started = database.total_changes
                try:
                    yield checkpoint
                finally:
                    worth_keeping |= database.total_changes > started
            worth_keeping, existed = False, True
        except sqlite3.Error as error:
            raise OSError(f"Cannot save work in {file}: {error}") from error
        finally:
            if not worth_keeping:
                file.unlink(missing_ok=True)
                if not existed and not any(folder.iterdir()):
                    folder.rmdir()

    def read(self, walk: int) -> dict[int, Decision]:
        rows = self.database.execute("SELECT bar, decision FROM decisions WHERE walk = ?", [walk])
        return {bar: Decision(**json.loads(text)) for bar, text in rows}

    def write(self, walk: int, decisions: dict[int, Decision]) -> None:
        rows = [(walk, bar, json.dumps(vars(decision))) for bar, decision in decisions.items()]
        with self.database:
            self.database.executemany("INSERT INTO decisions VALUES (?, ?, ?)", rows)

    def _start(self, key: Key, command: str, folder: Path) -> Checkpoint:
        try:
            self.database.executescript(
                """
                PRAGMA locking_mode = EXCLUSIVE;
                BEGIN EXCLUSIVE;
                CREATE TABLE IF NOT EXISTS work (format, key, command);
                CREATE TABLE IF NOT EXISTS decisions (walk, bar, decision, PRIMARY KEY (walk, bar));
                COMMIT;
                """
            )
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname not in ("SQLITE_BUSY", "SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise
            raise SettingsError(
                f"The work in {folder} is in use by another run, or damaged ({error}). Wait for "
                "that run, or start afresh with another --out."
            ) from None
        saved = self.database.execute("SELECT format, key, command FROM work").fetchone()
        if saved is None:
            with self.database:
                row = FORMAT, json.dumps(key), command
                self.database.execute("INSERT INTO work VALUES (?, ?, ?)", row)
        else:
            require_same(json.loads(saved[1]) if saved[0] == FORMAT else {}, key, folder, saved[2])
        return self
