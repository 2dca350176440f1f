"""What each column of a table holds, judged by its header and a sample of its cells."""

import re
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.errors import DataError, listing, suggestion
from data_loaders.options import ReadOptions
from data_loaders.parsing import vocabulary
from data_loaders.parsing.dates import as_text, counted_date
from data_loaders.parsing.grid import spread
from data_loaders.parsing.numerals import MISSING, is_missing, is_number, is_text
from data_loaders.parsing.stamps import is_date
from data_loaders.parsing.table import Table
from data_loaders.parsing.vocabulary import key

Kind = Literal["date", "number", "text", "empty"]


class Columns:
    """The columns of a table, each with its name, its kind and a few of its cells."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.samples = [_sample(table.column(at)) for at in range(len(table.headers[0]))]
        self.kinds = [_kind(sample) for sample in self.samples]
        self.names = max(table.headers[::-1], key=self._fitness)
        self.keys = [key(name) for name in self.names]

    def label(self, at: int) -> str:
        """A column's name in messages."""
        return self.names[at] or str(at + 1)

    def named(self, words: Iterable[str]) -> list[int]:
        """The columns that have one of these keys, in the order of the keys."""
        present = set(self.keys)
        return [self.keys.index(word) for word in words if word in present]

    def dates(self) -> tuple[int, ...]:
        """The column of dates; or those of year, month and day; or none."""
        if self.options.date_column:
            return (self._find(self.options.date_column, "--date-column"),)
        named = self.named(vocabulary.DATE)
        spelt = [at for at, kind in enumerate(self.kinds) if kind == "date"]
        for at in (*(at for at in named if at in spelt), *spelt):
            # Numbers such as 200012 are dates only in the first columns, or by their header.
            if at in named or at <= 1 or not is_number(self.samples[at][0]):
                return (at,)
        for words in (
            ("year", "month", "day"),
            ("year", "month"),
            ("年", "月", "日"),
            ("年", "月"),
        ):
            if len(parts := self.named(words)) == len(words):
                return tuple(parts)
        for at in (*named, *([] if self.names[0] else [0])):
            if self.samples[at] and all(map(counted_date, self.samples[at])):
                return (at,)
        # A column headed Date is refused cell by cell, unless the user says that it counts bars.
        sure = [at for at in named if "date" in self.keys[at] and self.kinds[at] != "empty"]
        return tuple(sure[:1]) if self.options.bar is None else ()

    def identity(self, dates: tuple[int, ...]) -> int | None:
        """The column that names the asset in each row, if the table is long."""
        if self.options.asset_column:
            return self._find(self.options.asset_column, "--asset-column")
        if not dates:
            return None
        for at in self.named((*vocabulary.PERMANENT_ID, *vocabulary.TICKER)):
            sure = self.keys[at] not in ("asset", "stock", "tic", "ric", "code")
            if at in dates:
                continue
            if self._holds_names(at) and (sure or self.kinds[at] != "number" or self._repeats(at)):
                return at
        if len(dates) > 1 or not self._repeats(dates[0]):
            return None
        text = [at for at, kind in enumerate(self.kinds) if kind == "text"]
        times = self.named(vocabulary.TIME)
        for at in (*self.named(vocabulary.LOOSE_ID), *text):
            timed = at in times or all(re.match(r"\d\d?:\d\d", cell) for cell in self.samples[at])
            varies = len(self.table.column(at).unique()) > 1
            if at not in dates and not timed and varies and self._holds_names(at):
                return at
        return None

    def values(self, used: set[int | None]) -> list[int]:
        """The columns that may hold values. Those left out are recorded."""
        values: list[int] = []
        labels: list[int] = []
        for at, kind in enumerate(self.kinds):
            if at not in used and (kind != "empty" or self.names[at]):
                (labels if self._is_label(at) else values).append(at)
        if not values:
            raise DataError(f"{self.table.source} has no column of numbers. Check the export.")
        if labels:
            self.table.notes.append(
                f"Not read, as labels or row numbers: column {listing(map(self.label, labels))}."
            )
        return values

    def side_by_side(self, values: list[int]) -> dict[tuple[int, ...], list[int]] | None:
        """The columns of values after each column of dates, if every one is followed by some."""
        starts = [at for at, kind in enumerate(self.kinds) if kind == "date" and at not in values]
        if len(starts) < 2 or values[0] < starts[0] or self.options.date_column:
            return None
        bounds = zip(starts, [*starts[1:], len(self.kinds)], strict=True)
        blocks: dict[tuple[int, ...], list[int]] = {
            (start,): values[np.searchsorted(values, start) : np.searchsorted(values, stop)]
            for start, stop in bounds
        }
        return blocks if all(blocks.values()) else None

    def _fitness(self, row: list[str]) -> tuple[bool, ...]:
        """How well a header row names the columns: fully, distinctly, and with a word for dates."""
        names = [name for name, kind in zip(row, self.kinds, strict=True) if kind == "number"]
        given = list(filter(None, names))
        return (
            len(given) > len(names) / 2,
            len(set(given)) > len(given) / 2,
            any(key(name) in vocabulary.DATE for name in row),
            len(given) == len(names),
        )

    def _find(self, name: str, flag: str) -> int:
        if name in self.names:
            return self.names.index(name)
        if key(name) and key(name) in self.keys:
            return self.keys.index(key(name))
        hint = suggestion(name, filter(None, self.names))
        raise DataError(f"{self.table.source} has no column {name!r} for {flag}. {hint}")

    def _repeats(self, at: int) -> bool:
        cells = self.table.column(at)
        return len(cells.unique()) < 0.75 * len(cells)

    def _holds_names(self, at: int) -> bool:
        if self.kinds[at] == "number":
            return all(re.fullmatch(r"'?\w+", cell) for cell in self.samples[at])
        return bool(pc.any(pc.not_equal(as_text(self.table.column(at)), "")).as_py())

    def _is_label(self, at: int) -> bool:
        """Whether a column holds words, dates or row numbers, and not values."""
        sample, name = self.samples[at], self.keys[at]
        if self.kinds[at] == "text":
            # What is spelt much like numbers is read, and refused, rather than left out.
            return not any(re.search(r"\d[.,]\d", cell) and len(cell) < 25 for cell in sample)
        if self.kinds[at] == "date":
            return not is_number(sample[0]) or len(sample[0]) == 8 or name in vocabulary.DATE
        if not sample or not all(cell.isdecimal() for cell in sample):
            return False
        if name in (*vocabulary.DATE, "week", "weekday") and not self.names[at].isupper():
            return True
        counts = np.diff([float(cell) for cell in self.table.column(at)[:50].to_pylist() if cell])
        counting = bool((np.abs(counts) == 1).all())
        if at == 0:
            starts_low = min(int(sample[0]), int(sample[-1])) <= 1
            return name in ("", *vocabulary.ROW_NUMBER) or (counting and starts_low)
        return counting and name in ("", *vocabulary.ROW_NUMBER)


def _sample(cells: pa.Array) -> list[str]:
    """A few cells that are not missing, from all along a column."""
    for attempt in range(2):
        if attempt:  # a sparse column
            absent = pc.match_substring_regex(cells, MISSING) if is_text(cells) else cells.is_null()
            cells = cells.filter(pc.invert(absent))
        picked = as_text(cells.take(spread(len(cells), 16))).to_pylist()
        sample = [cell for cell in picked if not is_missing(cell)]
        if len(sample) >= 4:
            break
    return sample


def _kind(sample: list[str]) -> Kind:
    if not sample:
        return "empty"
    dates, numbers = sum(map(is_date, sample)), sum(map(is_number, sample))
    if dates > (0.8 if numbers == len(sample) else 0.5) * len(sample):
        return "date"
    return "number" if numbers >= len(sample) / 2 else "text"
