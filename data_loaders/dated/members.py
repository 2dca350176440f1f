"""Who was in an index, and when."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from data_loaders.dated.table import DatedTable, read_dated
from data_loaders.options import DEFAULTS, ReadOptions


def read_members(source: Any, options: ReadOptions = DEFAULTS) -> DatedTable:
    """A table of 1 for a member and 0 for any other asset. Each row holds until the next."""
    if isinstance(source, pd.DataFrame):
        source = source.astype(float)
    table = read_dated(source, "--members", options)
    return replace(table, values=(table.values > 0).astype(float))
