"""Rows of text cells, stored compactly enough for hundreds of millions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells.percentages import NO_PERCENTAGES, Percentages
from data_loaders.notices import Notice

_PADDING = " \t\r\n\0\x1a\xa0\u200b\u200e\u200f\u2009\u202f\u3000\ufeff"


@dataclass
class Grid:
    """The rows of a file or sheet that are not blank. They may differ in length.

    Attributes:
        cells: Every cell, trimmed, row after row.
        starts: Where each row starts in `cells`.
        lengths: How many cells each row has.
        lines: The number of each row as an editor shows it.
        separator: What divided the cells, or None in a workbook.
        percentages: The numbers that a workbook shows as percentages.
    """

    source: str
    stem: str
    cells: pa.Array
    starts: np.ndarray
    lengths: np.ndarray
    lines: np.ndarray
    separator: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    percentages: Percentages = NO_PERCENTAGES

    @classmethod
    def of(
        cls,
        source: str,
        stem: str,
        batches: Iterable[tuple[Sequence[Sequence[str]], np.ndarray]],
        separator: str | None,
    ) -> "Grid":
        """Gather batches of rows, each with its line numbers."""
        cells = [pa.array([], pa.large_string())]
        rows = [np.empty((3, 0), np.int32)]
        size = 0
        for batch, lines in batches:
            lists = pa.array(batch, pa.list_(pa.large_string()))
            offsets = lists.offsets.to_numpy()
            cells.append(pc.utf8_trim(lists.values, _PADDING))
            written = np.r_[0, pc.binary_length(cells[-1]).to_numpy().cumsum()]
            filled = np.diff(written[offsets]) > 0
            described = np.array([offsets[:-1] + size, np.diff(offsets), lines], np.int32)
            rows.append(described[:, filled])
            size += len(cells[-1])
        starts, lengths, lines = np.concatenate(rows, axis=1)
        return cls(source, stem, pa.concat_arrays(cells), starts, lengths, lines, separator)

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        """The cells of one row."""
        return self.cells.slice(self.starts[index], self.lengths[index]).to_pylist()

    def column(self, index: int, rows: np.ndarray | slice = slice(None)) -> pa.Array:
        """One cell of each row; empty where the row is too short."""
        short = self.lengths[rows] <= index
        if not short.any():
            return self.cells.take(self.starts[rows] + index)
        return self.cells.take(pa.array(self.starts[rows] + index, mask=short)).fill_null("")


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` positions, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
