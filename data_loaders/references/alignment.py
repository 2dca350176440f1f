"""A series on its own dates, carried to a market's dates without looking ahead."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    FRIDAY,
    LONGEST_STEP,
    PER_YEAR,
    Closing,
    closing_dates,
    closing_times,
    day_numbers,
    labels_starts,
    period_ends,
    unfinished_bars,
    weekdays_between,
)
from data_loaders.options import Bar

HABIT = 0.4  # a larger share of the bars than holidays ever move


@dataclass(frozen=True, eq=False)
class Bars:
    """The dates of a market or of a reference, with one reading of when their bars close."""

    dates: pd.DatetimeIndex
    bar: Bar
    closing: Closing = Closing.USUAL

    @cached_property
    def closes(self) -> pd.DatetimeIndex:
        """The day on which each bar closes."""
        return closing_times(self.dates, self.bar, self.closing)

    @property
    def is_unfinished(self) -> np.ndarray:
        """Which bars lie in a last week or longer period that the dates do not complete."""
        count = len(self.dates)
        has_periods = self.bar != "daily" and count > 1
        unfinished = unfinished_bars(self.dates, self.bar) if has_periods else 0
        return np.arange(count) >= count - unfinished


def comparable(dates: pd.DatetimeIndex, bar: Bar, other: Bar) -> pd.DatetimeIndex:
    """A market's dates, for matching with a series whose bars are `other`.

    The 29th and the 31st close the same month, if the series knows only months. Likewise a
    Friday and a Sunday close the same week.
    """
    if labels_starts(dates, bar) or PER_YEAR[other] <= 12:
        return closing_dates(dates, bar)
    if bar == other == "weekly" and np.median(dates.day_of_week) >= FRIDAY:
        ends = period_ends(dates, bar)
        unfinished = (dates == dates[-1]) & (dates.day_of_week < FRIDAY)
        return dates.where(unfinished | ends.duplicated(keep=False), ends)
    return dates


def matching_dates(bars: Bars, other: Bar) -> pd.DatetimeIndex:
    """Return the dates by which to match bars with a series whose bars are `other`.

    Unlike `comparable`, this is for bars that close in a known way.
    """
    if other == "daily" or bars.closing is Closing.AS_DATED:
        return bars.closes
    dates = bars.closes if bars.closing is Closing.NEXT_FRIDAY else bars.dates
    return comparable(dates, bars.bar, other)


def known_on(own: Bars, market_bar: Bar) -> pd.DatetimeIndex:
    """The dates on which the values of a series are known, for matching with a market's."""
    if own.closing is Closing.AS_DATED:
        return own.dates
    if own.closing is Closing.NEXT_FRIDAY:
        return own.dates + pd.Timedelta(days=7 if market_bar == "weekly" else 6)
    if PER_YEAR[own.bar] <= 12:
        return closing_dates(own.dates, own.bar)
    return comparable(own.dates, own.bar, market_bar)


def quotes_for(bars: Bars, own: Bars, grace: int = 0) -> np.ndarray:
    """For each of a market's bars, the position of the last quote that is known at its close.

    It is -1 where a reference's `own` bars have no recent one. They hold for `grace` days after
    their end.
    """
    known = known_on(own, bars.bar)
    wanted = matching_dates(bars, own.bar)
    if PER_YEAR[own.bar] > PER_YEAR[bars.bar]:
        wanted = ending_by(wanted, bars.dates, bars.bar, known[-1])
    positions = latest(known, wanted, own.bar, grace)
    # The last days of a period count as one close, but only if a holiday may lie between them.
    lead = np.where(positions >= 0, weekdays_between(bars.closes, own.closes[positions]), 0)
    closes_earlier = (lead > 1).sum() > max(2, HABIT / 2 * (positions >= 0).sum())
    is_ahead = (lead > 0) & (closes_earlier | bars.is_unfinished)
    return positions - is_ahead


def ending_by(
    wanted: pd.DatetimeIndex, labels: pd.DatetimeIndex, bar: Bar, last: pd.Timestamp
) -> pd.DatetimeIndex:
    """Return the wanted dates, with the last one moved back to a series' end if need be.

    A last bar that is dated at its start may be unfinished, so it ends where the series does.
    """
    if labels_starts(labels, bar) and labels[-1] <= last < wanted[-1]:
        return wanted[:-1].insert(len(wanted) - 1, last)
    return wanted


def latest(
    known: pd.DatetimeIndex, dates: pd.DatetimeIndex, bar: Bar, grace: int = 0
) -> np.ndarray:
    """For each date, the position of the last known one up to it, or -1 if none is recent.

    After its end a series holds over a weekend, or for `grace` days.
    """
    have, want = day_numbers(known), day_numbers(dates)
    at = np.searchsorted(have, want, side="right") - 1
    age = want - have[at]
    after_end = np.datetime64(int(have[-1]) + 1, "D"), (want + 1).astype("datetime64[D]")
    ended = (np.busday_count(*after_end) > 0) & (age > grace) & (want > have[-1])
    return np.where((age > LONGEST_STEP[bar]) | ended, -1, at)


def pick(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The values at the positions that `latest` found, and NaN where it found none."""
    return np.where(positions >= 0, values[positions], np.nan)
