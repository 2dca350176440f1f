"""What one cell is spelt as: a number with its unit or currency, or a ticker."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from data_loaders.accounts.vocabulary import (
    CURRENCY,
    SECTION,
    Unit,
    sign_in,
)
from data_loaders.cells.numerals import is_number

_UNIT = re.compile(r"\s*(?:([%％])|(?<!g)bps?|basis points?)(?=\)?$)", re.IGNORECASE)
_CODE = re.compile(rf"^({CURRENCY})\s*|\s*({CURRENCY})$")
_PIECES = re.compile(r"(?<=\d) ?(shares?|shs?|units?|pcs|stk?|stück|株|股)\.?$", re.IGNORECASE)
_PENCE = re.compile(r"(?<=\d)p$")
_MOST_LETTERS_IN_A_TICKER = 5
_YES = ("yes", "y", "true", "t", "x", "1")
_NO = ("no", "n", "false", "f", "0", "-")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


@dataclass(frozen=True)
class Number:
    """A cell's value, which is NaN if it is missing, and the unit or currency written in it.

    Attributes:
        place: Its column.
    """

    value: float
    unit: Unit = ""
    currency: str = ""
    place: int | None = field(default=None, compare=False)


def has_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit or a currency."""
    return is_number(number_parts(cell)[0])


def is_money(cell: str) -> bool:
    """Whether a cell is a number with a currency."""
    return has_number(cell) and bool(number_parts(cell)[2] or re.search("[$¥￥₹₩₽₺₪]", cell))


def is_ticker(cell: str) -> bool:
    """Whether a cell is spelt like a ticker, and not like a name, a title or a sentence."""
    is_word = re.fullmatch(r"[\w^$][\w.^=/&*:-]{0,19}(?<!:)( [A-Z]{1,2})?", cell)
    is_title = cell not in (cell.upper(), cell.lower()) and len(cell) > _MOST_LETTERS_IN_A_TICKER
    return bool(is_word) and not is_title and not SECTION.fullmatch(cell)


def number_parts(cell: str) -> tuple[str, Unit, str]:
    unit: Unit = ""
    cell = _PIECES.sub("", cell)
    cell = _PENCE.sub(" GBX", cell)
    if found := _UNIT.search(cell):
        cell, unit = cell.replace(found[0], "", 1), "%" if found[1] else "bp"
    if found := _CODE.search(cell):
        return cell.replace(found[0], "", 1), unit, found[1] or found[2]
    return cell, unit, sign_in(cell)


def answer(cell: str) -> bool | None:
    """Whether a cell says yes or no, or None if it says neither."""
    return _ANSWERS.get(cell.lower().removesuffix(".0"))
