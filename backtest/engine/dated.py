"""What a dated table says at each bar. No row is seen before the close of its own date."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from data_loaders.calendars import day_numbers
from data_loaders.dated.table import DatedTable

NEVER = -(10**9)  # the day of a value that there has not been


class AsOf:
    """A table, read at the closes of a market's bars.

    Args:
        dates: The bars' labels. A row that bears one of them belongs to that bar's close.
        closes: The day on which each bar closes.
        blank: A value that says nothing of its name, as 0 does among members and weights.

    Attributes:
        row_dates: The day from which each row is known.
        rows_known: For each bar, the number of rows that are known at its close.
    """

    def __init__(
        self,
        table: DatedTable,
        dates: pd.DatetimeIndex,
        closes: pd.DatetimeIndex,
        blank: float = np.nan,
    ) -> None:
        self.table = table
        self.row_dates = _known_from(table.values.index, dates, closes)
        self._blank = blank
        self._days = day_numbers(closes)
        self._row_days = day_numbers(self.row_dates)
        self.rows_known = self._row_days.searchsorted(self._days, side="right")

    def history(self, bar: int) -> pd.DataFrame:
        """The rows so far, without the names that have had no value yet."""
        count = self.rows_known[bar]
        if not count:
            return self.table.values.iloc[:0, :0]
        return self.table.values.iloc[:count].loc[:, self._value_days[count - 1] > NEVER]

    def row(self, bar: int) -> pd.Series | None:
        """The last row, if there has been one."""
        count = self.rows_known[bar]
        return self.table.values.iloc[count - 1] if count else None

    def latest(self, bar: int, max_age: int) -> pd.Series:
        """Each name's last value, for those that have one of at most this many days ago."""
        count = self.rows_known[bar]
        if not count:
            return pd.Series(dtype=float)
        is_recent = self._days[bar] - self._value_days[count - 1] <= max_age
        return self._carried.iloc[count - 1][is_recent]

    def age(self, bar: int) -> float:
        """The days since the last row. Infinite before the first."""
        count = self.rows_known[bar]
        return float(self._days[bar] - self._row_days[count - 1]) if count else np.inf

    def on_every_bar(self, names: pd.Index) -> np.ndarray:
        """The last row at each bar, for these names. Zero before the first, and for other names."""
        rows = self.table.values.reindex(columns=names, fill_value=0.0).to_numpy()
        return np.vstack([np.zeros(len(names)), rows])[self.rows_known]

    @cached_property
    def news(self) -> np.ndarray:
        """The bars at whose close a new row has become known."""
        return np.flatnonzero(np.diff(self.rows_known, prepend=0))

    @cached_property
    def _carried(self) -> pd.DataFrame:
        return self.table.values.ffill()

    @cached_property
    def _value_days(self) -> np.ndarray:
        """By row and name, the day of the last value."""
        values = self.table.values
        days = np.where(values.notna() & (values != self._blank), self._row_days[:, None], NEVER)
        return np.maximum.accumulate(days, axis=0)


def _known_from(
    rows: pd.DatetimeIndex, dates: pd.DatetimeIndex, closes: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Move each row that bears a bar's label to that bar's close, but not past the next row."""
    bars = dates.get_indexer(rows)
    days = rows.where(bars < 0, closes[bars]).to_numpy()
    return pd.DatetimeIndex(np.minimum.accumulate(days[::-1])[::-1])
