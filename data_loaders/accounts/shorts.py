"""Short positions that only a title, or a column that is not read, shows to be short."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from functools import lru_cache

from data_loaders.accounts import columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.sheets import Remarks, Row
from data_loaders.accounts.spelling import has_number
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble


def require_signs_under_titles(entries: list[Entry], choices: Choices, remarks: Remarks) -> None:
    """Refuse or warn of amounts that are all positive under a title such as Short Positions."""
    held = {entry.row.line: entry for entry in entries if entry.nature == "position"}
    rows = entries[0].table.sheet.rows
    under: dict[int, list[Entry]] = defaultdict(list)
    direct: set[int] = set()  # the titles with no other title between them and a position
    title = latest = None
    for at, row in enumerate(rows):
        if row.line in held and title is not None:
            under[title].append(held[row.line])
            if latest == title:
                direct.add(title)
        elif row.line not in held and (text := _title(row)):
            latest = at
            if words.LONG_TITLE.search(text):
                title = None
            elif words.SHORT_TITLE.fullmatch(text) and not choices.ignores(row):
                title = at

    for at, section in under.items():
        unsigned = [entry for entry in section if _is_unsigned(entry)]
        if not unsigned or any(map(_is_negative, section)):
            continue
        message = (
            f"{unsigned[0].table.where(rows[at])} says {_title(rows[at])!r}, but there is no minus "
            f"sign on {listing(unsigned, 3)}. Write short amounts as negative, or add a column "
            f"side. If they are long, give {choices.flag_to_ignore([row_name(rows[at])])}"
        )
        if at in direct:
            raise DataError(message)
        remarks.warnings.append(Notice(Trouble.GUESS, message))


def _title(row: Row) -> str:
    """The words of a row that only opens a section, or ""."""
    is_title = len(row.filled) == 1 or cell_at(row, 1) == "Header"
    return row.filled[0].lstrip("# ") if is_title else ""


def _is_negative(entry: Entry) -> bool:
    return entry.shares < 0 or entry.worth < 0


def _is_unsigned(entry: Entry) -> bool:
    is_positive = entry.shares > 0 or entry.worth > 0
    return is_positive and not entry.cell("side") and not entry.is_ignored


def require_short_amounts_read(
    table: Table, held: list[Entry], choices: Choices, remarks: Remarks
) -> None:
    """Refuse or warn of an unread column such as Short Quantity.

    It may go unread only if the amounts already allow for it.
    """
    rows = [entry.row for entry in held]
    longs = [_sizes(table, place, rows) for place in _headed(table, words.LONG_AMOUNT)]
    shorts = [at for at in _headed(table, words.SHORT_AMOUNT) if at not in table.places("side")]
    for place in shorts:
        sizes = zip(held, _sizes(table, place, rows), *longs, strict=True)
        missed = [
            entry
            for entry, short, *own in sizes
            if short and not _is_negative(entry) and not _is_net(entry, short, own)
        ]
        if not missed:
            continue
        message = (
            f"{table.sheet.source}: the amounts in {columns.spelling(table, place)!r} are not "
            f"counted as short, for {listing(missed, 3)}. Give one column of shares, in which a "
            "short position is negative."
        )
        if {"shares", "value"}.isdisjoint(table.named):
            amounts = columns.amount_columns(table)
            role = "shares" if "shares" in amounts else "value"
            flag = columns.flag_for_columns(table, choices, **{role: amounts.get(role)})
            raise DataError(f"{message} To do without that column, give {flag}")
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))


@lru_cache(maxsize=1)  # each row of a table asks
def amounts_by_side(table: Table) -> list[int]:
    """Return the columns of the long and the short amounts, if there is one of short ones."""
    shorts = _headed(table, words.SHORT_AMOUNT)
    return shorts and shorts + _headed(table, words.LONG_AMOUNT)


def _headed(table: Table, pattern: re.Pattern[str]) -> list[int]:
    headings = map(words.fold, table.header.cells)
    return [place for place, heading in enumerate(headings) if pattern.fullmatch(heading)]


def _sizes(table: Table, place: int, rows: list[Row]) -> list[float]:
    """The size of the number in each row, or 0 where there is none."""
    numbered = [row for row in rows if has_number(cell_at(row, place))]
    numbers = table.numbers(place, numbered, Remarks())
    sizes = {row.line: abs(each.value) for row, each in zip(numbered, numbers, strict=True)}
    return [sizes.get(row.line, 0.0) for row in rows]


def _is_net(entry: Entry, short: float, longs: list[float]) -> bool:
    amounts = (entry.shares, entry.worth)
    return any(math.isclose(long - short, amount) for long in longs for amount in amounts)
