"""The checked table of prices that every reader returns."""

import datetime as dt
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    ESTABLISHED,
    PER_YEAR,
    Closing,
    LastQuotes,
    bar_of,
    bars_per_year,
    day_numbers,
    no_dates,
    periods_of,
    spacings,
)
from data_loaders.errors import DataError, listing
from data_loaders.markets.anomalies import screen
from data_loaders.markets.bars import Bars
from data_loaders.markets.description import describe
from data_loaders.markets.volumes import ShortRows
from data_loaders.markets.years import bar_lengths
from data_loaders.notices import Trouble, kind_of, without
from data_loaders.options import Bar, Units
from data_loaders.tables.panel import chosen_assets, mixed_bars_warning, stale_warning

_CURED_BY_RESAMPLING = (Trouble.WEEKENDS, Trouble.UNEVEN_YEARS, Trouble.SHORT_STEP)


@dataclass(frozen=True, eq=False)
class Market:
    """Prices, their calendar, and what was learnt while reading them.

    Attributes:
        prices: One row per date, in order, and one column per asset. A price is finite and
            positive, or NaN where there is no quote. Nothing is filled in.
        bar: The length of a bar.
        periods_per_year: The number of bars in a year, for annualising.
        source: Where the data came from.
        notes: What was understood: the layout, the column used, the units.
        warnings: What may make a backtest on this data misleading.
        dated: False if the table had no dates, so that the index is synthetic.
        stale: Where a price is too old to trade at, though it values a holding. None if nowhere.
        closes: The share prices as they were on each date, in the main unit of any currency that
            the source names, and NaN where one is unknown. None if it has nothing but ``prices``.
        currencies: The currency of each asset for which the source names one.
        compounded: Whether the prices are an index made from returns, and so no share prices.
        resampled: Whether the bars were made from shorter ones.
        volumes: The money that was traded in each asset on each bar, and NaN where that is
            unknown. None if no volumes were read.
        identifiers: For each permanent identifier in the source, such as a PERMNO, the name of
            its asset.
        currency: The currency that ``prices``, ``closes`` and ``volumes`` were all converted to.
            None if they are as the source gave them.
        quoted_in: The unit in which each asset is quoted, such as ``GBp``, where that is known.
        local_closes: The share prices in the units that they are quoted in, if the market was
            converted.

    >>> import data_loaders
    >>> market = data_loaders.example().select(["KO", "PEP"]).resample("monthly")
    >>> market.prices.shape, market.periods_per_year
    ((396, 2), 12)
    >>> market.bars_per_year("2010-12-31", "2020-12-31")
    12.0
    """

    prices: pd.DataFrame
    bar: Bar
    periods_per_year: int
    source: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    dated: bool = True
    stale: pd.DataFrame | None = field(default=None, repr=False)
    closes: pd.DataFrame | None = field(default=None, repr=False)
    currencies: Mapping[str, str] = field(default_factory=dict)
    compounded: bool = False
    resampled: bool = False
    volumes: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    identifiers: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    currency: str | None = field(default=None, kw_only=True)
    quoted_in: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    local_closes: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    # The kinds of warning that were looked for in these very bars.
    _checks: frozenset[Trouble] = field(default=frozenset(), repr=False, kw_only=True)
    _total_returns: frozenset[str] = field(default=frozenset(), repr=False, kw_only=True)
    # The dates on which the source has a value, but none of these assets has a quote.
    _silent_dates: pd.DatetimeIndex = field(default_factory=no_dates, repr=False, kw_only=True)
    # The share of each bar that its volume covers. None if the volumes are not sums.
    _volume_coverage: pd.DataFrame | None = field(default=None, repr=False, kw_only=True)
    # The units in which each asset's returns were written, if the prices were compounded.
    _units: Mapping[str, Units] = field(default_factory=dict, repr=False, kw_only=True)
    # The dates of the daily bars that these were made from, if they were.
    _sessions: pd.DatetimeIndex | None = field(default=None, repr=False, kw_only=True)
    # The codes and signs of currencies in the source, which convert nothing.
    _currency_marks: frozenset[str] = field(default=frozenset(), repr=False, kw_only=True)
    # When the bars close, once a benchmark has shown it.
    _closing: Closing | None = field(default=None, repr=False, kw_only=True)

    @property
    def closing_times(self) -> pd.DatetimeIndex:
        """The day on which each bar closes, which is not its date if it is dated at its start."""
        if not self.dated or self.resampled:
            return self.prices.index
        return self._bars.closes

    @property
    def _bars(self) -> Bars:
        return Bars(self.prices.index, self.bar, self._closing or Closing.USUAL)

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the dates, names and values, whichever way they were stored."""
        digest = hashlib.sha256(json.dumps([len(self.prices), *self.prices.columns]).encode())
        digest.update(day_numbers(self.prices.index).astype("<i8").tobytes())
        for column in self.prices.to_numpy().T:
            # NaN has many bit patterns, and no price is zero.
            digest.update(np.where(np.isnan(column), 0.0, column).astype("<f8").tobytes())
        if self.stale is not None and self.stale.any(axis=None):
            digest.update(np.packbits(self.stale.to_numpy(dtype=bool).ravel()).tobytes())
        digest.update((self.currency or "").encode())
        return digest.hexdigest()

    def select(self, assets: Sequence[str | int]) -> "Market":
        """Return the market of some of the assets, on the dates on which any is quoted.

        The warnings are those that apply to these assets and dates.

        Args:
            assets: The names of the assets to keep, in the order that is wanted.
        """
        names = chosen_assets(assets, self.prices.columns, self.source)
        rows = self.prices[names].notna().any(axis=1)
        prices = self.prices.loc[rows, names]
        if len(prices) < 2:
            raise DataError(f"{listing(names)} has one date, and a return needs two.")
        bar = self.bar
        per_year = self.periods_per_year
        if self.dated and not rows.all():
            bar = bar_of(_established_spacings(prices).min()) or bar
            per_year = bars_per_year(prices.index, bar)

        removed = set(self.prices.columns) - set(names)
        # Fewer dates can open or close a gap, so the prices are checked again.
        kept = [warning for warning in self.warnings if kind_of(warning) not in self._checks]
        kept = _with_bars_checked(without(kept, removed), prices, bar)
        return replace(
            self,
            prices=prices,
            bar=bar,
            periods_per_year=per_year,
            notes=tuple(without(self.notes, removed)),
            warnings=(*kept, *screen(prices, bar, self._checks, self._total_returns)),
            stale=None if self.stale is None else _if_any(self.stale.loc[rows, names]),
            closes=None if self.closes is None else self.closes.loc[rows, names],
            volumes=None if self.volumes is None else self.volumes.loc[rows, names],
            local_closes=None if self.local_closes is None else self.local_closes.loc[rows, names],
            quoted_in={name: self.quoted_in[name] for name in names if name in self.quoted_in},
            currencies={name: self.currencies[name] for name in names if name in self.currencies},
            _silent_dates=self._silent_dates.union(self.prices.index[~rows]),
        )

    def resample(self, bar: Literal["weekly", "monthly"]) -> "Market":
        """Keep each asset's last quote in each period, dated at the period's last row.

        A quote that is older than a weekend and a short holiday by then is marked as stale.
        Volumes are added up.
        Warnings about suspect prices stay, since longer bars hide a fault and do not cure it.

        Args:
            bar: The length of the new bars.

        Returns:
            A market with the longer bars.
        """
        if bar not in ("weekly", "monthly"):
            raise DataError(f"--resample is weekly or monthly, not {bar!r}.")
        if PER_YEAR[bar] > PER_YEAR[self.bar]:
            raise DataError(
                f"{self.source} has {self.bar} bars, which cannot be made {bar}. "
                "Leave out --resample."
            )
        if bar == self.bar:
            return self
        prices = self.prices
        notes = list(self.notes)
        if not self.closing_times.equals(prices.index):
            prices = prices.set_axis(self.closing_times)
            notes.append("Each week is dated at its close before it is given to a month.")
        runs = periods_of(prices, bar)
        last = LastQuotes.of(prices, runs, bar)
        if len(last.dates) < 2:
            raise DataError(f"{self.source} spans only one {bar} bar. Leave out --resample.")
        notes.append(
            f"Resampled from {self.bar} to {bar} bars. "
            f"The last bar ends with the data, on {last.dates[-1]:%Y-%m-%d}."
        )
        stale = pd.DataFrame(last.stale, last.dates, prices.columns)
        if self.stale is not None:
            stale |= last.take(self.stale, absent=False)
        if stale.any(axis=None):
            notes.append(stale_warning(stale))
        resampled = last.take(prices)
        volumes = self.volumes
        coverage = None
        if volumes is not None:
            known = self._volume_shares().set_axis(prices.index)
            positions = np.unique(runs, return_inverse=True)[1]
            rows = ShortRows(known, prices.notna(), positions, self.bar)
            shares = rows.coverage(last.dates, bar, quoted_at_close=False)
            coverage = pd.DataFrame(shares, last.dates, prices.columns)
            volumes = volumes.groupby(runs).sum(min_count=1).set_axis(last.dates)
        kept = [
            warning for warning in self.warnings if kind_of(warning) not in _CURED_BY_RESAMPLING
        ]
        return replace(
            self,
            prices=resampled,
            bar=bar,
            periods_per_year=PER_YEAR[bar],
            notes=tuple(notes),
            warnings=tuple(_with_bars_checked(kept, resampled, bar)),
            stale=_if_any(stale),
            closes=None if self.closes is None else last.take(self.closes),
            local_closes=None if self.local_closes is None else last.take(self.local_closes),
            volumes=volumes,
            resampled=True,
            _volume_coverage=coverage,
            _checks=frozenset(),
            _sessions=prices.index if self.bar == "daily" else self._sessions,
            _closing=None,
        )

    def bar_years(self, dates: pd.DatetimeIndex) -> np.ndarray:
        """Return the length in years of the bar that ends on each date after the first.

        On one steady calendar each bar is exactly 1 / periods_per_year. Calendar days count once
        the days of trading have changed, across a hole, and in an unfinished last bar.

        Args:
            dates: Consecutive dates of the market.
        """
        rows = self.prices.index.get_indexer(dates)
        if (rows < 0).any() or (np.diff(rows) <= 0).any():
            raise DataError(f"The dates must be dates of {self.source}, in order.")
        if len(rows) < 2:
            return np.empty(0)
        return np.add.reduceat(self._lengths(rows[-1]), rows[:-1])

    def bars_per_year(self, first: dt.date | str, last: dt.date | str) -> float:
        """Return the number of bars between two closes, over the years between them.

        A date that has no row stands for the last row before it.

        Args:
            first: The date of the close that opens the span.
            last: The date of the close that ends the span.
        """
        days = pd.DatetimeIndex([pd.Timestamp(first), pd.Timestamp(last)])
        start, stop = (self.prices.index.searchsorted(days, side="right") - 1).clip(0)
        lengths = self._lengths(stop)[start:]
        if not len(lengths):
            return float(self.periods_per_year)
        count = round(1 / lengths[0])
        # A sum would round, and so disturb the last digit of an ordinary run.
        return float(count if (lengths == 1 / max(count, 1)).all() else 1 / lengths.mean())

    def _volume_shares(self) -> pd.DataFrame:
        """Return the share of each bar that has a volume, which is 0 where there is none."""
        assert self.volumes is not None, "only a market with volumes may ask"
        known = self.volumes.notna().astype(float)
        if self._volume_coverage is None:
            return known
        return known * self._volume_coverage.reindex_like(known).fillna(1)

    def _lengths(self, last: int) -> np.ndarray:
        if not self.dated or last == 0:
            return np.full(last, 1 / self.periods_per_year)
        return bar_lengths(
            self.prices, self._bars, self.periods_per_year, last, spans_holes=not self.compounded
        )

    def describe(self) -> str:
        """Return what was understood, as text: assets, span, bars, gaps, notes and warnings."""
        bars = f"{self.bar}, {self.periods_per_year} a year"
        source = f"{self.source}, in {self.currency}" if self.currency else self.source
        return describe(self.prices, source, bars, self.notes, self.warnings)


def _established_spacings(prices: pd.DataFrame) -> pd.Series:
    return spacings(prices.loc[:, prices.count() >= ESTABLISHED])


def _with_bars_checked(warnings: list[str], prices: pd.DataFrame, bar: Bar) -> list[str]:
    """The warnings, with any about mixed bar lengths made again for these prices."""
    checked = []
    for warning in warnings:
        if kind_of(warning) is not Trouble.MIXED_BARS:
            checked.append(warning)
            continue
        spacing = _established_spacings(prices)
        others = [name for name, days in spacing.items() if bar_of(days) != bar]
        if others:
            checked.append(mixed_bars_warning(others, bar))
    return checked


def _if_any(mask: pd.DataFrame) -> pd.DataFrame | None:
    return mask if mask.any(axis=None) else None
