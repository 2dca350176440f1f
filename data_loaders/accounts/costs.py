"""What it costs to trade and to borrow each asset."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.finding import tables_by_asset
from data_loaders.accounts.sheets import File, Remarks, Row, Sheet, read_sheets, warn_of_errors
from data_loaders.accounts.tables import NAMES, Table, asset_rows, warn_of_unread_columns
from data_loaders.cells.table import clean_name
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

Costs: TypeAlias = File | pd.DataFrame | pd.Series | Mapping[Any, float]

_WANTED = "asset (or ticker, symbol), and with cost_bps or borrow_bps"
_MOST_BPS = {"cost": 5000, "borrow": math.inf}
_BPS_IN = {"bp": 1, "%": 100, "fraction": 10_000}
_LEAST_USUAL_BPS = 0.05


def cost_table(source: Costs, options: ReadOptions | None, remarks: Remarks) -> pd.DataFrame:
    """``cost_bps`` and ``borrow_bps`` by asset, with NaN where none is given."""
    if isinstance(source, str | os.PathLike):
        tables = _file_tables(source, options, remarks)
    else:
        tables = [_typed_table(source)]
        warn_of_errors(tables[0].sheet, remarks)
    costs: dict[str, dict[str, float]] = {}
    for table in tables:
        table.require_one_column(table.label_role, *_MOST_BPS)
        rows = asset_rows(table, list(_MOST_BPS), "cost", remarks)
        for role in _MOST_BPS:
            for row, bps in zip(rows, _basis_points(table, role, rows, remarks), strict=True):
                given = costs.setdefault(table.label(row), {})
                if not math.isnan(bps) and not math.isclose(given.setdefault(role, bps), bps):
                    raise DataError(
                        f"{table.where(row)}: {table.label(row)} has the {role}_bps "
                        f"{given[role]:g} and {bps:g}. Give one of them."
                    )
        warn_of_unread_columns(table, _MOST_BPS, remarks)
    if not any(costs.values()):
        raise DataError(f"{tables[0].sheet.source} gives no cost. Give some asset a cost_bps.")
    columns = {f"{role}_bps": [each.get(role) for each in costs.values()] for role in _MOST_BPS}
    return pd.DataFrame(columns, pd.Index(list(costs), name="asset"), dtype=float)


def _gives_costs(table: Table) -> bool:
    return table.has(*NAMES) and table.has(*_MOST_BPS)


def _file_tables(path: File, options: ReadOptions | None, remarks: Remarks) -> list[Table]:
    sheets = read_sheets(path, options, words.COSTS, remarks)
    return tables_by_asset(
        path, sheets, words.COSTS, remarks, roles=_MOST_BPS, what="costs", wanted=_WANTED
    )


def _typed_table(source: object) -> Table:
    """Costs from Python as the cells of a sheet, so that they are checked as a file's are."""
    if isinstance(source, pd.DataFrame):
        headings = list(map(str, source.columns))
        lines = list(source.itertuples(name=None))
    elif isinstance(source, pd.Series | Mapping):
        name = str(getattr(source, "name", ""))
        heading = words.read_heading(name, words.COSTS)
        is_named = heading and (heading.unit or heading.role == "borrow")
        headings, lines = [name if is_named else "cost_bps"], list(source.items())
    else:
        raise DataError(
            "Give the costs as a path, as a DataFrame with cost_bps or borrow_bps, or as cost_bps "
            f"by asset, not as a {type(source).__name__}."
        )
    read = [words.read_heading(heading, words.COSTS) for heading in headings]
    meanings = {place: heading for place, heading in enumerate(read, 1) if heading}
    if not any(heading.role == "asset" for heading in meanings.values()):
        meanings[0] = words.Heading("asset", 0)
    rows = [Row(at, list(map(_text, cells))) for at, cells in enumerate(lines, 1)]
    sheet = Sheet("The table of costs", rows, is_typed=True)
    table = Table(sheet, Row(0, ["asset", *headings]), meanings, rows=rows)
    if not _gives_costs(table):
        raise DataError(
            f"The costs need a column cost_bps or borrow_bps. They have: {listing(headings)}."
        )
    return table


def _text(value: object) -> str:
    return "" if value is None or value is pd.NA or value != value else clean_name(str(value))


def _basis_points(table: Table, role: str, rows: list[Row], remarks: Remarks) -> list[float]:
    """Each cost in the unit of its cell, or else in that of its heading."""
    if not table.has(role):
        return [math.nan] * len(rows)
    heading, stated = table.heading(role), table.meanings[table.columns[role]].unit
    costs, bare = [], []
    for row, number in zip(rows, table.numbers(table.columns[role], rows, remarks), strict=True):
        said = f"{table.where(row)}: the {heading} of {table.label(row)} is {table.cell(row, role)}"
        unit = number.unit or stated
        if abs(number.value) > 0 and (not unit or number.currency or "$" in table.cell(row, role)):
            raise DataError(
                f"{said}, which is not said to be in basis points or in percent. Call the column "
                f"{role}_bps or {role}_pct, or write cells such as 10 bp or 0.1%."
            )
        costs.append(round(number.value * _BPS_IN[unit or "bp"], 10))
        if costs[-1] < 0 or costs[-1] > _MOST_BPS[role]:
            most = f"from 0 to {_MOST_BPS[role]}" if role == "cost" else "0 or more"
            raise DataError(f"{said}. Give {most} basis points.")
        if not number.unit and number.value > 0:
            bare.append(costs[-1])
    # A spreadsheet stores 0.1% as 0.001, whatever the heading above it says.
    in_workbook = table.sheet.separator is None and not table.sheet.is_typed
    is_formatted = stated == "bp" and table.sheet.percentages.may_include(bare)
    if bare and (max(bare) < _LEAST_USUAL_BPS or (in_workbook and stated == "%") or is_formatted):
        message = (
            f"{table.sheet.source}: the largest {heading} is read as {max(bare):g} bp. If its "
            f"cells are fractions, or formatted as percentages, call the column {role}_fraction."
        )
        remarks.warnings.append(Notice(Trouble.UNITS, message))
    return costs
