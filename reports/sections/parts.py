"""Tables of the parts that make up a figure, with a column for each strategy."""

from __future__ import annotations

import pandas as pd

from reports import formats
from reports.document import Table

MOST_ASSETS = 12
OVERLAP = "An asset that is in two groups counts in both, and then the rows add up to more."


def largest(parts: pd.DataFrame, noun: str, most: int) -> pd.DataFrame:
    """Return the largest rows that are not all zero, and then one row for the sum of the others."""
    sizes = parts.abs().mean(axis="columns").sort_values(ascending=False, kind="stable")
    ranked = parts.loc[sizes[sizes > 0].index]
    if len(ranked) <= most + 1:  # the sum of one row would only hide its name
        return ranked
    others = ranked.iloc[most:]
    rest = others.sum().to_frame(f"{len(others):,} other {noun}s").T
    return pd.concat([ranked.iloc[:most], rest])


def table(parts: pd.DataFrame, title: str, note: str, form: str, wide: bool = True) -> Table:
    """Return the parts as a table whose figures have the format ``form``."""
    rows = [[str(name), *(formats.figure(x, form) for x in row)] for name, row in parts.iterrows()]
    return Table(["", *parts.columns], rows, title, note, wide=wide)
