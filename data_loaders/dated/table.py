"""Numbers by date and name, from a file in any layout that prices may have, or from a frame."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from data_loaders.calendars import day_numbers
from data_loaders.cells import vocabulary
from data_loaders.cells.numerals import is_number
from data_loaders.cells.table import Table
from data_loaders.cells.vocabulary import key
from data_loaders.dated.opening import Given, read_given
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.tables.columns import Columns
from data_loaders.tables.joining import assemble
from data_loaders.tables.layouts import Layout, layouts
from data_loaders.tables.panel import Panel


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A row is known at the close of its date.

    Attributes:
        values: A row per date, in order, and a column per name. NaN where there is no value.
        source: What messages call it.
        in_percent: Whether the input had percent signs. The values are fractions all the same.
        dated: False for a table of one row that holds at all times.
        lists_changes: Whether it has a row only when something changes, and so never grows old.
    """

    values: pd.DataFrame
    source: str
    warnings: tuple[Notice, ...] = ()
    in_percent: bool = False
    dated: bool = True
    lists_changes: bool = False

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of its dates, names and values, whichever way they were stored."""
        values = self.values.sort_index(axis="columns")
        digest = hashlib.sha256(json.dumps([self.in_percent, *values.columns]).encode())
        digest.update(day_numbers(values.index).astype("<i8").tobytes())
        digest.update(np.ascontiguousarray(values.fillna(np.inf), dtype="<f8").tobytes())
        return digest.hexdigest()


def read_dated(source: Any, flag: str, options: ReadOptions = DEFAULTS) -> DatedTable:
    """Read a file, a FILE:COLUMN or a frame, given as the option ``flag``."""
    return read_given(source, flag, options, lambda given: dated_numbers(given, given.tables()))


def dated_numbers(given: Given, tables: list[Table]) -> DatedTable:
    """The numbers as they stand. Nothing is assumed of their size or their sign."""
    panel = _panel(given, [_with_assets_named(table, given) for table in tables])
    values = panel.values
    if values.isna().all(axis=None):
        raise DataError(f"{panel.source} holds no numbers. Check that it is the right table.")
    if np.isinf(values.to_numpy()).any():
        place, _ = panel.first(np.isinf(values.to_numpy()))
        raise DataError(f"{place}: the value is infinite. Empty the cell.")
    warnings = [*given.warnings]
    warnings += [each for each in panel.warnings if each.kind is not Trouble.NOT_AN_ASSET]
    percent = [name for name, units in panel.units.items() if units.endswith("percent")]
    is_percent = values.columns.isin(percent)
    bare = values.columns[~is_percent & values.any()]
    if percent and len(bare):
        message = f"{listing(percent)} is read in percent, but {listing(bare)} has no such sign."
        warnings.append(Notice(Trouble.UNITS, message))
    return DatedTable(
        values / np.where(is_percent, 100, 1),
        panel.source,
        tuple(prefixed(given.flag, warning) for warning in warnings),
        in_percent=bool(percent),
    )


def without_blank_rows(table: DatedTable, flag: str) -> DatedTable:
    """A row with no value at all says nothing. In any other row, an empty cell is zero."""
    is_blank = table.values.isna().all(axis="columns")
    warnings = table.warnings
    if is_blank.any():
        dates = table.values.index[is_blank].strftime("%Y-%m-%d")
        message = (
            f"{flag}: Left out {counted(len(dates), 'row')} with no values, so nothing changes on "
            f"{listing(dates, 3)}. To hold nothing from a date on, write zeros."
        )
        warnings = (*warnings, Notice(Trouble.LEFT_OUT, message))
    return replace(table, values=table.values[~is_blank].fillna(0.0), warnings=warnings)


def named_after(flag: str, headings: list[str]) -> str | None:
    """The heading that is the option's own word, as Weight is that of --weights."""
    word = key(flag.split()[-1]).removesuffix("s")
    alike = [heading for heading in headings if key(heading).removesuffix("s") == word]
    return alike[0] if len(alike) == 1 else None


def _with_assets_named(table: Table, given: Given) -> Table:
    """Unlike one of prices, a long table may have only one date, or only one asset on each."""
    columns = Columns(table, given.options)
    dates = columns.dates()
    if not dates:
        raise DataError(
            f"{table.source} has no dates. Give {given.flag} a row for each date, with the dates "
            "in a column that is named date, or in a frame's index."
        )
    if columns.identity(dates) is not None:
        return table
    for at, name in enumerate(columns.keys):
        if columns.kinds[at] == "text" and name in ("", *vocabulary.LOOSE_ID):
            names = [*columns.names[:at], "ticker", *columns.names[at + 1 :]]
            return replace(table, headers=[names])
    return table


def _panel(given: Given, tables: list[Table]) -> Panel:
    """A field is never chosen as one of prices is: beside a score, that might be the return."""
    found = [layout for table in tables for layout in _layouts(table, given)]
    assets = {name: fields for layout in found for name, fields in layout.assets.items()}
    fields = list(dict.fromkeys(name for own in assets.values() for name in own if name))
    field = given.column
    chosen = None
    if not fields:
        if len(tables) > 1:  # a file for each asset
            field = field or named_after(given.flag, list(assets))
        else:
            chosen = None if field is None else [field]
            field = None
    elif field is None:
        field = fields[0] if len(fields) == 1 else named_after(given.flag, fields)
        if field is None:
            raise DataError(
                f"{given.source} has several columns of numbers: {listing(fields, 12)}. "
                f"{given.how_to_choose(fields[0])}"
            )
    options = replace(given.options, column=field)
    panel = assemble(tables, given.source, options, "rates", chosen)
    if not fields and field is None and chosen is None:
        panel.warnings += _unread_columns(tables, given)
    if any(layout.identity is not None for layout in found):
        panel.warnings += _rival_dates(tables[0], given)
    return panel


def _layouts(table: Table, given: Given) -> list[Layout]:
    """A first look, which leaves no remarks on the table."""
    columns = Columns(replace(table, notes=[], warnings=[]), given.options)
    if given.column in columns.names:
        with suppress(DataError):  # under two header rows, it may be a field after all
            found = layouts(columns, None, None)
            if any(given.column in layout.assets for layout in found):
                return found
    return layouts(columns, given.column, None)


def _rival_dates(table: Table, given: Given) -> list[Notice]:
    """The end of a period may stand beside the later day on which its figures became known."""
    columns = Columns(table, given.options)
    read = columns.dates()[0]
    dated = [at for at, kind in enumerate(columns.kinds) if kind == "date"]
    rivals = [at for at in dated if at != read and not is_number(columns.samples[at][0])]
    if not rivals or columns.keys[read] == "date":
        return []
    message = (
        f"The rows are dated by the column {columns.label(read)}, and not by "
        f"{listing(map(columns.label, rivals))}. Give the name date to the one that says when "
        "each row was known."
    )
    return [Notice(Trouble.GUESS, message)]


def _unread_columns(tables: list[Table], given: Given) -> list[Notice]:
    """In a wide table, a column of words may be an asset whose values are misspelt."""
    names = []
    for table in tables:
        columns = Columns(table, given.options)
        names += [columns.label(at) for at, kind in enumerate(columns.kinds) if kind == "text"]
    message = f"Left out for holding words and not numbers: column {listing(names)}."
    return [Notice(Trouble.LEFT_OUT, message)] if names else []
