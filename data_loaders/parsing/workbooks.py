"""The sheets of an Excel or OpenDocument workbook, as grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from data_loaders import size_limits
from data_loaders.cells.grid import Grid
from data_loaders.errors import DataError, suggestion
from data_loaders.parsing.sources import SizeCheck, Source

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheet_grids(
    source: Source, wanted: str | None, check: SizeCheck = size_limits.check_cells
) -> dict[str, Grid]:
    """The sheet asked for, or else every visible one."""
    try:
        _check_extent(source, check)
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            known = [sheet.name for sheet in sheets]
            if wanted not in known:
                hint = suggestion(wanted, known)
                raise DataError(f"{source.name} has no sheet {wanted!r}. {hint}")
            names = [wanted]
        return {
            name: Grid.of(
                f"{source.name}, sheet {name}" if len(sheets) > 1 else source.name,
                source.stem,
                _batches(book.get_sheet_by_name(name), source.name, check),
                None,
            )
            for name in names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise DataError(
            f"{source.name} is not a readable workbook ({error}). Save it again, with no password."
        ) from error


def _check_extent(source: Source, check: SizeCheck) -> None:
    """A sheet is loaded as a full rectangle, however few of its cells are filled."""
    if not source.data.startswith(MAGIC[0]):
        return
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    for member in archive.namelist():
        with archive.open(member) as part:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
        if corner:
            width = sum(26**power * (letter - 64) for power, letter in enumerate(corner[1][::-1]))
            check(width * int(corner[2]), source.name)


def _batches(
    sheet: Any, name: str, check: SizeCheck
) -> Iterator[tuple[list[list[str]], np.ndarray]]:
    if sheet.start is None:
        return
    check((sheet.end[0] + 1) * (sheet.end[1] + 1), name)  # not every format states its extent
    rows, line = sheet.iter_rows(), 1
    while batch := [[_text(value) for value in row] for row in islice(rows, 100)]:
        yield batch, np.arange(line, line + len(batch))
        line += len(batch)


def _text(value: object) -> str:
    """A cell as text that reads back exactly."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)
