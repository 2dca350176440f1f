"""Spells of membership: an asset, a first day and a last one."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders import size_limits
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.dates import as_text, counted_dates, parse_dates
from data_loaders.cells.numerals import MISSING
from data_loaders.cells.table import clean_name
from data_loaders.cells.vocabulary import key
from data_loaders.dated.opening import asset_column, require_width
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble
from data_loaders.tables.columns import Columns

_START = """start from begin beginning first entry entered added addition joined since in inclusion
    mbrstartdt namedt von beginn début inicio 纳入日期 开始日期"""
_END = """end ending to thru through until last exit exited removed removal deleted left out stop
    exclusion mbrenddt nameendt bis ende fin fim 剔除日期 结束日期"""
_FILLERS = ("date", "dt", "day", "valid", "effective", "member")
_STILL_RUNNING = (
    r"(?i)^(present|current|now|today|open|ongoing|active|9999\D?12\D?31.*|\d\d\D\d\d\D9999)$"
)
_LONG_AGO = np.datetime64("1700-01-01", "D")
_NO_END = np.datetime64("9999-12-31", "D")


@dataclass(frozen=True)
class SpellColumns:
    """Where a table has each part of a spell."""

    asset: int
    start: int
    end: int | None


def spell_columns(columns: Columns) -> SpellColumns | None:
    """By their headings, or in a table of nothing else, by their order."""
    start = _headed(columns, _START)
    end = _headed(columns, _END)
    dates = [at for at, sample in enumerate(columns.samples) if _are_dates(sample)]
    if len(dates) == 2 and len(columns.kinds) == 3 and None in (start, end):
        start, end = dates if end != dates[0] and start != dates[1] else dates[::-1]
    elif start is None and end is not None and len(set(dates) - {end}) == 1:
        (start,) = set(dates) - {end}
    elif end is None and start is not None and len(set(dates) - {start}) == 1:
        (end,) = set(dates) - {start}
    if start is None or (end is None and columns.kinds[start] == "empty"):
        return None
    asset = asset_column(columns, {start} if end is None else {start, end})
    return None if asset is None else SpellColumns(asset, start, end)


def membership(columns: Columns, places: SpellColumns) -> pd.DataFrame:
    """1 or 0 for each asset, with a row for each day on which a spell begins or has just ended."""
    table = columns.table
    require_width(columns)
    names = [clean_name(name) for name in as_text(table.column(places.asset)).to_pylist()]
    if "" in names:
        place = table.origin.place(names.index(""), columns.label(places.asset))
        raise DataError(f"{place}: the spell has no asset. Fill it in or remove the row.")
    starts, ends = _days(columns, places)
    if (ends < starts).any():
        row = int((ends < starts).argmax())
        raise DataError(
            f"{table.source}, row {table.origin.lines[row]}: the spell of {names[row]} ends on "
            f"{ends[row]}, before it starts on {starts[row]}. Correct the dates."
        )
    if places.end is None:
        message = "No column says when the spells end, so no member ever leaves. Name one end."
        table.warnings.append(Notice(Trouble.GUESS, message))
    has_end = ends < _NO_END
    exits = ends[has_end] + 1
    days = np.union1d(starts, exits)
    codes, assets = pd.factorize(np.array(names, object))
    size_limits.check_prices(len(days), len(assets), table.source)
    changes = np.zeros((len(days), len(assets)), np.int32)
    np.add.at(changes, (days.searchsorted(starts), codes), 1)
    np.add.at(changes, (days.searchsorted(exits), codes[has_end]), -1)
    is_member = changes.cumsum(axis=0) > 0
    return pd.DataFrame(is_member.astype(float), pd.DatetimeIndex(days).as_unit("us"), list(assets))


def _headed(columns: Columns, words: str) -> int | None:
    """The column of dates under one of these words. OUT may as well be a ticker over numbers."""
    keys = set(map(key, words.split()))
    for at, heading in enumerate(columns.keys):
        bare = heading
        for filler in _FILLERS:
            bare = bare.replace(filler, "")
        sample = columns.samples[at]
        is_numbers = columns.kinds[at] == "number" and not all(counted_dates(sample))
        if not keys.isdisjoint((heading, bare)) and (_are_dates(sample) or not is_numbers):
            columns.require_single(at)
            return at
    return None


def _are_dates(sample: list[str]) -> bool:
    dates = [cell for cell in sample if is_date(cell) or re.match(_STILL_RUNNING, cell)]
    return len(dates) > 0.8 * len(sample)


def _days(columns: Columns, places: SpellColumns) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends, read as one column so that either may show the order of both."""
    table = columns.table
    count = len(table.origin.lines)
    own = [places.start] if places.end is None else [places.start, places.end]
    cells = pa.concat_arrays([as_text(table.column(at)) for at in own])
    is_open = pc.match_substring_regex(cells, MISSING).to_numpy(zero_copy_only=False)
    is_running = pc.match_substring_regex(cells, _STILL_RUNNING).to_numpy(zero_copy_only=False)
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
    if is_open[:count].any():
        first = table.origin.lines[is_open[:count].argmax()]
        message = f"A spell with no start, as in row {first}, is taken to precede all the prices."
        table.warnings.append(Notice(Trouble.GUESS, message))
    return days[:count], days[count:]
