"""What each row of a table of positions is: a position, cash, a lot, a total or mere text."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.sheets import EntryError, Remarks, Row
from data_loaders.accounts.tables import NAMES, Number, Table, cell_at, has_number
from data_loaders.cells.numerals import is_missing, is_number
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble

Nature = Literal["position", "cash", "fund", "pending", "total", "lot", "empty"]
MONEY: tuple[Nature, ...] = ("cash", "fund", "pending")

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
        value: In the account's currency, where the table tells that from the asset's.
        local: The value in the asset's currency, where the table gives both.
        currency: That of the price.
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
    nature: Nature = "position"

    def cell(self, role: str) -> str:
        return self.table.cell(self.row, role)

    @property
    def worth(self) -> float:
        """The value in the currency of the price, as near as the row gives it."""
        return self.value.value if math.isnan(self.local.value) else self.local.value

    def is_worth(self, factor: float) -> bool:
        """Whether shares times price times the factor gives the value, signs aside."""
        units, values = abs(self.shares * factor), (abs(self.value.value), abs(self.local.value))
        slack = _PRICE_ROUNDING * units + _VALUE_ROUNDING
        return any(abs(units * self.price - value) <= slack + _DRIFT * value for value in values)

    def __str__(self) -> str:
        return f"{self.label or 'the amount'} (row {self.row.line})"


def read_entries(table: Table, remarks: Remarks) -> tuple[list[Entry], list[Row]]:
    """The rows that hold amounts, and those that are only text."""
    rows: list[Row] = []
    prose: list[Row] = []
    for row in table.rows:
        (prose if _is_prose(table, row) else rows).append(row)
    for row in rows:
        table.require_width(row)
    places = _places(table)
    if "shares" not in places and (place := _find_shares(table, rows, places)) is not None:
        places["shares"] = place
    elif "value" not in places and table.has("amount"):
        places["value"] = table.columns["amount"]
        if "price" in places and "shares" not in places:
            message = (
                f"{table.heading('amount')!r} in {table.sheet.source} is read as money. If it "
                "counts shares, call it shares."
            )
            remarks.warnings.append(Notice(Trouble.GUESS, message))
    entries = _entries(table, rows, places, remarks)
    taken = [f"{table.header.cells[places[r]]!r} as {_ROLES[r]}" for r in _ROLES if r in places]
    remarks.notes.append(f"Read {table} of {table.sheet.source}: {', '.join(taken)}.")

    for entry in entries:
        entry.nature = _nature(entry)
    _settle_the_name_cash(entries)
    _mark_declared_lots(entries, remarks)
    _mark_lots_by_their_sum(entries, remarks)
    for entry in entries:
        _require_amount(entry, remarks)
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
    return table.is_prose(row, _AMOUNTS)


def _places(table: Table) -> dict[str, int]:
    """The columns to read. Of two values, the one whose heading has a currency is the account's."""
    places = {role: table.columns[role] for role in ("shares", "price") if table.has(role)}
    places["asset"] = next(table.columns[role] for role in NAMES if table.has(role))
    values = [place for place, heading in table.meanings.items() if heading.role == "value"]
    values.sort(key=lambda place: table.meanings[place].rank)
    if any(has_number(table.cell(row, "currency")) for row in table.rows):
        values.append(table.columns["currency"])  # as in "USD 1250.00"
    converted = [place for place in values if table.meanings[place].currency]
    plain = [place for place in values if place not in converted]
    if values:
        places["value"] = (converted or plain)[0]
    if converted and plain:
        places["local"] = plain[0]
    return places


def _find_shares(table: Table, rows: list[Row], places: dict[str, int]) -> int | None:
    """The column that gives the value when multiplied by the price, whatever it is called."""
    if not {"price", "value"} <= places.keys():
        return None
    unknown = [place for place in range(len(table.header.cells)) if place not in table.meanings]
    for place in [table.columns["amount"], *unknown] if table.has("amount") else unknown:
        cells = [cell for row in rows if not is_missing(cell := cell_at(row, place))]
        if cells and all(map(is_number, cells)) and "%" not in "".join(cells):
            trial = _entries(table, rows, places | {"shares": place}, Remarks())
            priced = [entry for entry in trial if not math.isnan(entry.shares * entry.price)]
            if 2 * sum(entry.is_worth(1) for entry in priced) > len(priced):
                return place
    return None


def _entries(
    table: Table, rows: list[Row], places: dict[str, int], remarks: Remarks
) -> list[Entry]:
    def column(place: int | None) -> list[Number]:
        numbers = table.numbers(place, rows, remarks)
        for row, number in zip(rows, numbers, strict=True):
            if number.unit and place != places.get("price"):
                raise DataError(
                    f"{table.where(row)}: {cell_at(row, place)!r} is a weight. Give shares, or a "
                    "value in money."
                )
        stated = table.meanings[place].currency if place in table.meanings else ""
        return [replace(number, currency=number.currency or stated) for number in numbers]

    columns = [column(places.get(role)) for role in ("shares", "price", "value", "local")]
    multipliers = column(table.columns.get("multiplier"))
    entries = []
    for row, shares, price, value, local, multiplier in zip(
        rows, *columns, multipliers, strict=True
    ):
        stated = table.cell(row, "currency")
        stated = stated if stated in words.CURRENCIES else stated.upper()
        stated = stated if re.fullmatch("[A-Za-z]{3}", stated) else ""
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
        )
        if {entry.cell("side").lower(), entry.cell("type").lower()} & {"short", "short position"}:
            entry.shares = -abs(entry.shares)
            entry.value = replace(entry.value, value=-abs(value.value))
            entry.local = replace(entry.local, value=-abs(local.value))
        entries.append(entry)
    return entries


def _nature(entry: Entry) -> Nature:
    label = entry.label or entry.row.filled[0]
    is_priced = not math.isnan(entry.shares * entry.price)
    if entry.table.section and words.TOTAL.fullmatch(cell_at(entry.row, 1)):
        return "total"
    if words.PENDING.fullmatch(label) or words.PENDING.fullmatch(entry.cell("name")):
        return "pending"
    if words.CASH.fullmatch(label):
        return "cash"
    texts = [entry.label] if entry.label else entry.row.filled
    if any(map(words.TOTAL.fullmatch, texts)) and not is_priced and not _may_be_a_stock(entry):
        return "total"
    if _is_money(entry):
        return "fund"
    if not entry.label and not any(abs(amount) > 0 for amount in (entry.shares, entry.worth)):
        return "empty"
    return "position"


def _may_be_a_stock(entry: Entry) -> bool:
    """SUM is a ticker, and Total a company. Such a row is a total only if it adds up."""
    is_name = entry.label.lower() in ("sum", "total")
    return is_name and (entry.label.lower() == "sum" or not math.isnan(entry.shares))


def _is_money(entry: Entry) -> bool:
    """Whether a row is a currency, a deposit or a fund whose unit is worth 1."""
    ticker, _, name = entry.table.names(entry.row)
    is_unit = entry.price == 1 or math.isclose(entry.shares, entry.worth, rel_tol=1e-3)
    is_bare = math.isnan(entry.shares) and math.isnan(entry.price)
    is_unvalued = math.isnan(entry.worth) and math.isnan(entry.price)
    is_classed = bool(words.MONEY.search(entry.cell("kind")))
    is_money_fund = bool(words.MONEY_FUND.search(name) and not re.search(r"\bETF\b", name))
    has_fund_ticker = bool(re.fullmatch(r"[A-Z]{3}XX", ticker))  # as American money funds have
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
    """CASH is also a ticker. It is the stock if it has a price, or beside plain money."""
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


def _mark_declared_lots(entries: list[Entry], remarks: Remarks) -> None:
    """Rows that are called lots are not counted again, wherever their summary stands."""
    by_asset = defaultdict(list)
    for entry in entries:
        if entry.nature in ("position", "fund"):
            by_asset[entry.cell("account"), entry.label].append(entry)
    for rows in by_asset.values():
        lots = list(filter(_is_called_lot, rows))
        summaries = [entry for entry in rows if not _is_called_lot(entry)]
        if lots and summaries:
            for lot in lots:
                lot.nature = "lot"
            if not _add_up(lots, summaries) and not math.isnan(summaries[0].shares):
                message = f"The lots of {summaries[0]} do not add up to its shares."
                remarks.warnings.append(Notice(Trouble.MISMATCH, message))


def _mark_lots_by_their_sum(entries: list[Entry], remarks: Remarks) -> None:
    """Rows that add up to the one above are its lots, if they lack its name or it their dates."""
    at = 0
    while at < len(entries):
        summary, end = entries[at], at + 1
        while end < len(entries) and _may_be_lot_of(summary, entries[end]):
            end += 1
        lots, at = entries[at + 1 : end], end
        if not lots or not _add_up(lots, [summary]):
            continue
        is_unnamed = all(lot.label != summary.label for lot in lots)
        if is_unnamed or (all(map(_is_dated, lots)) and not _is_dated(summary)):
            for lot in lots:
                lot.nature = "lot"
        elif len(lots) > 1 and not _is_dated(summary) and not _is_called_lot(summary):
            message = (
                f"{summary} has as many shares as the {len(lots)} rows under it together. All "
                "are added up. If it is their summary, delete it."
            )
            remarks.warnings.append(Notice(Trouble.GUESS, message))


def _add_up(lots: list[Entry], summaries: list[Entry]) -> bool:
    parts, whole = (sum(entry.shares for entry in rows) for rows in (lots, summaries))
    return math.isclose(parts, whole, rel_tol=1e-4)


def _may_be_lot_of(summary: Entry, entry: Entry) -> bool:
    """A lot has the name of its position, or none, or a date or a number in its place."""
    if not {summary.nature, entry.nature} <= {"position", "fund"}:
        return False
    if entry.cell("account") not in ("", summary.cell("account")):
        return False
    is_anonymous = re.fullmatch(r"|\d+[-/.]\w+[-/.]\d+|(tax )?lot #?\d+", entry.label.lower())
    return entry.label == summary.label or bool(is_anonymous)


def _is_called_lot(entry: Entry) -> bool:
    return any(words.fold(entry.cell(role)) in ("lot", "taxlot") for role in ("level", "type"))


def _is_dated(entry: Entry) -> bool:
    return any(re.search(r"\d", entry.cell(role)) for role in ("opened", "date"))


def _require_amount(entry: Entry, remarks: Remarks) -> None:
    table, row = entry.table, entry.row
    if entry.nature in ("total", "lot", "empty") or not math.isnan(entry.shares):
        return
    if not math.isnan(entry.worth):
        return
    if entry.nature != "position":
        # Such a row is often a cell out of line, so its only number is taken wherever it stands.
        sums = [
            place
            for place, cell in enumerate(row.cells)
            if has_number(cell) and "%" not in cell and place != table.columns.get("account")
        ]
        if len(sums) == 1 and entry.price != 1:
            [entry.value] = table.numbers(sums[0], [row], remarks)
            return
        if not sums and entry.label.lower() not in ("cash", "$cash"):
            entry.nature = "empty"
            return
    raise EntryError(f"{table.where(row)}: give an asset, with its shares or its value.")
