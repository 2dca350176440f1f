"""The values of one table, arranged by date and asset."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders import limits
from data_loaders.bars import synthetic_dates
from data_loaders.columns import Columns
from data_loaders.errors import DataError, counted
from data_loaders.fields import Choice, Content, Role, choose
from data_loaders.layouts import Fields, Layout, layouts
from data_loaders.options import ReadOptions, Units
from data_loaders.panel import Panel
from data_loaders.parsing import vocabulary
from data_loaders.parsing.dates import Dates, as_text, parse_dates
from data_loaders.parsing.numerals import Mark, is_text, marks_shown, parse_numbers
from data_loaders.parsing.table import Origin, Table
from data_loaders.parsing.vocabulary import key

_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)


@dataclass
class Block:
    """A panel, with what is needed to join it to others and to adjust it.

    Attributes:
        names: Every asset in the table, asked for or not.
        beside: The fields that correct raw closes, by date and asset.
        tickers: For each permanent identifier, its last date and its ticker then.
        wide: Whether each column was taken for an asset.
    """

    panel: Panel
    names: list[str]
    beside: dict[Role, pd.DataFrame] = field(default_factory=dict)
    tickers: dict[str, tuple[pd.Timestamp, str]] = field(default_factory=dict)
    wide: bool = False


def extract(
    table: Table, options: ReadOptions, content: Content, wanted: set[str] | None
) -> Iterator[Block]:
    """Read the wanted assets only, so that a fault in another cannot stop the run."""
    columns = Columns(table, options)
    for layout in layouts(columns, options.column, wanted):
        table.notes.append(f"Layout: {layout.description}.")
        reader = _Reader(columns, layout, content)
        yield reader.by_column(wanted) if layout.identity is None else reader.by_row(wanted)


class _Reader:
    """Reads the rows of one layout that have a date."""

    def __init__(self, columns: Columns, layout: Layout, content: Content) -> None:
        self.columns, self.layout, self.content = columns, layout, content
        self.table, self.options = columns.table, columns.options
        self.origin = self.table.origin
        self.rows: np.ndarray | None = None
        self.usual_mark = cache(partial(_usual_mark, columns))

    def by_column(self, wanted: set[str] | None) -> Block:
        """A table in which each column belongs to one asset."""
        assets = {
            name: fields
            for name, fields in self.layout.assets.items()
            if wanted is None or name in wanted
        }
        limits.check_prices(len(self.origin.lines), len(assets), self.table.source)
        choices = {name: self._choose(fields) for name, fields in assets.items()}
        dates = self._dates([assets[name][choice.header] for name, choice in choices.items()])
        values = np.empty((len(dates.index), len(assets)), order="F")
        beside: dict[Role, dict[str, np.ndarray]] = {}
        labels, units = {}, {}
        for position, (name, choice) in enumerate(choices.items()):
            read = partial(self._read, assets[name], name, dates, dates.codes, len(dates.index))
            values[:, position], percent = read(choice.header)
            labels[name] = _label(name, choice.header, len(self.layout.assets))
            if known := self._units(choice, percent):
                units[name] = known
            for role, header in choice.beside.items():
                beside.setdefault(role, {})[name] = read(header)[0]
        frame = pd.DataFrame(values, dates.index, list(assets), copy=False)
        locate = partial(_locate_in_column, self.origin, dates, labels)
        return Block(
            self._panel(frame, locate, units),
            list(self.layout.assets),
            {role: pd.DataFrame(layer, dates.index) for role, layer in beside.items()},
            wide=all(not choice.header for choice in choices.values()),
        )

    def by_row(self, wanted: set[str] | None) -> Block:
        """A long table, in which each row belongs to one asset."""
        identity, fields = self.layout.identity, self.layout.assets[""]
        assert identity is not None
        choice = self._choose(fields)
        permanent = self.columns.keys[identity] in vocabulary.PERMANENT_ID
        known = self._names(identity).unique().to_pylist()
        if wanted is not None and not permanent:
            self._keep(pc.is_in(self._names(identity), pa.array(wanted, pa.large_string())))
        self._keep_unless_blank(self._names(identity), [fields[choice.header]], identity, "asset")
        dates = self._dates([fields[choice.header]])
        encoded = self._names(identity).dictionary_encode()
        names, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        shape = (len(names), len(dates.index))
        limits.check_prices(shape[1], shape[0], self.table.source)
        slots = codes * np.int64(shape[1]) + dates.codes

        def read(header: str) -> tuple[pd.DataFrame, bool]:
            values, percent = self._read(fields, "", dates, slots, shape[0] * shape[1], header)
            return pd.DataFrame(values.reshape(shape).T, dates.index, names, copy=False), percent

        frame, percent = read(choice.header)
        units = self._units(choice, percent)
        locate = partial(_locate_in_row, self.origin, dates, names, codes, choice.header)
        return Block(
            self._panel(frame, locate, dict.fromkeys(names, units) if units else {}),
            list(filter(None, known)),
            {role: read(header)[0] for role, header in choice.beside.items()},
            self._tickers(names, codes, dates) if permanent else {},
        )

    def _panel(
        self, values: pd.DataFrame, locate: Callable[..., str], units: dict[str, Units]
    ) -> Panel:
        table = self.table
        if table.french and self.content == "returns" and "RF" in values:
            table.warnings.append(
                "RF is the risk-free rate, and counts here as an asset. Choose with --assets."
            )
        dated = bool(self.layout.dates)
        return Panel(
            values, table.source, locate, table.notes, table.warnings, units, dated, table.french
        )

    def _choose(self, fields: Fields) -> Choice:
        def is_filled(header: str) -> bool:
            return self.columns.kinds[fields[header]] != "empty"

        choice = choose(fields, is_filled, self.content, self.options.column, self.table.source)
        if choice.note:
            self.table.notes.append(choice.note)
        return choice

    def _units(self, choice: Choice, percent: bool) -> Units | None:
        return "percent" if percent or self.table.french else choice.units

    def _cells(self, at: int) -> pa.Array:
        cells = self.table.column(at)
        return cells if self.rows is None else cells.take(self.rows)

    def _names(self, at: int) -> pa.Array:
        cells = as_text(self._cells(at))
        if any(cell.startswith(("=", "'")) for cell in self.columns.samples[at]):
            return pc.replace_substring_regex(cells, r"""^="(.*)"$|^'""", r"\1")
        return cells

    def _keep(self, mask: pa.Array) -> None:
        kept = np.flatnonzero(mask.to_numpy(zero_copy_only=False))
        self.rows = kept if self.rows is None else self.rows[kept]
        self.origin = Origin(self.origin.source, self.origin.lines[kept])

    def _keep_unless_blank(self, cells: pa.Array, values: list[int], at: int, what: str) -> bool:
        """Pass over the rows that have no date or no asset, which must then have no value."""
        blank = pc.equal(cells, "")
        if not pc.any(blank).as_py():
            return False
        rows = np.flatnonzero(blank.to_numpy(zero_copy_only=False))
        for column in values:
            written = pc.match_substring_regex(as_text(self._cells(column).take(rows)), r"\d")
            if (first := pc.index(written, True).as_py()) >= 0:
                place = self.origin.place(rows[first], self.columns.label(at))
                raise DataError(f"{place}: the row has no {what}. Fill it in or remove the row.")
        self._keep(pc.invert(blank))
        return True

    def _dates(self, values: list[int]) -> Dates:
        if not self.layout.dates:
            count = len(self.origin.lines)
            if self.options.bar is None:
                raise DataError(
                    f"{self.table.source} has no column of dates. If it is undated, give the "
                    "length of a row with --bar (daily, weekly, monthly, quarterly or yearly); "
                    "otherwise name the column with --date-column."
                )
            return Dates(synthetic_dates(count, self.options.bar), np.arange(count))
        first, *rest = self.layout.dates
        self._keep_unless_blank(as_text(self._cells(first)), values, first, "date")
        cells = as_text(self._cells(first))
        if rest:
            parts = (as_text(self._cells(at)) for at in rest)
            cells = pc.binary_join_element_wise(cells, *parts, pa.scalar("-", pa.large_string()))
        place = partial(self.origin.place, column=self.columns.label(first))
        dates = parse_dates(cells, place, self.options.date_order)
        self.table.notes += dates.notes
        return dates

    def _read(
        self, fields: Fields, asset: str, dates: Dates, slots: np.ndarray, size: int, header: str
    ) -> tuple[np.ndarray, bool]:
        """Parse one field, and put each value in its slot."""
        cells = self._cells(fields[header])
        label = _label(asset, header, len(self.layout.assets))
        place = partial(self.origin.place, column=label)
        coded = key(header) in (*vocabulary.CRSP_RETURN, *vocabulary.DELISTING_RETURN, "retx")
        if coded and is_text(cells):
            cells = pc.replace_substring_regex(cells, r"^\.?[A-Z]$", "")
        values, percent = parse_numbers(cells, place, self.usual_mark)
        if coded and self.columns.named((*vocabulary.PERMANENT_ID, *vocabulary.CRSP_PRICE)):
            values = np.where(np.isin(values, _CRSP_CODES), np.nan, values)
            self.table.notes.append("CRSP's codes for a missing return are read as missing.")
        if key(header) in vocabulary.CRSP_PRICE and (values <= 0).any():
            values = np.where(values == 0, np.nan, np.abs(values))
            self.table.notes.append(
                f"As in CRSP, a negative {header} is read as a bid-ask midpoint, and 0 as missing."
            )
        return self._scatter(values, slots, size, dates, place), percent

    def _scatter(
        self,
        values: np.ndarray,
        slots: np.ndarray,
        size: int,
        dates: Dates,
        place: Callable[[int], str],
    ) -> np.ndarray:
        """Rows that share a slot must agree."""
        present = ~np.isnan(values)
        result = np.full(size, np.nan)
        result[slots[present]] = values[present]
        repeats = present.sum() - np.count_nonzero(~np.isnan(result))
        if not repeats:
            return result
        clashes = present & (result[slots] != values)
        if not clashes.any():
            self.table.notes.append(f"{counted(repeats, 'repeated row')} read once.")
            return result
        one = int(clashes.argmax())
        other = int((present & (slots == slots[one]) & (values != values[one])).argmax())
        day = f"{dates.index[dates.codes[one]]:%Y-%m-%d}"
        timed = set(self.columns.named(vocabulary.TIME)) - set(self.layout.dates)
        if timed or (dates.seconds is not None and dates.seconds[one] != dates.seconds[other]):
            raise DataError(
                f"{place(other)}: a second time of day on {day}, so the bars are intraday. "
                "Export daily or longer bars."
            )
        raise DataError(
            f"{place(other)}: the date {day} is duplicated, with {values[other]:.10g} here and "
            f"{values[one]:.10g} in row {self.origin.lines[one]}. Remove one row; if they are "
            "different assets, give --asset-column."
        )

    def _tickers(
        self, names: list[str], codes: np.ndarray, dates: Dates
    ) -> dict[str, tuple[pd.Timestamp, str]]:
        found = self.columns.named(("ticker", "symbol", "tic"))
        if not found:
            return {}
        tickers = self._names(found[0])
        rows = np.flatnonzero(pc.not_equal(tickers, "").to_numpy(zero_copy_only=False))
        latest = pd.Series(dates.codes[rows], rows).groupby(codes[rows]).idxmax()
        return {
            names[code]: (dates.index[dates.codes[row]], tickers[row].as_py())
            for code, row in latest.items()
        }


def _usual_mark(columns: Columns) -> Mark | None:
    """The decimal mark as stated, as the other columns show it, or as the format implies."""
    if columns.options.decimal:
        return columns.options.decimal
    numbers = zip(columns.samples, columns.kinds, strict=True)
    cells = [cell for sample, kind in numbers if kind == "number" for cell in sample]
    shown = marks_shown(pa.array(cells, pa.large_string()))
    if shown:
        return shown.pop() if len(shown) == 1 else None
    return None if any("," in cell for cell in cells) else columns.table.mark


def _label(asset: str, header: str, assets: int) -> str:
    return f"{header} of {asset}" if header and assets > 1 else header or asset


def _locate_in_column(
    origin: Origin, dates: Dates, labels: dict[str, str], date: pd.Timestamp, asset: str
) -> str:
    row = int((dates.codes == dates.index.get_loc(date)).argmax())
    return f"{origin.place(row, labels[asset])} ({date:%Y-%m-%d})"


def _locate_in_row(
    origin: Origin,
    dates: Dates,
    names: list[str],
    codes: np.ndarray,
    header: str,
    date: pd.Timestamp,
    asset: str,
) -> str:
    rows = (dates.codes == dates.index.get_loc(date)) & (codes == names.index(asset))
    return f"{origin.place(int(rows.argmax()), header)} ({asset}, {date:%Y-%m-%d})"
