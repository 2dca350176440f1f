"""What the headings of a dated table say, beyond the one heading that is applied to it all."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from data_loaders.accounts.vocabulary import unit_in
from data_loaders.cells.numerals import is_number
from data_loaders.cells.scales import scale_of
from data_loaders.dated.columns import NamedColumns
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble


class Part(NamedTuple):
    """One file of a table, with its columns of values and their heading, if they have one."""

    columns: NamedColumns
    places: list[int]
    heading: str


def doubts_of_units(parts: list[Part]) -> Iterator[Notice]:
    """Refuse files whose headings give different units, and warn of those that may."""
    headings = {part.heading.casefold(): part for part in parts}
    if len(headings) > 1:
        found = listing(f"{p.heading!r} in {p.columns.table.source}" for p in headings.values())
        units = {(scale_of(each.heading)[0], unit_in(each.heading)) for each in parts}
        if len(units) > 1:
            raise DataError(f"The files differ in their units: {found}. Write them all in one.")
        yield Notice(Trouble.UNITS, f"The files are read in one unit, though they have {found}.")
    signed = [part for part in parts if part.columns.has_percent_signs()]
    if 0 < len(signed) < len(parts):
        message = (
            f"{signed[0].columns.table.source} has percent signs, and other files have none. An "
            "asset that has any is read in percent in every file. Write them all alike."
        )
        yield Notice(Trouble.UNITS, message)


def unread_headers(part: Part) -> Iterator[Notice]:
    """Warn of each row above the values that tells some assets from others, as Short may."""
    columns = part.columns
    for row in columns.table.headers:
        cells = dict.fromkeys(row[at] for at in part.places)
        is_band = len(cells) > 1 and any(row[at] for at in part.places[1:])
        has_numbers = any(map(is_number, cells))  # as a row without a date has, which is named too
        if is_band and not has_numbers and row is not columns.names:
            message = (
                f"Not read: the header row with {listing(filter(None, cells))}. Each number is "
                "taken as it stands, so it must have its own sign and unit."
            )
            yield Notice(Trouble.LEFT_OUT, message)
