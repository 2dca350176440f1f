"""The sheets of an Excel or OpenDocument workbook, as grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from data_loaders import size_limits
from data_loaders.cells.grid import Grid
from data_loaders.errors import DataError, suggestion
from data_loaders.notices import Notice, Trouble
from data_loaders.parsing.number_formats import percentages_in
from data_loaders.parsing.sources import SizeCheck, Source

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# How each format marks a cell that holds an error. The last is a constant's record, or a formula's.
_XLSX_ERROR = re.compile(rb""" t=["']e["'](?=[^<>]*>)""")
_ODS_ERROR = re.compile(
    rb' office:string-value=""(?=[^<>]*value-type="error")|\s\w+:value-type="error"'
)
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\0...\0...\x01|\x06\0.....\0..\x02.[\0\x07\x0f\x17\x1d$*]...\xff\xff", re.DOTALL
)


def sheet_grids(
    source: Source, wanted: str | None, check: SizeCheck = size_limits.check_cells
) -> dict[str, Grid]:
    """The sheet asked for, or else every visible one."""
    try:
        _check_extent(source, check)
        book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(source.data)))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            known = [sheet.name for sheet in sheets]
            if wanted not in known:
                hint = suggestion(wanted, known)
                raise DataError(f"{source.name} has no sheet {wanted!r}. {hint}")
            names = [wanted]
        grids = {
            name: Grid.of(
                f"{source.name}, sheet {name}" if len(sheets) > 1 else source.name,
                source.stem,
                _batches(book.get_sheet_by_name(name), source.name, check),
                None,
            )
            for name in names
        }
        percentages = percentages_in(source.data)
        for grid in grids.values():
            grid.percentages = percentages
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise DataError(
            f"{source.name} is not a readable workbook ({error}). Save it again, with no password."
        ) from error
    if source.data.startswith(MAGIC[1]) and _XLS_ERROR.search(source.data):
        message = (
            "The workbook has error cells, such as #DIV/0!, which its format shows as empty. To "
            "find them, save it as .xlsx."
        )
        for grid in grids.values():
            grid.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return grids


def sheet_names(source: Source) -> list[str]:
    """The names of a workbook's sheets. Any other file, or a damaged workbook, has none."""
    if source.data.startswith(MAGIC):
        with suppress(CalamineError, OSError):
            return CalamineWorkbook.from_filelike(io.BytesIO(source.data)).sheet_names
    return []


def _with_errors_as_text(data: bytes) -> bytes:
    """Return a workbook with each error, such as #DIV/0!, made text.

    Calamine would read an error as an empty cell.
    """
    if not data.startswith(MAGIC[0]):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    mended = {}
    for name in archive.namelist():
        if re.search(r"worksheets/[^/]*\.xml$", name):
            part, count = _XLSX_ERROR.subn(b' t="str"', archive.read(name))
        elif name == "content.xml":
            part, count = _ODS_ERROR.subn(b"", archive.read(name))
        else:
            continue
        if count:
            mended[name] = part
    if not mended:
        return data
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as written:
        for name in archive.namelist():
            written.writestr(name, mended.get(name) or archive.read(name))
    return copy.getvalue()


def _check_extent(source: Source, check: SizeCheck) -> None:
    """Refuse a workbook that has a sheet too large to load.

    A sheet is loaded as a full rectangle, however few of its cells are filled.
    """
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
