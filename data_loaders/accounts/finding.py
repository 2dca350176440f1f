"""Finding the tables in a sheet: which rows are headers, and which belong to no table."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

from data_loaders.accounts import limits
from data_loaders.accounts.sheets import File, Remarks, Row, Sheet, row_numbers
from data_loaders.accounts.spelling import has_number, is_ticker
from data_loaders.accounts.tables import NAMES, NUMBERS, Table, cell_at, warn_of_entries_in
from data_loaders.accounts.vocabulary import (
    CURRENCIES,
    Heading,
    Vocabulary,
    fold,
    read_heading,
)
from data_loaders.cells.numerals import is_missing
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.parsing.sections import MOST_TITLE_ROWS


def find_tables(
    sheet: Sheet, vocabulary: Vocabulary, is_header: Callable[[Row], bool] = lambda row: False
) -> list[Table]:
    """Every table that has rows. What stands above the first header belongs to none.

    Args:
        is_header: Tells the rows that are headers whatever the vocabulary makes of them.
    """
    tables: list[Table] = []
    for at, row in enumerate(sheet.rows):
        current = tables[-1] if tables else None
        table = _table_at(sheet, at, vocabulary, current)
        if table is None and is_header(row):
            table = Table(sheet, row, _meanings(row, vocabulary))
        if table:
            if current and current.rows and _is_title(current.rows[-1]):
                current.rows.pop()
            tables.append(table)
            limits.check_tables(len(tables), sheet.source)
        elif current and current.section in ("", row.cells[0]):
            current.rows.append(row)
    for table in tables:
        _join_currencies(table)
    return [_without_empty_names(table) for table in tables if table.rows]


def _without_empty_names(table: Table) -> Table:
    """Leave a table's empty columns of names unread, unless it has no others.

    An empty column called Code must not pass for the tickers.
    """
    names = [place for place, heading in table.meanings.items() if heading.role in NAMES]
    empty = [place for place in names if not any(cell_at(row, place) for row in table.rows)]
    if empty == names:
        return table
    return replace(table, meanings={p: h for p, h in table.meanings.items() if p not in empty})


def _is_title(row: Row) -> bool:
    return len(row.filled) == 1 and (row.after_gap or not is_ticker(row.filled[0]))


def _table_at(sheet: Sheet, at: int, vocabulary: Vocabulary, current: Table | None) -> Table | None:
    """The table that a row is the header of, if it is one."""
    row = sheet.rows[at]
    if cell_at(row, 1) == "Header":
        return Table(sheet, row, _meanings(row, vocabulary, first=2), row.cells[0])
    if current and fold("".join(row.cells)) == fold("".join(current.header.cells)):
        return Table(sheet, row, _meanings(row, vocabulary))
    has_numbers = any(map(has_number, row.filled))
    if len(row.filled) < 2 or (has_numbers and (current or at >= MOST_TITLE_ROWS)):
        return None
    table = Table(sheet, row, _meanings(row, vocabulary))
    known = len(table.columns)
    is_set_off = row.after_gap or len(sheet.rows[at - 1].filled) == 1
    if current and current.has("group") and current.has(*NAMES):
        # Members need no numbers, and may be called Industry, Stock or MAX.
        is_header = is_set_off and known >= 2 and table.has("group")
    elif current is None or not current.rows:
        is_header = known >= 2 and (table.has(*NAMES) or not has_numbers)
    elif current.section:
        is_header = False
    elif is_set_off:
        is_header = known >= 2 or _heads_other_numbers(sheet, at, current)
    else:
        is_header = known >= 3 or (table.has(*NAMES) and table.has("shares", "value"))
    return table if is_header else None


def _heads_other_numbers(sheet: Sheet, at: int, current: Table) -> bool:
    """Whether a row has words where the table has numbers, and then numbers of its own."""
    row, below = sheet.rows[at], sheet.rows[at + 1 : at + 2]
    has_words = any(not is_missing(current.cell(row, role)) for role in NUMBERS)
    is_followed = any(has_number(cell) for other in below for cell in other.filled)
    is_cut_off = any(other.after_gap for other in below)
    return has_words and is_followed and not is_cut_off and not current.label(row).isupper()


def _meanings(row: Row, vocabulary: Vocabulary, first: int = 0) -> dict[int, Heading]:
    read = {place: read_heading(cell, vocabulary) for place, cell in enumerate(row.cells)}
    return {place: heading for place, heading in read.items() if heading and place >= first}


def _join_currencies(table: Table) -> None:
    """One heading may span two cells, a currency and then its amount. Make them one."""
    for place in table.meanings:
        cells = [cell_at(row, place) for row in table.rows if cell_at(row, place + 1)]
        is_spanned = table.header.cells[place + 1 : place + 2] == [""]
        if is_spanned and cells and CURRENCIES.issuperset(cells):
            for row in table.rows:
                if cell_at(row, place + 1):
                    row.cells[place : place + 2] = [" ".join(row.cells[place : place + 2]), ""]


def tables_by_asset(
    path: File,
    sheets: list[Sheet],
    vocabulary: Vocabulary,
    remarks: Remarks,
    *,
    roles: Collection[str],
    what: str,
    wanted: str,
) -> list[Table]:
    """The tables that give assets any of the ``roles``. A note names all other rows.

    Args:
        what: The figures, as that note calls them.
        wanted: The headings to ask for, if there is no such table.
    """
    tables = [table for sheet in sheets for table in find_tables(sheet, vocabulary)]
    found = [table for table in tables if table.has(*NAMES) and table.has(*roles)]
    if not found:
        raise no_table(path, sheets, tables, wanted)
    for sheet in sheets:
        if unread := unread_rows(sheet, [table for table in found if table.sheet is sheet]):
            remarks.notes.append(
                f"No {what} were taken from {row_numbers(unread)} of {sheet.source}."
            )
    warn_of_stray_rows(found[0], tables, remarks)
    for table in tables:
        if table not in found:
            message = f"No {what} were taken from {table} of {table.sheet.source}: {table.header}."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return found


def no_table(source: object, sheets: list[Sheet], tables: list[Table], wanted: str) -> DataError:
    """The refusal of a file without the wanted headings, which names those that it has."""
    rows = [row for sheet in sheets for row in sheet.rows[:MOST_TITLE_ROWS]]
    if not rows:
        return DataError(f"{source} is empty. It needs a header with {wanted}.")
    if tables:
        header = max(tables, key=lambda table: len(table.columns)).header
    else:
        header = max(rows, key=lambda row: len(row.filled))
    return DataError(
        f"{source} needs a header with {wanted}; and then a row for each entry. The headings "
        f"found in row {header.line} are: {listing((cell[:40] for cell in header.filled), 20)}."
    )


def warn_of_stray_rows(table: Table, tables: list[Table], remarks: Remarks) -> None:
    """Report the rows of a table's sheet that are in no table, but have a ticker where it has."""
    stray = unread_rows(table.sheet, [each for each in tables if each.sheet is table.sheet])
    rows = [row for row in stray if is_ticker(table.label(row)) and table.label(row).isupper()]
    warn_of_entries_in(rows, table, remarks)


def unread_rows(sheet: Sheet, read: list[Table]) -> list[Row]:
    """The rows that are in none of these tables."""
    lines = {row.line for table in read for row in (table.header, *table.rows)}
    return [row for row in sheet.rows if row.line not in lines]
