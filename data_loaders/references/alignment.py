"""A series on its own dates, carried to a market's dates without looking ahead."""

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    FRIDAY,
    LONGEST_STEP,
    PER_YEAR,
    SUNDAY,
    Closing,
    closing_dates,
    closing_times,
    day_numbers,
    labels_starts,
    period_ends,
)
from data_loaders.options import Bar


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


def matching_dates(
    dates: pd.DatetimeIndex, bar: Bar, other: Bar, closing: Closing
) -> pd.DatetimeIndex:
    """The same for a market whose bars close in this way."""
    is_finer = PER_YEAR[other] > PER_YEAR[bar]
    if other == "daily" or (is_finer and closing is Closing.AS_DATED):
        return closing_times(dates, bar, closing)
    if closing is Closing.NEXT_FRIDAY:
        dates = closing_times(dates, bar, closing)
    return comparable(dates, bar, other)


def known_on(dates: pd.DatetimeIndex, bar: Bar, market_bar: Bar) -> pd.DatetimeIndex:
    """The dates on which the values of a series are known, for matching with a market's."""
    return closing_dates(dates, bar) if PER_YEAR[bar] <= 12 else comparable(dates, bar, market_bar)


def other_readings(dates: pd.DatetimeIndex, bar: Bar, other: Bar) -> list[pd.DatetimeIndex]:
    """The less usual dates at which the bars of a series may close: one that is dated at its
    start may hold that very day's close, and a Sunday may open its week."""
    if labels_starts(dates, bar):
        return [dates] if PER_YEAR[other] > PER_YEAR[bar] else []
    if bar == "weekly" and (dates.day_of_week == SUNDAY).mean() > 0.8:
        return [dates + pd.Timedelta(days=7 if other == "weekly" else 6)]
    return []


def ending_by(
    wanted: pd.DatetimeIndex, labels: pd.DatetimeIndex, bar: Bar, last: pd.Timestamp
) -> pd.DatetimeIndex:
    """A last bar that is dated at its start may be unfinished, so it ends where a series does."""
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
