"""The frames and series of other libraries, such as polars, as those of pandas."""

from typing import Any

import pandas as pd
import pyarrow as pa


def is_foreign(value: object) -> bool:
    """Whether a value is another library's frame or series, eager or lazy."""
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return False
    signs = ("to_pandas", "__arrow_c_stream__", "collect")
    return any(hasattr(type(value), sign) for sign in signs)


def as_pandas(value: Any) -> Any:
    """A foreign frame or series converted, with its rows numbered. Anything else is unchanged."""
    if not is_foreign(value):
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
