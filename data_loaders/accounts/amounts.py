"""Amounts of money, and what their file says of their currency.

A *mark* is any text that may speak of a currency. Only a code, or a sign that one currency has,
states it. Every other mark must fit that currency, or else the account's, or the user is asked.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.sheets import Row, Sheet
from data_loaders.accounts.spelling import Number, has_number, number_parts
from data_loaders.cells.numerals import is_missing

UNKNOWN = "CODE"  # stands for the currency of an amount that is in doubt
SHARED = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"),
    "¥": ("JPY", "CNY", "CNH"),
    "元": ("CNY", "CNH", "HKD", "TWD"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}
_SIGNS = """
    €=EUR £=GBP 円=JPY zł=PLN ₹=INR ₩=KRW ₽=RUB ₺=TRY ₪=ILS US$=USD HK$=HKD C$=CAD CA$=CAD A$=AUD
    AU$=AUD NZ$=NZD S$=SGD NT$=TWD MX$=MXN R$=BRL JP¥=JPY CN¥=CNY GBp=GBX ZAC=ZAc
"""
_CODES = {code: code for code in words.CURRENCIES} | dict(s.split("=") for s in _SIGNS.split())
_SYMBOL = "[$¢-¥֏؋৳฿៛₠-⃀元円]"
_MARK = re.compile(rf"(?:\b[A-Z]{{1,2}} ?)?{_SYMBOL}[A-Z]*|\b(?:{words.CURRENCY})\b")


@dataclass(frozen=True)
class Amount:
    """A balance of cash, or the value of a position.

    Attributes:
        currency: The currency in which it is counted, or "".
        code: The currency that the file states beyond doubt, or "".
        marks: Whatever stands beside it that may speak of a currency.
        asset: The position, or "" for cash.
        column: The place of an unread column of currencies that has one of the marks.
        is_owed: Whether the file calls it a loan or a debit, whatever its sign.
    """

    row: Row
    value: float
    currency: str = ""
    code: str = ""
    marks: tuple[str, ...] = ()
    asset: str = ""
    column: int | None = None
    is_owed: bool = False

    @property
    def mark(self) -> str:
        """Its stated currency, or else the sign or the name of one that it bears, or ""."""
        loose = (mark for mark in self.marks if not is_code(mark))
        signs = (m for m in loose if m in SHARED or marks_in(m) or words.CURRENCY_NAME.search(m))
        return self.code or as_mark(self.currency) or next(signs, "")

    def doubts(self, account: str) -> list[str]:
        """Return the marks that do not fit its stated currency, or else the account's."""
        code = self.code or as_mark(account)
        return [mark for mark in self.marks if code not in SHARED.get(mark, (mark,))]

    def counted_for(self, account: str) -> Amount:
        """Return the amount as an account in this currency counts it. One in none heeds no mark."""
        if not account:
            return self
        return replace(self, currency=UNKNOWN if self.doubts(account) else self.code or account)

    def __str__(self) -> str:
        return f"{self.value:,.2f} of {self.asset or 'cash'} (row {self.row.line})"


def amount_of(
    row: Row, number: Number, stating: list[str], hints: list[str], asides: Iterable[str] = ()
) -> Amount:
    """Return a number as an amount of money.

    Args:
        stating: The marks that state its currency, if they are codes.
        hints: The marks that never state its currency, but must fit it.
        asides: Words that may name a currency, and so are a doubt unless one is stated.
    """
    code = next(filter(is_code, stating), "")
    marks = dict.fromkeys(filter(None, [*stating, *hints, *(() if code else asides)]))
    return Amount(row, number.value, number.currency, code, tuple(marks))


def by_currency(amounts: Iterable[Amount]) -> dict[str, float]:
    """Add up the amounts in each currency."""
    sums: dict[str, float] = defaultdict(float)
    for amount in amounts:
        if abs(amount.value) > 0:
            sums[amount.currency] += amount.value
    return dict(sorted(sums.items()))


def clashing_marks(found: Iterable[Amount], known: Collection[str]) -> list[str]:
    """Return the marks of some amounts, if they cannot all mean one currency.

    A shared sign means its first currency, or one that the positions are ``known`` to be in.
    """
    marks = sorted({each.mark for each in found if each.value} - {""})
    meanings = [
        {SHARED[mark][0], *set(SHARED[mark]).intersection(known)} if mark in SHARED else {mark}
        for mark in marks
    ]
    return marks if marks and not set.intersection(*meanings) else []


def in_words(sums: Mapping[str, float]) -> str:
    """Return sums by currency as ``500.00 EUR and 700.00 USD``."""
    return " and ".join(f"{value:,.2f} {code}".strip() for code, value in sums.items())


def is_code(mark: str) -> bool:
    """Whether a mark is the code of a currency."""
    return mark in words.CURRENCIES


def as_mark(text: str) -> str:
    """Return the code for a text that is wholly a code or one currency's sign, or else the text.

    >>> [as_mark(text) for text in ("eur", "HK$", "HK $", "Euro", "n/a")]
    ['EUR', 'HKD', 'HK $', 'Euro', '']
    """
    text = unicodedata.normalize("NFKC", text).strip()
    if is_missing(text) or has_number(text):
        return ""
    return _CODES.get(text) or _CODES.get(text.upper(), text)


def marks_in(text: str) -> list[str]:
    """Return the codes and the signs among some words."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    return list(map(as_mark, _MARK.findall(re.sub(r"(?i)\$cash", "", text))))


def marks_of_number(cell: str) -> list[str]:
    """Return the code and the sign in a number's cell, as in ``$100 CAD``."""
    text, _, code = number_parts(unicodedata.normalize("NFKC", cell))
    signs = re.findall(r"[^-+−–()'’.,\d\s]+", re.sub(r"\d[eE][-+]?\d", "", text))
    return [mark for mark in map(as_mark, [code, *signs]) if mark] if has_number(cell) else []


@lru_cache(maxsize=8)  # each row of a table asks
def marks_of_heading(heading: str) -> list[str]:
    """Return a heading's code or sign. An unknown heading's words for its unit are a mark too."""
    known = words.read_heading(heading, words.HOLDINGS)
    unit = re.search(r"[(\[](\D+)[)\]]|\bin (\D+)", heading)
    if unit and not known:
        return [as_mark(unit[1] or unit[2])]
    code = known.currency if known else words.currency_in(heading)
    return [mark for mark in (as_mark(code), *marks_in(heading)) if mark]


def remainder_of(label: str) -> str:
    """Return the mark that a label of cash has beside the word, as ``Cash (EUR)`` has, or ""."""
    rest = as_mark(re.sub(r"(?i)\$?cash( balance)?|[_()]", " ", label))
    if is_code(rest) or "dollar" in rest.lower():
        return rest
    aside = re.search(r"\((.*)\)", label)
    return as_mark(aside[1]) if aside else ""


def marks_anywhere(sheet: Sheet) -> tuple[str, ...]:
    """Return every code and sign that a sheet has anywhere."""
    cells = {cell for row in sheet.rows for cell in row.filled if _MARK.search(cell)}
    found = (marks_of_number(cell) or marks_in(cell) for cell in cells)
    return tuple(sorted({mark for marks in found for mark in marks}))


def with_pence_as_gbx(sheet: Sheet) -> Sheet:
    """Return a sheet with ``100 GBp`` spelt as ``100 GBX``, which is not taken for basis points."""
    pence = re.compile(r"(?<=\d)\s?GBp$")
    rows = [replace(row, cells=[pence.sub(" GBX", c) for c in row.cells]) for row in sheet.rows]
    return replace(sheet, rows=rows)
