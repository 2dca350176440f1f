"""Whether a row of holdings is long or short."""

from __future__ import annotations

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.sheets import Row
from data_loaders.accounts.tables import Table, cell_at

SHORT = ("short", "short position", "short sale", "short sell", "sell short", "sold short")
_SHORT = (*SHORT, "s", "sh", "ss", "sht", "shrt", "sell", "sold", "空", "空头")
_LONG = ("long", "long position", "l", "lg", "lng", "b", "buy", "bought", "多", "多头")
_UNSAID = ("", "--", "n/a", "cash", "margin")  # the last two are kinds of account
_WORDS = dict.fromkeys(_SHORT, True) | dict.fromkeys((*_LONG, *_UNSAID), False)
_SIGNS = {"-1": True, "1": False, "+1": False, "+": False}
_YES = ("yes", "y", "true", "t", "x", "1")
_NO = ("no", "n", "false", "f", "0", "-")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def is_short(table: Table, row: Row) -> bool:
    """Whether a column of sides, or the row's type, says that it is short."""
    is_typed_short = table.cell(row, "type").lower() in SHORT
    return is_typed_short or any(says_short(table, row, place) for place in table.places("side"))


def says_short(table: Table, row: Row, place: int) -> bool | None:
    """Whether a cell in a column of sides says short, or None if its meaning is not known."""
    cell = cell_at(row, place).lower().removesuffix(".0")
    heading = words.fold(table.header.cells[place])
    if cell in _WORDS:
        return _WORDS[cell]
    if heading in words.ASKS_IF_SHORT:
        return _ANSWERS.get(cell)
    if heading in words.ASKS_IF_LONG:
        return not _ANSWERS[cell] if cell in _ANSWERS else None
    return _SIGNS.get(cell)
