"""Numbers by date and name, from a file in any layout that prices may have, or from a frame."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from data_loaders.calendars import day_numbers
from data_loaders.errors import DataError
from data_loaders.files import read_panel
from data_loaders.frames import frame_panel
from data_loaders.notices import Notice, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.references.lookup import as_file


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A row is known at the close of its date.

    Attributes:
        values: A row per date, in order, and a column per name. NaN where there is no value.
        source: What messages call it.
        in_percent: Whether the input had percent signs. The values are fractions all the same.
        dated: False for a table of one row that holds at all times.
        lists_changes: Whether it has a row only when something changes, and so never grows old.
    """

    values: pd.DataFrame
    source: str
    warnings: tuple[Notice, ...] = ()
    in_percent: bool = False
    dated: bool = True
    lists_changes: bool = False

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of its dates, names and values, whichever way they were stored."""
        values = self.values.sort_index(axis="columns")
        digest = hashlib.sha256(json.dumps([self.in_percent, *values.columns]).encode())
        digest.update(day_numbers(values.index).astype("<i8").tobytes())
        digest.update(np.ascontiguousarray(values.fillna(np.inf), dtype="<f8").tobytes())
        return digest.hexdigest()


def read_dated(source: Any, flag: str, options: ReadOptions = DEFAULTS) -> DatedTable:
    """Read a file, a FILE:COLUMN or a frame, given as the option ``flag``."""
    if isinstance(source, str | os.PathLike):
        path, column = as_file(str(source)) or (str(source), None)
        own = ReadOptions(date_order=options.date_order, decimal=options.decimal)
        panel = read_panel(path, replace(own, column=column), "rates", None)
    else:
        panel = frame_panel(source, "rates", f"the table of {flag}")
    values = panel.values
    if np.isinf(values.to_numpy()).any():
        place, _ = panel.first(np.isinf(values.to_numpy()))
        raise DataError(f"{place}: the value is infinite. Empty the cell.")
    percent = [name for name, units in panel.units.items() if units == "percent"]
    values = values / np.where(values.columns.isin(percent), 100, 1)
    warnings = tuple(prefixed(flag, warning) for warning in panel.warnings)
    return DatedTable(values, panel.source, warnings, in_percent=bool(percent))
