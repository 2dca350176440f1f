"""What the user gave for a dated table, as tables of cells."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from data_loaders.accounts.sheets import MOST_TITLE_ROWS, is_unicode
from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.grid import Grid
from data_loaders.cells.numerals import is_number
from data_loaders.cells.table import Origin, Table, clean_name
from data_loaders.errors import DataError, listing, printable
from data_loaders.foreign import as_pandas
from data_loaders.notices import Notice, Trouble
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing import workbooks
from data_loaders.parsing.delimited import text_grid
from data_loaders.parsing.opening import open_table
from data_loaders.parsing.sources import Source, as_paths, sources
from data_loaders.parsing.typed import frame_table, parquet_table
from data_loaders.references.lookup import as_file
from data_loaders.tables.columns import Columns

T = TypeVar("T")

_COMMENT = r"^(#|```|[-=]{3,}$)"  # or a line that is only drawn
_ASSET = (
    *vocabulary.TICKER,
    *vocabulary.PERMANENT_ID,
    *("assets", "members", "constituent", "constituents", "holding"),
    *vocabulary.LOOSE_ID,
)
_HEADINGS = frozenset((*_ASSET, *vocabulary.DATE))


@dataclass(frozen=True)
class Given:
    """A frame, or the files at a path.

    Attributes:
        source: What messages call it.
        column: The COLUMN of FILE:COLUMN.
    """

    flag: str
    source: str
    frame: pd.DataFrame | None = None
    files: tuple[Source, ...] = ()
    column: str | None = None
    options: ReadOptions = DEFAULTS
    warnings: tuple[Notice, ...] = ()

    def tables(self) -> list[Table]:
        """The tables of numbers, found as those of prices are."""
        if self.frame is not None:
            return [frame_table(self.frame, self.source, "value")]
        return [open_table(file, self._options_for(file)) for file in self.files]

    def plain_table(self) -> Table:
        """The first file as one header over rows of any cells, which need hold no numbers."""
        if self.frame is not None:
            return self.tables()[0]
        file = self.files[0]
        if file.data.startswith(b"PAR1"):
            return parquet_table(file)
        if file.data.startswith(workbooks.MAGIC):
            (grid,) = workbooks.sheet_grids(file, self.options.sheet).values()
        else:
            grid = text_grid(file, self._options_for(file).encoding)
        return _plain_table(grid)

    def how_to_choose(self, column: str) -> str:
        """The sentence that tells how to pick one of several columns."""
        if self.frame is not None:
            return "Keep only one of them."
        separator = "=" if " " in self.flag else " "  # as in --data NAME=FILE
        return f"Choose one, as in {self.flag}{separator}{self.source}:{column}."

    def _options_for(self, file: Source) -> ReadOptions:
        return replace(self.options, encoding=None) if is_unicode(file.data) else self.options


def read_given(source: Any, flag: str, options: ReadOptions, read: Callable[[Given], T]) -> T:
    """Open a source and read it. The options were given for the prices, so are a last resort."""
    given = _opened(source, flag, options)
    spelling = replace(given.options, date_order=options.date_order, decimal=options.decimal)
    layout = replace(
        spelling,
        date_column=options.date_column,
        asset_column=options.asset_column,
        table=options.table,
    )
    errors = {}
    for attempt in dict.fromkeys((given.options, spelling, layout)):
        try:
            return read(replace(given, options=attempt))
        except DataError as error:
            errors[attempt] = error
    raise errors[spelling]


def asset_column(columns: Columns, used: set[int]) -> int | None:
    """The column that names the assets: by its heading, or as the only one of words."""
    named = [at for at in columns.named(_ASSET) if at not in used]
    named = [at for at in named if columns.kinds[at] != "empty"]
    words = [at for at, kind in enumerate(columns.kinds) if kind == "text" and at not in used]
    if named:
        columns.require_single(named[0])
        return named[0]
    return words[0] if len(words) == 1 else None


def require_width(columns: Columns) -> None:
    """A cell past the last heading means that a separator stands inside another cell."""
    width = max((at + 1 for at, name in enumerate(columns.names) if name), default=None)
    for at in range(width or len(columns.names), len(columns.names)):
        row = pc.index(pc.not_equal(columns.table.column(at).cast("string"), ""), True).as_py()
        if row >= 0:
            origin = columns.table.origin
            raise DataError(
                f"{origin.source}, row {origin.lines[row]} has more cells than the header. Quote "
                "the cells that hold the separator, or name the extra column."
            )


def _opened(source: Any, flag: str, options: ReadOptions) -> Given:
    if not isinstance(source, str | os.PathLike):
        return Given(flag, f"the table of {flag}", frame=_as_frame(source, flag))
    path, column = as_file(str(source)) or (str(source), None)
    warnings: list[Notice] = []
    files = tuple(sources(as_paths(path), warnings))
    own = ReadOptions(encoding=options.encoding)
    given = Given(flag, printable(path), None, files, column, own, tuple(warnings))
    if len(files) == 1 and files[0].data.startswith(workbooks.MAGIC):
        return _on_one_sheet(given, options.sheet)
    return given


def _as_frame(source: Any, flag: str) -> pd.DataFrame:
    source = as_pandas(source)
    if isinstance(source, Mapping):
        has_columns = all(isinstance(each, pd.Series) for each in source.values())
        source = pd.DataFrame(source) if has_columns else pd.Series(dict(source), dtype=object)
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise DataError(f"{flag} is a file, a DataFrame or a Series, not {type(source).__name__}.")
    _refuse_dates_across(list(map(str, source.columns)), f"the table of {flag}")
    frame = source.copy(deep=False)
    for at in np.flatnonzero(source.dtypes.map(pd.api.types.is_bool_dtype)):
        frame.isetitem(at, source.iloc[:, at].astype(float))
    for at in np.flatnonzero(source.dtypes.map(pd.api.types.is_object_dtype)):
        frame.isetitem(at, source.iloc[:, at].map(_joined))
    return frame


def _refuse_dates_across(headings: list[str], source: str) -> None:
    dates = [heading for heading in headings if is_date(heading) and not is_number(heading)]
    if len(dates) >= max(3, len(headings) - 1):
        raise DataError(f"{source} has its dates across a row. Transpose it, to a row per date.")


def _joined(cell: Any) -> Any:
    """A list of names, as a file would have it."""
    is_list = isinstance(cell, list | tuple | set | frozenset | np.ndarray | pd.Index)
    return ",".join(map(str, cell)) if is_list else cell


def _on_one_sheet(given: Given, prices_sheet: str | None) -> Given:
    """The sheet of FILE:SHEET, or else the only one that holds data."""
    grids = workbooks.sheet_grids(given.files[0], None)
    if given.column in grids:
        return replace(given, column=None, options=ReadOptions(sheet=given.column))
    names = [name for name, grid in grids.items() if any(map(_holds_data, _top_rows(grid)))]
    if not names:
        raise DataError(f"{given.source} has no sheet with dates or numbers. Check the workbook.")
    if len(names) == 1:
        return replace(given, options=ReadOptions(sheet=names[0]))
    if prices_sheet not in names:
        raise DataError(
            f"{given.source} has data on the sheets {listing(names, 10)}. "
            f"{given.how_to_choose(names[-1])}"
        )
    message = f"The sheet {prices_sheet} is read, because of --sheet. FILE:SHEET chooses another."
    warnings = (*given.warnings, Notice(Trouble.GUESS, message))
    return replace(given, options=ReadOptions(sheet=prices_sheet), warnings=warnings)


def _top_rows(grid: Grid) -> list[list[str]]:
    return [grid.row(at) for at in range(min(len(grid), MOST_TITLE_ROWS))]


def _holds_data(row: list[str]) -> bool:
    return any(is_date(cell) or is_number(cell) for cell in row)


def _plain_table(grid: Grid) -> Table:
    """The rows under the header, without comments, repeated headers and footers."""
    header = _header_row(_top_rows(grid))
    if header is None and len(grid):
        _refuse_dates_across(grid.row(0), grid.source)
    body = np.arange(0 if header is None else header + 1, len(grid))
    headings = [] if header is None else grid.row(header)
    first_cells = grid.column(0, body)
    is_comment = pc.match_substring_regex(first_cells, _COMMENT).to_numpy(zero_copy_only=False)
    is_header = np.full(len(body), bool(headings))
    for at, heading in enumerate(headings[:3]):
        is_header &= pc.equal(grid.column(at, body), heading).to_numpy(zero_copy_only=False)
    rows = body[~is_comment & ~is_header].tolist()
    prose = []
    for end in (0, -1):
        while rows and _is_prose(grid.row(rows[end])):
            prose.append(rows.pop(end))
    if not rows:
        raise DataError(f"{grid.source} has no rows under a header. Export it again.")
    body = np.array(rows)
    names = [clean_name(heading) for heading in headings]
    names += [""] * (grid.lengths[body].max() - len(names))
    warnings = list(grid.warnings)
    if prose:
        message = f"Left out as a title or a footer: row {listing(grid.lines[sorted(prose)])}."
        warnings.append(Notice(Trouble.LEFT_OUT, message))
    return Table(
        Origin(grid.source, grid.lines[body]),
        grid.stem,
        headers=[names],
        column=partial(grid.column, rows=body),
        mark="point" if grid.separator in (",", None) else None,
        warnings=warnings,
    )


def _header_row(rows: list[list[str]]) -> int | None:
    """The fullest row of words that has data below it. A heading may be an asset's number."""
    last = max((at for at, row in enumerate(rows) if _holds_data(row)), default=len(rows))
    fitness = {}
    for at, row in enumerate(rows[:last]):
        heads_dates = vocabulary.key(row[0]) in ("", *vocabulary.DATE)
        has_codes = heads_dates and all(cell.isdecimal() for cell in row if _holds_data([cell]))
        is_words = not _holds_data(row) or (has_codes and not any(map(is_date, row[:2])))
        width = 1 + sum(map(bool, row[1:]))  # pandas leaves the first heading empty
        if is_words and width > 1 and not row[0].startswith("# "):
            is_known = not _HEADINGS.isdisjoint(map(vocabulary.key, row))
            fitness[at] = (width, is_known)
    return max(fitness, key=fitness.__getitem__, default=None)


def _is_prose(row: list[str]) -> bool:
    first, *others = filter(None, row)
    is_sentence = len(first.split()) > 3 or ": " in first or first.endswith(":")
    return is_sentence and not is_date(first) and not _holds_data(others)
