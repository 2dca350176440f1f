"""A series on its own dates, carried to a market's dates without looking ahead."""

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, PER_YEAR, day_numbers, weekdays_between
from data_loaders.markets.bars import Bars
from data_loaders.options import Bar


def matching_dates(bars: Bars, other: Bar) -> pd.DatetimeIndex:
    """Return the dates by which to match a market's bars with a series whose bars are `other`."""
    return bars.ends if _share_ends(bars.bar, other) else bars.closes


def known_on(own: Bars, bars: Bars) -> pd.DatetimeIndex:
    """Return the dates on which the values of a series are known, for matching with a market's.

    A bar that is dated at its start may run to the last calendar day of its period. A week is
    taken not to, if the market's bars were made from weeks too.
    """
    if own.bar == "weekly" and bars.is_made_of_weeks:
        return own.closes
    return own.ends if own.is_dated_at_start or _share_ends(own.bar, bars.bar) else own.closes


def _share_ends(bar: Bar, other: Bar) -> bool:
    """Whether the longer of two kinds of bar always ends with a week or month of the other."""
    return bar == other or max(PER_YEAR[bar], PER_YEAR[other]) <= PER_YEAR["monthly"]


def falls_short(bars: Bars, later: pd.DatetimeIndex) -> np.ndarray:
    """Find the bars that truly close before some later dates in the last days of their periods.

    Those days otherwise count as one close, since a holiday may lie between them.
    """
    lacks_days = weekdays_between(bars.closes, later) > 0
    if bars.counts_weekends:
        lacks_days = later > bars.closes
    return lacks_days & (bars.closes_early | bars.is_unfinished)


def quotes_for(bars: Bars, own: Bars, grace: int = 0) -> np.ndarray:
    """For each of a market's bars, the position of the last quote that is known at its close.

    It is -1 where a reference's `own` bars have no recent one. They hold for `grace` days after
    their end.
    """
    known = known_on(own, bars)
    wanted = matching_dates(bars, own.bar)
    is_finer = PER_YEAR[own.bar] > PER_YEAR[bars.bar]
    shows_days = is_finer or own.is_unfinished[-1]
    if shows_days and bars.is_dated_at_start and bars.dates[-1] <= known[-1] < wanted[-1]:
        # The last bar may be unfinished too. It takes the last quote, and `Ages` calls that old.
        wanted = wanted[:-1].append(known[-1:])
    positions = latest(known, wanted, own.bar, grace)
    taken = known if own.is_dated_at_start else own.closes
    is_ahead = (positions >= 0) & falls_short(bars, taken[positions])
    return np.where(is_ahead, taken.searchsorted(bars.closes, side="right") - 1, positions)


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
