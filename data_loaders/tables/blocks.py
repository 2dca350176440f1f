"""The values of one table, arranged by date and asset."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders import size_limits
from data_loaders.calendars import synthetic_dates
from data_loaders.cells import vocabulary
from data_loaders.cells.dates import Dates, as_text, parse_dates
from data_loaders.cells.numerals import is_text, parse_numbers, unabbreviated
from data_loaders.cells.scales import scale_of
from data_loaders.cells.table import Origin, Table, clean_name
from data_loaders.cells.vocabulary import key
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble, naming
from data_loaders.options import ReadOptions, Units, VolumeUnits
from data_loaders.tables.columns import Columns
from data_loaders.tables.currency_marks import currency_marks
from data_loaders.tables.fields import Choice, Content, Role, choose, doubts_of_shares
from data_loaders.tables.layouts import Fields, Layout, layouts
from data_loaders.tables.panel import Panel
from data_loaders.tables.rows import Placement
from data_loaders.tables.source_dates import source_dates
from data_loaders.tables.suspensions import suspensions

_CRSP_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_RATIO = re.compile(r"(\d+(?:\.\d+)?)[\s-]*(?::|/|for)[\s-]*([1-9]\d*(?:\.\d+)?)", re.IGNORECASE)


@dataclass
class Block:
    """A panel, with what is needed to join it to others and to adjust it.

    Attributes:
        names: Every asset in the table, asked for or not.
        beside: The fields that correct raw closes, by date and asset.
        tickers: For each permanent identifier, its last date and its ticker then.
        wide: Whether each column was taken for an asset.
        currency_marks: The codes and signs of the currencies that its table speaks of.
    """

    panel: Panel
    names: list[str]
    beside: dict[Role, pd.DataFrame] = field(default_factory=dict)
    tickers: dict[str, tuple[pd.Timestamp, str]] = field(default_factory=dict)
    wide: bool = False
    currency_marks: set[str] = field(default_factory=set)


def extract(
    table: Table,
    options: ReadOptions,
    content: Content,
    wanted: set[str] | None,
    volume_units: VolumeUnits | None = None,
) -> Iterator[Block]:
    """Read the wanted assets only, so that a fault in another cannot stop the run."""
    columns = Columns(table, options)
    for layout in layouts(columns, options.column, wanted):
        table.notes.append(f"Layout: {layout.description}.")
        reader = _Reader(columns, layout, content, volume_units)
        if layout.identity is None:
            block = reader.by_column(wanted)
        else:
            block = reader.by_row(layout.identity, wanted)
        block.panel.source_dates = source_dates(columns, layout, block.panel.values)
        block.currency_marks = currency_marks(columns)
        yield block


class _Reader:
    """Reads the rows of one layout that have a date."""

    def __init__(
        self, columns: Columns, layout: Layout, content: Content, volume_units: VolumeUnits | None
    ) -> None:
        self.volume_units = volume_units
        self.columns = columns
        self.layout = layout
        self.content = content
        self.table = columns.table
        self.options = columns.options
        self.origin = self.table.origin
        self.rows: np.ndarray | None = None

    def by_column(self, wanted: set[str] | None) -> Block:
        """Read a table in which each column belongs to one asset."""
        assets = {
            name: fields
            for name, fields in self.layout.assets.items()
            if wanted is None or name in wanted
        }
        size_limits.check_prices(len(self.origin.lines), len(assets), self.table.source)
        choices = {name: self._choose(fields) for name, fields in assets.items()}
        placement = self._placement([assets[name][its.header] for name, its in choices.items()])
        index = placement.dates.index
        values = np.empty((len(index), len(assets)), order="F")
        beside: dict[Role, dict[str, np.ndarray]] = {}
        labels, units, formatted = {}, {}, set()
        for position, (name, choice) in enumerate(choices.items()):
            values[:, [position]], percent = self._quotes(name, choice.header, placement)
            labels[name] = self._label(name, choice.header)
            if not percent and self.table.percentages.may_include(values[:, position]):
                formatted.add(name)
            percent |= self.content != "prices" and name.endswith(("(%)", "[%]"))
            if known := self._units(choice, percent, name):
                units[name] = known
            for role, layer in self._beside(name, choice, placement).items():
                beside.setdefault(role, {})[name] = layer[:, 0]
        frame = pd.DataFrame(values, index, list(assets), copy=False)
        panel = self._panel(frame, placement.locator(labels), units)
        panel.priced = {name for name, choice in choices.items() if choice.is_price}
        panel.percent_formats = formatted
        return Block(
            panel,
            list(self.layout.assets),
            {role: pd.DataFrame(layer, index) for role, layer in beside.items()},
            wide=all(not choice.header for choice in choices.values()),
        )

    def by_row(self, identity: int, wanted: set[str] | None) -> Block:
        """Read a long table, in which each row belongs to one asset."""
        fields = self.layout.assets[""]
        choice = self._choose(fields)
        permanent = self.columns.keys[identity] in vocabulary.PERMANENT_ID
        known, codes = _names(self._cells(identity))
        if wanted is not None and not permanent:  # tickers for permanent identifiers come later
            self._keep(np.array([name in wanted for name in known])[codes])
        self._skip_blank(identity, "asset", [fields[choice.header]])
        placement = self._placement([fields[choice.header]])
        names, codes = (known, codes) if self.rows is None else _names(self._cells(identity))
        placement = replace(placement, names=tuple(names), assets=codes)
        size_limits.check_prices(len(placement.dates.index), len(names), self.table.source)

        def frame(values: np.ndarray) -> pd.DataFrame:
            return pd.DataFrame(values, placement.dates.index, names, copy=False)

        values, percent = self._quotes("", choice.header, placement)
        units = self._units(choice, percent, "")
        beside = self._beside("", choice, placement)
        locate = placement.locator(dict.fromkeys(names, choice.header))
        panel = self._panel(frame(values), locate, dict.fromkeys(names, units) if units else {})
        panel.priced = set(names) if choice.is_price else set()
        if not percent:
            is_formatted = map(self.table.percentages.may_include, values.T)
            panel.percent_formats = set(compress(names, is_formatted))
        return Block(
            panel,
            list(filter(None, known)),
            {role: frame(layer) for role, layer in beside.items()},
            self._tickers(names, codes, placement.dates) if permanent else {},
        )

    def _panel(
        self, values: pd.DataFrame, locate: Callable[..., str], units: dict[str, Units]
    ) -> Panel:
        table = self.table
        if table.french and self.content == "returns" and "RF" in values:
            message = "RF is the risk-free rate, and counts here as an asset. Choose with --assets."
            table.warnings.append(Notice(Trouble.NOT_AN_ASSET, message, ["RF"]))
        dated = bool(self.layout.dates)
        return Panel(
            values, table.source, locate, table.notes, table.warnings, units, dated, table.french
        )

    def _choose(self, fields: Fields) -> Choice:
        def is_filled(header: str) -> bool:
            return self._is_filled(fields[header])

        choice = choose(fields, is_filled, self.content, self.options.column, self.table.source)
        if choice.note:
            self.table.notes.append(choice.note)
        for header in (choice.header, *choice.beside.values()):
            if header != self.options.column:
                self._warn_of_rivals(header, fields)
        return choice

    def _warn_of_rivals(self, header: str, fields: Fields) -> None:
        """Warn if an unread column differs from the one that is read, and names the same field.

        Close (USD) and Close (EUR) are such a pair.
        """
        cells = self.table.column
        for rival, at in fields.items():
            is_rival = rival != header and key(rival) == key(header)
            if is_rival and not cells(at).equals(cells(fields[header])):
                message = (
                    f"The column {header} is read, and {rival} is not. To read another, name it "
                    "with --column or remove the first."
                )
                self.table.warnings.append(Notice(Trouble.GUESS, message))

    def _units(self, choice: Choice, percent: bool, asset: str) -> Units | None:
        units = choice.units
        if self.content == "returns" and not choice.header and vocabulary.SAYS_LOG.search(asset):
            units = "log"
        if key(asset) in vocabulary.CRSP_INDEX_RETURN and self._is_crsp:
            units = "fraction"
        if percent or self.table.french:
            return "log_percent" if units in ("log", "log_percent") else "percent"
        return units

    @property
    def _is_crsp(self) -> bool:
        return bool(self.columns.named((*vocabulary.PERMANENT_ID, *vocabulary.CRSP_PRICE)))

    def _cells(self, at: int) -> pa.Array:
        cells = self.table.column(at)
        return cells if self.rows is None else cells.take(self.rows)

    def _label(self, asset: str, header: str) -> str:
        return f"{header} of {asset}" if header and len(self.layout.assets) > 1 else header or asset

    def _keep(self, mask: np.ndarray) -> None:
        self.rows = np.flatnonzero(mask) if self.rows is None else self.rows[mask]
        self.origin = Origin(self.origin.source, self.origin.lines[mask])

    def _skip_blank(self, at: int, what: str, values: list[int]) -> None:
        """Pass over the rows that have no date or no asset, which must then have no value."""
        blank = pc.equal(as_text(self._cells(at)), "").to_numpy(zero_copy_only=False)
        if not blank.any():
            return
        rows = np.flatnonzero(blank)
        for column in values:
            written = pc.match_substring_regex(as_text(self._cells(column).take(rows)), r"\d")
            if (first := pc.index(written, True).as_py()) >= 0:
                place = self.origin.place(rows[first], self.columns.label(at))
                raise DataError(f"{place}: the row has no {what}. Fill it in or remove the row.")
        self._keep(~blank)

    def _placement(self, values: list[int]) -> Placement:
        dates = self._dates(values)
        times = set(self.columns.named(vocabulary.TIME)) - set(self.layout.dates)
        return Placement(self.origin, dates, has_times=bool(times))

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
        self._skip_blank(first, "date", values)
        cells = as_text(self._cells(first))
        if rest:
            parts = (as_text(self._cells(at)) for at in rest)
            cells = pc.binary_join_element_wise(cells, *parts, pa.scalar("-", pa.large_string()))
        place = partial(self.origin.place, column=self.columns.label(first))
        dates = parse_dates(cells, place, self.options.date_order)
        self.table.notes += dates.notes
        self.table.warnings += dates.warnings
        return dates

    def _quotes(self, asset: str, header: str, placement: Placement) -> tuple[np.ndarray, bool]:
        """The field that is read, without the prices that only fill a day of no trading."""
        values, percent = self._read(asset, header, placement)
        fields = {key(name): at for name, at in self.layout.assets[asset].items()}
        witnesses = (*vocabulary.SHARES_TRADED, *vocabulary.HIGH)
        at = next((fields[word] for word in witnesses if word in fields), None)
        if self.content != "prices" or at is None or key(header) in vocabulary.CRSP_PRICE:
            return values, percent
        found = suspensions(values, self._cells(at), placement)
        if found is None:
            return values, percent
        self.table.notes.append(
            "A row with no trading, and a price that is zero or unchanged, is read as no quote."
        )
        if len(found.ending):
            names = [placement.names[position] or asset for position in found.ending]
            template = (
                "The prices of {names} end in zeros, which are read as a suspension. If the "
                "asset became worthless, give --delisting-return."
            )
            self.table.warnings.append(naming(Trouble.ADJUSTMENT, template, names))
        return np.where(found.cells, np.nan, values), percent

    def _beside(self, asset: str, choice: Choice, placement: Placement) -> dict[Role, np.ndarray]:
        """The fields that go with a close."""
        fields = self._corrections(asset, choice, placement)
        traded = self._money_traded(asset, choice, placement)
        return fields if traded is None else fields | {"volume": traded}

    def _money_traded(self, asset: str, choice: Choice, placement: Placement) -> np.ndarray | None:
        """Return the money traded, from its own column or as the volume times the close.

        Vendors restate a volume and a plain close for the same splits, so the product holds.
        """
        if self.volume_units is None:
            return None
        fields = self.layout.assets[asset]
        filled = {key(name): name for name, at in fields.items() if self._is_filled(at)}

        def best(words: tuple[str, ...]) -> str | None:
            return next((filled[word] for word in words if word in filled), None)

        money = best(vocabulary.MONEY_TRADED)
        header = money or best(vocabulary.SHARES_TRADED)
        if header is None:
            return None
        volumes, _ = self._read(asset, header, placement)
        volumes = np.where(np.isfinite(volumes) & (volumes >= 0), volumes, np.nan)  # as CRSP's -99
        scale, warnings = scale_of(header)
        volumes *= scale
        self.table.warnings += warnings
        if money or self.volume_units == "money":
            self.table.notes.append(f"The money traded is {header}.")
            return volumes
        self.table.warnings += doubts_of_shares(header)
        close = best(vocabulary.CLOSE) or choice.header
        self.table.notes.append(f"The money traded is {header} times {close}.")
        return volumes * self._read(asset, close, placement)[0]

    def _is_filled(self, at: int) -> bool:
        return self.columns.kinds[at] != "empty"

    def _corrections(
        self, asset: str, choice: Choice, placement: Placement
    ) -> dict[Role, np.ndarray]:
        """Read the fields that correct a close, by their role.

        Those beside an adjusted close are only for orders, so a fault in them is only noted.
        """
        try:
            return {
                role: self._read(asset, its, placement)[0] for role, its in choice.beside.items()
            }
        except DataError as error:
            if "raw" not in choice.beside:
                raise
            self.table.notes.append(f"The unadjusted closes are not read. {error}")
            return {}

    def _read(self, asset: str, header: str, placement: Placement) -> tuple[np.ndarray, bool]:
        """One field as dates by assets, and whether it has percent signs."""
        cells, label = self._cells(self.layout.assets[asset][header]), self._label(asset, header)
        place = partial(self.origin.place, column=label)
        coded = key(header) in (*vocabulary.CRSP_RETURN, *vocabulary.DELISTING_RETURN, "retx")
        if coded and is_text(cells):
            cells = pc.replace_substring_regex(cells, r"^\.?[A-Z]$", "")
        if key(header) in vocabulary.SPLIT and is_text(cells):
            cells = _as_ratios(cells)
        if key(header) in vocabulary.TRADED:
            cells = unabbreviated(cells)
        values, percent = parse_numbers(cells, place, lambda: self.columns.usual_mark)
        if coded and self._is_crsp:
            values = np.where(np.isin(values, _CRSP_CODES), np.nan, values)
            self.table.notes.append("CRSP's codes for a missing return are read as missing.")
        if key(header) in vocabulary.CRSP_PRICE and (values <= 0).any():
            values = np.where(values == 0, np.nan, np.abs(values))
            self.table.notes.append(
                f"As in CRSP, a negative {header} is read as a bid-ask midpoint, and 0 as missing."
            )
        return placement.arrange(values, label, self.table), percent

    def _tickers(
        self, names: list[str], codes: np.ndarray, dates: Dates
    ) -> dict[str, tuple[pd.Timestamp, str]]:
        found = self.columns.named(("ticker", "symbol", "tic"))
        if not found:
            return {}
        self.columns.require_single(found[0])
        tickers = as_text(self._cells(found[0]))
        rows = np.flatnonzero(pc.not_equal(tickers, "").to_numpy(zero_copy_only=False))
        latest = pd.Series(dates.codes[rows], rows).groupby(codes[rows]).idxmax()
        return {
            names[code]: (dates.index[dates.codes[row]], tickers[row].as_py())
            for code, row in latest.items()
        }


def _as_ratios(cells: pa.Array) -> pa.Array:
    """Splits that are written as 3:2, 3/2 or 3-for-2, as plain numbers."""
    encoded = cells.dictionary_encode()
    texts = [
        f"{float(ratio[1]) / float(ratio[2]):.12f}" if (ratio := _RATIO.fullmatch(text)) else text
        for text in encoded.dictionary.to_pylist()
    ]
    return pa.array(texts, pa.large_string()).take(encoded.indices)


def _names(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """The distinct names in a column, and each row's position among them."""
    encoded = as_text(cells).dictionary_encode()
    codes, names = pd.factorize(
        np.array([*map(clean_name, encoded.dictionary.to_pylist())], object)
    )
    return list(names), codes.astype(np.int32)[encoded.indices.to_numpy()]
