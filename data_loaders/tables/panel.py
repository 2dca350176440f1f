"""Numbers by date and asset, before they are known to be sound prices or returns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    ESTABLISHED,
    FRESH_DAYS,
    LastQuotes,
    bar_of,
    labels_starts,
    no_dates,
    periods,
    spacings,
)
from data_loaders.errors import DataError, UnknownAssetError, counted, listing, suggestion
from data_loaders.notices import Notice, Summary, Trouble, by_asset, naming, without
from data_loaders.options import Bar, Units

REMNANT = 1e-9  # what a total loss leaves, since a price is positive
_MISSING_CODES = (-99.99, -999.0)  # Kenneth French's; neither is a return in any unit


@dataclass
class Panel:
    """What a reader found.

    Attributes:
        values: Floats, with sorted unique dates and unique names.
        source: The name of the input in messages.
        locate: Says where the value of a date and an asset stands in the input.
        units: The units of the assets whose returns the input marks itself.
        priced: The assets whose values stand under a header that says they are prices.
        dated: False if the dates are synthetic.
        french: Whether it is from Kenneth French's library, whose units are known.
        percent_formats: The assets whose cells a workbook may show as percentages.
        total_returns: The assets whose prices were rebuilt from total returns, and hold no splits.
        closes: The share prices as they were, for the dates and assets where they are known.
        volumes: The money that was traded, for the dates and assets where it is known.
        stale: Where a value was carried to a date at which it is too old to trade at.
        currencies: The currency, or its minor unit, of each asset for which the input names one.
        currency_marks: The codes and signs in the input, which convert nothing.
        overlaps: How many values other than zero were read once, though several files give them.
        identifiers: For each permanent identifier, such as a PERMNO, the name of its asset.
        source_dates: The dates on which the input has a value, even one that is masked or not read.
    """

    values: pd.DataFrame
    source: str
    locate: Callable[[pd.Timestamp, str], str]
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    units: dict[str, Units] = field(default_factory=dict)
    dated: bool = True
    french: bool = False
    total_returns: frozenset[str] = frozenset()
    closes: pd.DataFrame | None = None
    stale: pd.DataFrame | None = None
    currencies: dict[str, str] = field(default_factory=dict)
    priced: set[str] = field(default_factory=set)
    volumes: pd.DataFrame | None = None
    identifiers: dict[str, str] = field(default_factory=dict)
    source_dates: pd.DatetimeIndex = field(default_factory=no_dates)
    percent_formats: set[str] = field(default_factory=set)
    currency_marks: frozenset[str] = frozenset()
    overlaps: int = 0

    def blank_missing_codes(self) -> None:
        """Read -99.99 and -999 as missing, and record it."""
        coded = np.isin(self.values.to_numpy(), _MISSING_CODES)
        if coded.any():
            self.values = self.values.mask(coded)
            self.notes.append(f"{counted(coded.sum(), 'cell')} of -99.99 or -999 read as missing.")

    def first(self, mask: np.ndarray) -> tuple[str, float]:
        """The place and the value of the earliest cell in a mask."""
        row, column = np.unravel_index(mask.argmax(), mask.shape)
        place = self.locate(self.values.index[row], self.values.columns[column])
        return place, self.values.iat[row, column]

    def keep(self, assets: Sequence[str]) -> None:
        """Keep only these assets, in this order, and the warnings that apply to them."""
        removed = set(self.values.columns) - set(assets)
        self.values = self.values.reindex(columns=assets)
        self.warnings = without(self.warnings, removed)

    def exclude(self, names: Sequence[str], content: str) -> None:
        """Leave out those of these columns that there are, and record it."""
        dropped = [name for name in as_names(names) if name in self.values]
        if dropped:
            self.keep([name for name in self.values if name not in dropped])
            self.notes.append(f"Not read as {content}: {listing(dropped)}.")

    def drop_empty(self) -> None:
        """Leave out the assets and the dates that have no value, and record it."""
        present = self.values.notna().to_numpy()
        rows, columns = present.any(axis=1), present.any(axis=0)
        if not columns.any():
            raise DataError(f"{self.source} holds no numbers. Check that it is the right table.")
        if not columns.all():
            empty = self.values.columns[~columns]
            self.warnings.append(
                naming(Trouble.LEFT_OUT, "Left out {assets} with no values: {names}.", empty)
            )
            self.values = self.values.loc[:, columns]
        if not rows.all():
            empty = self.values.index[~rows].strftime("%Y-%m-%d")
            self.notes.append(
                f"Left out {counted(len(empty), 'date')} with no values: {listing(empty, 3)}."
            )
            self.values = self.values.loc[rows]

    def bar(self, stated: Bar | None) -> Bar:
        """The bar length, from the distance between the quotes of the most often quoted asset."""
        spacing = spacings(self.values)
        if spacing.empty:
            if stated:
                return stated
            raise DataError(f"{self.source} has no asset with two dates. Give a longer table.")
        established = spacing[self.values.count()[spacing.index] >= ESTABLISHED]
        if len(established):
            typical = established.min()
        else:
            typical = spacing.quantile(0.5, interpolation="lower")
        found = bar_of(typical)
        if found and stated and found != stated:
            raise DataError(f"{self.source} has {found} dates, not {stated}. Leave out --bar.")
        bar = found or stated
        if bar is None:
            raise DataError(
                f"The dates of {self.source} are typically {typical:.0f} days apart, which is not "
                "daily, weekly, monthly, quarterly or yearly. Check --date-order, or state the "
                "nearest bar length with --bar, which needs the table as a file."
            )
        others = [name for name, days in established.items() if bar_of(days) != found]
        if others:
            self.warnings.append(mixed_bars_warning(others, bar))
        dates = self.values.index
        may_be_fiscal = self.dated and bar in ("quarterly", "yearly")
        if may_be_fiscal and labels_starts(dates, "monthly") and not labels_starts(dates, bar):
            message = (
                f"The {bar} bars are dated at the start of a month, and are taken to close on "
                "those dates. If they close later, date each at its close."
            )
            self.warnings.append(Notice(Trouble.DATES, message))
        return bar

    def align_periods(self, bar: Bar) -> None:
        """Join the rows of one week or month where its assets close it on different days."""
        numbers = periods(self.values.index, bar)
        if len(np.unique(numbers)) == len(numbers):
            return
        repeated = self.values.notna().groupby(numbers).transform("sum").max(axis=1) > 1
        starts = np.r_[True, np.diff(numbers) != 0] | repeated.to_numpy()
        if starts.all():
            return
        last = LastQuotes.of(self.values, starts.cumsum(), bar)
        if self.closes is not None:
            self.closes = last.take(self.closes.reindex_like(self.values))
        if self.volumes is not None:
            self.volumes = last.take(self.volumes.reindex_like(self.values))
        self.values = last.take(self.values)
        message = (
            f"Assets date the same {bar} bar differently. Their rows are joined under the "
            "latest date, which is right only if each value closes its period."
        )
        self.warnings.append(Notice(Trouble.ALIGNMENT, message))
        if last.stale.any():
            self.stale = pd.DataFrame(last.stale, last.dates, self.values.columns)
            self.warnings.append(stale_warning(self.stale))


def mixed_bars_warning(assets: Iterable[str], bar: Bar) -> Notice:
    """Say which assets are not quoted once in each of the table's bars."""
    template = (
        "The table is read as {bar}, but the quotes of {names} are not. "
        "Use --resample or --assets to put all assets on one bar length."
    )
    return naming(Trouble.MIXED_BARS, template, assets, bar=bar)


def stale_warning(stale: pd.DataFrame) -> Notice:
    """Say which quotes were carried too far to be traded at."""
    bars = {name: int(count) for name, count in stale.sum().items() if count}
    findings = by_asset(Trouble.ALIGNMENT, bars)
    return Summary(Trouble.ALIGNMENT, partial(_stale_wording, bars), findings)


def _stale_wording(bars: Mapping[str, int], findings: Sequence[Notice]) -> str:
    total = sum(bars[finding.subjects[0]] for finding in findings)
    return (
        f"The last quote is over {FRESH_DAYS} days old in {counted(total, 'bar')} "
        f"of {listing(findings)}. It values a holding, but is not traded at."
    )


def as_names(assets: object) -> list[str]:
    """One name or several, as text. Codes such as 7203 may be given as integers."""
    if isinstance(assets, str | Integral):
        return [str(assets)]
    if not isinstance(assets, Iterable) or isinstance(assets, bytes):
        raise DataError(f"--assets is a list of names, not {type(assets).__name__}.")
    return [str(name) for name in assets]


def chosen_assets(assets: Sequence[str | int], known: Iterable[str], source: str) -> list[str]:
    """The names asked for, in their order, once each is known to be present."""
    wanted = as_names(assets)
    names = dict.fromkeys(known)
    if not wanted:
        raise DataError("--assets names no asset. Leave it out to keep them all.")
    if absent := [name for name in dict.fromkeys(wanted) if name not in names]:
        shown = 10
        hints = " ".join(dict.fromkeys(suggestion(name, names) for name in absent[:shown]))
        raise UnknownAssetError(
            f"{source} has no asset {listing(map(repr, absent), shown)}. {hints}"
        )
    return list(dict.fromkeys(wanted))
