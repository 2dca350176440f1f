"""One series, named as a column of the market's files, as FILE, or as FILE:COLUMN."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import TypeAlias, TypeVar

import pandas as pd

from data_loaders import bundled
from data_loaders.calendars import FRESH_DAYS
from data_loaders.errors import DataError, UnknownAssetError, counted, listing
from data_loaders.files import read_prices, read_returns
from data_loaders.foreign import as_pandas
from data_loaders.frames import dates_in_index
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, kind_of, subjects_of, without
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.sources import SUFFIX, Paths
from data_loaders.tables.panel import stale_warning
from data_loaders.yahoo.tickers import stated_ticker

T = TypeVar("T")
Reference: TypeAlias = str | int | os.PathLike[str] | pd.Series | pd.DataFrame

STEPS = frozenset({Trouble.LONG_STEP, Trouble.SHORT_STEP})
# A reference is not held, and aligning it gives warnings of its own about its calendar.
_ONLY_OF_ASSETS = (Trouble.NOT_AN_ASSET, Trouble.WEEKENDS, Trouble.MIXED_BARS)


def as_reference(spec: object, flag: str) -> str | pd.Series:
    """A name, a path or a series, from any of the types that can stand for one."""
    spec = as_pandas(spec)
    if isinstance(spec, pd.DataFrame):
        frame = dates_in_index(spec) if spec.shape[1] > 1 else spec
        if frame.shape[1] != 1:
            raise DataError(
                f"{flag} is a frame of {frame.shape[1]} columns of values. Choose one of them."
            )
        return frame.iloc[:, 0]
    if isinstance(spec, pd.Series):
        return spec
    if isinstance(spec, str | os.PathLike | Integral) and not isinstance(spec, bool):
        return str(spec)
    raise DataError(
        f"{flag} is a column, a file, a Yahoo ticker or a Series, not {type(spec).__name__}."
    )


def check_market(market: object) -> None:
    """Refuse anything but a `Market`, on whose dates a reference is to be put."""
    if not isinstance(market, Market):
        raise DataError(
            f"Expected a Market, not {type(market).__name__}. from_prices makes one of a frame."
        )


def market_column(name: str, market: Market) -> Market:
    """One of a market's columns, with the warnings that are about it in particular."""
    own = [warning for warning in market.warnings if name in subjects_of(warning)]
    return _narrowed(name, replace(market, warnings=tuple(own)))


def left_out_column(
    name: str, market: Market, paths: Paths, returns: bool, options: ReadOptions
) -> Market | None:
    """A column that the market left out, read from its source as the assets were."""
    try:
        if market.source == bundled.SOURCE:
            source = bundled.example([name])
        elif not paths:
            return None
        elif returns:
            # The units may be evident only from the whole table.
            source = read_returns(paths, options, [*market.prices.columns, name])
        else:
            source = read_prices(paths, options, [name])
    except UnknownAssetError:
        return None
    return as_left_out(name, source, market)


def as_left_out(name: str, source: Market, market: Market) -> Market:
    """One column of a second reading of the market's files, with the warnings that are new."""
    if name not in source.prices:
        raise DataError(f"The column {name} has no values. Choose another.")
    # What holds for the input as a whole was said when the assets were read. A hole in the dates
    # may be this column's alone.
    said = {kind_of(warning) for warning in market.warnings if not subjects_of(warning)} - STEPS
    warnings = []
    for warning in source.warnings:
        subjects = subjects_of(warning)
        is_new = not subjects and kind_of(warning) not in said
        if is_new or name in subjects:
            warnings.append(warning)
    return _narrowed(name, replace(source, warnings=tuple(warnings)))


def _narrowed(name: str, market: Market) -> Market:
    """One column on all of a market's dates, with the warnings worded for it alone."""
    others = set(market.prices.columns) - {name}
    warnings = []
    for warning in market.warnings:
        if kind_of(warning) is Trouble.CURRENCY:
            warnings.append(warning)  # it is about how this column differs from the others
        elif kind_of(warning) not in _ONLY_OF_ASSETS:
            warnings += without([warning], others)
    if market.stale is not None and market.stale[name].any():
        as_asset = stale_warning(market.stale[[name]])
        warnings = [warning for warning in warnings if warning != as_asset]
        warnings.append(_stale_reference(name, market.stale.index[market.stale[name]]))
    untraded = replace(market, stale=None, closes=None, local_closes=None, volumes=None)
    return replace(untraded, prices=market.prices[[name]], warnings=tuple(warnings))


def _stale_reference(name: str, dates: pd.DatetimeIndex) -> Notice:
    """Say in which bars a column holds an earlier day's quote, which its dates no longer show."""
    message = (
        f"The last quote of {name} is over {FRESH_DAYS} days old at the close of "
        f"{counted(len(dates), 'bar')}, from {dates[0]:%Y-%m-%d} on. It is used all the same. Give "
        "its values on the days on which those bars close."
    )
    return Notice(Trouble.ALIGNMENT, message, [name])


def as_file(spec: str) -> tuple[str, str | None] | None:
    """The path and the column in a spec, if it is a file or looks as if it were meant for one."""
    path, _, column = spec.rpartition(":")
    if os.path.isfile(os.path.expanduser(spec)):  # noqa: PTH111, PTH113 (these never raise)
        return spec, None
    if stated_ticker(spec) is not None:
        return None
    if (len(path) > 1 and not re.search(r"[/\\]", column)) or SUFFIX.search(path):  # not a drive
        return path, column or None
    if re.search(r"[/\\]|\.\w{3,}$", spec) or SUFFIX.search(spec):
        return spec, None
    return None


def from_file(
    read: Callable[[ReadOptions, list[str] | None], T], column: str | None, options: ReadOptions
) -> T:
    """Read a second file. The options were given for the first, so they are a last resort."""

    def attempt(settings: ReadOptions) -> T:
        if column is None:
            return read(settings, None)
        try:
            return read(settings, [column])
        except UnknownAssetError as unknown:
            try:
                return read(replace(settings, column=column), None)
            except DataError:
                raise unknown from None

    try:
        return attempt(DEFAULTS)
    except DataError:
        if options == DEFAULTS:
            raise
    return attempt(replace(options, column=None))


def only_column(names: list[str], path: str, flag: str) -> str:
    """The one series of a file."""
    if len(names) > 1:
        raise DataError(
            f"{path} holds {listing(names, 8)}. Choose one, as in {flag} {path}:{names[0]}."
        )
    return names[0]


def has_dates(spec: object, flag: str) -> bool:
    """Whether a reference is a series in memory that is matched by date, and not by position."""
    series = as_reference(spec, flag)
    if not isinstance(series, pd.Series):
        return False
    index = series.index
    is_numbered = pd.api.types.is_integer_dtype(index) and index.min() <= 1
    return not (is_numbered or isinstance(index, pd.RangeIndex))


def check_dated(market: Market, dated: bool, spec: str) -> None:
    """Refuse a market or a reference that has no dates, since synthetic ones match no real ones."""
    if not (market.dated and dated):
        undated = spec if market.dated else market.source
        raise DataError(
            f"{undated} has no dates, so {spec} cannot be matched to the assets. "
            "Make it a column of the assets' table."
        )
