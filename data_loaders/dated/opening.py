"""What the user gave for a dated table: a frame, or a file and what they said of it."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable, Collection, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells.date_parts import is_date
from data_loaders.cells.numerals import is_error, is_number, is_text
from data_loaders.cells.table import Table
from data_loaders.cells.vocabulary import key
from data_loaders.errors import DataError, listing, printable
from data_loaders.foreign import as_pandas
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.decoding import is_unicode
from data_loaders.parsing.naming import COLUMN_NUMBER, Roles, path_and_part, typed
from data_loaders.parsing.opening import open_table
from data_loaders.parsing.sections import MOST_TITLE_ROWS
from data_loaders.parsing.sources import Source, as_paths, sources
from data_loaders.parsing.typed import frame_table
from data_loaders.parsing.workbooks import sheet_grids, sheet_names

T = TypeVar("T")

_COLUMNS = ("date", "asset", "value", "start", "end")
_OPTIONS = ("table", "date-order", "decimal", "encoding")
ROLES = Roles((*_COLUMNS, *_OPTIONS), "FILE:ROLE=HEADING")
# The words that show a column or a sheet to hold what an option asks for.
_SYNONYMS = {
    "--weights": "weight|wgt|allocation",
    "--members": "member|weight",
    "--signal": "signal|score",
    "--expected-returns": "expected|forecast|predict",
    "--volumes": "vol(ume)?s?$",
}
# The remedies of the price readers that do nothing for a dated table, and what does.
_OTHER_REMEDIES = {
    ", or leave the asset out with --assets": "",
    "Choose assets with --assets, or give a shorter span": "Remove the assets that have no prices",
    "Leave out --column": "Check its heading",
}
_ROLES_OF_FLAGS = {"--date-column": "date", "--asset-column": "asset", "--column": "value"}


@dataclass(frozen=True)
class Given:
    """A frame, or the files at a path.

    Attributes:
        source: What messages call it.
        sheet: The SHEET of FILE:SHEET.
        said: The pairs of FILE:ROLE=HEADING. FILE:COLUMN is short for the role ``value``.
        market: The prices that the table goes with, if they are known.
    """

    flag: str
    source: str
    frame: pd.DataFrame | None = None
    files: tuple[Source, ...] = ()
    sheet: str | None = None
    said: Mapping[str, str] = field(default_factory=dict)
    options: ReadOptions = DEFAULTS
    warnings: tuple[Notice, ...] = ()
    market: Market | None = None

    @property
    def identifiers(self) -> Mapping[str, str]:
        """The name that the prices give to each permanent identifier, such as a PERMNO."""
        return {} if self.market is None else self.market.identifiers

    @property
    def is_chosen(self) -> bool:
        """Whether the user has named what to read, and so knows that the rest is not."""
        return not self.said.keys().isdisjoint(("value", "end"))

    def tables(self, *, of_names: bool = False) -> list[Table]:
        """Find the table of each file, as that of a file of prices is found.

        Args:
            of_names: Whether it may be a list of names, whose rows need hold no numbers.
        """
        if self.frame is not None:
            return [frame_table(self.frame, self.source, "value")]
        found = (
            open_table(each, self._options_for(each), of_names=of_names) for each in self.files
        )
        return [_without_comments(table, self.assets) for table in found]

    @property
    def assets(self) -> Collection[str]:
        """The names that the prices have, if there are prices."""
        return () if self.market is None else self.market.prices.columns

    def remedy(self, **named: str) -> str:
        """Return what to give so as to name these columns, with all that was said before."""
        if self.frame is not None:
            names = [
                f"{'the right one' if heading == 'HEADING' else heading} named {role}"
                for role, heading in named.items()
                if heading
            ]
            return " and ".join(["a frame with only the columns that are meant", *names])
        replaced = ("start", "end") if "date" in named else ()  # a dated table has no spells
        said = {role: each for role, each in self.said.items() if role not in replaced} | named
        pairs = ",".join(f"{role}={heading}" for role, heading in said.items())
        is_short = list(said) == ["value"] and re.fullmatch("[^=]+", said["value"])
        return self.typed(self.sheet, said["value"] if is_short else pairs)

    def likeliest(self, names: list[str]) -> str | None:
        """Return the only name that says that it holds what the option asks for, if any does."""
        word = _SYNONYMS.get(self.flag, key(self.flag.split()[-1]))
        alike = [name for name in names if re.search(word, key(name))]
        return alike[0] if len(alike) == 1 else None

    def reworded(self, message: str) -> str:
        """Put the remedies of a message about prices as they apply to this table alone."""
        for old, new in _OTHER_REMEDIES.items():
            message = message.replace(old, new)
        for flag, role in _ROLES_OF_FLAGS.items():
            message = message.replace(f" {flag}", " " + self.remedy(**{role: "HEADING"}))
        if self.frame is not None:
            return message
        if "with --sheet" in message:
            sheet = self.likeliest(sheet_names(self.files[0])) or "SHEET"
            pairs = ",".join(f"{role}={heading}" for role, heading in self.said.items())
            message = message.replace("with --sheet", f"with {self.typed(sheet, pairs)}")
        message = message.replace("with --table", f"with {self.remedy(table='NUMBER')}")
        if spellings := re.findall(r"--(date-order|decimal) (dmy|mdy|ymd|point|comma)", message):
            remedies = " or ".join(self.remedy(**{name: value}) for name, value in spellings)
            message += f" If the prices are written otherwise, give {remedies}"
        return message

    def typed(self, *parts: str | None) -> str:
        """Return the flag and the file, with these parts after its name, as they are typed."""
        flag, _, name = self.flag.partition(" ")  # as in --data NAME=FILE
        file = ":".join(filter(None, (self.source, *parts)))
        return typed(flag, f"{name}={file}" if name else file)

    def _options_for(self, file: Source) -> ReadOptions:
        is_settled = is_unicode(file.data) and "encoding" not in self.said
        return replace(self.options, encoding=None) if is_settled else self.options


def _without_comments(table: Table, assets: Container[str]) -> Table:
    """Leave out the rows that begin with #, unless all do, or the prices have such a name."""
    first = table.column(0)
    if not is_text(first):
        return table
    marked = first.filter(pc.starts_with(first, "#")).unique().to_pylist()
    comments = [cell for cell in marked if not is_error(cell) and cell not in assets]
    is_kept = ~pc.is_in(first, pa.array(comments, first.type)).to_numpy(zero_copy_only=False)
    if is_kept.all() or not is_kept.any():
        return table
    lines = table.origin.lines
    message = f"Left out as a comment, for beginning with #: row {listing(lines[~is_kept])}."
    return replace(
        table,
        origin=replace(table.origin, lines=lines[is_kept]),
        column=lambda at: table.column(at).filter(is_kept),
        warnings=[*table.warnings, Notice(Trouble.LEFT_OUT, message)],
    )


def read_given(
    source: Any,
    flag: str,
    options: ReadOptions,
    read: Callable[[Given], T],
    market: Market | None = None,
) -> T:
    """Open a source and read it. The options were given for the prices, so are a last resort."""
    given = replace(_opened(source, flag, options), market=market)
    own = given.options
    spelt = replace(
        own, date_order=own.date_order or options.date_order, decimal=own.decimal or options.decimal
    )
    if spelt != own:
        with suppress(DataError):
            return read(given)
    given = replace(given, options=spelt)
    try:
        return read(given)
    except DataError as error:
        for attempt in _laid_out_as_prices(given, options):
            with suppress(DataError):
                return read(attempt)
        raise DataError(given.reworded(str(error))) from None


def _laid_out_as_prices(given: Given, prices: ReadOptions) -> list[Given]:
    """The table on the prices' sheet, with the prices' columns, and with both, where stated."""
    own = given.options
    sheet = {"sheet": prices.sheet} if prices.sheet and not own.sheet else {}
    layout = {
        name: getattr(prices, name)
        for name in ("date_column", "asset_column", "table")
        if getattr(prices, name) and not getattr(own, name)
    }
    attempts = []
    for borrowed in filter(None, [sheet, layout, sheet and layout and sheet | layout]):
        flags = [f"--{name.replace('_', '-')} {value}" for name, value in borrowed.items()]
        message = f"It is read with the flags of the prices: {listing(flags)}."
        warnings = (*given.warnings, Notice(Trouble.GUESS, message))
        columns = {name.removesuffix("_column"): str(borrowed[name]) for name in borrowed}
        said = {role: columns[role] for role in _COLUMNS if role in columns} | dict(given.said)
        options = replace(own, sheet=borrowed.get("sheet", own.sheet))
        options = replace(options, table=borrowed.get("table", own.table))
        attempts.append(replace(given, said=said, options=options, warnings=warnings))
    return attempts


def _opened(source: Any, flag: str, prices: ReadOptions) -> Given:
    if not isinstance(source, str | os.PathLike):
        return Given(flag, f"the table of {flag}", frame=_as_frame(source, flag))
    path, part = path_and_part(os.fspath(source))
    warnings: list[Notice] = []
    files = tuple(sources(as_paths(path), warnings))
    first, _, rest = part.partition(":")
    sheet = first if first and first in sheet_names(files[0]) else None
    if first and not sheet and "=" not in first:
        _require_heading(Given(flag, printable(path), files=files), part)
    part = rest if sheet else part
    said = ROLES.read(part) if "=" in part else {"value": part} if part else {}
    headings = [said[role] for role in _COLUMNS if said.get(role)]
    if repeated := [heading for heading in headings if headings.count(heading) > 1]:
        raise DataError(f"{flag} gives {repeated[0]!r} two roles. Give it one.")
    if flag != "--members" and not said.keys().isdisjoint(("start", "end")):
        raise DataError(f"Only --members has a start and an end. Give {flag} a date.")
    stated: dict[str, Any] = {
        name.replace("-", "_"): said[name] for name in _OPTIONS if name in said
    }
    if stated.get("table", "").isdecimal():
        stated["table"] = int(stated["table"])
    options = ReadOptions(**{"encoding": prices.encoding, "sheet": sheet, **stated})
    return Given(flag, printable(path), None, files, sheet, said, options, tuple(warnings))


def _require_heading(given: Given, part: str) -> None:
    """Refuse a word after a workbook's name that is neither a sheet nor a column."""
    sheets = sheet_names(given.files[0])
    name, _, rest = part.partition(":")
    if not sheets or COLUMN_NUMBER.fullmatch(part) or not (rest or sheets[1:]):
        return
    for grid in sheet_grids(given.files[0], None).values():
        for at in range(min(len(grid.lines), MOST_TITLE_ROWS)):
            for cell in grid.row(at):
                if key(part) in map(key, (cell, *re.split(r"[\W_]+", cell))):
                    return
    spellings = {sheet.casefold(): sheet for sheet in sheets}
    near = difflib.get_close_matches(name.casefold(), spellings, n=1)
    sheet = spellings[near[0]] if near else "SHEET"
    raise DataError(
        f"{given.source} has no sheet or column {name!r}. Its sheets are {listing(sheets, 10)}. "
        f"Give {given.typed(sheet, rest)}"
    )


def _as_frame(source: Any, flag: str) -> pd.DataFrame:
    source = as_pandas(source)
    if isinstance(source, Mapping):
        has_columns = all(isinstance(each, pd.Series) for each in source.values())
        source = pd.DataFrame(source) if has_columns else pd.Series(dict(source), dtype=object)
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise DataError(f"{flag} is a file, a DataFrame or a Series, not {type(source).__name__}.")
    dates = [name for name in map(str, source.columns) if is_date(name) and not is_number(name)]
    if len(dates) >= max(3, source.shape[1] - 1):
        raise DataError(
            f"the table of {flag} has its dates across a row. Transpose it, to a row per date."
        )
    frame = source.copy(deep=False)
    for at in np.flatnonzero(source.dtypes.map(pd.api.types.is_bool_dtype)):
        frame.isetitem(at, source.iloc[:, at].astype(float))
    for at in np.flatnonzero(source.dtypes.map(pd.api.types.is_object_dtype)):
        frame.isetitem(at, source.iloc[:, at].map(_joined))
    return frame


def _joined(cell: Any) -> Any:
    """A list of names, as a file would have it."""
    is_list = isinstance(cell, list | tuple | set | frozenset | np.ndarray | pd.Index)
    return ",".join(map(str, cell)) if is_list else cell
