"""Data frames as markets."""

import pandas as pd

from data_loaders.errors import DataError
from data_loaders.markets.market import Market
from data_loaders.markets.prices import price_market
from data_loaders.markets.returns import return_market
from data_loaders.options import DEFAULTS, ReadOptions, Units
from data_loaders.parsing.typed import frame_table
from data_loaders.tables.columns import Columns
from data_loaders.tables.fields import Content
from data_loaders.tables.joining import assemble
from data_loaders.tables.panel import Panel


def from_prices(frame: pd.DataFrame) -> Market:
    """Check a frame of prices as a file is checked. The frame is left unchanged.

    Dates may be naive, zone-aware, periods or text, in the index or in a column. Long frames and
    yfinance's two levels of columns are understood too. Names become text.

    >>> months = pd.period_range("2024-01", periods=3, freq="M")
    >>> market = from_prices(pd.DataFrame({7203: [3000.0, 3621.0, 3792.0]}, months))
    >>> list(market.prices), market.bar
    (['7203'], 'monthly')
    """
    return price_market(frame_panel(frame, "prices"))


def from_returns(frame: pd.DataFrame, units: Units | None = "fraction") -> Market:
    """Check a frame of returns, and compound it as `read_returns` does.

    With ``units=None`` they are told from the numbers, or asked for, as a file's are.

    >>> months = pd.period_range("2024-01", periods=2, freq="M")
    >>> from_returns(pd.DataFrame({"A": [25, -50]}, months), "percent").prices["A"].tolist()
    [1.0, 1.25, 0.625]
    """
    units_checked = ReadOptions(units=units).units
    return return_market(frame_panel(frame, "returns"), units_checked)


def frame_panel(
    frame: pd.DataFrame, content: Content, source: str = "the data frame", stem: str = "asset"
) -> Panel:
    """The numbers in a frame, by date and asset. `stem` names the asset if the frame does not."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(stem if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Expected a pandas DataFrame of {content}, not {type(frame).__name__}.")
    table = frame_table(frame, source, stem)
    if not Columns(table, DEFAULTS).dates():
        raise DataError(f"{source.capitalize()} has no dates. Give it a DatetimeIndex.")
    return assemble([table], source, DEFAULTS, content, None)
