"""Weights that were made elsewhere."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from data_loaders.accounts import vocabulary as words
from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.dates import as_text
from data_loaders.cells.numerals import is_number, parse_numbers
from data_loaders.cells.table import clean_name
from data_loaders.dated.columns import NamedColumns
from data_loaders.dated.opening import Given, read_given
from data_loaders.dated.qualifiers import require_signed_weights
from data_loaders.dated.table import (
    DatedTable,
    as_table,
    dated_numbers,
    in_unit_of_heading,
    without_blank_rows,
)
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.naming import exists, path_and_part
from data_loaders.parsing.sources import SUFFIX

FLAG = "--weights"
ALWAYS = pd.Timestamp("1000-01-01")  # the date of an undated table's one row

_MOST_GROSS = 10  # beyond it, the sizes of a row are percentages
_LEAST_USUAL_GROSS = 0.02
_NOISE = 1e-6  # of single precision, which is not worth a warning
_LEAST_ROUNDING, _MOST_ROUNDING = 1e-4, 0.02  # the excess that is always, and never, forgiven


def read_weights(
    source: Any, options: ReadOptions = DEFAULTS, market: Market | None = None
) -> DatedTable:
    """Fractions of the account with no NaN, of which each row sums to at most 1."""
    if isinstance(source, str) and is_spelt_out(source):
        table = _from_pairs(_pairs_in(source))
    elif _is_by_asset(source):
        table = _from_pairs(list(source.items()))
        table = replace(table, heading=str(getattr(source, "name", "")))
    else:
        table = read_given(source, FLAG, options, _from_table, market)
    if market is not None:
        table = table.renamed(market.identifiers)
    table = _as_fractions(in_unit_of_heading(without_blank_rows(table, FLAG)))
    return _within_the_account(table)


def is_spelt_out(text: str) -> bool:
    """Whether a text is weights such as A=0.6,B=0.4, and not the name of a file."""
    path, _ = path_and_part(text)
    return "=" in text and not SUFFIX.search(path) and not exists(path)


def _pairs_in(text: str) -> list[tuple[str, str]]:
    pairs = []
    for entry in filter(str.strip, text.replace(";", ",").split(",")):
        name, _, weight = entry.rpartition("=")  # a ticker may hold one, as GC=F does
        if not name.strip():
            raise DataError(
                f"{FLAG} has {entry.strip()!r}, which is not ASSET=WEIGHT. Write them as in "
                "A=0.6,B=0.4, with decimal points."
            )
        pairs.append((name, weight.strip()))
    return pairs


def _is_by_asset(source: Any) -> bool:
    if isinstance(source, pd.Series):
        is_dated = isinstance(source.index, pd.MultiIndex | pd.PeriodIndex | pd.DatetimeIndex)
        return not is_dated and not (len(source) and all(map(is_date, map(str, source.index))))
    return isinstance(source, Mapping)


def _from_pairs(pairs: list[tuple[Any, Any]]) -> DatedTable:
    """Read weights from the pairs of a dict, a Series or a text. No weight may be missing."""
    weights = []
    in_percent = False
    for name, weight in pairs:
        is_text = isinstance(weight, str) and is_number(weight.strip())
        is_real = isinstance(weight, Real | Decimal) and not isinstance(weight, bool)
        if not (is_text or (is_real and math.isfinite(weight))):
            raise DataError(
                f"{FLAG} gives {name} the weight {str(weight)[:40]!r}. Give a number, such as 0.6 "
                "or 60%. For weights that change, give a table with a row for each date."
            )
        if is_text:
            cell = pa.array([weight.strip()], pa.large_string())
            (weight,), is_marked = parse_numbers(cell, lambda _: FLAG, lambda: "point")
            weight = weight / 100 if is_marked else weight
            in_percent |= is_marked
        weights.append(float(weight))
    names = [str(name) for name, _ in pairs]
    return replace(_undated(names, np.array(weights), "the given weights"), in_percent=in_percent)


def _undated(names: list[str], weights: np.ndarray, source: str) -> DatedTable:
    names = [clean_name(name) for name in names]
    if np.isnan(weights).all():
        raise DataError(f"{FLAG} holds no weight. Give some, as in A=0.6,B=0.4.")
    if np.isinf(weights).any():
        raise DataError(f"{source}: {names[np.isinf(weights).argmax()]} has an infinite weight.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{FLAG} names {listing(repeated)} twice. Give each asset one weight.")
    return DatedTable(pd.DataFrame([weights], [ALWAYS], names), source, dated=False)


def _from_table(given: Given) -> DatedTable:
    columns = None if given.files[1:] else NamedColumns(given.tables(of_names=True)[0], given)
    if columns is None or _is_dated(columns):
        return dated_numbers(given, given.tables(), empty_is_zero=True, adds_up=True)
    columns.require_width()
    asset = columns.asset()
    if asset is None and len(columns.table.origin.lines) == 1 and any(columns.names):
        table = _from_row(columns)
    elif asset is not None and _labels_one_row(columns, asset):
        table = _from_row(columns, asset)
    elif asset is None and len(columns.names) != 2:
        raise DataError(
            f"{given.source} has neither dates nor a column of assets. Give {FLAG} the columns "
            "asset and weight, or a row for each date."
        )
    else:
        table = _from_column(columns, asset or 0)
    warnings = as_table(given, table.values, columns.table.warnings).warnings
    is_formatted = not table.in_percent and columns.table.percentages.may_include(table.values)
    captions = tuple(columns.captions())
    return replace(table, warnings=warnings, captions=captions, has_percent_formats=is_formatted)


def _is_dated(columns: NamedColumns) -> bool:
    """Whether a table of weights is by date, and not one list of assets.

    A list of assets may have dates about them, such as maturities, or codes such as 7203.
    """
    if "date" in columns.given.said:
        return bool(columns.given.said["date"])
    dates = columns.dates()
    if not dates or columns.keys[dates[0]] in vocabulary.DATE:
        return bool(dates)
    if columns.kinds[dates[0]] != "date":
        return len(columns.names) > 2
    asset = columns.asset(dates)
    if asset is None or dates[0] < asset or columns.distinct(*dates) == 1:
        return True
    if columns.distinct(asset) < len(columns.table.origin.lines):
        return True
    if "matur" in columns.keys[dates[0]]:
        return False
    raise DataError(
        f"{columns.table.source} has one row for each asset, and dates in "
        f"{columns.label(dates[0])}. If these are one set of weights, give "
        f"{columns.given.remedy(date='')}\n"
        f"If each date has its own weights, give {columns.remedy(date=dates[0])}"
    )


def _labels_one_row(columns: NamedColumns, at: int) -> bool:
    """Whether a column of words only labels a single row of weights, and names no asset."""
    given = columns.given
    is_headed = any(given.likeliest([name]) for name in columns.names)
    if len(columns.table.origin.lines) > 1 or is_headed or "asset" in given.said:
        return False
    is_index = not columns.names[at] and len(columns.numbers({at})) > 1 and not given.is_chosen
    return any(columns.names) and (is_index or bool(given.likeliest(columns.samples[at])))


def _from_row(columns: NamedColumns, label: int | None = None) -> DatedTable:
    """Read one row of weights, with a column for each asset and perhaps one for its label."""
    table = columns.table
    stated = columns.stated("value")
    places = range(len(columns.names)) if stated is None else [stated]
    columns.require_no_errors(places)
    read = [at for at in places if columns.names[at] and at != label]
    table.warnings += columns.unread(read if label is None else [*read, label])
    pairs = [(columns.names[at], as_text(table.column(at))[0].as_py() or "0") for at in read]
    heading = "" if label is None else columns.samples[label][0]
    return replace(_from_pairs(pairs), source=table.source, heading=heading)


def _from_column(columns: NamedColumns, asset: int) -> DatedTable:
    """Read weights from a table that has a row for each asset."""
    table = columns.table
    at = columns.value({asset})
    columns.require_no_errors([asset, at])
    require_signed_weights(columns, {asset, at}, at)
    table.warnings += columns.unread([asset, at])
    place = partial(table.origin.place, column=columns.label(at))
    weights, in_percent = parse_numbers(table.column(at), place, lambda: columns.usual_mark)
    names = as_text(table.column(asset)).to_pylist()
    if np.isnan(weights).any():
        blank = [names[row] for row in np.flatnonzero(np.isnan(weights))]
        message = f"No weight is given for {listing(blank)}, which counts as zero."
        table.warnings.append(Notice(Trouble.MISSING, message))
    is_sum = np.isclose(np.nansum(weights[:-1]), weights[-1], rtol=_MOST_ROUNDING)
    if is_sum and words.TOTAL.fullmatch(names[-1]):
        message = f"Row {table.origin.lines[-1]} is left out, as the total of the others."
        table.warnings.append(Notice(Trouble.LEFT_OUT, message))
        names, weights = names[:-1], weights[:-1]
    if "" in names:
        where = table.origin.place(names.index(""), columns.label(asset))
        raise DataError(f"{where}: the row has no asset. Fill it in or remove the row.")
    weights = weights / 100 if in_percent else weights
    return replace(
        _undated(names, weights, table.source), in_percent=in_percent, heading=columns.names[at]
    )


def _as_fractions(table: DatedTable) -> DatedTable:
    """Return the weights as fractions, converting any that are in percent.

    The first row that holds anything settles the units, so that no later row changes them.
    """
    sizes = table.values.abs().sum(axis="columns")
    gross = next((size for size in sizes if size > 0), 0.0)
    if table.in_percent and 0 < gross < _LEAST_USUAL_GROSS:
        message = (
            f"{FLAG} is marked as percent or basis points, so it holds only {gross:.2%} of the "
            "account at first. If the numbers are fractions, remove the percent sign or the unit."
        )
    elif not table.in_percent and gross > _MOST_GROSS:
        message = f"{FLAG} is read in percent, since its first weights add up to {gross:g} in size."
        table = replace(table, values=table.values / 100)
    else:
        return replace(table, in_percent=False)
    warnings = (*table.warnings, Notice(Trouble.UNITS, message))
    return replace(table, warnings=warnings, in_percent=False)


def _within_the_account(table: DatedTable) -> DatedTable:
    """Scale down the rows that rounding has pushed above 1, and refuse any other such row."""
    sums = table.values.sum(axis="columns")
    over = sums[sums > 1 + _NOISE]
    for date, total in over.items():
        if total - 1 > _rounding(table.values.loc[date].to_numpy()):
            when = f" on {date:%Y-%m-%d}" if table.dated else ""
            raise DataError(
                f"{FLAG} adds up to {100 * total:.6g}%{when}, and the account cannot borrow. Scale "
                "the weights to a sum of at most 1. If they are percentages, write them as in 5%."
            )
    warnings = table.warnings
    if len(over):
        message = (
            f"{FLAG} adds up to as much as {100 * over.max():.6g}% in {counted(len(over), 'row')}. "
            "That is taken for rounding, and scaled down to 100%."
        )
        warnings = (*warnings, Notice(Trouble.MISMATCH, message))
    values = table.values.div(sums.clip(lower=1), axis="index")
    return replace(table, values=values, warnings=warnings)


def _rounding(row: np.ndarray) -> float:
    """The most that rounding may have added: just under half of the last digit of each weight."""
    held = row[row != 0]
    for decimals in range(2, 9):
        if np.allclose(held, held.round(decimals), rtol=0, atol=1e-12):
            most = min(len(held) * 0.499 * 10.0**-decimals, _MOST_ROUNDING + _NOISE)
            return max(most, _LEAST_ROUNDING)
    return _LEAST_ROUNDING
