"""Output that is never overwritten, has one writer, and never looks whole unless it is."""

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
from backtest.notices import with_kinds
from backtest.storage.locks import locked
from data_loaders.errors import printable
from data_loaders.notices import kind_of

FORMAT = 1
MANIFEST = "run.json"
UNFINISHED = "unfinished.sqlite"
FIGURES = "figures"

_JOURNAL = f"{UNFINISHED}-journal"
_LOCK = ".backtest-lock"
_STAGE = ".writing"
_MOVING = ".moving"  # in the stage: the names of the results, once they are about to move up

_PLAIN = re.compile(r"\w([\w .,()=+-]*[\w)])?")
_RESERVED = re.compile(
    rf"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*\.(csv|html|json|sqlite)|tables\.(tex|md)|{FIGURES}"
)


def fresh(parent: str, name: str) -> Path:
    """A folder name that sorts by time and that no other process will choose."""
    return Path(parent) / f"{datetime.now():%Y%m%d-%H%M%S}-{name}-{os.urandom(2).hex()}"


def require_free(folder: Path) -> None:
    """Refuse early what `claimed` would refuse once the work is done."""
    if os.path.lexists(folder / _LOCK):
        with locked(folder / _LOCK, folder):
            _require_empty(folder)
    else:
        _require_empty(folder)


def require_new(file: Path) -> None:
    if os.path.lexists(file):
        raise SettingsError(f"{file} already exists, and was left untouched. Choose another name.")


@contextlib.contextmanager
def claimed(folder: Path, *, resume: bool = False) -> Iterator[None]:
    """Be the only writer of a free folder or, with ``resume``, of one with unfinished work."""
    if not (resume and (folder / UNFINISHED).is_file()):
        require_free(folder)
    existed = folder.exists()
    _create(folder)
    try:
        with locked(folder / _LOCK, folder):
            if not (resume and (folder / UNFINISHED).is_file()):
                _require_empty(folder)
            _remove_leftovers(folder)
            yield
    finally:
        if not existed:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if it is empty


@contextlib.contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder inside a claimed one. If all goes well its files move up, manifest last."""
    stage = folder / _STAGE
    stage.mkdir()
    try:
        yield stage
        for file in filter(Path.is_file, stage.rglob("*")):
            _flush(file)
        last = {"report.html": 1, MANIFEST: 2}
        names = [entry.name for entry in stage.iterdir()]
        names.sort(key=lambda name: last.get(name, 0))
        (stage / _MOVING).write_text("\n".join(names), encoding="utf-8")
        _flush(stage / _MOVING)
        for name in names:
            (stage / name).replace(folder / name)
    finally:
        _remove_leftovers(folder)


@contextlib.contextmanager
def new_file(file: Path) -> Iterator[Path]:
    """Claim a new file, and give a hidden one to write. If all goes well it takes the name."""
    require_new(file)
    _create(file.parent)
    hidden = f".{file.name[:50]}"  # cut, so that any name has room for the endings
    with locked(file.with_name(hidden + _LOCK), file):
        require_new(file)
        draft = file.with_name(hidden + _STAGE)
        draft.unlink(missing_ok=True)
        try:
            yield draft
            _flush(draft)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


def remove_unfinished(folder: Path) -> None:
    """Remove a folder's database of unfinished work, and then its journal.

    The journal goes last, since the database may be unsound without it.
    """
    for name in (UNFINISHED, _JOURNAL):
        (folder / name).unlink(missing_ok=True)


def tidy(finished: Path) -> None:
    """Remove what a kill left in a folder just after its results had become whole."""
    if any((finished / name).exists() for name in (_LOCK, _STAGE, UNFINISHED, _JOURNAL)):
        with locked(finished / _LOCK, finished):
            _remove_leftovers(finished)
            remove_unfinished(finished)


def _require_empty(folder: Path) -> None:
    """Refuse a folder that holds other work.

    What a killed writer left does not count, unless it is work that can be resumed.
    """
    if (folder / UNFINISHED).is_file():
        raise SettingsError(
            f"{folder} holds unfinished work. Add --resume to finish it, or choose another --out."
        )
    try:
        names = {entry.name for entry in folder.iterdir()}
    except FileNotFoundError:
        return
    except NotADirectoryError:
        if not folder.exists():
            return  # it would be inside a file, which `_create` explains
        names = {folder.name}
    if names - {_LOCK, *_leftovers(folder)}:
        raise SettingsError(
            f"{folder} already holds other work, which was left untouched. Choose a new or empty "
            "folder for --out."
        )


def _leftovers(folder: Path) -> list[str]:
    """What a write that stopped may have left. The stage is last, as it lists the others."""
    names = []
    if not (folder / MANIFEST).exists():
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            moved = (folder / _STAGE / _MOVING).read_text(encoding="utf-8").split("\n")
            names += [entry.name for entry in folder.iterdir() if entry.name in moved]
    if not (folder / UNFINISHED).exists():
        names.append(_JOURNAL)
    return [*names, _STAGE]


def _remove_leftovers(folder: Path) -> None:
    for name in _leftovers(folder):
        entry = folder / name
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink(missing_ok=True)


def _create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise SettingsError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another --out."
        ) from None


def _flush(file: Path) -> None:
    with file.open("r+b") as stream:
        os.fsync(stream.fileno())


@contextlib.contextmanager
def undamaged(folder: Path) -> Iterator[None]:
    """Turn a failure to read a finished folder into one message."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError) as error:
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
            or not _can_be_encoded(name)
        ):
            tag = hashlib.sha256(label.encode(errors="replace")).hexdigest()[:8]
            letters = re.UNICODE if _can_be_encoded(name) else re.ASCII
            name = re.sub(r"\W+", "_", label, flags=letters)[:40] + f"-{tag}"
        names[label] = name
        taken.add(folded)
    return names


def _can_be_encoded(name: str) -> bool:
    """Whether the file system can be given this name.

    Under an ASCII locale, Python can give it no other letters.
    """
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return False
    return True


def write_manifest(folder: Path, kind: str, content: dict[str, Any]) -> None:
    if "warnings" in content:
        content = content | {"warning_kinds": list(map(kind_of, content["warnings"]))}
    text = json.dumps({"format": FORMAT, "kind": kind} | content, indent=2, ensure_ascii=False)
    # A lone surrogate, from a path that is not UTF-8, becomes the escape that JSON has for it.
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def write_page(file: Path, html: str) -> None:
    file.write_text(printable(html), encoding="utf-8")


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any]:
    """Return the manifest of a finished folder, which must be of the ``kind`` if one is given."""
    if not (folder / MANIFEST).is_file():
        unfinished = (folder / UNFINISHED).is_file()
        remedy = "Finish it with --resume." if unfinished else "Give the --out of a finished run."
        what = kind or "run"
        raise SettingsError(f"{folder} is not a finished {what}: it has no {MANIFEST}. {remedy}")
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
        found = manifest["format"], manifest["kind"]
        if "warnings" in manifest:
            kinds = manifest.get("warning_kinds", ())
            manifest["warnings"] = with_kinds(manifest["warnings"], kinds)
    except (ValueError, KeyError, TypeError) as error:
        raise SettingsError(f"{folder / MANIFEST} is damaged ({error!r}). Run it again.") from None
    if found[0] != FORMAT:
        raise SettingsError(
            f"{folder} is in format {found[0]}, and this version reads {FORMAT}. Upgrade it."
        )
    if kind is not None and found[1] != kind:
        raise SettingsError(f"{folder} holds {_one(found[1])}. Give the folder of {_one(kind)}.")
    return manifest


def _one(kind: object) -> str:
    """Return a kind of folder as a sentence names it, such as "a sweep"."""
    if kind == "replicates":
        return "replicates"
    return f"an {kind}" if str(kind).startswith(tuple("aeiou")) else f"a {kind}"
