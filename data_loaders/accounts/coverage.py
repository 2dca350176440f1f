"""The check that a file's money is counted once, whatever its layout.

This reads no cash, and has one rule. An amount that was not counted must agree with what was, or
be called something that is not held, such as a gain. Any other is named to the user.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from data_loaders.accounts import amounts, columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import UNKNOWN, Amount, marks_in, marks_of_number
from data_loaders.accounts.choices import Choices
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.figures import Line
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.accounts.spelling import has_number, is_ticker
from data_loaders.accounts.tables import NAMES, Table, cell_at
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble


@dataclass(frozen=True)
class Mention:
    """An amount that a file has, or a currency in which it has cash.

    Attributes:
        name: The words before it and above it.
        value: NaN if it stands among words, or cannot be read. None if it is only a currency.
        marks: The codes and the signs of its currency.
        is_balance: Whether the file gives it as a balance of cash, and not as a sum or a part.
    """

    row: Row
    name: str
    value: float | None
    marks: tuple[str, ...] = ()
    is_balance: bool = False

    def fits(self, balance: Amount) -> bool:
        """Whether a balance may be in its currency."""
        if not balance.currency or balance.currency == UNKNOWN:
            return not balance.currency or balance.row is self.row
        code = amounts.as_mark(balance.currency)
        return all(code in amounts.SHARED.get(mark, (mark,)) for mark in self.marks)

    def agrees_with(self, balances: list[Amount], positions: float) -> bool:
        """Whether it restates a balance or their sum, or else the worth of the account."""
        fitting = list(filter(self.fits, balances))
        if self.value is None:
            return bool(fitting)
        if any(each.row is self.row and abs(each.value) == abs(self.value) for each in fitting):
            return True
        cash = math.fsum(each.value for each in fitting)
        value = -abs(self.value) if words.MAY_BE_DEBT.search(self.name) else self.value
        if words.ANY_CASH.search(self.name) or self.is_balance:
            sums = [cash, *(each.value for each in fitting)]
        else:
            namesakes = (each.value for each in fitting if self.name in each.row.cells)
            sums = [positions, positions + cash, *namesakes]
        return any(math.isclose(value, each, abs_tol=0.005) for each in sums)


def check_coverage(
    entries: list[Entry],
    lines: list[Line],
    balances: list[Amount],
    choices: Choices,
    remarks: Remarks,
) -> list[Row]:
    """Warn of the amounts that the balances do not account for, and return their rows.

    An account that has a currency is refused if one is a balance in a stated currency.
    """
    lost = list(_unexplained(entries, lines, balances, choices))
    if choices.cash is not None:
        lost = [each for each in lost if not (each.is_balance or _is_cash(each.name))]
    table = entries[0].table
    for each in lost:
        if choices.currency and each.is_balance and each.marks:
            raise DataError(
                f"{table.where(each.row)} ({each.row}) speaks of cash in {each.marks[0]}, which "
                f"the balances that were read do not account for. {choices.request_for_cash}"
            )
    rows = [row for _, row in sorted({each.row.line: each.row for each in lost}.items())]
    if rows:
        message = (
            f"{table.sheet.source} has amounts that are not accounted for in {row_numbers(rows)}: "
            f"{listing(rows, 8)}. If that is cash or a debt, give --cash with all the cash. If it "
            "is a position, put it among the others."
        )
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return rows


def _unexplained(
    entries: list[Entry], lines: list[Line], balances: list[Amount], choices: Choices
) -> Iterator[Mention]:
    """Yield the mentions, in and around the rows of money, that agree with nothing counted."""
    held = [entry for entry in entries if entry.nature == "position"]
    positions = math.fsum(entry.value.value for entry in held)
    # Balances that name no currency are added to the others, as if they were in theirs.
    marks = [each.currency for each in balances] + [m for each in balances for m in each.marks]
    usual = next(filter(amounts.is_code, marks), "")
    balances = [replace(each, currency=each.currency or usual) for each in balances]
    counted = {each.row.line: each for each in balances}
    for entry in entries:
        if balance := counted.get(entry.row.line):
            mentions = _beside(entry, balance, held)
            yield from (each for each in mentions if not each.agrees_with([balance], positions))
        elif entry.nature == "total" and _is_cash(entry.label) and not entry.is_ignored:
            total = Mention(entry.row, entry.label, entry.worth)
            if abs(entry.worth) > 0 and not total.agrees_with(balances, positions):
                yield total

    closing = [e.figure for e in lines if e.figure and words.CLOSING_CASH.fullmatch(e.figure.label)]
    taken = [each for each in closing if each.row.line in counted]
    is_summed = len(taken) == 1 and not taken[0].amount.code  # one covers those of the currencies
    covered = {each.row.line for each in closing if is_summed and each.amount.code}
    empty = [e for e in entries if e.nature == "empty" and not e.is_ignored]
    for line in [*lines, *(Line(each.row, each.table, each.table.header) for each in empty)]:
        if line.row.line not in covered and not line.is_ignored(choices):
            yield from (
                each for each in _in_line(line) if not each.agrees_with(balances, positions)
            )


def _beside(entry: Entry, balance: Amount, held: list[Entry]) -> Iterator[Mention]:
    """Yield what a row of money has beside the balance that was read from it."""
    table, row = entry.table, entry.row
    has_value = not math.isnan(entry.worth)
    counted = entry.local.place if math.isnan(entry.value.value) else entry.value.place
    counted = counted if has_value else table.columns.get("shares")
    if not has_value and abs(entry.shares) == 1 and abs(entry.price - 1) > 0:
        yield Mention(row, entry.label, entry.price, (balance.currency,), True)  # as one unit

    labels = {table.columns.get(role) for role in ("account", "identifier", "weight")}
    restating = {table.columns.get("shares"), table.columns.get("price"), entry.local.place}
    for place in filter(lambda at: _is_amount(row.cells[at]), range(len(row.cells))):
        # Where a position fills both columns, they describe one holding, as its cost and value do.
        is_detail = place in restating or any(_fills(each.row, place, counted) for each in held)
        if place != counted and place not in labels and not (balance.value and is_detail):
            marks = _marks(row, table.header, place)
            yield Mention(row, entry.label, _value(table, row, place), marks, True)

    # Beside an amount whose column names its currency, the row's may be that of the deposit.
    is_converted = marks_in(cell_at(table.header, counted)) or columns.own_currency_column(
        table, counted
    )
    if balance.value and not is_converted and not table.has("listing"):
        texts = (amounts.as_mark(cell) for cell in row.filled)
        for mark in (mark for text in texts for mark in marks_in(text)):
            yield Mention(row, entry.label, None, (mark,), True)


def _in_line(line: Line) -> Iterator[Mention]:
    """Yield the amounts in a row that gave no entry. Of a record, only its figure counts."""
    figure, is_record = line.figure, _is_record(line.table, line.row)
    label, has_followed = "", False  # the last words, and whether an amount has followed them
    for place, cell in enumerate(line.row.cells):
        if figure and place == figure.place:
            is_total = words.TOTAL.fullmatch(figure.label)  # totals have a check of their own
            if figure.amount.value and not is_total:
                yield _in_cell(line, place, figure.label, figure.amount.code)
            has_followed = True
        elif not is_record and _is_amount(cell):
            heading = cell_at(line.header, place)
            is_headed = words.ANY_CASH.search(heading) or (has_followed and not marks_in(heading))
            name = heading if heading and (is_headed or not label) else label
            if _may_be_held(name):
                yield _in_cell(line, place, name)
            has_followed = True
        elif not is_record and cell and not has_number(cell):
            if not (label and amounts.is_code(cell)):
                label, has_followed = cell.rstrip(": "), False
            yield from _in_text(line, place)


def _in_cell(line: Line, place: int, name: str, code: str = "") -> Mention:
    row = line.row
    beside = [amounts.as_mark(cell_at(row, at)) for at in (place + 1, max(place - 1, 0))]
    codes = list(filter(amounts.is_code, [code, *beside, *marks_in(name)]))
    marks = (code,) if code else _marks(row, line.header, place) or tuple(codes[:1])
    is_restated = words.RESTATED_CASH.search(name) or line.table.has("date")
    return Mention(
        row, name, _value(line.table, row, place), marks, _is_cash(name) and not is_restated
    )


def _in_text(line: Line, place: int) -> Iterator[Mention]:
    """Yield the amount in a cell of words, such as ``Cash: 100`` or ``You owe $5``."""
    text = words.DATE_OR_TIME.sub("", line.row.cells[place])
    name, _, amount = (part.strip() for part in text.rpartition(":"))
    if not _is_amount(amount):
        name, amount = text, ""
    has_amount = amount or words.AMOUNT.search(text) or (_is_cash(text) and re.search(r"\d", text))
    if has_amount and _may_be_held(name):
        value = _value(line.table, Row(line.row.line, [amount]), 0)
        yield Mention(line.row, name, value, tuple(marks_in(text)))


def _is_record(table: Table, row: Row) -> bool:
    """Whether a row is of a statement's section, or of a table of trades, balances or positions.

    A row of few cells under such a table is a footer.
    """
    is_dated = table.has("trade", "action") or (table.has("date") and table.has(*NAMES))
    is_footer = len(row.filled) <= min(3, len(table.header.filled) - 1)
    is_listed = (is_dated or table.has("balance") or columns.lists_amounts(table)) and not is_footer
    return is_listed or bool(table.section) or cell_at(row, 1) == "Data"


def _is_cash(name: str) -> bool:
    is_known = words.CASH.fullmatch(name) or words.CLOSING_CASH.fullmatch(name)
    return bool(is_known or words.ANY_CASH.search(name))


def _may_be_held(name: str) -> bool:
    """Whether an amount of this name may be money or shares. COST is a ticker, and Cost is not."""
    is_symbol = is_ticker(name) and name.isupper() and len(name) <= 5
    return is_symbol or _is_cash(name) or not words.NOT_HELD.search(name)


def _is_amount(cell: str) -> bool:
    """Whether a cell is a number, other than zero, a percentage or a date."""
    is_other = "%" in cell or words.DATE_OR_TIME.fullmatch(cell)
    return not is_other and bool(re.search("[1-9]", cell)) and has_number(cell)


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
