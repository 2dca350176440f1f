"""Files as markets."""

import os
from collections.abc import Sequence

import pandas as pd

from data_loaders.market import Market
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.panel import Panel, chosen_assets
from data_loaders.prices import price_market
from data_loaders.returns import return_market

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_prices(
    paths: Paths, options: ReadOptions = DEFAULTS, assets: Sequence[str] | None = None
) -> Market:
    """Read prices from a wide CSV."""
    return price_market(_panel(paths, assets), options.bar)


def read_returns(
    paths: Paths, options: ReadOptions = DEFAULTS, assets: Sequence[str] | None = None
) -> Market:
    """Read returns from a wide CSV."""
    return return_market(_panel(paths, assets), options.units, options.bar)


def _panel(paths: Paths, assets: Sequence[str] | None) -> Panel:
    path = str(paths if isinstance(paths, str | os.PathLike) else paths[0])
    values = pd.read_csv(path, index_col=0, float_precision="round_trip")
    values = values.set_axis(pd.to_datetime(values.index.astype(str))).sort_index()
    if assets is not None:
        values = values[chosen_assets(assets, values.columns, path)]
    return Panel(values, path, lambda date, asset: f"{path}, {date:%Y-%m-%d}, column {asset}")
