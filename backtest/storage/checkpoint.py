"""Decisions saved as they are made, so that interrupted work can be finished."""

from __future__ import annotations

import contextlib
import json
import logging
import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtest import provenance
from backtest.errors import SettingsError
from backtest.records import Proposal
from backtest.settings import Execution
from backtest.storage import folders
from data_loaders.errors import printable
from strategies import Strategy
from strategies.parameters import Configured

FORMAT = 1
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")

log = logging.getLogger("backtest")

Key = dict[str, str]


class _WorkKey(dict[str, str]):
    """A key that remembers its strategies, so that what they change as they run can be told."""

    strategies: Sequence[Strategy]
    code: provenance.UserCode


def work_key(
    data: str,
    settings: Any,
    strategies: Sequence[Strategy],
    terms: Any = (),
    tables: Mapping[str, str] | None = None,
) -> Key:
    """A fingerprint of each thing that saved work depends on, by the name that errors give it."""
    code = provenance.user_code(strategies)
    described = [[type(each).__qualname__, _parameters(each)] for each in strategies]
    parts = {
        "data": data,
        "settings": settings,
        **(tables or {}),
        "strategies": [described, terms],
        "code": [provenance.package_code(), code.files, code.objects],
        "library versions": provenance.versions() | code.libraries,
    }
    key = _WorkKey({name: provenance.digest([_as_text(part)]) for name, part in parts.items()})
    key.strategies, key.code = strategies, code
    return key


def _parameters(strategy: Configured) -> dict[str, Any]:
    return {name: getattr(strategy, name) for name in strategy.parameters}


def _as_text(part: Any) -> bytes:
    """Text that is the same in every process. What it leaves out is in the code's fingerprint."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, Configured):
            return [type(value).__qualname__, plain(_parameters(value))]
        if isinstance(value, set | frozenset):
            return sorted(str(plain(item)) for item in value)
        if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | pd.Index):
            return provenance.user_code([value]).objects  # their text is cut to fit a screen
        return value if isinstance(value, int | float | None) else _ADDRESS.sub("", str(value))

    return json.dumps(plain(part), sort_keys=True).encode()


def require_same(saved: Key, key: Key, folder: Path, command: str) -> None:
    # A table that only one of them has is a difference in the settings.
    shared = [name for name in key if name in saved] or list(key)
    if changed := [name for name in shared if saved.get(name) != key[name]]:
        origin = f" It was started by: {command}\n" if command else " "
        raise SettingsError(
            f"The work in {folder} is stale: it was made with other {' and '.join(changed)}."
            f"{origin}Resume it unchanged, or start afresh with another --out."
        )


class Checkpoint:
    """An SQLite file of decisions as JSON. A transaction survives a kill whole or not at all.

    Args:
        is_on_disk: Whether it outlives the process. If not, no decision is worth writing.
    """

    def __init__(self, database: sqlite3.Connection, is_on_disk: bool = True) -> None:
        self.database = database
        self.is_on_disk = is_on_disk

    @classmethod
    @contextlib.contextmanager
    def open(cls, execution: Execution, key: Key) -> Iterator[Checkpoint]:
        """Claim the output folder. The file is removed once the block ends without an error."""
        with contextlib.ExitStack() as stack:
            if isinstance(key, _WorkKey):
                stack.enter_context(provenance.state_aside(key.strategies, key.code))
            yield stack.enter_context(cls._claim(execution, key))

    @classmethod
    @contextlib.contextmanager
    def _claim(cls, execution: Execution, key: Key) -> Iterator[Checkpoint]:
        if execution.out is None:
            with contextlib.closing(sqlite3.connect(":memory:")) as database:
                yield cls(database, is_on_disk=False)._start(key, "", Path())
            return
        folder = Path(execution.out).expanduser()
        state = "is empty" if folder.exists() else "did not exist"
        with folders.claimed(folder, resume=execution.resume):
            if execution.resume and not (folder / folders.UNFINISHED).is_file():
                log.warning(
                    "There is no work to resume in %s, which %s. Starting afresh.", folder, state
                )
            with cls._in_folder(folder, key, execution.command) as checkpoint:
                yield checkpoint

    @classmethod
    @contextlib.contextmanager
    def _in_folder(cls, folder: Path, key: Key, command: str) -> Iterator[Checkpoint]:
        file = folder / folders.UNFINISHED
        worth_keeping = file.exists()
        try:
            with contextlib.closing(sqlite3.connect(file, timeout=0)) as database:
                checkpoint = cls(database)._start(key, command, folder)
                started = database.total_changes
                try:
                    yield checkpoint
                finally:
                    worth_keeping |= database.total_changes > started
            worth_keeping = False
        except sqlite3.Error as error:
            raise OSError(f"Cannot save work in {file}: {error}") from error
        except BrokenExecutor as error:
            if worth_keeping:
                error.add_note(f"The finished work is saved in {folder}. Go on with resume=True.")
            raise
        finally:
            if not worth_keeping:
                folders.remove_unfinished(folder)

    def read(self, walk: int) -> dict[int, Proposal]:
        rows = self.database.execute("SELECT bar, decision FROM decisions WHERE walk = ?", [walk])
        return {bar: Proposal(**json.loads(text)) for bar, text in rows}

    def write(self, walk: int, decisions: dict[int, Proposal]) -> None:
        if not self.is_on_disk:
            return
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
                row = FORMAT, json.dumps(key), printable(command)
                self.database.execute("INSERT INTO work VALUES (?, ?, ?)", row)
        else:
            require_same(json.loads(saved[1]) if saved[0] == FORMAT else {}, key, folder, saved[2])
        return self
