"""Groups of assets and their limits, from a short list or from a fund's sector table."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.bounds import SIDES, in_fractions, limits_in, record_once
from data_loaders.accounts.finding import find_tables, no_table, unread_rows, warn_of_stray_rows
from data_loaders.accounts.sheets import EntryError, File, Remarks, Row, read_sheets, row_numbers
from data_loaders.accounts.spelling import has_number, is_ticker
from data_loaders.accounts.tables import NAMES, Table, warn_of_entries_in, warn_of_unread_columns
from data_loaders.cells.numerals import is_error
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

_WANTED = "group (or sector) and asset (or ticker, symbol), and with min or max"
_LISTS = ("assets", "tickers", "symbols", "codes", "members")
_NOT_A_SECTOR = re.compile(r"cash (and/or|&|und/oder) deriv\w+", re.IGNORECASE)


@dataclass
class GroupEntry:
    """A group's assets, and any ``min``, ``max`` and loadings that its file gives."""

    label: str
    assets: list[str] = field(default_factory=list)
    limits: dict[str, float] = field(default_factory=dict)
    loadings: dict[str, float] = field(default_factory=dict)


def read_group_entries(
    path: File, options: ReadOptions | None, remarks: Remarks
) -> list[GroupEntry]:
    """Read each group's assets and limits from a file.

    Limits stand beside the members, or in a table of their own with a row for each group.
    """
    sheets = read_sheets(path, options, words.GROUPS, remarks)
    tables = [table for sheet in sheets for table in find_tables(sheet, words.GROUPS)]
    grouped = [table for table in tables if table.has("group")]
    members = [table for table in grouped if table.has(*NAMES)]
    limits = [table for table in grouped if table.has(*SIDES) and not table.has(*NAMES)]
    if not members:
        raise no_table(path, sheets, tables, _WANTED)
    first = min(members, key=lambda table: (not table.has(*SIDES), not table.has("asset")))
    if not first.has(*SIDES) and not limits:
        raise DataError(
            f"{path} needs a header with min or max: it names groups, but limits none. Add such a "
            f"column. The headings found in row {first.header.line} are: "
            f"{listing(first.header.filled, 20)}."
        )
    read = [t for t in members if t.sheet is first.sheet and t.has(*SIDES) == first.has(*SIDES)]
    read += [table for table in limits if table.sheet is first.sheet or not first.has(*SIDES)]

    groups: dict[str, GroupEntry] = {}
    for table in read:
        _read_table(table, groups, remarks)
    for table in tables:
        if table.has(*SIDES, "loading") and table not in read:
            message = f"The limits in {table} of {table.sheet.source} were not read."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
        elif table in members and table not in read:
            message = f"The groups in {table} of {table.sheet.source} were not read."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    warn_of_stray_rows(first, tables, remarks)
    if unread := unread_rows(first.sheet, [table for table in read if table.sheet is first.sheet]):
        remarks.notes.append(f"No groups were taken from {row_numbers(unread)} of {path}.")
    if not groups:
        raise no_table(path, sheets, tables, _WANTED)
    if not any(group.limits for group in groups.values()):
        message = f"{path} limits no group: every min and max in it is empty."
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    for group in groups.values():
        group.assets = list(dict.fromkeys(group.assets))
        lacking = [name for name in group.assets if name not in group.loadings]
        if group.loadings and lacking:
            raise EntryError(
                f"{path}: the group {group.label!r} has loadings, but none for {listing(lacking)}. "
                "Give one for each of its assets, even if it is 0."
            )
    return list(groups.values())


def _read_table(table: Table, groups: dict[str, GroupEntry], remarks: Remarks) -> None:
    table.require_one_column("group", table.label_role, "loading", *SIDES)
    if table.has("loading") and not table.has(*NAMES):
        raise EntryError(f"{table.where(table.header)}: put each loading beside its asset.")
    if not table.has("kind"):  # a fund's own list has weights and prices too
        warn_of_unread_columns(table, ("group", *SIDES, "loading"), remarks)
    rows = _entries(table, remarks)
    is_list = table.has("asset") and words.fold(table.heading("asset")) in _LISTS
    owners = []
    for row, loading in zip(rows, _loadings(table, rows, remarks), strict=True):
        label, cell = table.cell(row, "group"), table.label(row)
        if not cell and _key(label) not in groups:
            raise EntryError(
                f"{table.where(row)} limits the group {label!r}, which has no assets. The groups "
                f"are: {listing((group.label for group in groups.values()), 12)}."
            )
        group = groups.setdefault(_key(label), GroupEntry(label))
        owners.append(group)
        for name in filter(None, re.split(r"[\s;,|]+", cell) if is_list else [cell]):
            group.assets.append(name)
            said = f"{table.where(row)}: in {group.label!r}, {name} has the loading"
            record_once(group.loadings, name, loading, said)
    # The limits on an exposure are in the unit of its loadings, and so may be of any size.
    of_weights = {
        row.line: f"group {table.cell(row, 'group')!r}"
        for row, group in zip(rows, owners, strict=True)
        if not group.loadings
    }
    for side in SIDES:
        values = limits_in(table, side, rows, of_weights, remarks)
        for row, group, value in zip(rows, owners, values, strict=True):
            said = (
                f"{table.where(row)}: the {table.heading('group')} {group.label!r} has the {side}"
            )
            record_once(group.limits, side, value, said)
    if len(table.places("group")) > 1:
        remarks.notes.append(
            f"The groups in {table.sheet.source} are those under {table.heading('group')!r}. To "
            "limit another column's, call it group."
        )


def _entries(table: Table, remarks: Remarks) -> list[Row]:
    """The rows that put an asset in a group, or limit one."""
    rows, text, outside = [], [], []
    for row in table.rows:
        group, asset = table.cell(row, "group"), table.label(row)
        if _is_text(table, row):
            text.append(row)
        elif table.has(*NAMES) and _is_outside_groups(table, row):
            outside.append(row)
        elif not group or is_error(group) or (table.has(*NAMES) and not asset):
            raise EntryError(f"{table.where(row)}: give both a group and an asset.")
        else:
            table.require_width(row)
            rows.append(row)
    source = table.sheet.source
    if text:
        remarks.notes.append(
            f"Set aside {row_numbers(text)} of {source}, as text: {listing(text, 3)}."
        )
    warn_of_entries_in(text, table, remarks)
    if outside:
        message = (
            f"Left out of every group, as cash, totals or rows with no ticker or sector: "
            f"{listing(outside, 3)} ({row_numbers(outside)} of {source})."
        )
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return rows


def _is_text(table: Table, row: Row) -> bool:
    if row.is_comment:
        return True
    if any(has_number(table.cell(row, bound)) for bound in SIDES):
        return False
    if len(row.filled) == 1:
        return len(row.filled[0].split()) > 3 or row.after_gap or ":" in row.filled[0]
    group, asset = table.cell(row, "group"), table.label(row)
    if group and not group.endswith(":") and is_ticker(asset) and asset.isupper():
        return False
    is_labelled = row.filled[0].endswith(":") or re.match(r"\w[\w ]*: ", row.filled[0])
    return bool(is_labelled) and (row.after_gap or not group)


def _is_outside_groups(table: Table, row: Row) -> bool:
    """Whether a row belongs to no group, as a fund's cash, derivatives and total do."""
    group, (ticker, _, name) = table.cell(row, "group"), table.names(row)
    is_fund = table.has("name", "kind")
    if _NOT_A_SECTOR.fullmatch(group):
        return True
    if words.NO_NAME.fullmatch(group) or is_error(group):
        is_known = words.TOTAL.fullmatch(ticker or name) or words.CASH.fullmatch(ticker or name)
        is_limited = any(has_number(table.cell(row, bound)) for bound in SIDES)
        return bool(is_known) or (is_fund and bool(group) and not is_limited)
    if words.TOTAL.fullmatch(group) and not table.label(row):
        return True
    has_no_ticker = table.has("asset") and not ticker and bool(name)
    return has_no_ticker or (is_fund and bool(words.CASH.fullmatch(name)))


def _key(label: str) -> str:
    """Return a group's label in one spelling, whatever its case and spacing.

    Were a group split in two, each half could take the whole limit.
    """
    return " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())


def _loadings(table: Table, rows: list[Row], remarks: Remarks) -> list[float]:
    numbers = table.numbers(table.columns.get("loading"), rows, remarks)
    return in_fractions(table, "loading", numbers, remarks)
