"""The dates on which a table has a value, found without reading its numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.calendars import synthetic_dates
from data_loaders.cells.dates import Dates, as_text, parse_dates
from data_loaders.cells.vocabulary import VALUES, key
from data_loaders.errors import DataError
from data_loaders.tables.columns import Columns
from data_loaders.tables.layouts import Fields, Layout

_MISSING_CODE = r"^-(99\.990*|999(\.0*)?)$"  # Kenneth French's


def source_dates(columns: Columns, layout: Layout, read: pd.DataFrame) -> pd.DatetimeIndex:
    """Return the dates of the values that were read, and of those that were masked or not read."""
    known = pd.DatetimeIndex(read.index[read.notna().any(axis="columns")])
    values = [at for fields in layout.assets.values() for at in _value_columns(fields)]
    return known.union(other_dates(columns, layout.dates, values, known))


def other_dates(
    columns: Columns, dates: Sequence[int], values: Sequence[int], known: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Return the dates, apart from the known ones, on which any of these columns has a number.

    Args:
        dates: The column of dates; or those of year, month and day; or none.
    """
    try:
        rows, parsed = _dated_rows(columns, dates)
    except DataError:  # the rows of assets that were not asked for need not be sound
        return known[:0]
    is_known = parsed.index.isin(known)
    is_found = is_known.copy()
    for at in values:
        unsettled = ~is_found[parsed.codes]
        if not unsettled.any():
            break
        has_number = _are_numbers(columns.table.column(at).take(rows[unsettled]))
        is_found[parsed.codes[unsettled][has_number]] = True
    return parsed.index[is_found & ~is_known]


def _value_columns(fields: Fields) -> list[int]:
    """Return the columns of an asset's prices or returns, or all if no heading says which."""
    named = [at for header, at in fields.items() if key(header) in VALUES]
    return named or list(fields.values())


def _dated_rows(columns: Columns, dates: Sequence[int]) -> tuple[np.ndarray, Dates]:
    """Return the rows that have a date, and their dates."""
    if not dates:
        rows = np.arange(len(columns.table.origin.lines))
        return rows, Dates(synthetic_dates(len(rows), columns.options.bar or "daily"), rows)
    parts = [as_text(columns.table.column(at)) for at in dates]
    rows = np.flatnonzero(pc.not_equal(parts[0], "").to_numpy(zero_copy_only=False))
    cells = pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string()))
    return rows, parse_dates(cells.take(rows), str, columns.options.date_order)


def _are_numbers(cells: pa.Array) -> np.ndarray:
    text = as_text(cells)
    has_digit = pc.match_substring_regex(text, r"\d")
    is_code = pc.match_substring_regex(text, _MISSING_CODE)
    return pc.and_not(has_digit, is_code).to_numpy(zero_copy_only=False)
