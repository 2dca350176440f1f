"""Interest on a market's bars, from a series of yields or from the returns of other bars."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    LONGEST_STEP,
    PER_YEAR,
    SATURDAY,
    SPACING,
    Closing,
    bar_before,
    day_numbers,
    trades_at_weekends,
)
from data_loaders.errors import counted
from data_loaders.markets.bars import Bars
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.references.alignment import (
    falls_short,
    known_on,
    matching_dates,
    pick,
    quotes_for,
)
from data_loaders.references.coverage import Ages, missing_returns, skipped_by_returns
from data_loaders.references.rates import Rates


@dataclass(frozen=True)
class _Account:
    """Cash that earns a rate over the bars of a market.

    Attributes:
        edges: The market's bars, after the one on which the first of them began.
    """

    rates: Rates
    edges: Bars
    market: Market


class YieldAccount(_Account):
    """An account that earns, in each bar, the yield that is known when the bar begins."""

    @cached_property
    def yields(self) -> np.ndarray:
        """The last yield that is known at each edge, or NaN."""
        return pick(self.rates.values.to_numpy(), self._positions - self._ages.is_ahead)

    def growth(self) -> np.ndarray:
        """Return what each of the market's bars earns, or NaN where that is not known."""
        market = self.market
        years = np.r_[1 / market.periods_per_year, market.bar_years(market.prices.index)]
        return np.expm1(np.log1p(self.yields[:-1]) * years)

    def warnings(self) -> list[Notice]:
        """Say where a daily yield is over ten days old, and is earned all the same."""
        is_old = self._ages.is_old & (self._ages.days > SPACING["weekly"][1])
        is_old[[0, -1]] = False  # no bar of a backtest earns these
        if self.rates.bar != "daily" or not is_old.any():
            return []
        message = (
            f"The yield {self.rates.values.name} is taken {self._ages.in_words(is_old)}, since it "
            "has no later quote by then."
        )
        return [Notice(Trouble.ALIGNMENT, message)]

    @cached_property
    def _own(self) -> Bars:
        return Bars(self.rates.values.index, self.rates.bar, self.rates.closing or Closing.USUAL)

    @cached_property
    def _positions(self) -> np.ndarray:
        return quotes_for(self.edges, self._own, grace=SPACING[self.rates.bar][1])

    @cached_property
    def _ages(self) -> Ages:
        return Ages.of(self._own, self.edges, self._positions, self.market)


class CashAccount(_Account):
    """An account that earns a series of returns, and is read at the edges of a market's bars."""

    def growth(self) -> np.ndarray:
        """Return what each of the market's bars earns, or NaN where that is not known."""
        return self._split() if self._has_longer_bars else self._compounded()

    def warnings(self) -> list[Notice]:
        """Say where returns are missing, or are for other days than the bar that earns them."""
        is_daily = self.rates.bar == self.market.bar == "daily"
        doubts = list(self._unshared_dates() if is_daily else self._uncovered_days())
        if skipped := skipped_by_returns(self._own, self.market):
            doubts.append(f"The risk-free rate {self.rates.values.name} {skipped}.")
        return [Notice(Trouble.ALIGNMENT, doubt) for doubt in doubts]

    @property
    def _has_longer_bars(self) -> bool:
        return PER_YEAR[self.rates.bar] < PER_YEAR[self.market.bar]

    @cached_property
    def _own(self) -> Bars:
        """The bars of the returns, after the one on which the first of them began."""
        dates, bar = self.rates.values.index, self.rates.bar
        rows = self.market.prices.index
        base = bar_before(dates, bar)
        if bar == self.market.bar and dates[0] in rows[1:]:
            base = rows[rows.get_loc(dates[0]) - 1]  # which a holiday may have made earlier
        return Bars(dates.insert(0, base), bar, self.rates.closing or Closing.USUAL)

    @cached_property
    def _paid_on(self) -> pd.DatetimeIndex:
        """The day up to which each return runs. A month's covers it all, however it is dated."""
        return known_on(self._own, self.edges) if self.rates.bar == "weekly" else self._own.ends

    @cached_property
    def _balances(self) -> np.ndarray:
        """The logarithm of the account's value after each return."""
        return np.r_[0.0, np.log1p(self.rates.values.to_numpy()).cumsum()]

    @cached_property
    def _holes(self) -> np.ndarray:
        """The number of holes in the series up to each return."""
        steps = np.diff(day_numbers(self._paid_on))
        return np.r_[0, (steps > LONGEST_STEP[self.rates.bar]).cumsum()]

    @cached_property
    def _positions(self) -> np.ndarray:
        """The last return that is known at each edge, or -1."""
        return quotes_for(self.edges, self._own)

    @cached_property
    def _is_part_of_next(self) -> np.ndarray:
        """The unfinished bars that close within a return of the rate, and earn their share."""
        has_next = (self._positions >= 0) & (self._positions < len(self._own.dates) - 1)
        return self.edges.is_unfinished & has_next & (self.rates.bar != "daily")

    def _split(self) -> np.ndarray:
        """Share each return among the shorter bars that it covers."""
        paid_on = self._paid_on
        wanted = matching_dates(self.edges, self.rates.bar)
        wanted = wanted.where(~falls_short(self.edges, wanted), self.edges.closes)
        if not trades_at_weekends(self.market.prices.index):
            # If the prices stop on a return's own date, no session is left to earn the rest of it.
            last = wanted[-1]
            paid_on = paid_on.where((self._own.closes > last) | (paid_on <= last), last)
        have, want = _clock(paid_on, wanted, self.market)
        balances = np.interp(want, have, self._balances, left=np.nan, right=np.nan)
        holes = np.interp(want, have, self._holes, left=np.nan, right=np.nan)
        return _between(balances, holes)

    def _compounded(self) -> np.ndarray:
        """Give each bar the returns that became known in it."""
        positions = self._positions
        days = day_numbers(self.edges.closes)
        accrued = np.interp(days, day_numbers(self._paid_on), self._balances)
        balances = np.where(self._is_part_of_next, accrued, pick(self._balances, positions))
        earned = _between(balances, pick(self._holes, positions))
        if self.rates.bar == self.market.bar:
            # A return over exactly one of the market's bars stands as it is, however long that bar.
            at = self._paid_on.get_indexer(matching_dates(self.edges, self.rates.bar))
            same = (at[:-1] >= 0) & (np.diff(at) == 1) & (at[1:] == positions[1:])
            same &= (at[:-1] == positions[:-1]) | (positions[:-1] < 0)
            earned[same] = self.rates.values.to_numpy()[at[:-1][same]]
        return earned

    def _unshared_dates(self) -> Iterator[str]:
        """Say where daily returns on another calendar earn more or less than they may seem to."""
        returns, dates = self.rates.values, self.market.prices.index
        own = returns.loc[dates[0] : dates[-1]].index
        dates = dates[(dates >= returns.index[0]) & (dates <= returns.index[-1])]
        if lacking := len(dates[dates.day_of_week < SATURDAY].difference(own)):
            yield (
                f"The risk-free rate {returns.name} has no return on {counted(lacking, 'date')} of "
                "the assets, so cash earns nothing then."
            )
        extra = len(own.difference(dates))
        if extra > len(own) / 10:  # more than holidays
            yield (
                f"The risk-free rate {returns.name} has returns on {counted(extra, 'date')} that "
                "the assets lack. Each is compounded into the next bar."
            )

    def _uncovered_days(self) -> Iterator[str]:
        """Say where longer bars miss returns, or earn those of other days."""
        name = self.rates.values.name
        if gaps := missing_returns(self._own, self.market):
            yield f"The risk-free rate {name} {gaps}, so no interest is counted for them."
        if self._has_longer_bars:
            return
        positions = self._positions[1:]
        ages = Ages.of(self._own, self.market._bars, positions, self.market)
        is_short = ages.is_old & ~self._is_part_of_next[1:]
        if gaps and self.rates.bar == "daily":  # which were named, but for one at the end
            is_short &= positions == len(self._own.dates) - 1
        if is_short.any():
            yield (
                f"The returns of the risk-free rate {name} end {ages.in_words(is_short)}, so the "
                "interest for the days between is booked late or not at all. Give a daily rate "
                "that covers those days, or a yield."
            )
        if ages.is_ahead.any():
            yield (
                f"The returns of the risk-free rate {name} end {ages.in_words(ages.is_ahead)}, so "
                "the interest for the days between is booked early. Give a daily rate, or a yield."
            )


def _between(balances: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return the growth from each log balance to the next, or NaN where a hole lies between."""
    return np.where(np.diff(holes) == 0, np.expm1(np.diff(balances)), np.nan)


def _clock(
    known: pd.DatetimeIndex, wanted: pd.DatetimeIndex, market: Market
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of a rate's dates and of a market's, by which returns are split.

    A daily market counts its own bars, so that a month's bars compound to the month's return. The
    clock also runs through a hole, and through a period of the rate that has no bar.
    """
    if market.bar != "daily":
        return day_numbers(known), day_numbers(wanted)
    bars = market.prices.index
    step = "D" if trades_at_weekends(bars) else "B"
    margin = pd.Timedelta(days=LONGEST_STEP["yearly"])
    days = pd.date_range(bars[0] - margin, bars[-1] + margin, freq=step)
    steps = np.diff(day_numbers(bars), prepend=-np.inf, append=np.inf)
    ticks = bars.union(days[steps[bars.searchsorted(days)] > LONGEST_STEP["daily"]])
    has_no_bar = np.diff(ticks.searchsorted(known, side="right")) == 0
    ticks = ticks.union(known[1:][has_no_bar])
    return ticks.searchsorted(known, side="right"), ticks.searchsorted(wanted, side="right")
