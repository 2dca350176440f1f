"""A broker's whole export: which of its tables are positions, and what the others say."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from data_loaders.accounts import columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.certainty import require_certainty
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import Entry, read_entries
from data_loaders.accounts.lots import mark_lots
from data_loaders.accounts.sheets import File, Remarks, Row, Sheet, row_numbers
from data_loaders.accounts.spelling import has_number
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_FULL_TABLE = {"asset", "shares", "price", "value"}


@dataclass
class Statement:
    """The tables that were read as positions, with their entries and their rows of text.

    Attributes:
        lots: The rows of other tables that give the lots of those positions.
        left_out: The tables that a warning says were not read.
        shares: The sum for each asset.
        weight: The sum of the weights that a fund gives its holdings.
    """

    tables: list[Table] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    prose: list[Row] = field(default_factory=list)
    lots: list[Entry] = field(default_factory=list)
    left_out: list[Table] = field(default_factory=list)
    shares: dict[str, float] = field(default_factory=dict)
    weight: float = 0.0

    def add(self, table: Table, entries: list[Entry], prose: list[Row]) -> None:
        self.tables.append(table)
        self.entries += entries
        self.prose += prose
        for asset, shares in _shares_by_asset(entries).items():
            self.shares[asset] = self.shares.get(asset, 0) + shares


def position_tables(
    path: File, sheets: list[Sheet], tables: list[Table], choices: Choices, remarks: Remarks
) -> list[Table]:
    """The tables that may list positions, all of one sheet, with the likeliest first."""
    listed = [t for t in tables if columns.lists_amounts(t) and not choices.ignores(t.header)]
    found = [table for table in listed if not _sign_of_trades(table)]
    named = [table for table in found if table.named] or [t for t in listed if t.named][:1]
    if named and named[0] not in found:
        found = named
        message = f"{path} is read as positions, but may list trades: {_sign_of_trades(named[0])}."
        remarks.warnings.append(Notice(Trouble.GUESS, message))
    if any(table.section for table in found):
        titled = [table for table in named or found if "posi" in table.section.lower()]
        found = titled or named or [t for t in found if t.columns.keys() >= _FULL_TABLE]
    if not found:
        for table in tables:
            if (table in listed or table.has("trade")) and (sign := _sign_of_trades(table)):
                flag = columns.flag_for_columns(table, choices)
                remedy = f" Only if every row is a position that is held today, give {flag}"
                is_sure = table not in listed or _verb_of_trades(table)
                raise _trades_refused(table, sign, "" if is_sure else remedy)
        raise columns.unknown_layout(path, sheets, tables, choices)
    first = min(found, key=lambda table: (not table.named, not table.has("asset")))
    for source in dict.fromkeys(t.sheet.source for t in found if t.sheet is not first.sheet):
        message = f"{source} may hold positions too, and was not read. FILE:SHEET chooses it."
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    found = [table for table in found if table.sheet is first.sheet]
    return sorted(found, key=lambda t: (not t.has("asset"), not t.has("shares") and not t.named))


def _trades_refused(table: Table, sign: str, remedy: str = "") -> DataError:
    return DataError(
        f"{table.sheet.source} lists trades, not positions: {sign}. Export the account's "
        f"positions, with the headings {columns.WANTED}. The headings found are: "
        f"{listing(table.header.filled, 20)}.{remedy}"
    )


def _sign_of_trades(table: Table) -> str:
    """What shows that a table lists trades, if anything does."""
    if table.has("trade"):
        return f"it has the heading {table.heading('trade')!r}"
    if table.has("action") and table.has("date"):
        return f"it has the headings {table.heading('date')!r} and {table.heading('action')!r}"
    return _verb_of_trades(table)


def _verb_of_trades(table: Table) -> str:
    for place, heading in enumerate(table.header.cells):
        role = table.meanings[place].role if place in table.meanings else ""
        cells = [cell for row in table.rows if (cell := cell_at(row, place))]
        if role in ("asset", "opinion") or "hold" in map(str.lower, cells):
            continue
        verbs = [cell for cell in cells if words.TRADED.fullmatch(cell)]
        if role in ("action", "side") and set(cells) <= {"B", "S"} and "B" in cells:
            verbs = cells
        is_no_rating = table.has("date") or any(" to " in verb.lower() for verb in verbs)
        is_telling = role in ("action", "side", "type") or (
            is_no_rating and 2 * len(verbs) >= len(cells)
        )
        if verbs and is_telling:
            return f"{heading!r} says {verbs[0][:20]!r}"
    return ""


def read_tables(tables: list[Table], choices: Choices, remarks: Remarks) -> Statement:
    """The first table, and those that go on from it."""
    read = Statement()
    for table in tables:
        own = Remarks()
        entries, prose = read_entries(table, choices, own)
        mark_lots(entries, own)
        if read.entries and _repeats(read, table, entries):
            read.lots += _lots(read, table, entries)
            continue
        if read.entries and (reason := _why_not_added(read, table, entries)):
            message = f"Did not read {table} of {table.sheet.source}: {reason}."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
            read.left_out.append(table)
            continue
        require_certainty(table, entries, choices, own)
        _require_one_date(table, entries, choices, own)
        read.add(table, entries, prose)
        if table is not tables[-1]:
            read.weight += _weight(table, entries, own)
        remarks.notes += own.notes
        remarks.warnings += own.warnings
    if read.prose:
        texts = listing(read.prose, 3)
        remarks.notes.append(f"Set aside {row_numbers(read.prose)}, as text: {texts}.")
    _warn_of_accounts(read.entries, read.tables, remarks)
    return read


def _weight(table: Table, entries: list[Entry], remarks: Remarks) -> float:
    rows = [entry.row for entry in entries if entry.nature not in ("total", "lot")]
    rows = [row for row in rows if has_number(table.cell(row, "weight"))]
    return sum(each.value for each in table.numbers(table.columns.get("weight"), rows, remarks))


def _shares_by_asset(entries: list[Entry]) -> dict[str, float]:
    shares: dict[str, float] = defaultdict(float)
    for entry in entries:
        if entry.nature == "position":
            shares[entry.label] += entry.shares
    return shares


def _repeats(read: Statement, table: Table, entries: list[Entry]) -> bool:
    """Whether a table under other headings gives the same positions again, as one of lots does."""
    first = read.tables[0]
    again = _shares_by_asset(entries)
    same = (math.isclose(read.shares.get(a, math.nan), again[a], rel_tol=1e-4) for a in again)
    headings = {words.fold("".join(each.header.cells)) for each in (first, table)}
    return bool(again) and all(same) and len(headings) > 1 and not first.section


def _lots(read: Statement, table: Table, entries: list[Entry]) -> list[Entry]:
    """Return the positions of a repeating table, if it dates them and names no other account."""
    accounts = {"", *(entry.cell("account") for entry in read.entries)}
    above = [row for row in table.sheet.rows if row.line < table.header.line][-1:]
    titles = [row.filled[0] for row in above if len(row.filled) == 1]
    is_another = any(not re.search(r"(?i)\blots?\b|detail", title) for title in titles)
    is_another |= any(entry.cell("account") not in accounts for entry in entries)
    if is_another or not table.has("opened", "date"):
        return []
    return [replace(entry, nature="lot") for entry in entries if entry.nature == "position"]


def _why_not_added(read: Statement, table: Table, entries: list[Entry]) -> str:
    first = read.tables[0]
    if first.section or first.columns.keys() == table.columns.keys():
        is_fund = math.isclose(read.weight, 100, abs_tol=0.5) and not first.has("account")
        return "the weights above it already add up to 100%" if is_fund else ""
    again = _shares_by_asset(entries)
    if any(asset in read.shares for asset in again):
        return "it names some of the same assets under other headings"
    return "" if table.has("shares") or not again else "it gives no shares, and may be a summary"


def _require_one_date(
    table: Table, entries: list[Entry], choices: Choices, remarks: Remarks
) -> None:
    """Refuse trades and histories that only their numbers and dates give away."""
    held = [entry for entry in entries if entry.nature == "position" and not entry.is_ignored]
    if bought := [entry for entry in held if entry.shares > 0 > entry.worth]:
        if table.has("date"):
            sign = f"{bought[0]} has money going out for shares coming in"
            raise _trades_refused(table, sign)
        raise DataError(
            f"{table.where(bought[0].row)} has positive shares and a negative value, as a purchase "
            "does. Give positions, not trades, and give a short one negative shares. To leave "
            f"such rows out, give {choices.flag_to_ignore(row_name(e.row) for e in bought)}"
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
                raise _trades_refused(table, f"{asset} is bought and sold on different dates")
            dated.append(asset)
    if dated:
        message = (
            f"The rows of {listing(dated)} have different dates, and are added up as lots. If "
            "they are trades, or the positions of several days, export today's positions."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))


def _warn_of_accounts(entries: list[Entry], tables: list[Table], remarks: Remarks) -> None:
    counted = [entry for entry in entries if entry.nature in ("position", "fund", "cash")]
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
