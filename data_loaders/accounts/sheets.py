"""An account's file as rows of text, under options that may be meant for the price file."""

from __future__ import annotations

import csv
import io
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from data_loaders.accounts import limits
from data_loaders.accounts.vocabulary import Vocabulary, read_heading
from data_loaders.cells.grid import Grid
from data_loaders.cells.numerals import Mark, is_error
from data_loaders.cells.percentages import NO_PERCENTAGES, Percentages
from data_loaders.cells.table import clean_name
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing import workbooks
from data_loaders.parsing.decoding import encoding_of, is_unicode
from data_loaders.parsing.delimited import text_grid
from data_loaders.parsing.naming import path_and_part
from data_loaders.parsing.sections import MOST_TITLE_ROWS
from data_loaders.parsing.sources import Source, as_paths, sources

File = str | os.PathLike[str]
_SEPARATORS = ",;\t|"
_RULE = re.compile(r"[-–—─=_*~:+| ]+|```(csv)?")


class EntryError(DataError):
    """A table was understood, but one of its entries cannot be right."""


@dataclass(frozen=True)
class Row:
    """A row that is not blank, with its number as an editor shows it."""

    line: int
    cells: list[str]
    after_gap: bool = False

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        """Whether the row begins with #, though not with an error such as #REF!."""
        return self.cells[0].startswith("#") and not is_error(self.cells[0])

    def __str__(self) -> str:
        text = ", ".join(self.filled)
        return repr(text if len(text) <= 40 else text[:37] + "...")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file; or, with no separator, one sheet of a workbook or a table from Python."""

    source: str
    rows: list[Row]
    separator: str | None = None
    stated_mark: Mark | None = None
    is_typed: bool = False
    percentages: Percentages = NO_PERCENTAGES


@dataclass
class Remarks:
    """How a file was read, and what in it needs a look."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def row_numbers(rows: list[Row]) -> str:
    """Write "row 3" or "rows 3, 4, 9"."""
    return f"row{'s' if len(rows) > 1 else ''} {listing((row.line for row in rows), 8)}"


def read_sheets(
    path: File, options: ReadOptions | None, vocabulary: Vocabulary, remarks: Remarks
) -> list[Sheet]:
    """The text of a file, the sheet of FILE:SHEET, or each visible sheet of a workbook."""
    sheets = _sheets(path, options, vocabulary, remarks)
    for sheet in sheets:
        warn_of_errors(sheet, remarks)
    return sheets


def warn_of_errors(sheet: Sheet, remarks: Remarks) -> None:
    """Report the cells that hold a spreadsheet's error, since each may stand for an amount."""
    errors = [
        f"{cell} is read as empty in row {row.line}, column {place}"
        for row in sheet.rows
        for place, cell in enumerate(row.cells, 1)
        if is_error(cell)
    ]
    if errors:
        more = f", as are {len(errors) - 1:,} more errors" if len(errors) > 1 else ""
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, f"{sheet.source}: {errors[0]}{more}."))


def _sheets(
    path: File, options: ReadOptions | None, vocabulary: Vocabulary, remarks: Remarks
) -> list[Sheet]:
    options = DEFAULTS if options is None else options
    if not isinstance(options, ReadOptions):
        raise DataError(f"Give the options as data_loaders.ReadOptions, not {options!r}.")
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Give the path of a file, not a {type(path).__name__}.")
    file, wanted = path_and_part(os.fspath(path))
    source, *others = islice(sources(as_paths(file), remarks.warnings, limits.check_bytes), 2)
    if others:
        raise DataError(f"{path} holds several files. Name one of them.")
    if source.data.startswith(b"PAR1"):
        raise DataError(f"{path} is Parquet. Save it as CSV or as a workbook.")
    if source.data.startswith(workbooks.MAGIC):
        grids = workbooks.sheet_grids(source, wanted or None, limits.check_cells).values()
        limits.check_rows(sum(map(len, grids)), source.name)
        warnings = dict.fromkeys(warning for grid in grids for warning in grid.warnings)
        remarks.warnings += [prefixed(source.name, warning) for warning in warnings]
        return [
            Sheet(grid.source, _rows(grid), None, options.decimal, percentages=grid.percentages)
            for grid in grids
        ]
    if wanted:
        raise DataError(f"{file} is no workbook, so it has no sheet {wanted!r}. Leave that out.")

    limits.check_rows(max(map(source.data.count, (b"\n", b"\r"))), source.name)
    encoding = None if is_unicode(source.data) else options.encoding
    grid = text_grid(source, encoding)
    remarks.warnings += [prefixed(source.name, warning) for warning in grid.warnings]
    sheet = Sheet(source.name, _rows(grid), grid.separator, options.decimal)
    # A separator is found from numbers and dates, which a table of names may have too few of.
    if not _has_header(sheet.rows, vocabulary):
        for separator in _SEPARATORS:
            rows = _split(source, encoding, separator)
            if _has_header(rows, vocabulary):
                return [Sheet(source.name, rows, separator, options.decimal)]
    return [sheet]


def _rows(grid: Grid) -> list[Row]:
    limits.check_shape(len(grid), int(grid.lengths.max(initial=0)), grid.source)
    return _numbered([(int(line), grid.row(at)) for at, line in enumerate(grid.lines)])


def _split(source: Source, encoding: str | None, separator: str) -> list[Row]:
    text = io.TextIOWrapper(io.BytesIO(source.data), encoding_of(source, encoding)[0])
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    widest = max((len(cells) for _, cells in lines), default=0)
    limits.check_shape(len(lines), widest, source.name)
    return _numbered([(line, cells) for line, cells in lines if any(cells)])


def _numbered(lines: list[tuple[int, list[str]]]) -> list[Row]:
    """The rows, less those that only draw a line, as dashes under a header do."""
    rows: list[Row] = []
    previous = 0
    for line, cells in lines:
        row = Row(line, [clean_name(cell) for cell in cells], bool(rows) and line > previous + 1)
        if not all(map(_RULE.fullmatch, row.filled)):
            rows.append(row)
        previous = line
    return rows


def _has_header(rows: list[Row], vocabulary: Vocabulary) -> bool:
    wide = [row for row in rows if len(row.filled) > 1][:MOST_TITLE_ROWS]
    return any(sum(bool(read_heading(cell, vocabulary)) for cell in row.filled) > 1 for row in wide)
