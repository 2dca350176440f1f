"""A pandas Series as a reference: the user's own, or one that this package has already checked."""

import hashlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from data_loaders.calendars import bar_of, spacings
from data_loaders.errors import DataError, listing
from data_loaders.frames import frame_panel
from data_loaders.markets.market import Market
from data_loaders.markets.returns import as_written
from data_loaders.options import Bar
from data_loaders.tables.fields import Content
from data_loaders.tables.panel import Panel


def series_panel(series: pd.Series, what: str, content: Content) -> Panel:
    """The series read as a file's column is, under its own name."""
    name = "series" if series.name is None else str(series.name)
    panel = frame_panel(series.to_frame("value"), content, f"the {what} series", name)
    if len(names := panel.values.columns) > 1:
        raise DataError(f"The {what} series holds {listing(names)}. Choose one.")
    return panel


def is_compounded_in(column: Market, units: str) -> bool:
    """Whether a market's only column was compounded from returns in these units."""
    return column.compounded and column._units.get(column.prices.columns[0], units) == units


def numbers_of(column: Market) -> pd.Series:
    """Return a market's only column as its source wrote it, to be read again in other units."""
    levels = column.prices.iloc[:, 0].dropna()
    name = str(levels.name)
    if column.resampled:
        raise DataError(
            f"Resampling kept only the last of {name}'s values in each bar. Give them as a file or "
            "a Series of their own, so that returns are compounded."
        )
    if column.currency is not None:
        raise DataError(
            f"{name} was converted to {column.currency} as an asset, so it cannot be read in other "
            "units. Give it as a file or a Series of its own."
        )
    if not column.compounded:
        return levels
    return as_written((levels / levels.shift()).iloc[1:], column._units[name])


def fallback_bar(panel: Panel, market: Market) -> Bar | None:
    """The market's bar length, if the dates of a series show none of their own."""
    return None if bar_of(spacings(panel.values).min()) else market.bar


def finished(
    values: np.ndarray, market: Market, name: object, kind: Content, warnings: Iterable[str]
) -> pd.Series:
    """A reference on the market's dates, marked so that it is known if it is given back."""
    series = pd.Series(values, market.prices.index, name=None if name is None else str(name))
    series.attrs = {"warnings": tuple(dict.fromkeys(warnings)), "checked": _digest(series, kind)}
    return series


def is_checked(series: pd.Series, kind: Content) -> bool:
    """Whether `finished` made the series. Its attrs outlive arithmetic, so they are no proof."""
    return "checked" in series.attrs and series.attrs["checked"] == _digest(series, kind)


def _digest(series: pd.Series, kind: Content) -> str:
    rows = pd.util.hash_pandas_object(series).to_numpy()
    return hashlib.sha256(kind.encode() + rows.tobytes()).hexdigest()
