"""Paths, folders and archives, as the unpacked content of each file."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from data_loaders import size_limits
from data_loaders.errors import DataError, listing, printable, suggestion
from data_loaders.foreign import is_foreign
from data_loaders.notices import Notice, Trouble

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
SizeCheck = Callable[[int, str], None]  # refuses a size of a named file

SUFFIX = re.compile(r"(\.(csv|tsv|txt|tab|dat|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$", re.I)
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """One file: its name in messages, its name without folder or suffixes, and its bytes."""

    name: str
    stem: str
    data: bytes


def as_paths(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    if hasattr(paths, "iloc") or is_foreign(paths):
        raise DataError("Give the path of a file. from_prices and from_returns take a data frame.")
    several = isinstance(paths, Iterable) and not isinstance(paths, str | io.IOBase)
    given: list[Any] = list(paths) if several else [paths]  # type: ignore[arg-type]
    if not all(isinstance(path, str | os.PathLike) and os.fspath(path) for path in given):
        raise DataError("Give the path of a file or a folder, or a list of paths.")
    return [Path(os.path.expanduser(path)) for path in given]  # noqa: PTH111 (it never raises)


def sources(
    paths: list[Path], warnings: list[Notice], check: SizeCheck = size_limits.check_bytes
) -> Iterator[Source]:
    """Every file at the paths, one at a time. What a folder holds besides goes to `warnings`."""
    if not paths:
        raise DataError("No file was given. Name one with --prices or --returns.")
    for path in paths:
        try:
            for file in _files(path, warnings):
                check(file.stat().st_size, str(file))
                with file.open("rb") as stream:
                    data = _at_most(stream, str(file), check)
                name = printable(str(file))
                yield from _unpacked(name, printable(file.name), data, warnings, check)
        except OSError as error:
            raise DataError(f"Cannot read {error.filename or path}: {error.strerror}.") from error


def _files(path: Path, warnings: list[Notice]) -> list[Path]:
    if not path.exists():
        near = os.listdir(path.parent) if path.parent.is_dir() else []  # noqa: PTH208
        hint = suggestion(path.name, near, otherwise="Check the path.")
        raise DataError(f"{path} does not exist. {hint}")
    if not path.is_dir():
        return [path]
    names = [entry.name + ("/" if entry.is_dir() else "") for entry in sorted(path.iterdir())]
    return [path / name for name in _data_files(names, str(path), warnings)]


def _data_files(names: list[str], holder: str, warnings: list[Notice]) -> list[str]:
    names = [
        name
        for name in names
        if not re.match(r"\.|~\$|_SUCCESS|readme\b|licen[cs]e\b", PurePath(name).name, re.I)
    ]
    kept = [name for name in names if SUFFIX.search(name)]
    if not kept:
        raise DataError(f"{holder} holds no CSV, Excel or Parquet file. Name the files to read.")
    if skipped := [name for name in names if not SUFFIX.search(name)]:
        message = f"Not read from {holder}, as they are not data files: {listing(skipped)}."
        warnings.append(Notice(Trouble.LEFT_OUT, message))
    return kept


def _unpacked(
    name: str, filename: str, data: bytes, warnings: list[Notice], check: SizeCheck
) -> Iterator[Source]:
    try:
        for magic, opener in _OPENERS.items():
            if data.startswith(magic):
                data = _decompressed(opener(io.BytesIO(data)), name, check)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check(sum(member.file_size for member in archive.infolist()), name)
            members = sorted(member for member in archive.namelist() if not member.endswith("/"))
            if not {"[Content_Types].xml", "mimetype"} & set(members):  # these mark a workbook
                for member in _data_files(members, name, warnings):
                    stem = SUFFIX.sub("", PurePath(member).name)
                    yield Source(f"{name}/{member}", stem, archive.read(member))
                return
    except _DAMAGE as error:
        raise DataError(f"{name} cannot be unpacked ({error}). Get a fresh copy.") from error
    yield Source(name, SUFFIX.sub("", filename), data)


def _decompressed(stream: Any, name: str, check: SizeCheck) -> bytes:
    """Return the bytes of a compressed stream.

    They are measured first, so that a file past the limit costs no memory.
    """
    size = 0
    while chunk := stream.read(2**22):
        size += len(chunk)
        check(size, name)
    stream.seek(0)
    return stream.read()


def _at_most(stream: io.BufferedReader, name: str, check: SizeCheck) -> bytes:
    """Read to the end, within the limit: a pipe does not state its size."""
    content = io.BytesIO()
    while chunk := stream.read(2**24):
        content.write(chunk)
        check(content.tell(), name)
    return content.getvalue()
