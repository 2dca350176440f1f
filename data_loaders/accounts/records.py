"""Small tables without dates, such as holdings or group limits."""

import re

import numpy as np
import pandas as pd

from data_loaders.accounts.sheets import File, read_grids
from data_loaders.cells.grid import Grid
from data_loaders.cells.numerals import Mark, marks_shown, parse_numbers
from data_loaders.errors import DataError
from data_loaders.options import ReadOptions

_MOST_TITLE_ROWS = 40


def read_records(
    path: File, text: dict[str, str], numbers: dict[str, str], options: ReadOptions | None
) -> pd.DataFrame:
    """The wanted columns, by row number, with their headings in ``attrs["headings"]``.

    Args:
        text: A pattern for the heading of each column of text. All are required.
        numbers: The same for numbers, of which one is required. 30% is read as 0.3.
    """
    grids = read_grids(path, options)
    for grid in grids:
        for header in range(min(len(grid) - 1, _MOST_TITLE_ROWS)):
            places = _places(grid, header, text | numbers)
            if text.keys() <= places.keys() and places.keys() & numbers.keys():
                return _records(grid, header, places, set(numbers), options)
    raise DataError(
        f"{path} needs a header with {' and '.join(text)}, and with "
        f"{' or '.join(numbers)}; and then a row for each entry."
    )


def _places(grid: Grid, header: int, patterns: dict[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(grid.row(header)):
        for name, pattern in patterns.items():
            if re.fullmatch(pattern, re.sub(r"[\s_]+", " ", cell), re.IGNORECASE):
                places.setdefault(name, place)
    return places


def _records(
    grid: Grid, header: int, places: dict[str, int], numbers: set[str], options: ReadOptions | None
) -> pd.DataFrame:
    headings = grid.row(header)
    rows = [at for at in range(header + 1, len(grid)) if grid.row(at) != headings]
    body = np.array([at for at in rows if not grid.row(at)[0].startswith("#")], dtype=int)
    for at in body:
        if any(grid.row(at)[len(headings) :]):
            raise DataError(
                f"{grid.source}, row {grid.lines[at]} has more cells than the header. Quote the "
                "cells that hold the separator."
            )
    cells = {name: grid.column(place, body) for name, place in places.items()}
    marks: set[Mark] = set().union(*(marks_shown(cells[name]) for name in numbers & cells.keys()))
    if not marks and options and options.decimal:
        marks = {options.decimal}
    if not marks and grid.separator in (",", None):
        marks = {"point"}

    def parsed(name: str) -> np.ndarray:
        values, in_percent = parse_numbers(
            cells[name],
            lambda row: f"{grid.source}, row {grid.lines[body[row]]}, column {name}",
            lambda: min(marks) if len(marks) == 1 else None,
        )
        return values / 100 if in_percent else values

    columns = {name: parsed(name) if name in numbers else cells[name].to_pylist() for name in cells}
    table = pd.DataFrame(columns, index=grid.lines[body])
    table.attrs["headings"] = {name: headings[place] for name, place in places.items()}
    return table
