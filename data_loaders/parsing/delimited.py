"""Text with separators, as a grid."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from data_loaders import size_limits
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.grid import Grid
from data_loaders.cells.numerals import is_number
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble
from data_loaders.parsing.decoding import encoding_of
from data_loaders.parsing.sources import Source

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


def text_grid(source: Source, stated_encoding: str | None) -> Grid:
    """Decode a file, find its separator, and split it into cells."""
    encoding, certain = encoding_of(source, stated_encoding)
    text = io.TextIOWrapper(io.BytesIO(source.data), encoding)
    head = text.read(2**17)
    if re.match(r"\s*(<[!?]|<(html|table|meta|head)|\[?\s*\{)", head, re.IGNORECASE):
        raise DataError(f"{source.name} is HTML, XML or JSON, not a table. Export it as CSV.")
    separator = _separator([line[:2000] for line in head.split("\n")[:300]])
    if separator != " ":
        size_limits.check_cells(source.data.count(separator.encode()), source.name)
    size_limits.check_cells(source.data.count(b"\n"), source.name)
    text.seek(0)
    grid = Grid.of(source.name, source.stem, _batches(text, separator, source.name), separator)
    grid.notes.append(f"Text in {encoding}, separated by {_SEPARATORS[separator]}.")
    if not certain:
        message = f"The encoding is a guess, {encoding}. If names look wrong, give --encoding."
        grid.warnings.append(Notice(Trouble.GUESS, message))
    return grid


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(lines: list[str]) -> str:
    """The separator that leaves most of the text in cells that are dates or numbers."""

    def understood(separator: str) -> float:
        if not any(separator in line for line in lines):
            return 0
        rows = (row for line in lines[-40:] for row in _rows([line], separator) if len(row) > 1)
        cells = (cell.strip() for row in rows for cell in row)
        size = sum(len(cell) + 1 for cell in cells if is_number(cell) or is_date(cell))
        return size / 2 if separator == " " else size  # spaces also occur inside cells

    lines = [line for line in lines if re.search(r"\d", line)]
    return max(_SEPARATORS, key=understood)


def _batches(
    text: io.TextIOWrapper, separator: str, name: str
) -> Iterator[tuple[list[list[str]], np.ndarray]]:
    reader = _rows(text, separator)
    line, count = 1, 16
    try:
        while batch := list(islice(reader, count)):
            heights = np.ones(len(batch), int)
            if reader.line_num >= line + len(batch):  # type: ignore[attr-defined]
                heights += ["".join(row).count("\n") for row in batch]
            lines = line + heights.cumsum() - heights
            for at in np.flatnonzero(heights > 1):
                _check_quotes(batch[at], separator, f"{name}, row {lines[at]}")
            yield batch, lines
            line += heights.sum()
            # Small batches stay in the processor's cache and spare the garbage collector.
            count = max(16, min(2000, 200_000 // max(1, *map(len, batch))))
    except csv.Error as error:
        raise DataError(
            f"{name} is not a table from row {line} on ({error}). Look for an unclosed quote."
        ) from error


def _check_quotes(row: list[str], separator: str, place: str) -> None:
    """Refuse an unclosed quote. A quoted cell may hold line breaks, but not whole rows of data."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            parts = [part.strip(' "') for part in line.split(separator)]
            if len(parts) > 1 and any(map(is_date, parts)) and any(map(is_number, parts)):
                raise DataError(f"{place}: a quote is not closed. Close it or remove it.")
