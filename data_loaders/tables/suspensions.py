"""Rows that a vendor writes for a day on which nothing was traded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells.numerals import MISSING, is_text
from data_loaders.tables.rows import Placement

_ZEROS = ["0", *(f"0{mark}{'0' * places}" for mark in ".," for places in range(1, 11))]


@dataclass(frozen=True)
class Suspensions:
    """The cells that are no quotes, and the assets whose prices end in such zeros."""

    cells: np.ndarray
    ending: np.ndarray


def suspensions(prices: np.ndarray, volume: pa.Array, placement: Placement) -> Suspensions | None:
    """The prices that are zero or unchanged on a day with no volume, if there are any.

    Args:
        prices: By date and asset.
        volume: A cell for each row. A day's high serves too, where there is no volume.
    """
    zero = (
        pc.is_in(volume, pa.array(_ZEROS, volume.type)) if is_text(volume) else pc.equal(volume, 0)
    )
    zero = zero.fill_null(False).to_numpy(zero_copy_only=False)
    if not zero.any() and not (prices == 0).any():
        return None
    blank = pc.match_substring_regex(volume, MISSING) if is_text(volume) else volume.is_null()
    traded = placement.marked(~zero & ~blank.to_numpy(zero_copy_only=False))
    zeros = (prices == 0) & ~traded
    idle = filled_forward(np.where(zeros, np.nan, prices), placement.marked(zero), traded)
    if not zeros.any() and not idle.any():
        return None
    quoted_later = np.maximum.accumulate((prices > 0)[::-1])[::-1]
    return Suspensions(zeros | idle, np.flatnonzero((zeros & ~quoted_later).any(axis=0)))


def filled_forward(prices: np.ndarray, is_zero: np.ndarray, traded: np.ndarray) -> np.ndarray:
    """Mark the prices that are unchanged on a bar whose volume is zero.

    Until some volume has been reported, as for a fund or an index, its absence says nothing.

    Args:
        is_zero: Where the volume is given as zero.
        traded: Where it is above zero.
    """
    previous = pd.DataFrame(prices).ffill().shift().to_numpy()
    return is_zero & ~traded & np.maximum.accumulate(traded) & (prices == previous)
