"""What it costs to trade and to borrow each asset."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from data_loaders.accounts.records import read_records
from data_loaders.accounts.sheets import File
from data_loaders.errors import DataError, listing
from data_loaders.options import ReadOptions

Costs = File | pd.DataFrame | pd.Series | Mapping[Any, float]
COLUMNS = ["cost_bps", "borrow_bps"]
MOST_COST_BPS = 5000


def cost_table(source: Costs, options: ReadOptions | None) -> pd.DataFrame:
    """``cost_bps`` and ``borrow_bps`` by asset, with NaN where none is given."""
    if isinstance(source, str | os.PathLike):
        numbers = {"cost_bps": "cost bps", "borrow_bps": "borrow bps"}
        table = read_records(source, {"asset": "asset|ticker|symbol"}, numbers, options)
        table = table.set_index("asset")
    elif isinstance(source, pd.DataFrame):
        table = source
    else:
        table = pd.Series(source).to_frame("cost_bps")
    table = table.reindex(columns=COLUMNS).astype(float).rename(index=str).rename_axis("asset")
    wrong = (table < 0).any(axis=1) | (table["cost_bps"] > MOST_COST_BPS) | table.index.duplicated()
    if wrong.any():
        raise DataError(
            f"Give {listing(table.index[wrong])} one cost from 0 to {MOST_COST_BPS} basis points."
        )
    return table
