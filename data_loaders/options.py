"""Settings that say what a file does not say itself."""

import inspect
import textwrap
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Literal, get_args, get_origin

from data_loaders.errors import DataError

Bar = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
Units = Literal["fraction", "percent", "gross", "log", "log_percent"]
UnitsOrPrice = Literal[Units, "price"]
VolumeUnits = Literal["shares", "money"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. What is left as None is taken from the file, or asked for.

    >>> ReadOptions(date_order="dmy", decimal="comma").date_order
    'dmy'
    """

    units: UnitsOrPrice | None = field(
        default=None,
        metadata={
            "help": "how a gain of 1 percent is written: 0.01, 1, 1.01, or as a log return; "
            "or price, for prices so low that they look like returns"
        },
    )
    bar: Bar | None = field(
        default=None,
        metadata={"help": "the bar length of a table that has no dates"},
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = field(
        default=None,
        metadata={
            "help": "the order of day, month and year in dates such as 01/02/03",
            "any_file": True,
        },
    )
    decimal: Literal["point", "comma"] | None = field(
        default=None,
        metadata={"help": "the decimal mark in numbers such as 1,234", "any_file": True},
    )
    encoding: str | None = field(
        default=None,
        metadata={"help": "the encoding of a text file, such as gbk or cp1252", "any_file": True},
    )
    column: str | None = field(
        default=None,
        metadata={"help": "the field to read where each asset has several, such as Close"},
    )
    date_column: str | None = field(
        default=None,
        metadata={"help": "the column that holds the dates"},
    )
    asset_column: str | None = field(
        default=None,
        metadata={"help": "the column that names the asset in each row of a long table"},
    )
    sheet: str | None = field(
        default=None,
        metadata={"help": "the sheet to read from a workbook"},
    )
    table: int | None = field(
        default=None,
        metadata={"help": "the table to read from a file that holds several, counted from 1"},
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            kind, value = get_args(option.type)[0], getattr(self, option.name)
            flag = "--" + option.name.replace("_", "-")
            if value is None:
                continue
            if kind is str and not isinstance(value, str):
                raise DataError(f"{flag} is a name, written as text, not {value!r}.")
            if kind is int and not isinstance(value, Integral):
                raise DataError(f"{flag} is a whole number, not {value!r}.")
            if get_origin(kind) is Literal and not (
                isinstance(value, str) and value in get_args(kind)
            ):
                raise DataError(f"{flag} is one of {', '.join(get_args(kind))}, not {value!r}.")
        if self.table is not None and self.table < 1:
            raise DataError(f"--table counts from 1, so it cannot be {self.table}.")


def _docstring_with_fields() -> str:
    """Return the docstring of `ReadOptions`, with an entry for each field from its help."""
    lines = [inspect.cleandoc(ReadOptions.__doc__ or ""), "", "Attributes:"]
    for option in fields(ReadOptions):
        text = option.metadata["help"]
        entry = f"{option.name}: {text[0].upper()}{text[1:]}."
        lines += textwrap.wrap(entry, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "\n".join(lines)


ReadOptions.__doc__ = _docstring_with_fields()
DEFAULTS = ReadOptions()


def require_volume_units(units: object) -> None:
    if units is not None and units not in get_args(VolumeUnits):
        raise DataError(f"--volume-units is shares or money, not {units!r}.")
