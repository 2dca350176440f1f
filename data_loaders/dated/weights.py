"""Weights that were made elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from data_loaders.dated.table import DatedTable, read_dated
from data_loaders.options import DEFAULTS, ReadOptions

ALWAYS = pd.Timestamp("1000-01-01")  # the date of an undated table's one row


def read_weights(source: Any, options: ReadOptions = DEFAULTS) -> DatedTable:
    """Fractions of the account with no NaN, of which each row sums to at most 1."""
    if isinstance(source, Mapping):
        row = pd.DataFrame([{str(name): float(x) for name, x in source.items()}], [ALWAYS])
        return DatedTable(row, "the given weights", dated=False)
    table = read_dated(source, "--weights", options)
    return replace(table, values=table.values.dropna(how="all").fillna(0))
