"""What each row of a table of positions is: a position, cash, a lot, a total or mere text."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Literal

from data_loaders.accounts import columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.sheets import Remarks, Row
from data_loaders.accounts.sides import is_short
from data_loaders.accounts.spelling import Number, has_number, is_money, is_ticker
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.cells.numerals import is_missing
from data_loaders.errors import DataError

Nature = Literal["position", "cash", "fund", "pending", "total", "lot", "empty"]
MONEY: tuple[Nature, ...] = ("cash", "fund", "pending")
MONEY_FUND_TICKER = re.compile(r"[A-Z]{3}XX")  # as American money funds have

_AMOUNTS = ("shares", "value", "amount", "price")
_ROLES = {
    "asset": "the asset",
    "shares": "shares",
    "price": "the price",
    "value": "the value",
    "local": "the value in the asset's currency",
}
# Prices are rounded to a cent and values to a unit, and may have been taken moments apart.
_PRICE_ROUNDING, _VALUE_ROUNDING, _DRIFT = 0.005, 0.5, 0.01


@dataclass
class Entry:
    """One row. A number that it does not give is NaN, and a text is empty.

    Attributes:
        value: The value in the account's currency, where the table tells that from the asset's.
        local: The value in the asset's currency, where the table gives both.
        currency: The currency of the price.
        shares_place: The column of the shares.
    """

    table: Table
    row: Row
    label: str
    shares: float
    price: float
    multiplier: float
    value: Number
    local: Number
    currency: str
    shares_place: int | None = None
    nature: Nature = "position"
    is_ignored: bool = False

    def cell(self, role: str) -> str:
        return self.table.cell(self.row, role)

    @property
    def amount(self) -> Number:
        """The value in the currency of the price, as near as the row gives it."""
        return self.value if math.isnan(self.local.value) else self.local

    @property
    def worth(self) -> float:
        return self.amount.value

    @property
    def counted_place(self) -> int | None:
        """The column of the balance, if this is a row of money."""
        if math.isnan(self.worth):
            return self.shares_place
        return self.local.place if math.isnan(self.value.value) else self.value.place

    def is_worth(self, factor: float) -> bool:
        """Whether shares times price times the factor gives the value, signs aside."""
        units, values = abs(self.shares * factor), (abs(self.value.value), abs(self.local.value))
        slack = _PRICE_ROUNDING * units + _VALUE_ROUNDING
        return any(abs(units * self.price - value) <= slack + _DRIFT * value for value in values)

    def __str__(self) -> str:
        return f"{self.label or 'the amount'} (row {self.row.line})"


def read_entries(table: Table, choices: Choices, remarks: Remarks) -> tuple[list[Entry], list[Row]]:
    """The rows that hold amounts, and those that are only text."""
    rows: list[Row] = []
    prose: list[Row] = []
    for row in table.rows:
        (prose if _is_prose(table, row) else rows).append(row)
    places = columns.amount_columns(table)
    rows = _legible(table, rows, places, choices)
    entries = _entries(table, rows, places, remarks)
    if "shares" not in table.named and (place := _proven_shares(entries)) is not None:
        if table.has("shares"):
            raise DataError(
                f"{table.where(table.header)}: the price gives the value when multiplied by "
                f"{columns.spelling(table, place)!r}, and not by {table.heading('shares')!r}. "
                f"Choose one with {columns.flag_for_columns(table, choices, shares=place)} or "
                f"{columns.flag_for_columns(table, choices)}"
            )
        places["shares"] = place
        entries = _entries(table, rows, places, remarks)
    read = {"asset": table.columns[table.label_role], **places}
    taken = [f"{columns.spelling(table, at)!r} as {_ROLES[role]}" for role, at in read.items()]
    remarks.notes.append(f"Read {table} of {table.sheet.source}: {', '.join(taken)}.")

    for entry in entries:
        entry.nature = _nature(entry)
        entry.is_ignored = choices.ignores(entry.row, entry.label, *table.names(entry.row))
    _settle_the_name_cash(entries)
    _give_signs(entries)
    return entries, prose


def _is_prose(table: Table, row: Row) -> bool:
    if table.section:
        return not any(has_number(table.cell(row, role)) for role in _AMOUNTS) and (
            cell_at(row, 1) != "Data"
        )
    label = table.label(row) or row.filled[0]
    if words.PENDING.fullmatch(label) or words.CASH.fullmatch(label):
        is_heading = len(row.filled) == 1 and row is not table.rows[-1] and len(table.columns) > 3
        return is_heading or row.is_comment
    if len(row.filled) <= 2 and table.has("price", "value") and len(table.header.cells) > 3:
        is_account_number = len(row.filled) == 1 and re.fullmatch(r"\D?\d{7,}", label)
        if is_account_number or (is_money(table.cell(row, "shares")) and not is_ticker(label)):
            return True
    return table.is_prose(row, _AMOUNTS)


def _legible(table: Table, rows: list[Row], places: dict[str, int], choices: Choices) -> list[Row]:
    """The rows, whose amounts must be numbers. An ignored or replaced row loses any other."""
    wide = [row for row in rows if any(row.cells[len(table.header.cells) :])]
    if wide := [row for row in wide if not choices.ignores(row, *table.names(row))]:
        flag = choices.flag_to_ignore(map(row_name, wide))
        table.require_width(wide[0], f" To leave such rows out, give {flag}")
    legible = []
    faulty: list[tuple[Row, str]] = []
    for row in rows:
        faults = [role for role, place in places.items() if _fault(role, cell_at(row, place))]
        is_replaced = choices.cash is not None and _is_plain_cash(table, row)
        if not is_replaced and not choices.ignores(row, *table.names(row)):
            faulty += [(row, role) for role in faults]
        elif faults:
            emptied = {places[role] for role in faults}
            row = replace(row, cells=["" if at in emptied else c for at, c in enumerate(row.cells)])
        legible.append(row)
    if not faulty:
        return legible

    row, role = faulty[0]
    cell = cell_at(row, places[role])
    if _is_plain_cash(table, row):
        remedy = "give all the cash, less any debt, with --cash."
    elif role == "price" or (role != "shares" and "shares" in places):
        unread = {"price" if role == "price" else "value": None}
        remedy = f"do without the column: {columns.flag_for_columns(table, choices, **unread)}"
    else:
        remedy = f"leave such rows out: {choices.flag_to_ignore(row_name(r) for r, _ in faulty)}"
    raise DataError(
        f"{table.where(row)}, column {columns.spelling(table, places[role])}: {cell!r} "
        f"{_fault(role, cell)}. Correct the cell, or {remedy}"
    )


def _is_plain_cash(table: Table, row: Row) -> bool:
    """Whether a row is called cash, and cannot be the stock with that ticker."""
    label = table.label(row)
    may_be_stock = label == "CASH" and table.cell(row, "shares")
    return bool(words.CASH.fullmatch(label) or words.PENDING.fullmatch(label)) and not may_be_stock


def _fault(role: str, cell: str) -> str:
    if not is_missing(cell) and not has_number(cell):
        return "is not a number"
    if role != "price" and re.search("[%％]|bp|basis", cell):
        return "is a weight, and not shares or money"
    return ""


def _proven_shares(entries: list[Entry]) -> int | None:
    """The one unread column that, times the price, gives every value, where the shares do not."""
    priced = [entry for entry in entries if entry.price != 1 and abs(entry.price * entry.worth) > 0]
    if all(entry.is_worth(1) for entry in priced):
        return None
    table = priced[0].table
    rows = [entry.row for entry in priced]

    def fits(place: int) -> bool:
        try:
            numbers = table.numbers(place, rows, Remarks())
        except DataError:
            return False
        pairs = zip(priced, numbers, strict=True)
        return all(replace(entry, shares=number.value).is_worth(1) for entry, number in pairs)

    proven = list(filter(fits, columns.possible_quantities(table, rows)))
    return proven[0] if len(proven) == 1 else None


def _entries(
    table: Table, rows: list[Row], places: dict[str, int], remarks: Remarks
) -> list[Entry]:
    def column(place: int | None) -> list[Number]:
        """Each number in its own currency, or in that of its heading or of its currency column."""
        stated = table.meanings[place].currency if place in table.meanings else ""
        beside = columns.own_currency_column(table, place)
        return [
            replace(number, currency=number.currency or stated or _code(cell_at(row, beside)))
            for row, number in zip(rows, table.numbers(place, rows, remarks), strict=True)
        ]

    amounts = [column(places.get(role)) for role in ("shares", "price", "value", "local")]
    multipliers = column(table.columns.get("multiplier"))
    has_one_currency = not table.rivals("currency")
    entries = []
    for row, shares, price, value, local, multiplier in zip(
        rows, *amounts, multipliers, strict=True
    ):
        stated = _code(table.cell(row, "currency")) if has_one_currency else ""
        entry = Entry(
            table,
            row,
            table.label(row).removesuffix("**"),
            shares.value,
            price.value,
            1.0 if math.isnan(multiplier.value) else multiplier.value,
            replace(value, currency=value.currency or stated),
            replace(local, currency=local.currency or stated),
            price.currency or stated or local.currency,
            shares.place,
        )
        entries.append(entry)
    return entries


def _give_signs(entries: list[Entry]) -> None:
    for entry in entries:
        if is_short(entry.table, entry.row, is_position=entry.nature == "position"):
            entry.shares = -abs(entry.shares)
            entry.value = replace(entry.value, value=-abs(entry.value.value))
            entry.local = replace(entry.local, value=-abs(entry.local.value))


def _code(cell: str) -> str:
    """The currency that a cell names, or ""."""
    code = cell if cell in words.CURRENCIES else cell.upper()
    return code if re.fullmatch("[A-Za-z]{3}", code) else ""


def _nature(entry: Entry) -> Nature:
    label = entry.label or entry.row.filled[0]
    if entry.table.section and words.TOTAL.fullmatch(cell_at(entry.row, 1)):
        return "total"
    if words.PENDING.fullmatch(label) or words.PENDING.fullmatch(entry.cell("name")):
        return "pending"
    if words.CASH.fullmatch(label):
        return "cash"
    if _is_called_total(entry):
        return "total"
    if _is_fund(entry):
        return "fund"
    if not entry.label and not any(abs(amount) > 0 for amount in (entry.shares, entry.worth)):
        return "empty"
    return "position"


def _is_called_total(entry: Entry) -> bool:
    """Whether a row's name shows that it is a total.

    SUM is a ticker, and Total a company. A row that may be either is left to its sum.
    """
    label = entry.label
    if not label:
        return any(map(words.TOTAL.fullmatch, entry.row.filled))
    if not words.TOTAL.fullmatch(label):
        is_bare = math.isnan(entry.shares) and math.isnan(entry.price)
        return is_bare and entry.table.has("shares") and bool(words.PART_TOTAL.fullmatch(label))
    may_be_ticker = label == "SUM" or (label == "TOTAL" and not math.isnan(entry.shares))
    return not may_be_ticker and not entry.is_worth(1)


def _is_fund(entry: Entry) -> bool:
    """Whether a row is a currency, a deposit or a fund whose unit is worth 1."""
    ticker, _, name = entry.table.names(entry.row)
    name = name or ("" if is_ticker(ticker) else ticker)
    is_unit = entry.price == 1 or math.isclose(entry.shares, entry.worth, rel_tol=1e-3)
    is_bare = math.isnan(entry.shares) and math.isnan(entry.price)
    is_unvalued = math.isnan(entry.worth) and math.isnan(entry.price)
    is_classed = bool(words.MONEY.search(entry.cell("kind")))
    is_money_fund = bool(words.MONEY_FUND.search(name) and not re.search(r"\bETF\b", name))
    has_fund_ticker = bool(MONEY_FUND_TICKER.fullmatch(ticker))
    if words.FUTURE.search(entry.cell("kind")):
        return False
    if ticker in words.CURRENCIES or (not ticker and entry.table.has("asset")):
        # A broker's "type" is cash for any position that is not on margin, so it counts only here.
        is_typed = entry.cell("type").lower() == "cash" and (is_bare or is_unit)
        is_balance = is_unit or (is_unvalued and entry.table.columns.keys() >= {"price", "value"})
        if is_classed or is_typed or words.CASH.fullmatch(name) or (ticker and is_balance):
            return True
    if is_unit:
        is_named = bool(words.MONEY.search(name)) or is_money_fund
        return is_classed or is_named or has_fund_ticker or ticker.endswith("**")
    if is_bare:
        return is_money_fund or ticker.endswith("**") or (is_classed and has_fund_ticker)
    return is_unvalued and is_money_fund and (has_fund_ticker or not ticker)


def _settle_the_name_cash(entries: list[Entry]) -> None:
    """Mark a row named CASH as a position if it is the stock with that ticker.

    It is the stock if it has a price, or stands beside plain money.
    """
    labels = {entry.label for entry in entries if entry.nature == "cash"}
    for entry in entries:
        if entry.nature != "cash" or entry.label.lower() != "cash":
            continue
        has_shares = not math.isnan(entry.shares)
        is_priced = abs(entry.price - 1) > 0 and not math.isclose(entry.shares, entry.worth)
        is_beside_money = "$CASH" in labels - {entry.label}
        if entry.label == "CASH":
            is_beside_money |= bool(labels & {"cash", "Cash"}) or (has_shares and len(labels) > 1)
            is_priced |= entry.shares > 1 and abs(entry.worth - entry.shares) > 1
        if is_beside_money or (has_shares and is_priced and entry.shares != 1):
            entry.nature = "position"
