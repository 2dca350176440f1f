"""CSV files that a spreadsheet opens safely and that read back exactly."""

from __future__ import annotations

import csv
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

# A spreadsheet runs text that starts with one of these as a formula, unless an apostrophe comes
# first. The apostrophe is among them so that removing one is always right.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def write_csv(
    table: pd.DataFrame,
    path: Path,
    index: str | None = None,
    number: Callable[[float], str] | None = None,
) -> None:
    """Write a table, with the index first if it is given a heading.

    Floats are at full precision, unless ``number`` spells them.
    """
    if index is not None:
        table = table.reset_index(names=index, allow_duplicates=True)
    table = table.rename(columns=_inert)
    for place, dtype in enumerate(table.dtypes):
        if pd.api.types.is_string_dtype(dtype):
            table.isetitem(place, table.iloc[:, place].astype(object).map(_inert))
    text = table.to_csv(
        index=False, lineterminator="\r\n", date_format="%Y-%m-%d", float_format=number
    )
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def read_csv(path: Path, types: Mapping[str, str] | None = None) -> pd.DataFrame:
    """A table indexed by its first column, of dates. Columns not in ``types`` are numbers."""
    names = _headings(path)
    kinds = ["str", *((types or {}).get(name, "float64") for name in names[1:])]
    table = pd.read_csv(
        path,
        header=0,
        names=range(len(names)),
        dtype=dict(enumerate(kinds)),
        keep_default_na=False,
        na_values={place: [""] for place, kind in enumerate(kinds) if kind != "str"},
    )
    for place in (place for place, kind in enumerate(kinds) if kind == "str"):
        table[place] = table[place].map(_literal).astype("str")
    dates = pd.DatetimeIndex(pd.to_datetime(table.pop(0), format="%Y-%m-%d"), name="date")
    return table.set_axis(names[1:], axis="columns").set_axis(dates)


def read_plain(path: Path, texts: Collection[str]) -> pd.DataFrame:
    """A table without an index. The columns named in ``texts`` are text, even if empty."""
    names = _headings(path)
    table = pd.read_csv(
        path,
        header=0,
        names=range(len(names)),
        converters={place: _literal for place, name in enumerate(names) if name in texts},
        keep_default_na=False,
        na_values={place: [""] for place, name in enumerate(names) if name not in texts},
    )
    return table.set_axis(names, axis="columns")


def _headings(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [_literal(name) for name in next(csv.reader(stream), [])]


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_ACTIVE) else value


def _literal(text: str) -> str:
    return text.removeprefix("'")
