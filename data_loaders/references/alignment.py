"""A series on its own dates, carried to a market's dates without looking ahead."""

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, PER_YEAR, closing_dates, day_numbers
from data_loaders.options import Bar


def comparable(dates: pd.DatetimeIndex, bar: Bar, other: Bar) -> pd.DatetimeIndex:
    """A market's dates, for matching with a series whose bars are `other`.

    The 29th and the 31st close the same month, if the series knows only months.
    """
    return closing_dates(dates, bar) if PER_YEAR[other] <= 12 else dates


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
