"""Every amount that a file has, on any sheet and among words too, unless it is proved harmless.

No row, table or sheet is exempt for its shape, and no label for one word in it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from data_loaders.accounts import amounts, columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import marks_in, marks_of_number
from data_loaders.accounts.choices import row_name
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.figures import Line
from data_loaders.accounts.sheets import Remarks, Row, Sheet
from data_loaders.accounts.shorts import amounts_by_side
from data_loaders.accounts.spelling import has_number, is_ticker
from data_loaders.accounts.tables import NAMES, Table, cell_at
from data_loaders.errors import DataError

_LETTER_SIGN = re.compile(r"\b[A-Z]{1,2}(?=\d[\d.,]*\b)")  # as in R15000, which is else a code
_NUMBER = re.compile(rf"[-−(]?(?:[$€£¥]|{words.CURRENCY})? ?-?\d(?:[\d.,'’]*\d)?\)?")
_NOT_ZERO = re.compile(r"[^\D0]")
_NO_MONEY = ("identifier", "account", "date", "as_of", "opened", "weight", "multiplier")


@dataclass(frozen=True)
class Mention:
    """An amount that a file has, or a currency in which it has cash.

    Attributes:
        name: The words before it or above it.
        value: NaN if it cannot be read. None if it is only a currency.
        marks: The codes and the signs of its currency.
        is_balance: Whether the file gives it as a balance of cash, and not as a sum or a part.
        part: The column, section or sheet that stands for it in a warning, or "" for its row.
        place: Its column.
    """

    line: Line
    name: str
    value: float | None
    marks: tuple[str, ...] = ()
    is_balance: bool = False
    part: str = ""
    place: int | None = None

    @property
    def row(self) -> Row:
        return self.line.row


def mentions_in(entries: list[Entry], lines: list[Line]) -> Iterator[Mention]:
    """Yield the amounts that are no part of an entry, and those of the rows that gave none."""
    sheet = entries[0].table.sheet
    held = [entry for entry in entries if entry.nature == "position"]
    for entry in entries:
        if entry.nature == "empty" and not entry.is_ignored:
            yield from _in_line(Line(entry.row, entry.table, entry.table.header))
        elif not entry.is_ignored:
            yield from _in_entry(entry, held)
    for table in dict.fromkeys(entry.table for entry in entries):
        yield from _in_line(Line(table.header, table, table.header))
    for line in lines:
        yield from (replace(each, part=_part(line, sheet)) for each in _in_line(line))


def _part(line: Line, read: Sheet) -> str:
    table = line.table
    if table.sheet is not read:
        return f"sheet {table.sheet.source.partition(', sheet ')[2]}"
    if table.section:
        return f"section {table.section}"
    is_list = table.has("trade", "action") or columns.lists_amounts(table)
    return f"table at {row_name(table.header)}" if is_list else ""


def _in_entry(entry: Entry, held: list[Entry]) -> Iterator[Mention]:
    table, row = entry.table, entry.row
    line = Line(row, table, table.header)
    is_money = entry.nature in MONEY
    explained = _places_of_money(entry, held) if is_money else _places_of_position(entry)
    if entry.nature not in ("cash", "total") or is_ticker(entry.label):
        explained |= {place for role in (*NAMES, "kind") for place in table.places(role)}
    for place, cell in enumerate(row.cells):
        if place in explained or not _NOT_ZERO.search(cell) or _is_detail(entry, place):
            continue
        heading = cell_at(table.header, place)
        part = "" if is_money else columns.column_name(table, place)
        if not has_number(cell):
            yield from (replace(each, part=part) for each in _in_text(line, place))
        elif _is_amount(cell):
            value, marks = _value(table, row, place), _marks(row, table.header, place)
            if is_money and entry.currency and place == table.columns.get("price"):
                marks = marks or (entry.currency,)
            name = entry.label if is_money else heading
            yield Mention(line, name, value, marks, is_money, part, place)
    if entry.nature == "total" and is_cash(entry.label) and abs(entry.worth) > 0:
        yield Mention(line, entry.label, entry.worth)
    if is_money:
        yield from _currencies_of(entry, line)


def _places_of_position(entry: Entry) -> set[int | None]:
    """Return the columns that say how much of it there is. No shares explain no value."""
    table = entry.table
    places = {*table.places("shares"), *table.places("side"), entry.shares_place}
    places |= set(amounts_by_side(table))  # which have a check of their own
    if entry.shares != 0 or entry.nature != "position":
        places |= {entry.value.place, entry.local.place}
        places |= {at for at in table.places("value") if _restates_value(entry, at)}
    return places


def _restates_value(entry: Entry, place: int) -> bool:
    """Whether a second column of values has the same one, or may have it in another currency."""
    table = entry.table
    is_same = cell_at(entry.row, place) == cell_at(entry.row, entry.value.place)
    return is_same or table.has("currency", "listing") or bool(table.meanings[place].currency)


def _places_of_money(entry: Entry, held: list[Entry]) -> set[int | None]:
    """Return the column of a balance, and those that give it in other units."""
    table, counted = entry.table, entry.counted_place
    places = {counted, *table.places("side")}
    if math.isnan(entry.worth):
        is_one_unit = abs(entry.shares) == 1 and entry.price != 1  # whose price may be the balance
        return places if is_one_unit else places | {table.columns.get("price")}
    if not entry.worth:
        return places
    places.add(entry.local.place)
    is_unit = math.isclose(abs(entry.shares), abs(entry.worth), rel_tol=0.01) or entry.is_worth(1)
    if is_unit or any(map(amounts.is_code, marks_in(" ".join(entry.row.filled)))):
        places |= {entry.shares_place, table.columns.get("price")}
    elif entry.price == 1:
        places.add(table.columns.get("price"))
    # Where a position fills both columns, they give one worth in two currencies.
    values = table.places("value")
    return places | {at for at in values if any(_fills(each.row, at, counted) for each in held)}


def _is_detail(entry: Entry, place: int) -> bool:
    """Whether a cell stands under a heading that wholly names a detail, such as the cost."""
    table, cell = entry.table, entry.row.cells[place]
    heading = cell_at(table.header, place)
    role = table.meanings[place].role if place in table.meanings else ""
    if role in _NO_MONEY or is_named(words.DESCRIPTION, heading):
        return True
    if not role and columns.numbers_the_rows(table, place):
        return True
    if entry.nature == "cash" and cell != cell_at(entry.row, entry.counted_place):
        return False  # cash has no cost or gain of its own
    if entry.nature in MONEY and (role == "price" or not (entry.worth and has_number(cell))):
        return False
    is_figure = has_number(cell) or not re.search(r"[^\W\d]{4}", cell)  # as a range of prices is
    return is_figure and (role == "price" or is_named(words.DETAIL, heading))


def _currencies_of(entry: Entry, line: Line) -> Iterator[Mention]:
    """Yield the currencies in a row of money, unless the amount's own column names one."""
    table, place = entry.table, entry.counted_place
    is_converted = marks_in(cell_at(table.header, place)) or columns.own_currency_column(
        table, place
    )
    if _fills(entry.row, place) and not is_converted and not table.has("listing"):
        for mark in (mark for cell in entry.row.filled for mark in marks_in(amounts.as_mark(cell))):
            yield Mention(line, entry.label, None, (mark,), True)


def _in_line(line: Line) -> Iterator[Mention]:
    """Yield the amounts in a row that gave no entry. A label speaks only for the first after it."""
    figure = line.figure
    label, has_followed = "", False  # the last words, and whether an amount has followed them
    for place, cell in enumerate(line.row.cells):
        heading = cell_at(line.header, place)
        if figure and place == figure.place:
            is_total = words.TOTAL.fullmatch(figure.label)  # totals have a check of their own
            if figure.amount.value and not is_total:
                yield _in_cell(line, place, figure.label, figure.amount.code)
            has_followed = True
        elif _is_amount(cell):
            is_labelled = not has_followed and _is_no_money(label, cell)
            is_headed = words.ANY_CASH.search(heading) or (has_followed and not marks_in(heading))
            if not is_labelled and not _is_reference(heading, cell):
                yield _in_cell(
                    line, place, heading if heading and (is_headed or not label) else label
                )
            has_followed = True
        elif cell and not has_number(cell):
            is_heading = line.row is line.table.header and (
                place in line.table.meanings or is_named(words.DETAIL, cell)
            )
            if not is_heading and not any(_is_reference(name, cell) for name in (label, heading)):
                yield from _in_text(line, place)
            if not (label and amounts.is_code(cell)):
                label, has_followed = cell.rstrip(": "), False


def _in_cell(line: Line, place: int, name: str, code: str = "") -> Mention:
    row = line.row
    beside = [amounts.as_mark(cell_at(row, at)) for at in (place + 1, max(place - 1, 0))]
    codes = list(filter(amounts.is_code, [code, *beside, *marks_in(name)]))
    marks = (code,) if code else _marks(row, line.header, place) or tuple(codes[:1])
    is_listed = line.table.section or line.table.has("date", "trade")
    is_figure = line.figure and line.figure.place == place
    is_restated = words.RESTATED_CASH.search(name) or (is_listed and not is_figure)
    is_balance = is_cash(name) and not is_restated
    return Mention(line, name, _value(line.table, row, place), marks, is_balance, place=place)


def _in_text(line: Line, place: int) -> Iterator[Mention]:
    """Yield the amounts in a cell of words, such as ``Cash: 100`` or ``You owe $5``."""
    cell = line.row.cells[place]
    text = words.DATE_OR_TIME.sub("", cell)
    if is_cash(text) or words.MAY_BE_DEBT.search(text):
        text = _LETTER_SIGN.sub("", text)
    text = words.NO_AMOUNT.sub("", text)
    if (parts := re.fullmatch(r"(\D+)(\d.*)", text)) and _is_reference(parts[1], parts[2]):
        return
    start = 0
    for found in _NUMBER.finditer(text):
        name, amount = text[start : found.start()].strip(" :,;=-"), found[0].strip()
        start = found.end()
        if _NOT_ZERO.search(amount) and not _is_no_money(name, amount):
            value = _value(line.table, Row(line.row.line, [amount]), 0)
            yield Mention(line, name, value, tuple(marks_in(cell)))


def is_cash(name: str) -> bool:
    """Whether a name speaks of cash."""
    is_known = words.CASH.fullmatch(name) or words.CLOSING_CASH.fullmatch(name)
    return bool(is_known or words.ANY_CASH.search(name))


def _is_no_money(label: str, cell: str) -> bool:
    """Whether a whole label says that its number is not held, as Cost does and COST does not."""
    is_symbol = is_ticker(label) and label.isupper() and len(label) <= 5
    return _is_reference(label, cell) or (not is_symbol and is_named(words.NOT_HELD, label))


def _is_reference(name: str, cell: str) -> bool:
    """Whether a cell is the number of an account or the like, or a balance of the past."""
    is_code = re.fullmatch(r"(?!-)[\w/ ()+*-]+", cell) and not re.search("[a-z]{3}", cell)
    is_past = has_number(cell) and is_named(words.PAST_CASH, name)
    return is_past or (bool(is_code) and is_named(words.REFERENCE, name))


@lru_cache(maxsize=4096)  # each row of a table asks
def is_named(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a whole name matches, but for its unit. Words in brackets must match as well."""
    bare = re.sub(rf"(\bin )?\b({words.CURRENCY})\b", "", words.DATE_OR_TIME.sub("", name))
    parts = [words.fold(part.replace("%", "pct").replace("#", "no")) for part in bare.split("(")]
    is_whole = pattern.fullmatch("".join(parts))
    return bool(is_whole or (parts[0] and all(map(pattern.fullmatch, filter(None, parts)))))


def _is_amount(cell: str) -> bool:
    """Whether a cell is a number, other than zero, a percentage or a date."""
    is_other = "%" in cell or words.DATE_OR_TIME.fullmatch(cell)
    return not is_other and bool(_NOT_ZERO.search(cell)) and has_number(cell)


def _value(table: Table, row: Row, place: int) -> float:
    try:
        return table.numbers(place, [row], Remarks())[0].value
    except DataError:
        return math.nan


def _marks(row: Row, header: Row, place: int) -> tuple[str, ...]:
    """Return the codes and the signs in a number's cell and in its heading."""
    found = marks_of_number(cell_at(row, place)) + marks_in(cell_at(header, place))
    return tuple(mark for mark in found if mark in amounts.SHARED or marks_in(mark) == [mark])


def _fills(row: Row, *places: int | None) -> bool:
    return all(_is_amount(cell_at(row, place)) for place in places)
