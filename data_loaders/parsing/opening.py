"""The one table to read from a file."""

import re

import numpy as np
import pyarrow.compute as pc

from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.grid import Grid
from data_loaders.cells.numerals import is_number
from data_loaders.cells.table import Origin, Table, clean_name
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions
from data_loaders.parsing import workbooks
from data_loaders.parsing.delimited import text_grid
from data_loaders.parsing.sections import Section, is_comment, sections
from data_loaders.parsing.sources import Source
from data_loaders.parsing.typed import parquet_table

_FRENCH = re.compile(
    r"created (by CMPT_\w+ )?using the \d{6} \w+ database|Kenneth R\. French"
    r"|Missing data are indicated by -99\.99|Average (Value|Equal) Weighted Returns --"
)
_MOST_HEADER_ROWS = 5


def open_table(source: Source, options: ReadOptions, *, of_names: bool = False) -> Table:
    """Tell the format from the content, not the suffix, and choose the sheet and the table.

    Args:
        of_names: Whether the table may be a list of names. Its rows then need hold no numbers,
            and may run on past its one header.
    """
    if source.data.startswith(b"PAR1"):
        return parquet_table(source)
    if source.data.startswith(workbooks.MAGIC):
        grid, found = _sheet(source, options.sheet, of_names)
    else:
        grid = text_grid(source, options.encoding)
        found = sections(grid, of_names=of_names)
    if not len(grid):
        raise DataError(f"{grid.source} is empty. Export it again.")
    if not found:
        lack = "dates and no numbers" if of_names else "rows of numbers"
        raise DataError(
            f"{grid.source} has no {lack}. It should have a header and a row per date, "
            "with cells divided by commas, semicolons or tabs."
        )
    prose = [" ".join(grid.row(at)) for at in (*found[0].above[:40], *found[-1].skipped[-5:])]
    french = any(map(_FRENCH.search, prose))
    titles = [_title(grid, section) for section in found]
    number = options.table or 1
    if number > len(found) or (len(found) > 1 and not (options.table or french)):
        menu = (
            f"{count} from row {grid.lines[section.body[0]]} {title}".strip()
            for count, (section, title) in enumerate(zip(found, titles, strict=True), 1)
        )
        raise DataError(
            f"{grid.source} holds {counted(len(found), 'table')}: {listing(menu, 10)}. "
            "Choose one by its number with --table."
        )
    table = _table(grid, found[number - 1], of_names)
    title = titles[number - 1]
    table.french = french and (number == 1 or bool(re.search("return|factor", title, re.I)))
    if len(found) > 1:
        named = f"Table {number} of {len(found)} {title}".strip()
        table.notes.append(f"{named}; --table chooses another.")
    return table


def _sheet(source: Source, wanted: str | None, of_names: bool) -> tuple[Grid, list[Section]]:
    grids = workbooks.sheet_grids(source, wanted)
    found = {name: sections(grid, of_names=of_names) for name, grid in grids.items()}
    names = [name for name in grids if any(section.dated for section in found[name])]
    names = names or [name for name in grids if found[name]]
    if not names:
        raise DataError(f"{source.name} has no sheet with rows of numbers. Check the workbook.")
    if len(names) > 1:
        raise DataError(
            f"{source.name} has data on the sheets {listing(names, 10)}. Choose one with --sheet."
        )
    grids[names[0]].notes.append(f"Workbook, sheet {names[0]}.")
    return grids[names[0]], found[names[0]]


def _title(grid: Grid, section: Section) -> str:
    """The line just over the header, in brackets, if it is short enough to be a title."""
    words = [cell for at in section.above[-2:-1] for cell in grid.row(at) if cell]
    return f"({words[0]})" if len(words) == 1 and not words[0].endswith(".") else ""


def _table(grid: Grid, section: Section, of_names: bool) -> Table:
    body = section.body
    table = Table(
        Origin(grid.source, grid.lines[body]),
        grid.stem,
        headers=[],
        column=lambda index: grid.column(index, body),
        mark="point" if grid.separator in (",", None) else None,
        notes=grid.notes,
        warnings=grid.warnings,
        percentages=grid.percentages,
    )
    if of_names:
        table.headers = [_one_header(grid, section)]
    else:
        table.headers = _headers(grid, section, table.warnings)
        _check_lengths(grid, body, len(table.headers[0]), table.warnings)
    above = [grid.row(at) for at in section.above]
    table.titles = [cell for row in above[:-1] for cell in row if cell]
    for at in section.skipped:
        row = grid.row(at)
        if (of_names or any(row[1:])) and not is_comment(row) and row not in above:
            table.set_aside.append(int(grid.lines[at]))
    if len(section.above) > 1:
        table.notes.append(
            f"The data starts at row {grid.lines[body[0]]}, under titles and headers."
        )
    if section.skipped:
        rows = listing(grid.lines[section.skipped])
        table.notes.append(f"Skipped as comments, repeated headers or footers: rows {rows}.")
    if section.dropped:
        rows = listing(grid.lines[section.dropped])
        lack = "no date" if section.dated else "no place in the table"
        message = f"Left out for having numbers but {lack}: row {rows}."
        table.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return table


def _one_header(grid: Grid, section: Section) -> list[str]:
    """The row over a list of names, with an empty heading for any cell beyond it."""
    rows = (grid.row(at) for at in reversed(section.above))
    header = next((row for row in rows if any(row[1:]) and not row[0].startswith("# ")), [])
    return [*map(clean_name, header), *[""] * (grid.lengths[section.body].max() - len(header))]


def _headers(grid: Grid, section: Section, warnings: list[Notice]) -> list[list[str]]:
    """The rows over the data that may name its columns, all made one length."""
    usual = int(np.bincount(grid.lengths[section.body]).argmax())
    above = _after_other_blocks(grid, section.above[-40:])
    rows = [[clean_name(cell) for cell in grid.row(at)] for at in above]
    rows = [row for row in rows if any(row[1:]) or usual == 1] or [
        row for row in rows[-1:] if len(row) == usual - 1 == 1
    ]
    rows = rows[-_MOST_HEADER_ROWS:]
    if not rows:
        return [[""] * int(grid.lengths[section.body].max())]
    main = next((row for row in rows[::-1] if len(row) >= usual - 1), max(rows, key=len))
    if len(main) == usual - 1 and _has_row_labels(grid, section.body, main):
        rows, main = [["", *main]], ["", *main]
    return [(row + [""] * len(main))[: len(main)] for row in rows]


def _after_other_blocks(grid: Grid, above: list[int]) -> list[int]:
    """Leave out the headings of any block, such as statistics, that ends before the table's own.

    Such a block ends at a blank line that has numbers before it, or a title after it.
    """
    last_header = max((at for at in above if any(grid.row(at)[1:])), default=0)
    for at in reversed(above):
        follows_blank = 0 < at <= last_header and grid.lines[at] > grid.lines[at - 1] + 1
        is_title = not any(grid.row(at)[1:])
        follows_numbers = at - 1 not in above
        if follows_blank and (is_title or follows_numbers):
            return above[above.index(at) :]
    return above


def _has_row_labels(grid: Grid, body: np.ndarray, header: list[str]) -> bool:
    """Whether the header leaves out a column of row labels, as those of R and aligned text do."""
    first = grid.row(body[0])
    if not header[0] or not pc.any(pc.not_equal(grid.column(len(header), body), "")).as_py():
        return False
    if is_date(first[0]):
        split_decimals = grid.separator == "," and "." not in "".join(first[1:])
        return vocabulary.key(header[0]) not in vocabulary.DATE and not split_decimals
    labels = grid.column(0, body[:3]).to_pylist()
    return not is_number(first[0]) or labels == ["1", "2", "3"]


def _check_lengths(grid: Grid, body: np.ndarray, width: int, warnings: list[Notice]) -> None:
    """Refuse or warn of rows that have more or fewer cells than the header.

    A cell too many or too few moves every value after it to another asset.
    """
    lengths = grid.lengths[body]
    for column in range(width, lengths.max()):
        rows = body[lengths > column]
        extra = pc.index(pc.not_equal(grid.column(column, rows), ""), True).as_py()
        if extra >= 0:
            raise DataError(
                f"{grid.source}, row {grid.lines[rows[extra]]} has {grid.lengths[rows[extra]]} "
                f"cells under a header of {width}. Quote the numbers that hold the separator, "
                "or name the extra column."
            )
    if grid.separator == " " and width > lengths.max():
        raise DataError(
            f"{grid.source} has more words in its header than cells in its rows. Quote the names "
            "that hold spaces."
        )
    short = body[(lengths > 1) & (lengths < min(width, lengths.max()))]  # a lone date is harmless
    if len(short) and grid.separator == " ":
        raise DataError(
            f"{grid.source}, row {grid.lines[short[0]]} lacks a cell, and spaces do not show "
            "which. Write NA for a missing value."
        )
    if len(short):
        message = (
            f"Fewer cells than the header in row {listing(grid.lines[short])}. The last columns "
            "are read as missing there; check that the file is not cut short."
        )
        warnings.append(Notice(Trouble.LEFT_OUT, message))
