"""Numbers by date and name, from a file in any layout that prices may have, or from a frame."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from data_loaders.accounts.vocabulary import PER_WHOLE, unit_in
from data_loaders.calendars import day_numbers
from data_loaders.cells.percentages import divided_again
from data_loaders.cells.table import Table
from data_loaders.cells.vocabulary import NO_UNIT, key
from data_loaders.dated.arranging import Arranged, arranged
from data_loaders.dated.columns import NamedColumns, named_after, several_numbers
from data_loaders.dated.headings import Part, doubts_of_units, unread_headers
from data_loaders.dated.opening import Given, read_given
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, capped, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.tables.joining import assemble
from data_loaders.tables.layouts import Layout, layouts
from data_loaders.tables.panel import Panel

_WITHOUT_UNIT = "take the unit out of the heading"


@dataclass(frozen=True)
class Spell:
    """The first and the last day on which an asset is a member, as ISO dates."""

    asset: str
    start: str
    end: str


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A row is known at the close of its date.

    Attributes:
        values: A row per date, in order, and a column per name. NaN where there is no value.
        source: What messages call it.
        in_percent: Whether the input was marked as percent or basis points. The values are
            fractions all the same.
        dated: False for a table of one row that holds at all times.
        lists_changes: Whether it has a row only when something changes, and so never grows old.
        unpriced: The spells of the members that have no prices, and so no column of values.
        heading: The heading over all the values, if they have one, as those of a long table do.
        captions: Whatever else stands above the values, such as a title or a merged cell.
        has_percent_formats: Whether a workbook may show some of the values as percentages.
    """

    values: pd.DataFrame
    source: str
    warnings: tuple[Notice, ...] = ()
    in_percent: bool = False
    dated: bool = True
    lists_changes: bool = False
    unpriced: tuple[Spell, ...] = field(default=(), repr=False)
    heading: str = ""
    captions: tuple[str, ...] = ()
    has_percent_formats: bool = False

    def renamed(self, identifiers: Mapping[str, str]) -> DatedTable:
        """Return the table with each permanent identifier under the name that the prices use."""
        names = {code: name for code, name in identifiers.items() if name not in self.values}
        return replace(self, values=self.values.rename(columns=names)) if names else self

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of its dates, names and values, whichever way they were stored."""
        values = self.values.sort_index(axis="columns")
        digest = hashlib.sha256(json.dumps([self.in_percent, *values.columns]).encode())
        digest.update(day_numbers(values.index).astype("<i8").tobytes())
        digest.update(np.ascontiguousarray(values.fillna(np.inf), dtype="<f8").tobytes())
        return digest.hexdigest()


def read_dated(
    source: Any, flag: str, options: ReadOptions = DEFAULTS, market: Market | None = None
) -> DatedTable:
    """Read a file or a frame that was given as the option ``flag``, to go with ``market``."""
    return read_given(
        source, flag, options, lambda given: dated_numbers(given, given.tables()), market
    )


def read_in_units(
    source: Any, flag: str, units: str, options: ReadOptions, market: Market
) -> DatedTable:
    """Read a table whose units the user has stated, so that its heading rescales nothing."""
    in_percent = units.endswith("percent")

    def read(given: Given) -> DatedTable:
        return dated_numbers(given, given.tables(), follows_heading=False, in_percent=in_percent)

    table = read_given(source, flag, options, read, market)
    headed = PER_WHOLE[unit_in(table.heading)]
    stated = PER_WHOLE["%" if in_percent else "fraction"]
    if stated > 1 and table.has_percent_formats and not table.in_percent:
        remedy = f"give {flag}-units {units.replace('percent', 'fraction')}"
        table = replace(table, warnings=(*table.warnings, divided_again(table.source, remedy)))
    if table.in_percent or headed in (1, stated):
        return table
    message = f"{flag} is read as {units}, as stated, though its heading is {table.heading!r}."
    return replace(table, warnings=(*table.warnings, Notice(Trouble.UNITS, message)))


def dated_numbers(
    given: Given,
    tables: list[Table],
    *,
    empty_is_zero: bool = False,
    adds_up: bool = False,
    follows_heading: bool = True,
    in_percent: bool = False,
) -> DatedTable:
    """Read the numbers as they stand. Nothing is assumed of their size or their sign.

    Args:
        empty_is_zero: Whether an empty cell will count as zero, so that an error may not be one.
        adds_up: Whether two equal values may be parts of one, so that neither may be dropped.
        follows_heading: Whether a heading such as ``Return (%)`` marks the values as percent.
        in_percent: Whether the user said so, so that one percent sign stands for all.
    """
    parts = [arranged(table, given) for table in tables]
    panel, heading = _panel(given, parts, empty_is_zero)
    if panel.french:
        panel.blank_missing_codes()
        panel.warnings.append(_read_as_french(panel.source))
    values = panel.values
    if values.isna().all(axis=None):
        raise DataError(f"{panel.source} holds no numbers. Check that it is the right table.")
    if np.isinf(values.to_numpy()).any():
        place, _ = panel.first(np.isinf(values.to_numpy()))
        raise DataError(f"{place}: the value is infinite. Empty the cell.")
    warnings = [each for each in panel.warnings if each.kind is not Trouble.NOT_AN_ASSET]
    if repeats := [place for part in parts for place in part.columns.table.repeats]:
        problem = f"{repeats[0]} repeats an earlier value of the same date and asset"
        if adds_up:
            raise DataError(f"{problem}. If both count, give their sum once. If not, remove one.")
        warnings.append(Notice(Trouble.LEFT_OUT, f"{problem}. Such values are not added up."))
    if adds_up and panel.overlaps:
        message = (
            f"Several files give the same {counted(panel.overlaps, 'value')} for a date and an "
            "asset, and each counts once. If they are parts of one position, give their sum."
        )
        warnings.append(Notice(Trouble.LEFT_OUT, message))
    filled = [place for part in parts for place in part.columns.table.filled]
    if filled and empty_is_zero:
        message = (
            f"{filled[0]} is empty, but is not read as zero, since another row of that date has a "
            "value. Rows that share a date are merged. If one replaces the other, remove the other."
        )
        warnings.append(Notice(Trouble.GUESS, message))
    percent = [name for name, units in panel.units.items() if units.endswith("percent")]
    if percent and heading and not any(part.columns.has_percent_signs() for part in parts):
        if follows_heading:
            warnings += _rescaled_by_word(panel.source, heading, PER_WHOLE["%"])
        else:
            percent = []
    is_percent = values.columns.isin(percent) | (in_percent and bool(percent))
    bare = values.columns[~is_percent & values.any()]
    if percent and len(bare):
        message = f"{listing(percent)} is read in percent, but {listing(bare)} has no such sign."
        warnings.append(Notice(Trouble.UNITS, message))
    if panel.percent_formats.intersection(percent):
        warnings.append(divided_again(panel.source, _WITHOUT_UNIT))
    values = values / np.where(is_percent, 100, 1)
    captions = tuple(text for part in parts for text in part.columns.captions() if text != heading)
    table = as_table(given, values, warnings)
    return replace(
        table,
        in_percent=bool(percent),
        heading=heading,
        captions=captions,
        has_percent_formats=bool(panel.percent_formats),
    )


def _read_as_french(source: str) -> Notice:
    message = (
        f"{source} is read as the tables of Kenneth French's library are: in percent, and with "
        "-99.99 and -999 as missing. Of several, the first is read, unless you choose one with "
        "--table"
    )
    return Notice(Trouble.GUESS, message)


def as_table(given: Given, values: pd.DataFrame, warnings: list[Notice]) -> DatedTable:
    """Return the values that were read, with warnings that name their option and its remedies."""
    reworded = [Notice(each.kind, given.reworded(each), each.subjects) for each in warnings]
    own = [prefixed(given.flag, each) for each in (*given.warnings, *reworded)]
    return DatedTable(values, given.source, tuple(own)).renamed(given.identifiers)


def in_unit_of_heading(table: DatedTable) -> DatedTable:
    """Return the table in fractions, if its heading says percent or basis points."""
    scale = PER_WHOLE[unit_in(table.heading)]
    if table.in_percent:
        return table
    if scale == 1:
        return replace(table, warnings=(*table.warnings, *_units_in_captions(table)))
    warnings = (*table.warnings, *_rescaled_by_word(table.source, table.heading, scale))
    if table.has_percent_formats:
        warnings = (*warnings, divided_again(table.source, _WITHOUT_UNIT, scale))
    return replace(table, values=table.values / scale, in_percent=True, warnings=warnings)


def _rescaled_by_word(source: str, heading: str, scale: int) -> list[Notice]:
    """Warn if a word in the heading, and not a percent sign, has rescaled the numbers.

    A percent sign is beyond doubt, but a word such as pct may be only part of a name.
    """
    message = (
        f"The numbers of {source} are divided by {scale:,}, because of the heading {heading!r}. "
        "If they are fractions already, call the column value."
    )
    return [] if "%" in NO_UNIT.sub("", heading) else [Notice(Trouble.UNITS, message)]


def _units_in_captions(table: DatedTable) -> list[Notice]:
    """Warn of a unit in a title or a merged cell, which is not applied.

    It may speak of only some of the columns, or of something else.
    """
    captions = [repr(text) for text in table.captions if PER_WHOLE[unit_in(text)] > 1]
    message = (
        f"{table.source} has {listing(captions, 3)} above its numbers, which is not taken for "
        "their unit. If it is, write them as fractions, or as in 5%."
    )
    return [Notice(Trouble.UNITS, message)] if captions else []


def without_blank_rows(table: DatedTable, flag: str) -> DatedTable:
    """Leave out the rows that have no value at all, and make the other empty cells zero."""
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


def _panel(given: Given, tables: list[Arranged], empty_is_zero: bool) -> tuple[Panel, str]:
    """The values, and the heading of their field if they have one.

    A field is never chosen as one of prices is: beside a score, that might be the return.
    """
    stated = None if any(table.is_long for table in tables) else tables[0].stated
    found = [(table.columns, _layouts(table.columns, stated)) for table in tables]
    assets = {
        name: its for _, own in found for layout in own for name, its in layout.assets.items()
    }
    fields = list(dict.fromkeys(name for own in assets.values() for name in own if name))
    field = stated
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
            raise several_numbers(given, fields)

    warnings = []
    if stated is None and field and (others := [n for n in fields or assets if n != field]):
        warnings.append(Notice(Trouble.LEFT_OUT, f"Not read: column {listing(others, 12)}."))
    parts = [_part(columns, own, field or stated) for columns, own in found]
    if len(parts) > 1:
        warnings += doubts_of_units([part for part in parts if part.places])
    for part in parts:
        columns, read = part.columns, part.places
        if not fields:
            warnings += unread_headers(part)
        if empty_is_zero:
            columns.require_no_errors(read)
        elif error := columns.first_error(read):
            warnings.append(Notice(Trouble.LEFT_OUT, f"{error}, and is read as an empty cell."))
    options = replace(given.options, column=field)
    panel = assemble([each.table for each, _ in found], given.source, options, "rates", chosen)
    panel.warnings += capped(warnings)
    return panel, field or _shared_heading(*found[0])


def _part(columns: NamedColumns, found: list[Layout], field: str | None) -> Part:
    places = _places(found, field)
    own = (name or asset for each in found for asset, its in each.assets.items() for name in its)
    heading = next((name for name in own if field and key(name) == key(field)), "")
    return Part(columns, places, heading or _shared_heading(columns, found))


def _shared_heading(columns: NamedColumns, found: list[Layout]) -> str:
    """What another header row says over every asset, as a frame's upper level of columns may."""
    places = _places(found, None)
    rows = [row for row in columns.table.headers if row is not columns.names]
    return next((row[places[0]] for row in rows if len({row[at] for at in places}) == 1), "")


def _layouts(columns: NamedColumns, stated: str | None) -> list[Layout]:
    """Return the table's layouts at a first look, which leaves no remarks on the table."""
    unmarked = copy(columns)
    unmarked.table = replace(columns.table, notes=[], warnings=[], repeats=[])
    if stated in columns.names:
        with suppress(DataError):  # under two header rows, it may be a field after all
            found = layouts(unmarked, None, None)
            if any(stated in layout.assets for layout in found):
                return found
    return layouts(unmarked, stated, None)


def _places(found: list[Layout], heading: str | None) -> list[int]:
    """The columns of the field or the asset that has this heading, or else all those of values."""
    return [
        at
        for layout in found
        for asset, fields in layout.assets.items()
        for name, at in fields.items()
        if heading is None or key(heading) == key(name or asset)
    ]
