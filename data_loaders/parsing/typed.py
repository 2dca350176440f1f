"""Data frames and Parquet files, as tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pandas.api import types

from data_loaders import size_limits
from data_loaders.cells.table import Origin, Table
from data_loaders.errors import DataError
from data_loaders.parsing.sources import Source


def parquet_table(source: Source) -> Table:
    """Read a Parquet file, with the index and column levels that pandas stored in it."""
    try:
        file = pq.ParquetFile(pa.BufferReader(source.data))
        size_limits.check_cells(file.metadata.num_rows * file.metadata.num_columns, source.name)
        frame = file.read().to_pandas()
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(
            f"{source.name} is not readable Parquet ({error}). Get a fresh copy."
        ) from error
    table = frame_table(frame, source.name, source.stem)
    table.notes.append("Parquet.")
    return table


def frame_table(frame: pd.DataFrame, source: str, stem: str) -> Table:
    """Return a frame as a table.

    The levels of its index become the first columns, and rows are counted from 1.
    """
    if frame.empty:
        raise DataError(f"{source} is empty. Give a table with a row per date.")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start <= 1:
        levels = []
    headers = [
        ["" if level.name is None else str(level.name) for level in levels]
        + [str(name).strip() for name in frame.columns.get_level_values(depth)]
        for depth in range(frame.columns.nlevels)
    ]

    columns = [*map(pd.Series, levels), *(series for _, series in frame.items())]

    def column(index: int) -> pa.Array:
        return _cells(columns[index])

    return Table(Origin(source, np.arange(1, len(frame) + 1)), stem, headers, column, "point")


def _cells(series: pd.Series) -> pa.Array:
    """Return a column's cells.

    Numbers stay numbers, and all else becomes text, so that it is read as a file's is.
    """
    if types.is_float_dtype(series) or types.is_integer_dtype(series):
        return pa.array(series.to_numpy(float, na_value=np.nan), from_pandas=True)
    if isinstance(series.dtype, pd.PeriodDtype):
        ends = series.dt.end_time.dt.normalize()
        short = (series.dt.end_time - series.dt.start_time).max() < pd.Timedelta(hours=23)
        series = series.dt.start_time if short else ends
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists and the like
        codes, distinct = pd.factorize(series.map(str))
    if isinstance(distinct, pd.DatetimeIndex) and (distinct == distinct.normalize()).all():
        distinct = distinct.strftime("%Y-%m-%d")
    texts = pc.utf8_trim_whitespace(pa.array([*map(str, distinct), ""], pa.large_string()))
    return texts.take(np.where(codes < 0, len(distinct), codes))
