"""What each column of a table holds, judged by its header and a sample of its cells."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.dates import as_text, counted_dates
from data_loaders.cells.grid import spread
from data_loaders.cells.numerals import MISSING, Mark, is_missing, is_number, is_text, marks_shown
from data_loaders.cells.table import Table
from data_loaders.cells.vocabulary import key
from data_loaders.errors import DataError, listing, suggestion
from data_loaders.options import ReadOptions

_NEARLY_A_NUMBER = re.compile(r".{0,10}\d[.,]\d.{0,12}|\d{3,} \D{1,5}")

Kind = Literal["date", "number", "text", "empty"]


class Columns:
    """The columns of a table, each with its name, its kind and a few of its cells."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.samples = [_sample(table.column(at)) for at in range(len(table.headers[0]))]
        self.kinds = [_kind(sample) for sample in self.samples]
        self.names = max(table.headers[::-1], key=self._fitness)
        self.keys = [key(name) for name in self.names]

    @cached_property
    def usual_mark(self) -> Mark | None:
        """The decimal mark as stated, as the columns show it, or as the format implies."""
        if self.options.decimal:
            return self.options.decimal
        numbers = zip(self.samples, self.kinds, strict=True)
        cells = [cell for sample, kind in numbers if kind == "number" for cell in sample]
        if shown := marks_shown(pa.array(cells, pa.large_string())):
            return shown.pop() if len(shown) == 1 else None
        return None if any("," in cell for cell in cells) else self.table.mark

    def label(self, at: int) -> str:
        """A column's name in messages."""
        return self.names[at] or str(at + 1)

    def named(self, words: Iterable[str]) -> list[int]:
        """The columns that have one of these keys, in the order of the keys."""
        present = set(self.keys)
        return [self.keys.index(word) for word in words if word in present]

    def require_alike(self, first: int, other: int, name: str) -> None:
        """Refuse two columns of one name, unless it does not matter which is read."""
        if not self.table.column(first).equals(self.table.column(other)):
            raise DataError(
                f"{self.table.source}: columns {first + 1} and {other + 1} are both named "
                f"{name!r} but differ. Rename or remove one."
            )

    def require_single(self, at: int) -> None:
        """Refuse a column of dates or names that has a rival of its name and its kind."""
        name = self.names[at]
        for other, rival in enumerate(self.names):
            is_namesake = name and other != at and rival.casefold() == name.casefold()
            if is_namesake and self.kinds[other] == self.kinds[at]:
                self.require_alike(min(at, other), max(at, other), name)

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
            if self.samples[at] and all(counted_dates(self.samples[at])):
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
            if at not in dates and self._holds_names(at):
                return at
        text = [at for at, sample in enumerate(self.samples) if not all(map(is_number, sample))]
        unnamed = [at for at in (0, 1) if at < len(self.names) - 1 and not self.names[at]]
        for at in (*self.named(vocabulary.LOOSE_ID), *text, *unnamed):
            if at not in dates and self._holds_names(at) and self._divides(dates, at):
                return at
        return None

    def values(self, used: set[int | None]) -> list[int]:
        """The columns that may hold values. Those left out are recorded."""
        values: list[int] = []
        labels: list[int] = []
        for at, kind in enumerate(self.kinds):
            if at not in used and (kind != "empty" or self.names[at]):
                (labels if self.is_label(at) else values).append(at)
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
            key(row[0]) not in vocabulary.ATTRIBUTES or self.kinds[0] != "date",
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

    def _holds_names(self, at: int) -> bool:
        """Whether a column may hold names.

        These may be whole numbers, or NA, but are neither decimals nor times.
        """
        if self.kinds[at] == "empty":
            return pc.index(as_text(self.table.column(at)), "NA").as_py() >= 0
        values = (
            (is_number(cell) and not re.fullmatch(r"'?\w+", cell)) or re.search(r"\d:\d\d", cell)
            for cell in self.samples[at]
        )
        return not any(values) and self.keys[at] not in vocabulary.TIME

    def _divides(self, dates: tuple[int, ...], at: int) -> bool:
        """Whether a column tells apart the rows of a date, with names that recur."""
        if len(self.table.column(at).unique()) == len(self.table.origin.lines) > 2:
            return False
        cells = {str(column): as_text(self.table.column(column)) for column in (*dates, at)}
        days = pa.table(cells).group_by(list(map(str, dates)))
        counts = days.aggregate([(str(at), "count_distinct")])[f"{at}_count_distinct"].to_numpy()
        return bool((counts > 1).mean() > 0.2)

    def is_label(self, at: int) -> bool:
        """Whether a column holds words, dates or row numbers, and not values."""
        sample, name = self.samples[at], self.keys[at]
        is_spelt_oddly = name in vocabulary.SPLIT or name in vocabulary.TRADED
        if is_spelt_oddly and any(re.search(r"\d", cell) for cell in sample):
            return False  # a ratio such as 3:2, or a volume such as 850K
        if self.kinds[at] == "text":
            # What is spelt much like numbers is read, and refused, rather than left out.
            return not any(_NEARLY_A_NUMBER.fullmatch(cell) for cell in sample)
        if self.kinds[at] == "date":
            return not is_number(sample[0]) or "date" in name or name in ("", *vocabulary.DATE)
        if not sample or not all(cell.isdecimal() for cell in sample):
            return False
        if name in (*vocabulary.DATE, "week", "weekday") and not self.names[at].isupper():
            return True
        head = as_text(self.table.column(at)[:50]).to_pylist()
        counts = [int(cell) for cell in head if cell.isdecimal() and len(cell) < 12]
        counting = len(counts) == len(head) and bool((np.abs(np.diff(counts)) == 1).all())
        if name in ("", *vocabulary.ROW_NUMBER):
            return counting or at == 0 or "date" in self.kinds[at:]
        return at == 0 and counting and min(counts[0], int(sample[-1])) <= 1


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
