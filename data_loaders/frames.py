"""Data frames as markets."""

import pandas as pd

from data_loaders.market import Market
from data_loaders.options import Units
from data_loaders.panel import Panel
from data_loaders.prices import price_market
from data_loaders.returns import return_market


def from_prices(frame: pd.DataFrame) -> Market:
    """Check a frame of prices, with dates as its index and one column per asset."""
    return price_market(_panel(frame))


def from_returns(frame: pd.DataFrame, units: Units = "fraction") -> Market:
    """Check a frame of returns, and compound it into prices."""
    return return_market(_panel(frame), units)


def _panel(frame: pd.DataFrame) -> Panel:
    values = frame.set_axis(pd.to_datetime(frame.index).tz_localize(None)).astype(float)
    values = values.rename(columns=str).sort_index()
    return Panel(values, "the data frame", lambda date, asset: f"{date:%Y-%m-%d}, column {asset}")
