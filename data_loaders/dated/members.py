"""Who was in an index, and when."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from data_loaders import size_limits
from data_loaders.cells.dates import as_text, parse_dates
from data_loaders.cells.numerals import is_missing
from data_loaders.cells.table import Table, clean_name
from data_loaders.dated.opening import Given, asset_column, read_given
from data_loaders.dated.spells import membership, spell_columns
from data_loaders.dated.table import DatedTable, dated_numbers, without_blank_rows
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.tables.columns import Columns

FLAG = "--members"
_YES = ("true", "yes", "y", "t", "x", "wahr", "vrai", "verdadero", "ja")
_NO = ("false", "no", "n", "f", "falsch", "faux", "falso", "nein")
_MARKS = dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")
_CHANGE = re.compile(r"add(ed|itions?)?|remov(e|ed|als?)|delet(e|ed|ions?)|drop(ped)?", re.I)
_SEPARATOR = re.compile("[,;|]")
_WRAPPING = " '\"[]{}"  # around the names of a list that Python wrote
_LAYOUTS = (
    "Give spells under the headings asset, start and end, or each date's members under date and "
    "asset, or a column of 1 and 0 for each asset."
)


def read_members(source: Any, options: ReadOptions = DEFAULTS) -> DatedTable:
    """A table of 1 for a member and 0 for any other asset. Each row holds until the next."""
    table = read_given(source, FLAG, options, _members)
    if not table.values.any(axis=None):
        raise DataError(f"{table.source} marks no asset as a member. {_LAYOUTS}")
    return table


def _members(given: Given) -> DatedTable:
    if len(given.files) > 1:
        return _marked(given, given.tables())
    columns = Columns(given.plain_table(), given.options)
    if places := spell_columns(columns):
        return replace(_table(given, columns, membership(columns, places)), lists_changes=True)
    dates = columns.dates()
    if not dates:
        raise DataError(f"{columns.table.source} has no dates. {_LAYOUTS}")
    marks = _columns_of_marks(columns)
    if marks:
        return _marked(given, [_with_marks_as_numbers(columns.table, marks)])
    asset = asset_column(columns, set(dates))
    numbers = [at for at, kind in enumerate(columns.kinds) if kind == "number"]
    is_numbered = not columns.names[0]  # as the rows of a frame are
    if set(numbers) - {*dates, asset, 0 if is_numbered else None} or len(dates) > 1:
        return _marked(given, given.tables())
    _refuse_changes(columns)
    return _table(given, columns, _listed(columns, dates[0], asset))


def _table(given: Given, columns: Columns, values: pd.DataFrame) -> DatedTable:
    warnings = (*given.warnings, *columns.table.warnings)
    table = DatedTable(values, given.source, tuple(prefixed(FLAG, each) for each in warnings))
    return without_blank_rows(table, FLAG)


def _marked(given: Given, tables: list[Table]) -> DatedTable:
    numbers = dated_numbers(given, tables)
    table = without_blank_rows(numbers, FLAG)
    warnings = (*table.warnings, *_unmarked_exits(numbers.values.dropna(how="all")))
    values = (table.values > 0).astype(float)
    return replace(table, values=values, warnings=warnings, in_percent=False)


def _unmarked_exits(marks: pd.DataFrame) -> list[Notice]:
    """Where some exits are marked with 0 and others are not, the rows may be only the changes."""
    was_member = marks.shift() == 1
    unmarked = marks.columns[(was_member & marks.isna()).any()]
    if unmarked.empty or not (was_member & (marks == 0)).any(axis=None):
        return []
    message = (
        f"{FLAG} has a date with no value for {listing(unmarked)}, which then count as having "
        "left. Each date must name all its members. To list only the changes, give spells."
    )
    return [Notice(Trouble.GUESS, message)]


def _columns_of_marks(columns: Columns) -> set[int]:
    """The columns of True and False, and the like. F, T and TRUE are tickers too."""
    asset = asset_column(columns, set())
    marks = set()
    for at, sample in enumerate(columns.samples):
        may_be_names = at == asset or not columns.names[at]
        words = {cell.lower() for cell in sample}
        if words and words.issubset(("true", "false") if may_be_names else _MARKS):
            marks.add(at)
    return marks


def _with_marks_as_numbers(table: Table, marks: set[int]) -> Table:
    def column(at: int) -> pa.Array:
        cells = table.column(at)
        if at not in marks:
            return cells
        encoded = cells.dictionary_encode()
        texts = [_MARKS.get(text.lower(), text) for text in encoded.dictionary.to_pylist()]
        return pa.array(texts, pa.large_string()).take(encoded.indices)

    return replace(table, column=column)


def _refuse_changes(columns: Columns) -> None:
    """Additions and removals do not say who the members were before the first of them."""
    for at, sample in enumerate(columns.samples):
        if _CHANGE.fullmatch(columns.keys[at]) or (sample and all(map(_CHANGE.fullmatch, sample))):
            raise DataError(
                f"{columns.table.source} lists changes, in column {columns.label(at)}, and not "
                f"the members themselves. {_LAYOUTS}"
            )


def _listed(columns: Columns, date: int, asset: int | None) -> pd.DataFrame:
    """From rows of a date and a name, or of a date and all its names."""
    table = columns.table
    follows_dates = columns.kinds[date + 1 : date + 2] == ["text"]
    if asset is None and (any(columns.names[date + 2 :]) or not follows_dates):
        raise DataError(f"{table.source} has no column that is named asset. {_LAYOUTS}")
    place = partial(table.origin.place, column=columns.label(date))
    dates = parse_dates(as_text(table.column(date)), place, columns.options.date_order)
    table.warnings += dates.warnings
    first = date + 1 if asset is None else asset
    # A list that is not quoted runs on, into cells that have no heading.
    spilled = [at for at in range(first + 1, len(columns.names)) if not any(columns.names[at:])]
    has_lists = len(dates.index) == len(dates.codes)
    rows: list[int] = []
    names: list[str] = []
    for at in (first, *spilled):
        cells = as_text(table.column(at)).to_pylist()
        separator = _separator(cells, columns.keys[at])
        for row, cell in zip(dates.codes, cells, strict=True):
            own = [name.strip(_WRAPPING) for name in separator.split(cell)] if has_lists else [cell]
            own = [name for name in own if name == "NA" or not is_missing(name)]
            names += own
            rows += [row] * len(own)
    spellings = {name: clean_name(name) for name in set(names)}
    codes, assets = pd.factorize(pd.Index([spellings[name] for name in names]))
    size_limits.check_prices(len(dates.index), len(assets), table.source)
    values = np.full((len(dates.index), len(assets)), np.nan)
    values[rows, codes] = 1
    if len(dates.index) > 2 and np.nansum(values) == len(assets):
        raise DataError(
            f"{table.source} names no asset on two dates, so these may be the dates on which they "
            f"joined. {_LAYOUTS}"
        )
    return pd.DataFrame(values, dates.index, list(assets))


def _separator(cells: list[str], heading: str) -> re.Pattern[str]:
    """A name may hold spaces, so they divide only lists that have no other separator."""
    is_spaced = heading.endswith("s") and not any(map(_SEPARATOR.search, cells))
    return re.compile(r"\s+") if is_spaced else _SEPARATOR
