"""Words that tell one position from another, and that the reader does not understand.

Such words may say that a row is a trade, another day's position or no share at all. No list of them
is complete, so all are named but those that are known to be harmless.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import groupby

from data_loaders.accounts import columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.mentions import is_named
from data_loaders.accounts.securities import Position
from data_loaders.accounts.sheets import Row
from data_loaders.accounts.spelling import has_number
from data_loaders.accounts.statements import Statement
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.cells.numerals import is_missing
from data_loaders.errors import listing
from data_loaders.notices import Notice, Trouble

_KINDS = ("kind", "type")
_UNUSED = ("", "action", "level", "opinion", "trade")  # roles that may change nothing


def unread_words(positions: list[Position], read: Statement, choices: Choices) -> list[Notice]:
    """Return the warnings of the columns, kinds and titles of the rows that count."""
    held = [each.entry for each in positions]
    shares = [each.entry for each in positions if not (math.isnan(each.shares) or each.doubt)]
    money = [entry for entry in read.entries if entry.nature in MONEY and not entry.is_ignored]
    messages = [*_kinds(shares, choices), *_titles(held, read.prose, choices)]
    for entries in (held, money if choices.cash is None else []):
        for table, alike in groupby(entries, lambda entry: entry.table):
            messages += _columns(table, [entry.row for entry in alike], choices)
    return [Notice(Trouble.GUESS, message) for message in messages]


def _columns(table: Table, rows: list[Row], choices: Choices) -> Iterator[str]:
    """Name the unread columns whose words or dates differ among some rows."""
    found = {}
    for place in range(len(table.header.cells)):
        cells = dict.fromkeys(_words_in(cell_at(row, place)) for row in rows)
        is_telling = len(cells) > 1 and not all(map(_is_harmless, cells))
        if not (is_telling and _is_unread(table, place)):
            continue
        if (name := columns.column_name(table, place)) not in choices.ignore:
            found[name] = f"{name} ({listing(filter(None, cells), 3)})"
    if found:
        yield (
            f"Every row counts as held today, whatever it says in {listing(found.values(), 8)}. "
            "Leave out any that is a trade, closed or out of date. If there is none, give "
            f"{choices.flag_to_ignore(found)}"
        )


def _words_in(cell: str) -> str:
    """Return a cell's words or date, or "" for an amount, which has a check of its own."""
    is_amount = has_number(cell) and not words.DATE_OR_TIME.search(cell)
    return "" if is_amount or is_missing(cell) else cell


def _is_unread(table: Table, place: int) -> bool:
    heading = table.header.cells[place]
    role = table.meanings[place].role if place in table.meanings else ""
    describes = is_named(words.DESCRIPTION, heading) or is_named(words.DETAIL, heading)
    return role in _UNUSED and not describes


def _is_harmless(text: str) -> bool:
    """Whether a text is empty, a currency, or made of words for ordinary holdings."""
    parts = re.findall(r"[^\W_]+", text)
    return text in words.CURRENCIES or all(map(words.ORDINARY.fullmatch, parts))


def _kinds(shares: list[Entry], choices: Choices) -> Iterator[str]:
    """Name the positions that count as shares, though they are called something else."""
    odd = [
        (entry, kind)
        for entry in shares
        for kind in map(entry.cell, _KINDS)
        if not _is_harmless(_words_in(kind))
    ]
    if odd:
        called = listing(f"{entry} is called {kind!r}" for entry, kind in odd)
        yield (
            f"{called}, and each counts as ordinary shares of the asset that it names. If it is "
            f"not, give {choices.flag_to_ignore(row_name(entry.row) for entry, _ in odd)}"
        )


def _titles(held: list[Entry], prose: list[Row], choices: Choices) -> Iterator[str]:
    """Name the titles that stand between positions, such as ``Closed positions``."""
    lines = [entry.row.line for entry in held]
    first, last = min(lines, default=0), max(lines, default=0)
    titles = [
        row
        for row in prose
        if first < row.line < last
        and not (row.is_comment or choices.ignores(row) or all(map(_is_harmless, row.filled)))
    ]
    if titles:
        yield (
            f"The positions under {listing(titles)} count as shares that are held today. Leave out "
            f"any that is not. If all are, give {choices.flag_to_ignore(map(row_name, titles))}"
        )
