"""The amounts that a file states around its positions, such as its cash and its total."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from data_loaders.accounts import amounts
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import Amount
from data_loaders.accounts.choices import Choices
from data_loaders.accounts.sheets import Remarks, Row, Sheet
from data_loaders.accounts.sides import is_owed
from data_loaders.accounts.spelling import Number, has_number
from data_loaders.accounts.tables import Table, cell_at


@dataclass(frozen=True)
class Figure:
    """An amount, and the words before it or above it.

    Attributes:
        is_value: Whether it stands under a heading for the market value.
        place: The column of its number.
    """

    row: Row
    label: str
    amount: Amount
    is_value: bool
    place: int

    def __str__(self) -> str:
        return f"{self.label!r} of {self.amount.value:,.2f}"


@dataclass(frozen=True)
class Line:
    """A row that gave no entry, in its surroundings.

    Attributes:
        table: The unread table that it belongs to, or else one with no columns.
        header: The row of words over its numbers, which is empty if there is none.
        figure: The balance or the total that it states, if any.
    """

    row: Row
    table: Table
    header: Row
    figure: Figure | None = None

    def is_ignored(self, choices: Choices) -> bool:
        return choices.ignores(self.row, self.figure.label if self.figure else "")


def read_lines(
    sheet: Sheet, rows: list[Row], tables: list[Table], account: str, remarks: Remarks
) -> Iterator[Line]:
    """Find the balances and totals in rows that gave no entry. Lists of trades have none."""
    owners = {row.line: table for table in tables for row in table.rows}
    no_table = Table(sheet, Row(0, []), {})
    words_above = no_table.header
    for above, row in pairwise([no_table.header, *rows]):
        table = owners.get(row.line, no_table)
        if row.after_gap:
            words_above = no_table.header
        elif len(above.filled) > 1 and not any(map(has_number, above.filled)):
            words_above = above
        figure = None
        is_read = not row.is_comment and not table.has("trade", "date")
        if is_read and (found := _find(table, above, row)):
            label, place = found
            [number] = table.numbers(place, [row], remarks)
            amount = _amount(table, row, label, number).counted_for(account)
            header = above if table is no_table and above is words_above else table.header
            amount = replace(amount, is_owed=is_owed(row, header, place))
            figure = Figure(row, label, amount, place == table.columns.get("value"), place)
        yield Line(row, table, words_above if table is no_table else table.header, figure)


def lines_elsewhere(sheets: list[Sheet], read: Sheet) -> Iterator[Line]:
    """Yield the rows of the other sheets, from which nothing is taken."""
    for sheet in sheets:
        if sheet.source != read.source:
            no_table = Table(sheet, Row(0, []), {})
            yield from (Line(row, no_table, no_table.header) for row in sheet.rows)


def is_summary(row: Row) -> bool:
    """Whether a row says that its balance is the sum of those in each currency."""
    is_of_statement = cell_at(row, 1) == "Data" and words.CURRENCIES.isdisjoint(row.cells)
    return is_of_statement or any(map(words.SUMMARY.search, row.filled))


def _amount(table: Table, row: Row, label: str, number: Number) -> Amount:
    """Return a figure's number with its marks. Any code in its row states its currency."""
    codes = [cell for cell in row.filled if cell in words.CURRENCIES]
    number = replace(number, currency=next(iter(codes), number.currency))
    others = [] if table.section else [cell for cell in row.filled if cell.rstrip(": ") != label]
    asides = [amounts.remainder_of(label), *map(amounts.as_mark, others)]
    stating = [
        *amounts.marks_of_number(cell_at(row, number.place)),
        *amounts.marks_of_heading(cell_at(table.header, number.place)),
        *filter(amounts.is_code, [*map(amounts.as_mark, codes), *asides]),
    ]
    amount = amounts.amount_of(row, number, stating, amounts.marks_in(label), asides)
    # A statement's row has a cell for its currency, whose code may be a rare one.
    unlisted = [cell for cell in row.filled if table.section and re.fullmatch("[A-Z]{3}", cell)]
    return replace(amount, code=amount.code or next(iter(unlisted), ""))


def _find(table: Table, above: Row, row: Row) -> tuple[str, int] | None:
    """The label of a row's figure, and the place of its number."""
    numbers = [at for at, cell in enumerate(row.cells) if has_number(cell) and "%" not in cell]
    if not numbers:
        return None
    if table.columns.get("balance") in numbers and not table.has(table.label_role):
        return None if table.section else ("ending cash", table.columns["balance"])
    for at, cell in enumerate(row.cells[: numbers[-1]]):
        label = cell.rstrip(": ")
        place = next(place for place in numbers if place > at)
        if words.CLOSING_CASH.fullmatch(label):
            return label, place
        if words.CASH.fullmatch(label) or (at == 0 and label in words.CURRENCIES):
            value = table.columns.get("value")
            return label, value if value is not None and value in numbers else place
        # In another table, a total is that table's own.
        if words.TOTAL.fullmatch(label) and len(numbers) == 1 and not table.has("value", "amount"):
            return None if table.section or table.has("shares") else (label, place)
    if not any(map(has_number, above.filled)):
        for place in numbers:
            if words.CASH.fullmatch(cell_at(above, place)):
                return cell_at(above, place), place
    return None


def base_currency(rows: list[Row]) -> str:
    """The currency that a statement says it is in, or ""."""
    for row in rows:
        for label, code in pairwise(row.filled[-2:]):
            if code in words.CURRENCIES and "currency" in label.lower():
                return code
    return ""
