"""Given weights, in a study that may hold only some of their assets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtest.engine.dated import AsOf
from backtest.notices import Kind, Notice
from data_loaders.dated.table import DatedTable
from data_loaders.errors import counted, listing

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class NarrowedWeights(DatedTable):
    """The weights of the assets that may be held.

    Attributes:
        given: The weights as the user gave them, of every asset.
    """

    given: pd.DataFrame = field(repr=False, kw_only=True)


def narrowed_weights(table: DatedTable, assets: Sequence[str]) -> DatedTable:
    """Return these assets' weights, scaled to each row's gross exposure but to no sum above 1."""
    values = table.values
    left_out = values.columns[values.any() & ~values.columns.isin(assets)]
    if left_out.empty:
        return table
    kept = values.drop(columns=left_out)
    gross = kept.abs().sum(axis="columns")
    kept = kept.mul(values.abs().sum(axis="columns") / gross.where(gross > 0, np.inf), axis="index")
    kept = kept.div(kept.sum(axis="columns").clip(lower=1), axis="index")
    return NarrowedWeights(**vars(table) | {"values": kept, "given": values})


def narrowed_rows(weights: AsOf, bars: Sequence[int]) -> Iterator[Notice]:
    """Say what became of the rows that are decided at these bars and name other assets."""
    table = weights.table
    if not isinstance(table, NarrowedWeights):
        return
    known = np.unique(weights.rows_known[list(bars)])
    rows = known[known > 0] - 1
    given = table.given.iloc[rows]
    lost = given.drop(columns=table.values.columns)
    names = lost.columns[lost.any()]
    if names.empty:
        return
    before = given[table.values.columns].abs().sum(axis="columns")
    after = table.values.iloc[rows].abs().sum(axis="columns")
    is_narrowed = lost.any(axis="columns")
    is_cash = is_narrowed & (before == 0)
    is_grown = is_narrowed & (after > before + ROUNDING)
    outcomes = {
        "the other weights are scaled up to take their place": is_grown,
        "the other weights are held to a sum of 1": is_narrowed & ~is_cash & ~is_grown,
        "no other weight is left, so the account goes to cash": is_cash,
    }
    sentences = [f"--weights names {listing(names)}, which may not be held here."]
    for outcome, applies in outcomes.items():
        if not applies.any():
            continue
        if table.dated:
            dates = listing(given.index[applies].strftime("%Y-%m-%d"), 3)
            sentences.append(f"In {counted(applies.sum(), 'row')} ({dates}), {outcome}.")
        else:
            sentences.append(f"{outcome.capitalize()}.")
    yield Notice(Kind.TABLE, " ".join(sentences), names)
