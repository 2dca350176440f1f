"""The largest account file that is read. A broad bond fund lists 20,000 rows of 25 cells."""

from data_loaders.errors import DataError

MAX_BYTES = 32 * 2**20  # unpacked
MAX_ROWS = 50_000
MAX_COLUMNS = 1_000
MAX_CELLS = 2_000_000  # the rows, times the cells of the widest
MAX_TABLES = 500  # in one sheet


def check_bytes(size: int, source: str) -> None:
    _check(size / 2**20, MAX_BYTES // 2**20, "MiB, unpacked,", source)


def check_rows(rows: int, source: str) -> None:
    _check(rows, MAX_ROWS, "rows", source)


def check_cells(cells: int, source: str) -> None:
    _check(cells, MAX_CELLS, "cells", source)


def check_shape(rows: int, columns: int, source: str) -> None:
    _check(columns, MAX_COLUMNS, "columns", source)
    check_cells(rows * columns, source)


def check_tables(tables: int, source: str) -> None:
    _check(tables, MAX_TABLES, "tables", source)


def _check(amount: float, most: int, unit: str, source: str) -> None:
    if amount > most:
        raise DataError(
            f"{source} is over the limit of {most:,} {unit} for a file of holdings, limits or "
            "costs. Check that it is the right file, and remove the rows and columns that are "
            "not needed."
        )
