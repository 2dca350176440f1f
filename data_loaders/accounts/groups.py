"""Groups of assets and their limits, from a short list or from a fund's sector table."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.sheets import EntryError, File, Remarks, Row, read_sheets, row_numbers
from data_loaders.accounts.tables import (
    NAMES,
    Number,
    Table,
    find_tables,
    has_number,
    no_table,
    unread_rows,
)
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

_WANTED = "group (or sector) and asset (or ticker, symbol), and with min or max"
_BOUNDS = ("min", "max")
_LISTS = ("assets", "tickers", "symbols", "codes", "members")
_NOT_A_SECTOR = re.compile(r"cash (and/or|&|und/oder) deriv\w+", re.IGNORECASE)
_MOST_BARE_LIMIT = 2  # beyond it, a number with no unit is likelier a percentage than leverage
_SCALES = {"%": 100, "bp": 10_000, "fraction": 1, "": 1}


@dataclass
class GroupEntry:
    """A group's assets, and the ``min`` and ``max`` that its file gives."""

    label: str
    assets: list[str] = field(default_factory=list)
    limits: dict[str, float] = field(default_factory=dict)


def read_group_entries(
    path: File, options: ReadOptions | None, remarks: Remarks
) -> list[GroupEntry]:
    """Limits stand beside the members, or in a table of their own with a row for each group."""
    sheets = read_sheets(path, options, words.GROUPS, remarks)
    tables = [table for sheet in sheets for table in find_tables(sheet, words.GROUPS)]
    grouped = [table for table in tables if table.has("group")]
    members = [table for table in grouped if table.has(*NAMES)]
    limits = [table for table in grouped if table.has(*_BOUNDS) and not table.has(*NAMES)]
    if not members:
        raise no_table(path, sheets, tables, _WANTED)
    first = min(members, key=lambda table: (not table.has(*_BOUNDS), not table.has("asset")))
    if not first.has(*_BOUNDS) and not limits:
        raise DataError(
            f"{path} needs a header with min or max: it names groups, but limits none. Add such a "
            f"column. The headings found in row {first.header.line} are: "
            f"{listing(first.header.filled, 20)}."
        )
    read = [t for t in members if t.sheet is first.sheet and t.has(*_BOUNDS) == first.has(*_BOUNDS)]
    read += [table for table in limits if table.sheet is first.sheet or not first.has(*_BOUNDS)]

    groups: dict[str, GroupEntry] = {}
    for table in read:
        _read_table(table, groups, remarks)
    for table in tables:
        if table.has(*_BOUNDS) and table not in read:
            message = f"The limits in {table} of {table.sheet.source} were not read."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    if unread := unread_rows(first.sheet, [table for table in read if table.sheet is first.sheet]):
        remarks.notes.append(f"No groups were taken from {row_numbers(unread)} of {path}.")
    if not groups:
        raise no_table(path, sheets, tables, _WANTED)
    if not any(group.limits for group in groups.values()):
        message = f"{path} limits no group: every min and max in it is empty."
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    for group in groups.values():
        group.assets = list(dict.fromkeys(group.assets))
    return list(groups.values())


def _read_table(table: Table, groups: dict[str, GroupEntry], remarks: Remarks) -> None:
    table.require_one_column("group", table.label_role, *_BOUNDS)
    rows = _entries(table, remarks)
    bounds = {bound: _limits(table, bound, rows, remarks) for bound in _BOUNDS}
    is_list = table.has("asset") and words.fold(table.heading("asset")) in _LISTS
    for at, row in enumerate(rows):
        label, cell = table.cell(row, "group"), table.label(row)
        # "Tech" and "tech" are one group. Split in two, each half could take the whole limit.
        key = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if not cell and key not in groups:
            raise EntryError(
                f"{table.where(row)} limits the group {label!r}, which has no assets. The groups "
                f"are: {listing((group.label for group in groups.values()), 12)}."
            )
        group = groups.setdefault(key, GroupEntry(label))
        names = re.split(r"[\s;,|]+", cell) if is_list else [cell]
        group.assets += filter(None, names)
        for bound, values in bounds.items():
            value = values[at]
            if not math.isnan(value) and not math.isclose(
                group.limits.setdefault(bound, value), value
            ):
                raise EntryError(
                    f"{table.where(row)}: the {table.heading('group')} {group.label!r} has the "
                    f"{bound} {group.limits[bound]:g} and {value:g}. Give one value for the group."
                )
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
        elif not group or (table.has(*NAMES) and not asset):
            raise EntryError(f"{table.where(row)}: give both a group and an asset.")
        else:
            table.require_width(row)
            rows.append(row)
    source = table.sheet.source
    if text:
        remarks.notes.append(
            f"Set aside {row_numbers(text)} of {source}, as text: {listing(text, 3)}."
        )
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
    if any(has_number(table.cell(row, bound)) for bound in _BOUNDS):
        return False
    if len(row.filled) == 1:
        return len(row.filled[0].split()) > 3 or row.after_gap or ":" in row.filled[0]
    is_labelled = row.filled[0].endswith(":") or re.match(r"\w[\w ]*: ", row.filled[0])
    return bool(is_labelled) and (row.after_gap or not table.cell(row, "group"))


def _is_outside_groups(table: Table, row: Row) -> bool:
    """A fund lists its cash, its derivatives and a total, none of which has a sector."""
    group, (ticker, _, name) = table.cell(row, "group"), table.names(row)
    is_fund = table.has("name", "kind")
    if _NOT_A_SECTOR.fullmatch(group):
        return True
    if words.NO_NAME.fullmatch(group):
        is_known = words.TOTAL.fullmatch(ticker or name) or words.CASH.fullmatch(ticker or name)
        is_limited = any(has_number(table.cell(row, bound)) for bound in _BOUNDS)
        return bool(is_known) or (is_fund and bool(group) and not is_limited)
    if words.TOTAL.fullmatch(group) and not table.label(row):
        return True
    has_no_ticker = table.has("asset") and not ticker and bool(name)
    return has_no_ticker or (is_fund and bool(words.CASH.fullmatch(name)))


def _limits(table: Table, bound: str, rows: list[Row], remarks: Remarks) -> list[float]:
    """Weights as fractions, in the unit of the cell or else in that of its heading."""
    if not table.has(bound):
        return [math.nan] * len(rows)
    stated = table.meanings[table.columns[bound]].unit
    numbers = table.numbers(table.columns[bound], rows, remarks)
    bare = [
        (row, n) for row, n in zip(rows, numbers, strict=True) if abs(n.value) > 0 and not n.unit
    ]
    if bare:
        _check_bare(table, bound, *max(bare, key=lambda pair: abs(pair[1].value)), remarks)
    return [number.value / _SCALES[number.unit or stated] for number in numbers]


def _check_bare(table: Table, bound: str, row: Row, largest: Number, remarks: Remarks) -> None:
    stated, value = table.meanings[table.columns[bound]].unit, largest.value
    said = f"{table.where(row)}: group {table.cell(row, 'group')!r} has the {bound} {value:g}"
    if stated == "%" and abs(value) <= 1:
        # A spreadsheet stores 30% as 0.3, whatever the heading above it says.
        raise EntryError(
            f"{said} under {table.heading(bound)!r}, which may mean {value:g}% or "
            f"{100 * value:g}%. Call the column {bound}, and write limits as 0.3 or 30%."
        )
    if not stated and abs(value) > _MOST_BARE_LIMIT:
        raise EntryError(
            f"{said}. Give a fraction or a percentage, such as 0.3 or 30%. If it is "
            f"{value:g} times the portfolio, write {100 * value:g}%."
        )
    if not stated and abs(value) > 1:
        message = f"{said}, which is read as {100 * value:g}% of the portfolio."
        remarks.warnings.append(Notice(Trouble.UNITS, message))
