"""The frames and series of other libraries, such as polars, as those of pandas.

They have no index, so a column of dates labels the rows, and a series goes by position.
"""

from __future__ import annotations

from typing import Any

import pandas as pd
import pyarrow as pa

from strategies.errors import InputError


def as_window(returns: Any) -> Any:
    """A foreign frame by its column of dates, if it has one. Anything else is unchanged."""
    frame = _converted(returns)
    if frame is returns or not isinstance(frame, pd.DataFrame):
        return frame
    for name, column in frame.items():
        if pd.api.types.infer_dtype(column) in ("date", "datetime", "datetime64"):
            return frame.drop(columns=name).set_axis(pd.DatetimeIndex(column))
    if frame.shape[1] > 1 and pd.api.types.is_string_dtype(frame.iloc[:, 0]):
        return frame.set_index(frame.columns[0])
    return frame


def as_labelled(values: Any, labels: pd.Index, what: str) -> Any:
    """A foreign series on these labels, or the one column or row of values of a foreign frame."""
    converted = as_window(values)
    if converted is values:
        return values
    if isinstance(converted, pd.DataFrame):
        if converted.shape[1] > 1 and len(converted) > 1:
            raise InputError(
                f"{what} is a frame of {converted.shape[1]} columns of values. Give one."
            )
        is_row = converted.shape[1] > 1
        converted = converted.iloc[0] if is_row else converted.iloc[:, 0]
    if not isinstance(converted.index, pd.RangeIndex):
        return converted
    if len(converted) != len(labels):
        raise InputError(
            f"{what} has {len(converted)} values and no labels. Give {len(labels)}, or a frame "
            "with a column of labels."
        )
    return converted.set_axis(labels)


def _converted(value: Any) -> Any:
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return value
    if not hasattr(value, "to_pandas") and hasattr(value, "collect"):
        value = value.collect()
    if hasattr(value, "to_pandas"):
        return value.to_pandas()
    if not hasattr(value, "__arrow_c_stream__"):
        return value
    stream = pa.chunked_array(value)
    if pa.types.is_struct(stream.type):
        return pa.Table.from_struct_array(stream).to_pandas()
    return stream.to_pandas()
