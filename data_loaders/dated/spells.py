"""Spells of membership: an asset, a first day and a last one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders import size_limits
from data_loaders.cells.dates import as_text, century_note, counted_dates, parse_dates
from data_loaders.cells.numerals import MISSING
from data_loaders.cells.table import clean_name
from data_loaders.dated.columns import STILL_RUNNING, NamedColumns, Side
from data_loaders.dated.opening import ROLES, Given
from data_loaders.dated.qualifiers import require_only_members
from data_loaders.dated.table import DatedTable, Spell, as_table
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_LONG_AGO = np.datetime64("1700-01-01", "D")
_NO_END = np.datetime64("9999-12-31", "D")


@dataclass(frozen=True)
class SpellColumns:
    """Where a table has each part of a spell."""

    asset: int
    start: int
    end: int | None


def spell_columns(columns: NamedColumns) -> SpellColumns | None:
    """Find the columns of a list of spells, or return None if the table is of another kind.

    Raises:
        DataError: If there are assets and several columns of dates, whose parts are in doubt.
    """
    said = columns.given.said
    if "start" not in said and "end" not in said and ("date" in said or "value" in said):
        return None
    _refuse_other_roles(columns.given)
    dates = columns.all_dates()
    start = _headed(columns, "start")
    end = _headed(columns, "end")
    others = [at for at in dates if not any(_is_same(columns, at, own) for own in (start, end))]
    if end is None and start is not None and columns.kinds[start] == "empty":
        return None
    if not others[1:] and start is None and end is None:
        return None
    used = {at for at in (start, end, *dates) if at is not None}
    asset = columns.asset(dates[:1], used)
    if asset is None:
        if "start" in said or "end" in said:
            raise DataError(
                f"{columns.table.source} has no column that is known to name the assets. Name it, "
                f"and give {columns.remedy(asset=None)}"
            )
        return None
    if start is not None and (end is not None or "end" in said or not others):
        return SpellColumns(asset, start, end)
    if not others:
        return None

    if len(dates) == 2 and start is None and end is None:
        start, end = dates[::-1] if _ends_first(columns, *dates) else dates
    elif len(others) == 1:
        start, end = (others[0], end) if start is None else (start, others[0])
    if start is not None and end is not None and _are_spells(columns, asset, start, end):
        return SpellColumns(asset, start, end)
    raise _which_dates(columns, dates, start, end)


def _refuse_other_roles(given: Given) -> None:
    """Refuse a named column of dates or values, since a spell has only a start and an end."""
    if idle := [role for role in ("date", "value") if given.said.get(role)]:
        rest = {role: heading for role, heading in given.said.items() if role not in idle}
        pairs = listing(f"{role}={given.said[role]}" for role in idle)
        raise DataError(
            f"{given.source} is read as spells, which have no use for {pairs}. Keep only the rows "
            "of members, each starting when it was known, and give "
            f"{replace(given, said=rest).remedy()}"
        )


def _are_spells(columns: NamedColumns, asset: int, start: int, end: int) -> bool:
    """Whether two columns of dates, not both known by their headings, can only bound spells."""
    if not any(columns.names) or not columns.given.said.keys().isdisjoint(("start", "end")):
        return True
    is_open = bool(np.isnat(columns.days(end)).any())  # only a spell lacks a date while it lasts
    is_record = columns.is_of_record(end) or (columns.is_of_record(start) and not is_open)
    if is_record or _ends_first(columns, start, end):
        return False
    signs = (is_open, len(columns.names) == 3, bool(columns.side(start) or columns.side(end)))
    return sum(signs) >= 2 and not columns.numbers({asset, start, end})


def _which_dates(
    columns: NamedColumns, dates: list[int], start: int | None, end: int | None
) -> DataError:
    if (
        start is None
        or end is None
        or columns.is_of_record(end)
        or _ends_first(columns, start, end)
    ):
        start = end = None
    return DataError(
        f"{columns.table.source} has several columns of dates: {columns.labels(dates)}. If each "
        f"row is a spell of membership, give {columns.remedy(start=start, end=end)}\n"
        "If each row names a member on one date, name the column of that date, and give "
        f"{columns.remedy(date=None)}"
    )


def _ends_first(columns: NamedColumns, start: int, end: int) -> bool:
    return bool((columns.days(end) < columns.days(start)).any())


def _is_same(columns: NamedColumns, at: int, other: int | None) -> bool:
    return other is not None and columns.table.column(at).equals(columns.table.column(other))


def membership(columns: NamedColumns, places: SpellColumns) -> DatedTable:
    """Return 1 or 0 for each asset, on each day on which a spell begins or has just ended.

    An asset that has no prices gets no column, so that a long history costs little memory.
    """
    table, given = columns.table, columns.given
    read = [at for at in (places.asset, places.start, places.end) if at is not None]
    columns.require_width()
    columns.require_no_errors(read)
    names = [clean_name(name) for name in as_text(table.column(places.asset)).to_pylist()]
    if "" in names:
        place = table.origin.place(names.index(""), columns.label(places.asset))
        raise DataError(f"{place}: the spell has no asset. Fill it in or remove the row.")
    starts, ends = _days(columns, places)
    columns.warn_of_late_rows([places.start])
    if (ends < starts).any():
        row = int((ends < starts).argmax())
        raise DataError(
            f"{table.source}, row {table.origin.lines[row]}: the spell of {names[row]} ends on "
            f"{ends[row]}, before it starts on {starts[row]}. Correct the dates."
        )
    end = "" if places.end is None else ROLES.spelling(columns.names, places.end)
    remedy = given.remedy(start=ROLES.spelling(columns.names, places.start), end=end)
    require_only_members(columns, read, remedy, ends < _NO_END)
    if places.end is None and "end" not in given.said:
        message = "No column says when the spells end, so no member ever leaves. Name one end."
        table.warnings.append(Notice(Trouble.GUESS, message))
    assets = pd.Index([given.identifiers.get(name, name) for name in names])
    is_priced = assets.isin(assets if given.market is None else given.market.prices.columns)
    days = np.union1d(starts, ends[ends < _NO_END] + 1)
    codes, priced = pd.factorize(assets[is_priced])
    size_limits.check_prices(len(days), len(priced), table.source)
    changes = np.zeros((len(days) + 1, len(priced)), np.int32)  # the last row takes the open ends
    np.add.at(changes, (days.searchsorted(starts[is_priced]), codes), 1)
    np.add.at(changes, (days.searchsorted(ends[is_priced] + 1), codes), -1)
    is_member = changes[:-1].cumsum(axis=0) > 0
    values = pd.DataFrame(is_member.astype(float), pd.DatetimeIndex(days).as_unit("us"), priced)
    unpriced = [
        Spell(assets[row], str(starts[row]), str(ends[row])) for row in np.flatnonzero(~is_priced)
    ]
    members = as_table(given, values, [*table.warnings, *columns.unread(read)])
    return replace(members, lists_changes=True, unpriced=tuple(unpriced))


def _headed(columns: NamedColumns, side: Side) -> int | None:
    """The column that is named or headed as this side. OUT may as well be a ticker over numbers."""
    if side in columns.given.said:
        return columns.stated(side)
    found: list[int] = []
    for at, sample in enumerate(columns.samples):
        is_numbers = columns.kinds[at] == "number" and not all(counted_dates(sample))
        is_marks = columns.kinds[at] == "text" and {*map(str.lower, sample)} <= {"true", "false"}
        is_headed = (
            not is_marks
            and columns.side(at) == side
            and (not is_numbers or at in columns.all_dates())
        )
        if is_headed and not any(_is_same(columns, at, other) for other in found):
            found.append(at)
    if len(found) > 1 and set(found) <= set(columns.all_dates()):
        raise DataError(
            f"{columns.table.source} may give the {side} of its spells in any of "
            f"{columns.labels(found)}. If it is in {columns.label(found[0])}, give "
            f"{columns.remedy(**{side: found[0]})}"
        )
    return max(found, key=lambda at: at in columns.all_dates(), default=None)


def _days(columns: NamedColumns, places: SpellColumns) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends, read as one column so that either may show the order of both."""
    table = columns.table
    count = len(table.origin.lines)
    own = [places.start] if places.end is None else [places.start, places.end]
    cells = pa.concat_arrays([as_text(table.column(at)) for at in own])
    is_open = pc.match_substring_regex(cells, MISSING).to_numpy(zero_copy_only=False)
    is_running = pc.match_substring_regex(cells, STILL_RUNNING).to_numpy(zero_copy_only=False)
    is_open[count:] |= is_running[count:]
    written = np.flatnonzero(~is_open)
    days = np.repeat([_LONG_AGO, _NO_END], count)

    def place(position: int) -> str:
        side, row = divmod(int(written[position]), count)
        return table.origin.place(row, columns.label(own[side]))

    if len(written):
        dates = parse_dates(cells.take(written), place, columns.options.date_order)
        days[written] = dates.index.to_numpy().astype("datetime64[D]")[dates.codes]
        table.warnings += dates.warnings
        if century_note() in dates.notes:  # a spell may begin long ago, or end far ahead
            table.warnings.append(Notice(Trouble.DATES, f"{century_note()} Write others in full."))
    if is_open[:count].any():
        first = table.origin.lines[is_open[:count].argmax()]
        message = f"A spell with no start, as in row {first}, is taken to precede all the prices."
        table.warnings.append(Notice(Trouble.GUESS, message))
    return days[:count], days[count:]
