"""A broker's whole export: which of its tables are positions, and what the others say."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.entries import MONEY, Entry, read_entries
from data_loaders.accounts.sheets import EntryError, File, Remarks, Row, Sheet, row_numbers
from data_loaders.accounts.tables import (
    NAMES,
    Number,
    Table,
    cell_at,
    has_number,
    is_ticker,
    no_table,
)
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_WANTED = "asset (or symbol, ticker, ISIN), and with shares (or quantity) or value"
_FULL_TABLE = {"asset", "shares", "price", "value"}


def position_tables(
    path: File, sheets: list[Sheet], tables: list[Table], remarks: Remarks
) -> list[Table]:
    """The tables that may list positions, all of one sheet, with the likeliest first."""
    trades = {id(table): _sign_of_trades(table) for table in tables if _lists_amounts(table)}
    found = [table for table in tables if trades.get(id(table)) == ""]
    if any(table.section for table in found):
        named = [table for table in found if "posi" in table.section.lower()]
        found = named or [table for table in found if table.columns.keys() >= _FULL_TABLE]
    if not found:
        for table in tables:
            if sign := trades.get(id(table)) or (table.has("trade") and _sign_of_trades(table)):
                raise trades_refused(table, sign)
        raise no_table(path, sheets, tables, _WANTED)
    first = min(found, key=lambda table: not table.has("asset"))
    for source in dict.fromkeys(t.sheet.source for t in found if t.sheet is not first.sheet):
        message = f"{source} may hold positions too, and was not read."
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    found = [table for table in found if table.sheet is first.sheet]
    return sorted(found, key=lambda table: (not table.has("asset"), not table.has("shares")))


def trades_refused(table: Table, sign: str) -> DataError:
    return DataError(
        f"{table.sheet.source} lists trades, not positions: {sign}. Export the account's "
        f"positions, with the headings {_WANTED}. The headings found are: "
        f"{listing(table.header.filled, 20)}."
    )


def _lists_amounts(table: Table) -> bool:
    if table.has("asset", "identifier"):
        return table.has("shares", "value", "amount")
    return table.has("name") and (
        table.has("shares") or (table.has("value") and not table.has("date"))
    )


def _sign_of_trades(table: Table) -> str:
    """What shows that a table lists trades, if anything does."""
    if table.has("trade"):
        return f"it has the heading {table.heading('trade')!r}"
    if table.has("action") and table.has("date"):
        return f"it has the headings {table.heading('date')!r} and {table.heading('action')!r}"
    for place, heading in enumerate(table.header.cells):
        role = table.meanings[place].role if place in table.meanings else ""
        cells = [cell for row in table.rows if (cell := cell_at(row, place))]
        if role in ("asset", "opinion") or "hold" in map(str.lower, cells):
            continue
        verbs = [cell for cell in cells if words.TRADED.fullmatch(cell)]
        if role in ("action", "side") and set(cells) <= {"B", "S"} and "B" in cells:
            verbs = cells
        is_telling = role in ("action", "side", "type") or (
            table.has("date") and 2 * len(verbs) >= len(cells)
        )
        if verbs and is_telling:
            return f"{heading!r} says {verbs[0][:20]!r}"
    return ""


def read_tables(tables: list[Table], remarks: Remarks) -> tuple[list[Entry], list[Table]]:
    """The entries of the first table and of those that go on from it, and those tables."""
    first = tables[0]
    read: list[Table] = []
    prose: list[Row] = []
    entries: list[Entry] = []
    for table in tables:
        own = Remarks()
        more, text = read_entries(table, own)
        _require_one_date(table, more, own)
        if entries and (reason := _why_not_added(first, entries, table, more, remarks)):
            message = f"Did not read {table} of {table.sheet.source}: {reason}."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
        elif not (entries and _repeats(first, entries, table, more)):
            entries, read, prose = entries + more, [*read, table], prose + text
            remarks.notes += own.notes
            remarks.warnings += own.warnings
    if prose:
        texts = listing(prose, 3)
        remarks.notes.append(f"Set aside {row_numbers(prose)}, as text with no amount: {texts}.")
    _warn_of_accounts(entries, read, remarks)
    return entries, read


def _shares_by_asset(entries: list[Entry]) -> dict[str, float]:
    shares: dict[str, float] = defaultdict(float)
    for entry in entries:
        if entry.nature == "position":
            shares[entry.label] += entry.shares
    return shares


def _repeats(first: Table, entries: list[Entry], table: Table, more: list[Entry]) -> bool:
    """Whether a table under other headings gives the same positions again, as one of lots does."""
    held, again = _shares_by_asset(entries), _shares_by_asset(more)
    same = (math.isclose(held.get(asset, math.nan), again[asset], rel_tol=1e-4) for asset in again)
    headings = {words.fold("".join(each.header.cells)) for each in (first, table)}
    return bool(again) and all(same) and len(headings) > 1 and not first.section


def _why_not_added(
    first: Table, entries: list[Entry], table: Table, more: list[Entry], remarks: Remarks
) -> str:
    if first.section or first.columns.keys() == table.columns.keys():
        rows = [entry.row for entry in entries if entry.nature not in ("total", "lot")]
        rows = [row for row in rows if has_number(first.cell(row, "weight"))]
        weights = first.numbers(first.columns.get("weight"), rows, remarks)
        is_whole = math.isclose(sum(weight.value for weight in weights), 100, abs_tol=0.5)
        is_fund = is_whole and not first.has("account")
        return "the weights above it already add up to 100%" if is_fund else ""
    again = _shares_by_asset(more)
    if not again or _repeats(first, entries, table, more):
        return ""
    if again.keys() & _shares_by_asset(entries).keys():
        return "it names some of the same assets under other headings"
    return "" if table.has("shares") else "it gives no shares, and may be a summary"


def _require_one_date(table: Table, entries: list[Entry], remarks: Remarks) -> None:
    """Refuse trades and histories that only their numbers and dates give away."""
    held = [entry for entry in entries if entry.nature == "position"]
    if bought := [entry for entry in held if entry.shares > 0 > entry.worth]:
        if table.has("date"):
            raise trades_refused(table, f"{bought[0]} has money going out for shares coming in")
        raise DataError(
            f"{table.where(bought[0].row)} has positive shares and a negative value, as a purchase "
            "does. Give positions, not trades, and give a short one negative shares."
        )
    by_asset = defaultdict(list)
    for entry in held:
        by_asset[entry.label].append(entry)
    dated = []
    for asset, rows in by_asset.items():
        if len(dates := {entry.cell("as_of") for entry in rows}) > 1:
            raise DataError(
                f"{table.sheet.source} gives {asset} as of {listing(sorted(dates), 3)}. Keep the "
                "positions of one date."
            )
        if len({entry.cell("date") for entry in rows}) > 1:
            if any(entry.shares < 0 for entry in rows) and any(entry.shares > 0 for entry in rows):
                raise trades_refused(table, f"{asset} is bought and sold on different dates")
            dated.append(asset)
    if dated:
        message = (
            f"The rows of {listing(dated)} have different dates, and are added up as lots. If "
            "they are trades, or the positions of several days, export today's positions."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))


def _warn_of_accounts(entries: list[Entry], tables: list[Table], remarks: Remarks) -> None:
    counted = [entry for entry in entries if entry.nature in ("position", "fund")]
    accounts = {entry.cell("account") for entry in counted if entry.label} - {""}
    if len(accounts) > 1:
        added = f"{len(accounts)} accounts"
    elif len(tables) > 1 and not tables[0].section and not accounts:
        added = f"{len(tables)} tables"
    else:
        return
    message = (
        f"The {added} in {tables[0].sheet.source} are added up as one account. For the orders "
        "of a single account, export it alone."
    )
    remarks.warnings.append(Notice(Trouble.GUESS, message))


def check_totals(entries: list[Entry], remarks: Remarks) -> None:
    """Compare each total with its rows, and find the totals that only their sum gives away."""
    for at, entry in enumerate(entries):
        if entry.nature == "total" and not math.isnan(entry.value.value):
            blocks = _blocks(entries, at)
            # A total under a total may restate it, or all above it, in the account's currency.
            above = entries[:at] if entries[at - 1].nature == "total" else blocks[0]
            currencies = {other.value.currency for other in (*above, entry)} - {""}
            if len(currencies) <= 1 and not _adds_up(entry, blocks):
                message = (
                    f"{entry.table.where(entry.row)} gives a total of {entry.value.value:,.2f}, "
                    f"but its rows add up to {_sum(blocks[0]):,.2f}. Look for a row that is "
                    "missing or misread."
                )
                remarks.warnings.append(Notice(Trouble.MISMATCH, message))
        elif entry.nature == "position" and _is_unmarked_total(entries, at):
            entry.nature = "total"
        elif entry.nature == "position" and not entry.label:
            raise EntryError(
                f"{entry.table.where(entry.row)}: give an asset, with its shares or its value."
            )


def _is_unmarked_total(entries: list[Entry], at: int) -> bool:
    entry = entries[at]
    label = entry.label
    if label and not (words.TOTAL.fullmatch(label) or words.PART_TOTAL.fullmatch(label)):
        return False
    is_last = all(other.table is not entry.table for other in entries[at + 1 : at + 2])
    is_priced = not math.isnan(entry.shares * entry.price)
    if is_ticker(label) and (is_priced or (label.isupper() and not is_last)):
        return False
    blocks = _blocks(entries, at)
    blocks.append([other for other in entries[:at] if other.label in label.split()])
    sums = (np.nansum([other.shares for other in block]) for block in blocks)
    is_sum_of_shares = any(math.isclose(entry.shares, each) for each in sums)
    return (is_sum_of_shares and entry.shares != 0) or _adds_up(entry, blocks)


def _blocks(entries: list[Entry], at: int) -> list[list[Entry]]:
    """The sets of rows that a total may be the sum of, with the likeliest first."""
    total = entries[at]
    starts = [
        start
        for start in range(at, 0, -1)
        if entries[start - 1].nature == "total"
        or entries[start - 1].table is not entries[start].table
    ]
    spans = [entries[start:at] for start in (*starts, 0)]
    spans += [[entry for entry in entries if entry.table is total.table], entries]
    blocks = [
        [entry for entry in span if entry.nature in natures and entry is not total]
        for natures in (("position", *MONEY), ("position", "fund"), ("position",))
        for span in spans
    ]
    return [block for block in blocks if block] or [[]]


def _value(entry: Entry) -> float:
    if not math.isnan(entry.value.value):
        return entry.value.value
    return entry.shares * (1 if entry.nature in MONEY else entry.price * entry.multiplier)


def _sum(block: list[Entry]) -> float:
    return math.fsum(value for value in map(_value, block) if not math.isnan(value))


def _adds_up(total: Entry, blocks: list[list[Entry]]) -> bool:
    """Each row may be rounded: to a unit if the total is whole, and otherwise to a cent."""
    value = total.value.value
    rounding = 0.5 if value.is_integer() and abs(value) >= 1000 else 0.01
    return any(
        block and math.isclose(_sum(block), value, rel_tol=1e-5, abs_tol=rounding * len(block))
        for block in blocks
    )


def closing_cash(
    tables: list[Table], unread: list[Row], remarks: Remarks
) -> list[tuple[Row, Number]]:
    """The balances of a cash report: that of each currency, or their sum if there are several."""
    owners = {row.line: table for table in tables for row in table.rows}
    balances = []
    for row in unread:
        table = owners.get(row.line, replace(tables[0], header=Row(0, [])))
        if (place := _place_of_balance(table, row)) is not None:
            [number] = table.numbers(place, [row], remarks)
            codes = (cell for cell in row.filled if cell in words.CURRENCIES)
            balances.append((row, replace(number, currency=next(codes, number.currency))))
    apart = [(row, number) for row, number in balances if number.currency and number.value]
    summed = [(row, number) for row, number in balances if not number.currency]
    currencies = sorted({number.currency for _, number in apart})
    if not summed or len(currencies) == 1:
        return apart or balances
    if currencies:
        remarks.warnings.append(converted_cash(currencies))
    base = _base_currency(unread)
    return [(row, replace(number, currency=base)) for row, number in summed]


def converted_cash(currencies: list[str]) -> Notice:
    message = (
        f"The cash includes balances in {listing(currencies)} at the file's exchange rates. They "
        "may have to be changed before they can be spent."
    )
    return Notice(Trouble.CURRENCY, message)


def _place_of_balance(table: Table, row: Row) -> int | None:
    for at, cell in enumerate(row.cells):
        if words.CLOSING_CASH.fullmatch(cell) and not table.has("trade", "date"):
            later = range(at + 1, len(row.cells))
            return next((place for place in later if has_number(row.cells[place])), None)
    is_report = not any(map(table.has, NAMES)) and not table.section
    return (
        table.columns["balance"] if is_report and has_number(table.cell(row, "balance")) else None
    )


def _base_currency(rows: list[Row]) -> str:
    for row in rows:
        if row.filled[-1] in words.CURRENCIES and "currency" in row.filled[-2:][0].lower():
            return row.filled[-1]
    return ""
