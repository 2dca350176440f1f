"""Output folders that are never overwritten, and never look whole unless they are."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from backtest.errors import SettingsError

FORMAT = 1
MANIFEST = "run.json"
UNFINISHED = "unfinished.sqlite"

_PLAIN = re.compile(r"\w([\w .,()=+-]*[\w)])?")
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(csv|html|json|sqlite)")


def fresh(parent: str, name: str) -> Path:
    """A folder name that sorts by time and that no other process will choose."""
    return Path(parent) / f"{datetime.now():%Y%m%d-%H%M%S}-{name}-{os.urandom(2).hex()}"


def require_free(folder: Path) -> None:
    if (folder / UNFINISHED).is_file():
        raise SettingsError(
            f"{folder} holds unfinished work. Add --resume to finish it, or choose another --out."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SettingsError(
            f"{folder} already holds other work, which was left untouched. Choose a new or empty "
            "folder for --out."
        )


def require_new(file: Path) -> None:
    if file.exists():
        raise SettingsError(f"{file} already exists, and was left untouched. Choose another name.")


def create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise SettingsError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another --out."
        ) from None


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. If all goes well its files move up, the manifest last."""
    create(folder)
    stage = folder / ".writing"
    shutil.rmtree(stage, ignore_errors=True)  # left by a killed process
    stage.mkdir()
    try:
        yield stage
        for file in filter(Path.is_file, stage.rglob("*")):
            with file.open("r+b") as stream:
                os.fsync(stream.fileno())
        last = {"report.html": 1, MANIFEST: 2}
        for entry in sorted(stage.iterdir(), key=lambda entry: last.get(entry.name, 0)):
            if entry.is_dir():
                shutil.rmtree(folder / entry.name, ignore_errors=True)
            entry.replace(folder / entry.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


@contextlib.contextmanager
def undamaged(folder: Path) -> Iterator[None]:
    """Turn a failure to read a finished folder into one message."""
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SettingsError(f"The run in {folder} is damaged ({error}). Run it again.") from None


def folder_names(labels: Iterable[str]) -> dict[str, str]:
    """Each label's folder: the label itself if that is safe and distinct on every system."""
    names, taken = {}, set()
    for label in labels:
        name, folded = label, unicodedata.normalize("NFC", label).casefold()
        if (
            not _PLAIN.fullmatch(name)
            or _RESERVED.fullmatch(folded)
            or len(name) > 60
            or folded in taken
        ):
            tag = hashlib.sha256(label.encode(errors="replace")).hexdigest()[:8]
            name = re.sub(r"\W+", "_", label)[:40] + f"-{tag}"
        names[label] = name
        taken.add(folded)
    return names


def write_manifest(folder: Path, kind: str, content: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "kind": kind} | content, indent=2, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def read_manifest(folder: Path, kind: str) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        unfinished = (folder / UNFINISHED).is_file()
        remedy = "Finish it with --resume." if unfinished else "Give the --out of a finished run."
        raise SettingsError(f"{folder} is not a finished {kind}: it has no {MANIFEST}. {remedy}")
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
        found = manifest["format"], manifest["kind"]
    except (ValueError, KeyError, TypeError) as error:
        raise SettingsError(f"{folder / MANIFEST} is damaged ({error!r}). Run it again.") from None
    if found[0] != FORMAT:
        raise SettingsError(
            f"{folder} is in format {found[0]}, and this version reads {FORMAT}. Upgrade it."
        )
    if found[1] != kind:
        raise SettingsError(f"{folder} holds a {found[1]}. Give the folder of a {kind}.")
    return manifest
