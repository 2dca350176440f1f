"""A table: rows of headers over columns of cells, from any kind of input."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from data_loaders.cells.numerals import Mark
from data_loaders.cells.percentages import NO_PERCENTAGES, Percentages
from data_loaders.notices import Notice


def clean_name(cell: str) -> str:
    """A name in one spelling, without the guards that keep a code's zeros in a spreadsheet."""
    if re.match(r"Unnamed: \d+", cell):  # what pandas makes of an empty header
        return ""
    cell = re.sub(r"""^="(.*)"$|^'(\d+)$""", r"\1\2", cell)
    return unicodedata.normalize("NFC", " ".join(cell.split()))


@dataclass(frozen=True)
class Origin:
    """Where the rows of a table came from. It outlives the cells, to place later errors."""

    source: str
    lines: np.ndarray

    def place(self, row: int, column: str) -> str:
        """A cell, as a message names it."""
        return f"{self.source}, row {self.lines[row]}, column {column}"


@dataclass
class Table:
    """Cells that are not yet known to be dates, names or values.

    Attributes:
        stem: The name of the asset, if the table does not name it.
        headers: The rows over the data, from the top, all of one length. There is at least one.
        column: Gives the cells of a column: large strings, or typed numbers.
        mark: The decimal mark that the format implies, where the numbers prove none.
        french: Whether it is a table of returns from Kenneth French's library.
        set_aside: The lines among or under its rows that were taken for text or totals.
        titles: The cells above its last row of headers.
        repeats: Where a value was read once, though it is given twice for one date and asset.
        filled: The empty cells whose date and asset have a value in another row.
        percentages: The numbers that a workbook shows as percentages.
    """

    origin: Origin
    stem: str
    headers: list[list[str]]
    column: Callable[[int], pa.Array]
    mark: Mark | None = None
    french: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    set_aside: list[int] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    repeats: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    percentages: Percentages = NO_PERCENTAGES

    @property
    def source(self) -> str:
        """The name of the table in messages."""
        return self.origin.source
