"""Volumes added up over longer bars, and how much of each bar those sums cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from data_loaders.markets.bars import Bars
from data_loaders.options import Bar

_MOST_WEEKDAYS = {"daily": 1, "weekly": 5, "monthly": 23, "quarterly": 66, "yearly": 262}
_HOLIDAY = 1  # weekdays at either end of a bar, whose absence leaves it whole


@dataclass(frozen=True, eq=False)
class ShortRows:
    """The rows whose volumes make up longer bars.

    Attributes:
        known: By row and asset, the share of the row that has a volume.
        due: Where the asset traded, so that it ought to have one.
        bars: For each row, the position of its longer bar.
        length: The bar length of the rows themselves.
    """

    known: pd.DataFrame
    due: pd.DataFrame
    bars: np.ndarray
    length: Bar

    def coverage(self, closes: pd.DatetimeIndex, bar: Bar, *, quoted_at_close: bool) -> np.ndarray:
        """Return the share of each longer bar that has a volume. No later bar bears on it.

        An asset's first bar also lacks the weekdays before its first row.

        Args:
            quoted_at_close: Whether trading is known to go on until each close, rows or no rows.
        """
        positions = range(len(closes))
        known = self.known.groupby(self.bars).sum().reindex(positions, fill_value=0).to_numpy()
        counts = self.due.groupby(self.bars).sum().reindex(positions, fill_value=0)
        due = counts.to_numpy(dtype=float, copy=True)
        if not len(self.bars):
            return due
        dates = self.due.index
        first_rows = self.due.to_numpy().argmax(axis=0)
        first_bars = self.bars[first_rows]
        starts = Bars(closes, bar).opens
        assets = np.arange(due.shape[1])
        due[first_bars, assets] += self._rows_between(starts[first_bars], dates[first_rows])
        if quoted_at_close:
            is_last = np.append(np.diff(self.bars) != 0, True)
            bars = self.bars[is_last]
            day = pd.Timedelta(days=1)
            due[bars] += self._rows_between(dates[is_last] + day, closes[bars] + day)[:, None]
        return known / due.clip(min=1)

    def _rows_between(self, starts: pd.DatetimeIndex, stops: pd.DatetimeIndex) -> np.ndarray:
        """Count the rows that would fit from each start until the day before its stop."""
        first, stop = (days.to_numpy().astype("datetime64[D]") for days in (starts, stops))
        weekdays = np.busday_count(first, stop)
        return np.where(weekdays > _HOLIDAY, weekdays // _MOST_WEEKDAYS[self.length], 0)
