"""An account's file as grids of text, under options that may be meant for the price file."""

from __future__ import annotations

import os

from data_loaders.cells.grid import Grid
from data_loaders.errors import DataError
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing import workbooks
from data_loaders.parsing.delimited import text_grid
from data_loaders.parsing.sources import as_paths, sources

File = str | os.PathLike[str]


def read_grids(path: File, options: ReadOptions | None) -> list[Grid]:
    """The text of a file, or each visible sheet of a workbook."""
    source, *others = sources(as_paths(path), [])
    if others:
        raise DataError(f"{path} holds several files. Name one of them.")
    if source.data.startswith(workbooks.MAGIC):
        return list(workbooks.sheet_grids(source, None).values())
    stated = None if _is_unicode(source.data) else (options or DEFAULTS).encoding
    return [text_grid(source, stated)]


def _is_unicode(data: bytes) -> bool:
    """Text in a code page is all but never valid UTF-8, and has no zeros as UTF-16 does."""
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return b"\0" in data.rstrip(b"\0")
    return True
