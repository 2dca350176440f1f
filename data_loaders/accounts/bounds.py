"""The least and the greatest weight of each asset, and the columns that give such limits."""

from __future__ import annotations

import math
from collections.abc import Mapping

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.finding import tables_by_asset
from data_loaders.accounts.sheets import EntryError, File, Remarks, Row, read_sheets
from data_loaders.accounts.spelling import Number
from data_loaders.accounts.tables import Table, asset_rows, warn_of_unread_columns
from data_loaders.cells.percentages import divided_again
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

SIDES = ("min", "max")
_WANTED = "asset (or ticker, symbol), and with min or max"
_MOST_BARE_LIMIT = 2  # beyond it, a number with no unit is likelier a percentage than leverage


def read_bound_entries(
    path: File, options: ReadOptions | None, remarks: Remarks
) -> dict[str, dict[str, float]]:
    """Each asset's ``min`` and ``max``, as far as they are given."""
    sheets = read_sheets(path, options, words.BOUNDS, remarks)
    found = tables_by_asset(
        path, sheets, words.BOUNDS, remarks, roles=SIDES, what="bounds", wanted=_WANTED
    )
    bounds: dict[str, dict[str, float]] = {}
    for table in found:
        table.require_one_column(table.label_role, *SIDES)
        _refuse_groups(table)
        warn_of_unread_columns(table, SIDES, remarks, matters=bool)
        rows = asset_rows(table, SIDES, "bound", remarks)
        owners = {row.line: table.label(row) for row in rows}
        for side in SIDES:
            values = limits_in(table, side, rows, owners, remarks)
            for row, value in zip(rows, values, strict=True):
                own = bounds.setdefault(table.label(row), {})
                said = f"{table.where(row)}: {table.label(row)} has the {side}"
                record_once(own, side, value, said)
    if not any(bounds.values()):
        raise EntryError(f"{path} bounds no asset. Give some asset a min or a max.")
    return {asset: own for asset, own in bounds.items() if own}


def limits_in(
    table: Table, side: str, rows: list[Row], of_weights: Mapping[int, str], remarks: Remarks
) -> list[float]:
    """The limits of one side in these rows, with NaN where there is none.

    Args:
        of_weights: The lines that limit a weight, and whose it is. Their size is checked.
    """
    numbers = table.numbers(table.columns.get(side), rows, remarks)
    bare = [
        (row, number.value)
        for row, number in zip(rows, numbers, strict=True)
        if abs(number.value) > 0 and not number.unit and row.line in of_weights
    ]
    if bare:
        row, value = max(bare, key=lambda pair: abs(pair[1]))
        said = f"{table.where(row)}: {of_weights[row.line]} has the {side} {value:g}"
        _check_bare(table, side, value, said, remarks)
    return in_fractions(table, side, numbers, remarks)


def in_fractions(table: Table, role: str, numbers: list[Number], remarks: Remarks) -> list[float]:
    """A column's numbers, each in the unit of its cell or else in that of its heading."""
    stated = table.meanings[table.columns[role]].unit if table.has(role) else ""
    scale = words.PER_WHOLE[stated]
    bare = [number.value for number in numbers if not number.unit]
    if scale > 1 and table.sheet.percentages.may_include(bare):
        what = f"{table.heading(role)!r} in {table.sheet.source}"
        remarks.warnings.append(divided_again(what, f"call the column {role}", scale))
    return [number.value / words.PER_WHOLE[number.unit or stated] for number in numbers]


def record_once(given: dict[str, float], key: str, value: float, said: str) -> None:
    """Keep a value unless it is missing, and refuse one that contradicts an earlier row."""
    if not math.isnan(value) and not math.isclose(given.setdefault(key, value), value):
        raise EntryError(f"{said} {given[key]:g} and {value:g}. Give one value.")


def _check_bare(table: Table, side: str, largest: float, said: str, remarks: Remarks) -> None:
    stated = table.meanings[table.columns[side]].unit
    if stated == "%" and abs(largest) <= 1:
        # A spreadsheet stores 30% as 0.3, whatever the heading above it says.
        raise EntryError(
            f"{said} under {table.heading(side)!r}, which may mean {largest:g}% or "
            f"{100 * largest:g}%. Call the column {side}, and write limits as 0.3 or 30%."
        )
    if not stated and abs(largest) > _MOST_BARE_LIMIT:
        raise EntryError(
            f"{said}. Give a fraction or a percentage, such as 0.3 or 30%. If it is "
            f"{largest:g} times the portfolio, write {100 * largest:g}%."
        )
    if not stated and abs(largest) > 1:
        message = f"{said}, which is read as {100 * largest:g}% of the portfolio."
        remarks.warnings.append(Notice(Trouble.UNITS, message))


def _refuse_groups(table: Table) -> None:
    """Refuse a table that seems to limit groups, lest a group's limit pass for each member's."""
    for heading in table.header.cells:
        if words.fold(heading) in ("group", "loading"):
            raise EntryError(
                f"{table.sheet.source} has a column {heading!r}, so it seems to limit groups. Give "
                "it as --groups, or delete that column."
            )
