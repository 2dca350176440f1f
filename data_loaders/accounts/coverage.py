"""Whether the counted balances cover all that a file says of its cash, in every currency.

This reads no cash. It is a check on the reading, so that an unforeseen layout loses no money.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from data_loaders.accounts import amounts, columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import UNKNOWN, Amount, marks_in, marks_of_number
from data_loaders.accounts.choices import Choices
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.figures import Figure
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.accounts.spelling import has_number
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble


@dataclass(frozen=True)
class Mention:
    """A currency's code or sign where a file speaks of cash, and the amount it marks, if any."""

    row: Row
    mark: str
    value: float | None = None

    def fits(self, currency: str) -> bool:
        return amounts.as_mark(currency) in amounts.SHARED.get(self.mark, (self.mark,))

    def is_among(self, balances: list[Amount]) -> bool:
        """Whether it is one of the balances, or their sum in its currency."""
        values = [
            each.value
            for each in balances
            if self.fits(each.currency) or (each.currency == UNKNOWN and each.row is self.row)
        ]
        if self.value is None or not values:
            return bool(values)
        return any(_is_same(self.value, each) for each in [*values, math.fsum(values)])

    def __str__(self) -> str:
        return self.mark if self.value is None else f"{self.value:,.2f} {self.mark}"


def require_all_cash(
    money: list[Entry],
    entries: list[Entry],
    figures: list[Figure],
    balances: list[Amount],
    choices: Choices,
) -> None:
    """Refuse a file that has a currency or an amount of cash which no balance accounts for.

    Args:
        money: The entries that were counted as cash.
        balances: One for each of those, and then those that were taken from the figures.
    """
    held = [entry for entry in entries if entry.nature == "position"]
    lost = [
        mention
        for entry, balance in zip(money, balances, strict=False)
        for mention in _in_entry(entry, balance, held)
        if not mention.is_among([balance])
    ]
    is_summed = _has_lone_summary(figures, balances)
    for figure in filter(_speaks_of_cash, figures):
        is_in_summary = is_summed and figure.amount.code and _is_closing(figure)
        covering = [*balances, figure.amount] if is_in_summary else balances
        if words.RESTATED_CASH.search(figure.label):
            covering = [*covering, Amount(figure.row, 0, choices.currency)]
        lost += [mention for mention in _in_figure(figure) if not mention.is_among(covering)]
    if lost:
        row = lost[0].row
        raise DataError(
            f"{entries[0].table.where(row)} ({row}) speaks of cash in {lost[0]}, which the "
            f"balances that were read do not account for. {choices.request_for_cash}"
        )


def warn_of_unusual_cash(money: list[Entry], figures: list[Figure], remarks: Remarks) -> None:
    """Ask for a check of the cash, unless all of it is in plain rows among the positions."""
    rows = [entry.row for entry in money if not _is_plain(entry)]
    rows += [figure.row for figure in figures if _speaks_of_cash(figure)]
    if rows:
        message = (
            f"The file has cash outside the positions, or beside other numbers "
            f"({row_numbers(rows)}). Check the listed balances against your broker's. If they "
            "differ, give all the cash with --cash."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))


def _in_entry(entry: Entry, balance: Amount, held: list[Entry]) -> Iterator[Mention]:
    """Yield the mentions in a row of money, less those that restate its balance."""
    table, row = entry.table, entry.row
    has_value = not math.isnan(entry.worth)
    counted = entry.local.place if math.isnan(entry.value.value) else entry.value.place
    counted = counted if has_value else table.columns.get("shares")
    if not has_value and abs(entry.shares) == 1 and abs(entry.price - 1) > 0:
        yield Mention(row, balance.currency, entry.price)  # one unit, at the price of the balance

    numbers = _numbers(table, row)
    restating = {table.columns.get("shares"), table.columns.get("price"), entry.local.place}
    for place, value in numbers.items():
        # Where a position fills both columns, they describe one holding, as its cost and value do.
        is_detail = place in restating or any(_fills(each.row, place, counted) for each in held)
        if place == counted or not (balance.value and is_detail):
            for mark in _marks(row, table.header, place):
                yield Mention(row, mark, value)

    # Beside an amount whose column names its currency, the row's may be that of the deposit.
    is_converted = marks_in(cell_at(table.header, counted)) or columns.own_currency_column(
        table, counted
    )
    if balance.value and not is_converted and not table.has("listing"):
        yield from _in_text(row)


def _in_figure(figure: Figure) -> Iterator[Mention]:
    """Yield the mentions in a figure's row. Only those of a balance have an amount."""
    row, amount = figure.row, figure.amount
    is_balance = not words.RESTATED_CASH.search(figure.label)
    if amount.value:
        for mark in [amount.code] if amount.code else filter(_is_sign, amount.marks):
            yield Mention(row, mark, amount.value if is_balance else None)
    for place, value in figure.others.items():
        before = cell_at(row, place - 1) if place else ""
        name = cell_at(figure.header, place) or ("" if has_number(before) else before)
        is_cash = not name or words.CASH.fullmatch(name) or amounts.is_code(name)
        beside = [amounts.as_mark(before), amounts.as_mark(cell_at(row, place + 1))]
        codes = list(filter(amounts.is_code, beside))[-1:] if is_cash else []
        for mark in _marks(row, figure.header, place) or codes:
            yield Mention(row, mark, value if is_cash and is_balance else None)
    if amount.value or figure.others:
        yield from _in_text(row)


def _in_text(row: Row) -> list[Mention]:
    cells = (cell for cell in row.filled if not has_number(cell))
    return [Mention(row, mark) for cell in cells for mark in marks_in(amounts.as_mark(cell))]


def _marks(row: Row, header: Row, place: int) -> list[str]:
    """Return the codes and the signs in a number's cell and in its heading."""
    found = marks_of_number(cell_at(row, place)) + marks_in(cell_at(header, place))
    return [mark for mark in found if _is_sign(mark)]


def _is_sign(mark: str) -> bool:
    return mark in amounts.SHARED or marks_in(mark) == [mark]


def _numbers(table: Table, row: Row) -> dict[int, float]:
    """Return a row's sums and quantities by column, less those that are zero."""
    labels = {table.columns.get(role) for role in ("account", "identifier", "weight")}
    return {at: value for at, value in table.sums(row).items() if at not in labels}


def _fills(row: Row, *places: int | None) -> bool:
    cells = (cell_at(row, place) for place in places)
    return all(has_number(cell) and re.search("[1-9]", cell) for cell in cells)


def _is_plain(entry: Entry) -> bool:
    """Whether a row has one amount, which may be its quantity too, at a price of 1."""
    numbers = _numbers(entry.table, entry.row)
    if entry.price == 1:
        numbers.pop(entry.table.columns["price"], None)
    repeats_quantity = _is_same(entry.shares, entry.worth)
    return len(numbers) - repeats_quantity <= 1


def _is_same(one: float, other: float) -> bool:
    return math.isclose(abs(one), abs(other), abs_tol=0.005)


def _is_closing(figure: Figure) -> bool:
    return bool(words.CLOSING_CASH.fullmatch(figure.label))


def _speaks_of_cash(figure: Figure) -> bool:
    """Whether a figure is cash by its label, or by its headings if the label is only a code."""
    if figure.label in words.CURRENCIES:
        return any(map(words.BALANCE.search, figure.header.filled))
    is_called_cash = words.CASH.fullmatch(figure.label) or words.ANY_CASH.search(figure.label)
    return _is_closing(figure) or bool(is_called_cash)


def _has_lone_summary(figures: list[Figure], balances: list[Amount]) -> bool:
    """Whether one closing balance was counted, which names no currency, as a sum of all does."""
    rows = [each.row for each in balances]
    counted = [each for each in figures if _is_closing(each) and each.row in rows]
    return len(counted) == 1 and not counted[0].amount.code
