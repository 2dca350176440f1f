"""Whether a row of holdings is long or short."""

from __future__ import annotations

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.sheets import Row
from data_loaders.accounts.spelling import answer
from data_loaders.accounts.tables import Table, cell_at

SHORT = ("short", "short position", "short sale", "short sell", "sell short", "sold short")
_SHORT = (*SHORT, "s", "sh", "ss", "sht", "shrt", "sell", "sold", "空", "空头")
_LONG = ("long", "long position", "l", "lg", "lng", "b", "buy", "bought", "多", "多头")
_UNSAID = ("", "--", "n/a", "cash", "margin")  # the last two are kinds of account
_WORDS = dict.fromkeys(_SHORT, True) | dict.fromkeys((*_LONG, *_UNSAID), False)
_DEBIT_OR_CREDIT = ("drcr", "crdr", "dc", "cd", "debitcredit", "creditdebit", "sh", "sign")
_SIGNS = {"-1": True, "1": False, "+1": False, "+": False}


def is_short(table: Table, row: Row, *, is_position: bool) -> bool:
    """Whether a column of sides, or the row's type, says that it is short.

    Cash and totals are not long positions, and that does not make them short ones.
    """
    places = [at for at in table.places("side") if is_position or not denies_long(table, row, at)]
    is_typed_short = table.cell(row, "type").lower() in SHORT
    return is_typed_short or any(says_short(table, row, place) for place in places)


def is_owed(row: Row, header: Row, place: int | None) -> bool:
    """Whether money is called owed: by its name, its heading, or a cell that says nothing else."""
    cells = [cell.rstrip(": ") for cell in row.cells]
    names = list(filter(words.CASH.fullmatch, cells))
    asides = [name.partition("(")[2] for name in names]
    heading = cell_at(header, place)
    is_lettered = any(
        cell.upper() in ("D", "S", "-") and words.fold(cell_at(header, at)) in _DEBIT_OR_CREDIT
        for at, cell in enumerate(cells)
    )
    return (
        is_lettered
        or any(map(words.DEBIT_MARK.fullmatch, [*cells, *asides, heading]))
        or any(map(words.DEBT.search, names))
        or any(map(words.ONLY_DEBT.fullmatch, [heading, *(cells if names else [])]))
    )


def denies_long(table: Table, row: Row, place: int) -> bool:
    """Whether a cell says no, under a heading such as Long."""
    return _asks_if_long(table, place) and answer(cell_at(row, place)) is False


def marks_only_longs(table: Table, place: int) -> bool:
    """Whether a column such as Long says yes to some rows, so that a blank may mean no."""
    return _asks_if_long(table, place) and any(answer(cell_at(row, place)) for row in table.rows)


def _asks_if_long(table: Table, place: int) -> bool:
    return words.fold(table.header.cells[place]) in words.ASKS_IF_LONG


def says_short(table: Table, row: Row, place: int) -> bool | None:
    """Whether a cell in a column of sides says short, or None if its meaning is not known."""
    return means_short(cell_at(row, place), table.header.cells[place])


def means_short(cell: str, heading: str) -> bool | None:
    """Whether a word under a heading of sides means short, or None if that is not known."""
    cell = cell.lower().removesuffix(".0")
    if cell in _WORDS:
        return _WORDS[cell]
    if words.fold(heading) in words.ASKS_IF_SHORT:
        return answer(cell)
    if words.fold(heading) in words.ASKS_IF_LONG:
        return None if answer(cell) is None else not answer(cell)
    return _SIGNS.get(cell)
