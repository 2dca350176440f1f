"""A dated table, cut down to the columns that are read, so that its layout is beyond doubt."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from data_loaders.cells import vocabulary
from data_loaders.cells.numerals import ABBREVIATED, is_number, parse_numbers, unabbreviated
from data_loaders.cells.table import Table
from data_loaders.dated.columns import NamedColumns, named_after
from data_loaders.dated.opening import Given
from data_loaders.dated.qualifiers import require_only_members, require_signed_weights
from data_loaders.errors import DataError
from data_loaders.parsing.naming import COLUMN_NUMBER


@dataclass(frozen=True)
class Arranged:
    """A table that the price readers can take in only one way.

    Attributes:
        is_long: Whether it has a row for each date and asset, with one column of values.
        stated: In any other table, the asset or the field that the user chose.
    """

    columns: NamedColumns
    is_long: bool = False
    stated: str | None = None


def arranged(table: Table, given: Given) -> Arranged:
    """Settle the columns of dates and assets, and warn of the others that are left out."""
    columns = _with_amounts_in_full(NamedColumns(table, given))
    stated = given.said.get("value") or None
    if stated and stated.startswith("#") and COLUMN_NUMBER.fullmatch(stated):
        stated = columns.label(columns.stated("value") or 0)
    if blocks := _blocks(columns):
        table.warnings += columns.unread(blocks)
        columns.warn_of_late_rows(at for at in sorted(blocks) if columns.kinds[at] == "date")
        return Arranged(columns, stated=stated)

    dates = columns.row_dates()
    if not dates:
        raise DataError(
            f"{table.source} has no dates. Give {given.flag} a row for each date, with the dates "
            "in a column that is named date, or in a frame's index."
        )
    columns.warn_of_late_rows(dates)
    headings = {at: columns.names[at] for at in dates}
    if len(dates) == 1 and columns.keys[dates[0]] not in vocabulary.DATE:
        headings[dates[0]] = "date" if any(columns.names) else ""
    asset = _asset(columns, dates)
    columns.require_no_errors(dates if asset is None else (*dates, asset))
    if asset is None:
        values = columns.values({*dates})
        return Arranged(_only(columns, headings | dict.fromkeys(values)), stated=stated)

    value = columns.value({*dates, asset})
    if given.flag == "--weights":
        require_signed_weights(columns, {*dates, asset, value}, value)
    elif given.flag == "--members":
        _require_marks_agree(columns, {*dates, asset, value}, value)
    is_permanent = columns.keys[asset] in vocabulary.PERMANENT_ID
    headings[asset] = columns.names[asset] if is_permanent else "ticker"
    if is_permanent and not given.identifiers and "asset" not in given.said:
        headings |= dict.fromkeys(columns.named(("ticker", "symbol", "tic"))[:1], "ticker")
    headings[value] = columns.names[value] or "value"
    return Arranged(_only(columns, headings), is_long=True)


def _require_marks_agree(columns: NamedColumns, read: set[int], value: int) -> None:
    place = partial(columns.table.origin.place, column=columns.label(value))
    marks, _ = parse_numbers(columns.table.column(value), place, lambda: columns.usual_mark)
    require_only_members(columns, read, columns.remedy(value=value), ~(marks > 0))


def _only(columns: NamedColumns, headings: Mapping[int, str | None]) -> NamedColumns:
    """These columns in this order, each under its new heading if it has one."""
    table, places = columns.table, list(headings)
    table.warnings += columns.unread(headings)
    headers = [
        [(row is columns.names and headings[at]) or row[at] for at in places]
        for row in table.headers
    ]
    kept = replace(table, headers=headers, column=lambda index: table.column(places[index]))
    return NamedColumns(kept, columns.given)


def _asset(columns: NamedColumns, dates: tuple[int, ...]) -> int | None:
    """The column of assets, if the table is long. It may have one date, or one asset on each."""
    if "asset" in columns.given.said:
        return columns.stated("asset")
    identity = columns.identity(dates)
    if identity is not None and columns.keys[identity] in vocabulary.PERMANENT_ID:
        return identity
    words = [at for at, kind in enumerate(columns.kinds) if kind == "text" and at not in dates]
    is_headed = any(columns.keys[at] in ("", *vocabulary.NAMES) for at in words)
    is_divided = bool(words) and columns.distinct(*dates, *words) > columns.distinct(*dates)
    numbers = [columns.names[at] for at in columns.numbers(dates)] if words else []
    has_value = len(numbers) == 1 and named_after(columns.given.flag, numbers) is not None
    if identity is None and not (is_headed or is_divided or has_value):
        return None
    if identity is not None and columns.kinds[identity] != "text" and not is_divided:
        return identity
    asset = columns.asset(dates)
    return identity if asset is None else asset


def _blocks(columns: NamedColumns) -> set[int]:
    """The columns of blocks that stand side by side, each with its own dates, if there are any.

    Their dates have one heading, but for a number or the name of the asset that follows.
    """
    is_named = not columns.given.said.keys().isdisjoint(("date", "asset"))
    if is_named or columns.kinds.count("date") < 2:
        return set()
    dates = columns.dates()
    blocks = columns.side_by_side(columns.values({*dates}))
    if blocks is None or columns.identity(dates) is not None:
        return set()
    keys = [(columns.keys[start], columns.keys[values[0]]) for (start,), values in blocks.items()]
    unnumbered = {re.sub(r"\d", "", heading) for heading, _ in keys}
    unnamed = {heading.removeprefix(asset).removesuffix(asset) for heading, asset in keys}
    if len(unnumbered) > 1 and len(unnamed) > 1:
        return set()
    return {at for start, values in blocks.items() for at in (*start, *values)}


def _with_amounts_in_full(columns: NamedColumns) -> NamedColumns:
    """Return the columns with amounts such as a volume of 850K or 1.25M spelt in full."""
    table = columns.table
    short = set()
    for at, sample in enumerate(columns.samples):
        others = [cell for cell in sample if not is_number(cell)]
        is_names = columns.keys[at] in vocabulary.NAMES
        if others and not is_names and all(re.match(ABBREVIATED, cell) for cell in others):
            short.add(at)

    def column(at: int) -> pa.Array:
        return unabbreviated(table.column(at)) if at in short else table.column(at)

    return NamedColumns(replace(table, column=column), columns.given) if short else columns
