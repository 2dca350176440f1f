"""The checked table of prices that every reader returns."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.calendars import PER_YEAR, PERIOD, day_numbers, last_in_period
from data_loaders.errors import DataError
from data_loaders.markets.description import describe
from data_loaders.options import Bar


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
        closes: The share prices as they were on each date, in the main unit of their currency,
            where those are known to differ from ``prices``.
        currencies: The currency of each asset for which the source names one.
        compounded: Whether the prices are an index made from returns, and so no share prices.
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

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the dates, names and values, whichever way they were stored."""
        digest = hashlib.sha256(json.dumps([len(self.prices), *self.prices.columns]).encode())
        digest.update(day_numbers(self.prices.index).astype("<i8").tobytes())
        for column in self.prices.to_numpy().T:
            # NaN has many bit patterns, and no price is zero.
            digest.update(np.where(np.isnan(column), 0.0, column).astype("<f8").tobytes())
        return digest.hexdigest()

    def resample(self, bar: Literal["weekly", "monthly"]) -> "Market":
        """Keep each asset's last quote in each period, dated at the period's last row."""
        if bar not in ("weekly", "monthly"):
            raise DataError(f"--resample is weekly or monthly, not {bar!r}.")
        if PER_YEAR[bar] > PER_YEAR[self.bar]:
            raise DataError(
                f"{self.source} has {self.bar} bars, which cannot be made {bar}. "
                "Leave out --resample."
            )
        if bar == self.bar:
            return self
        prices = last_in_period(self.prices, self.prices.index.to_period(PERIOD[bar]).asi8)
        if len(prices) < 2:
            raise DataError(f"{self.source} spans only one {bar} bar. Leave out --resample.")
        note = (
            f"Resampled from {self.bar} to {bar} bars. "
            f"The last bar ends with the data, on {prices.index[-1]:%Y-%m-%d}."
        )
        return replace(
            self, prices=prices, bar=bar, periods_per_year=PER_YEAR[bar], notes=(*self.notes, note)
        )

    def describe(self) -> str:
        """What was understood, as text: assets, span, bar length, gaps, notes and warnings."""
        bars = f"{self.bar}, {self.periods_per_year} a year"
        return describe(self.prices, self.source, bars, self.notes, self.warnings)
