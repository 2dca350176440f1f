"""Which cells of a row speak of its amount's currency, and the question if they leave a doubt."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache

from data_loaders.accounts import amounts, columns
from data_loaders.accounts.amounts import Amount, as_mark, is_code, marks_in, marks_of_number
from data_loaders.accounts.choices import Choices
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.sheets import EntryError
from data_loaders.accounts.spelling import Number
from data_loaders.accounts.tables import NAMES, Table, cell_at
from data_loaders.errors import listing


def amount_in(entry: Entry, number: Number) -> Amount:
    """Return one of an entry's numbers, with the marks of its cell, its column and its row."""
    table, row = entry.table, entry.row
    beside = cell_at(row, columns.own_currency_column(table, number.place))
    of_column = [*amounts.marks_of_heading(cell_at(table.header, number.place)), as_mark(beside)]
    own = marks_of_number(cell_at(row, number.place)) + of_column
    if any(map(is_code, of_column)):  # then the rest of the row may speak of the listing
        before = cell_at(row, columns.rival_currency_column(table, row, number.place))
        return amounts.amount_of(row, number, own, [as_mark(before)])

    is_money = entry.nature in MONEY
    cell = as_mark(cell_at(row, _currency_column(table)))
    unlisted = cell.upper() if re.fullmatch("[A-Za-z]{3}", cell) and not is_code(cell) else ""
    remainder = amounts.remainder_of(entry.label) if is_money else ""
    of_row = [unlisted or cell, remainder if is_code(remainder) else ""]
    if any(map(is_code, own)):
        return amounts.amount_of(row, number, own, of_row)

    unread = [at for at in _unread_currency_columns(table) if as_mark(cell_at(row, at))]
    hints = [as_mark(cell_at(row, at)) for at in unread] + marks_of_number(entry.cell("price"))
    if is_money:
        hints += marks_of_number(entry.cell("shares")) + marks_in(" / ".join(table.names(row)))
    # Under "Value ($)", or beside another quantity, the file may have converted the amount.
    has_other_quantity = abs(abs(entry.shares) - abs(number.value)) > 1
    if any(of_column) or (is_money and (has_other_quantity or _is_in_base(table, number.place))):
        return amounts.amount_of(row, number, own, of_row + hints, [remainder])
    amount = amounts.amount_of(row, number, own + of_row, hints, [remainder])
    return replace(amount, code=amount.code or unlisted, column=next(iter(unread), None))


def _is_in_base(table: Table, place: int | None) -> bool:
    """Whether a column's heading, or that of another as local, says that it is converted."""
    headings = [cell.lower() for cell in table.header.cells]
    own = "" if place is None else cell_at(table.header, place).lower()
    has_local = any(re.search(r"\blocal\b.*\bvalue\b", each) for each in headings)
    return bool(re.search(r"\bbase\b", own)) or (has_local and "local" not in own)


@lru_cache(maxsize=1)  # each row of a table asks
def _currency_column(table: Table) -> int | None:
    return None if table.rivals("currency") else table.columns.get("currency")


@lru_cache(maxsize=1)
def _unread_currency_columns(table: Table) -> list[int]:
    """Return the columns that hold codes or signs under any heading, unless one was named."""
    if "currency" in table.named:
        return []
    read = {_currency_column(table), *(table.columns.get(role) for role in NAMES)}

    def has_currencies(place: int) -> bool:
        marks = {as_mark(cell_at(row, place)) for row in table.rows}
        return any(marks_in(mark) == [mark] for mark in marks)

    return [at for at in range(len(table.header.cells)) if at not in read and has_currencies(at)]


def require_currencies(
    found: list[Amount], entries: list[Entry], choices: Choices, remedy: str
) -> None:
    """Refuse the first amount whose currency is in doubt."""
    for amount in found:
        if amount.currency != amounts.UNKNOWN:
            continue
        table = next((e.table for e in entries if e.row is amount.row), entries[0].table)
        if not amount.code and any(map(is_code, amount.marks)):
            remedy = f"The file may have converted it already. {remedy}"
        if amount.column is not None:
            flag = columns.flag_for_columns(table, choices, currency=amount.column)
            heading = columns.spelling(table, amount.column)
            remedy += f"\nIf {heading!r} is the currency of every amount, you can give {flag}"
        raise EntryError(
            f"{table.sheet.source} does not state the currency of {amount} beyond doubt, with "
            f"{listing(map(repr, amount.marks))} beside it: {amount.row}. {remedy}"
        )


def in_their_currencies(entries: list[Entry], account: str) -> list[Entry]:
    """Return copies of the entries whose values all have a currency, for the check of totals."""

    def currency(entry: Entry) -> str:
        amount = amount_in(entry, entry.value).counted_for(account)
        if entry.nature in ("total", "empty"):
            return amount.code
        return amount.code if amount.code and entry.nature not in MONEY else amount.currency

    return [replace(each, value=replace(each.value, currency=currency(each))) for each in entries]
