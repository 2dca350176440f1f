"""Data frames as markets."""

from dataclasses import replace
from typing import Literal

import pandas as pd

from data_loaders.errors import DataError
from data_loaders.foreign import as_pandas
from data_loaders.markets.market import Market
from data_loaders.markets.prices import price_market
from data_loaders.markets.returns import return_market
from data_loaders.options import DEFAULTS, ReadOptions, UnitsOrPrice, VolumeUnits
from data_loaders.parsing.typed import frame_table
from data_loaders.tables.columns import Columns
from data_loaders.tables.fields import Content
from data_loaders.tables.joining import assemble
from data_loaders.tables.panel import Panel
from data_loaders.tables.source_dates import other_dates


def from_prices(
    frame: pd.DataFrame,
    units: Literal["price"] | None = None,
    *,
    volume_units: VolumeUnits | None = None,
) -> Market:
    """Check a frame of prices as a file is checked. The frame is left unchanged.

    Args:
        frame: A pandas or polars frame. Dates may be naive, zone-aware, periods or text, in the
            index or in a column. Long frames and yfinance's two levels of columns are understood
            too. Names become text.
        units: Give ``"price"`` so that very low prices are never taken for returns.
        volume_units: Whether the volumes beside the prices count ``shares`` or ``money``. They are
            read only if this is given.

    Returns:
        The checked prices, with their calendar and any warnings.

    >>> months = pd.period_range("2024-01", periods=3, freq="M")
    >>> market = from_prices(pd.DataFrame({7203: [3000.0, 3621.0, 3792.0]}, months))
    >>> list(market.prices), market.bar
    (['7203'], 'monthly')
    """
    if units not in (None, "price"):
        raise DataError(f"Prices have no units such as {units!r}. Give returns to from_returns.")
    panel = frame_panel(frame, "prices", volume_units=volume_units)
    return price_market(panel, stated=units == "price")


def from_returns(frame: pd.DataFrame, units: UnitsOrPrice | None = "fraction") -> Market:
    """Check a frame of returns, and compound them into prices.

    Args:
        frame: A pandas or polars frame of returns by date, with a column per asset.
        units: How a return is written. With None that is told from the numbers, or asked for.

    Returns:
        A market in which each asset's price is 1 on the row before its first return.

    >>> months = pd.period_range("2024-01", periods=2, freq="M")
    >>> from_returns(pd.DataFrame({"A": [25, -50]}, months), "percent").prices["A"].tolist()
    [1.0, 1.25, 0.625]
    """
    units_checked = ReadOptions(units=units).units
    return return_market(frame_panel(frame, "returns"), units_checked)


def frame_panel(
    frame: pd.DataFrame,
    content: Content,
    source: str = "the data frame",
    stem: str = "asset",
    assets: list[str] | None = None,
    volume_units: VolumeUnits | None = None,
) -> Panel:
    """The numbers in a frame, by date and asset. `stem` names the asset if the frame does not."""
    frame = as_pandas(frame)
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(stem if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"Expected a pandas or polars DataFrame of {content}, not {type(frame).__name__}."
        )
    table = frame_table(frame, source, stem)
    if not Columns(table, DEFAULTS).dates():
        raise DataError(
            f"{source.capitalize()} has no dates. Give it a DatetimeIndex, or make it a frame "
            "with a column of dates."
        )
    return assemble([table], source, DEFAULTS, content, assets, volume_units)


def dated_column(frame: pd.DataFrame, name: str) -> pd.Series:
    """One column by date, not yet checked as prices or returns. A long frame repeats its values."""
    panel = frame_panel(frame, "rates", assets=[name])
    values = panel.values[name]
    if panel.units.get(name) == "percent":
        return values.dropna().astype(str) + "%"  # so that the series still says its units
    return values


def with_dates_of(market: Market, frame: pd.DataFrame) -> Market:
    """Return a market that was made from some of a frame's columns, with the dates of them all."""
    try:
        columns = Columns(frame_table(frame, "the data frame", "asset"), DEFAULTS)
        dates = columns.dates()
        values = columns.values({*dates})
    except DataError:  # the other columns need not be sound
        return market
    others = other_dates(columns, dates, values, market.prices.index)
    return replace(market, _silent_dates=market._silent_dates.union(others))


def dates_in_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its dates as the index, if they are in one of its columns."""
    if frame.empty or frame.columns.nlevels > 1:
        return frame
    table = frame_table(frame, "the data frame", "asset")
    columns = Columns(table, DEFAULTS)
    dates = columns.dates()
    index_levels = len(columns.names) - frame.shape[1]
    if len(dates) != 1 or dates[0] < index_levels:
        return frame
    columns.require_single(dates[0])
    at = dates[0] - index_levels
    others = [position for position in range(frame.shape[1]) if position != at]
    return frame.iloc[:, others].set_axis(pd.Index(frame.iloc[:, at]))
