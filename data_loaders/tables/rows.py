"""Where each row of a table belongs among dates and assets, and the way back for messages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from data_loaders.cells.dates import Dates
from data_loaders.cells.table import Origin, Table
from data_loaders.errors import DataError


@dataclass(frozen=True)
class Placement:
    """The date of each row and, in a long table, its asset as a position in `names`."""

    origin: Origin
    dates: Dates
    names: tuple[str, ...] = ("",)
    assets: np.ndarray | None = None
    has_times: bool = False

    def marked(self, rows: np.ndarray) -> np.ndarray:
        """A mask of rows, as a mask of dates by assets."""
        arranged = np.zeros(len(self.dates.index) * len(self.names), bool)
        arranged[self._slots()[rows]] = True
        return arranged.reshape(len(self.names), -1).T

    def arrange(self, values: np.ndarray, label: str, table: Table) -> np.ndarray:
        """One field of every row, as dates by assets. Rows that share a place must agree."""
        length, slots = len(self.dates.index), self._slots()
        present = ~np.isnan(values)
        arranged = np.full(length * len(self.names), np.nan)
        arranged[slots[present]] = values[present]
        if present.sum() > np.count_nonzero(~np.isnan(arranged)):
            clashes = present & (arranged[slots] != values)
            if clashes.any():
                one = int(clashes.argmax())
                rivals = present & (slots == slots[one]) & (values != values[one])
                raise self._conflict(one, int(rivals.argmax()), values, label)
            table.notes.append("Rows that repeat a date with the same values are read once.")
            table.repeats += self._first_repeat(present & (values != 0), label)
        empty = np.flatnonzero(~present)
        filled = empty[np.abs(arranged[slots[empty]]) > 0]
        table.filled += [self._dated_place(row, label) for row in filled[:1]]
        return arranged.reshape(len(self.names), length).T

    def locator(self, labels: dict[str, str]) -> Callable[[pd.Timestamp, str], str]:
        """A function that names the cell of a date and an asset, given each asset's column."""

        def locate(date: pd.Timestamp, asset: str) -> str:
            rows, day = self.dates.codes == self.dates.index.get_loc(date), f"{date:%Y-%m-%d}"
            if self.assets is not None:
                rows, day = rows & (self.assets == self.names.index(asset)), f"{asset}, {day}"
            return f"{self.origin.place(int(rows.argmax()), labels[asset])} ({day})"

        return locate

    def _slots(self) -> np.ndarray:
        if self.assets is None:
            return self.dates.codes
        return self.dates.codes + self.assets * np.int64(len(self.dates.index))

    def _dated_place(self, row: int, label: str) -> str:
        return (
            f"{self.origin.place(row, label)} ({self.dates.index[self.dates.codes[row]]:%Y-%m-%d})"
        )

    def _first_repeat(self, counted: np.ndarray, label: str) -> list[str]:
        rows = np.flatnonzero(counted)
        again = rows[pd.Index(self._slots()[rows]).duplicated()]
        return [self.origin.place(row, label) for row in again[:1]]

    def _conflict(self, one: int, other: int, values: np.ndarray, label: str) -> DataError:
        place, seconds = self.origin.place(other, label), self.dates.seconds
        day = f"{self.dates.index[self.dates.codes[one]]:%Y-%m-%d}"
        if self.has_times or (seconds is not None and seconds[one] != seconds[other]):
            return DataError(
                f"{place}: a second time of day on {day}, so the bars are intraday. "
                "Export daily or longer bars."
            )
        return DataError(
            f"{place}: the date {day} is duplicated, with {values[other]:.10g} here and "
            f"{values[one]:.10g} in row {self.origin.lines[one]}. Remove one row; if they are "
            "different assets, give --asset-column."
        )
