"""A series on its own dates, carried to a market's dates without looking ahead."""

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, PER_YEAR, day_numbers, weekdays_between
from data_loaders.markets.bars import Bars
from data_loaders.options import Bar

HABIT = 0.4  # a larger share of the bars than holidays ever move
_NEARLY_ALL = 0.8  # true months end on a Friday three times in seven at most
_FEWEST_MONTHS = 6  # fewer may do so by chance


def matching_dates(bars: Bars, other: Bar) -> pd.DatetimeIndex:
    """Return the dates by which to match a market's bars with a series whose bars are `other`."""
    return bars.ends if _share_ends(bars.bar, other) else bars.closes


def known_on(own: Bars, market_bar: Bar) -> pd.DatetimeIndex:
    """The dates on which the values of a series are known, for matching with a market's.

    A bar that is dated at its start may run to the last calendar day of its period.
    """
    return own.ends if own.is_dated_at_start or _share_ends(own.bar, market_bar) else own.closes


def _share_ends(bar: Bar, other: Bar) -> bool:
    """Whether the longer of two kinds of bar always ends with a week or month of the other."""
    return bar == other or max(PER_YEAR[bar], PER_YEAR[other]) <= PER_YEAR["monthly"]


def quotes_for(bars: Bars, own: Bars, grace: int = 0) -> np.ndarray:
    """For each of a market's bars, the position of the last quote that is known at its close.

    It is -1 where a reference's `own` bars have no recent one. They hold for `grace` days after
    their end.
    """
    known = known_on(own, bars.bar)
    wanted = matching_dates(bars, own.bar)
    if (own.bar, bars.bar) == ("weekly", "monthly") and _are_closes_of(wanted, own):
        known = own.closes  # the months were made from weeks like these
    is_finer = PER_YEAR[own.bar] > PER_YEAR[bars.bar]
    if is_finer and bars.is_dated_at_start and bars.dates[-1] <= known[-1] < wanted[-1]:
        # The last bar may be unfinished too. It takes the last quote, and `Ages` calls that old.
        wanted = wanted[:-1].append(known[-1:])
    positions = latest(known, wanted, own.bar, grace)
    # The last days of a period count as one close, but only if a holiday may lie between them.
    lead = np.where(positions >= 0, weekdays_between(bars.closes, own.closes[positions]), 0)
    closes_earlier = (lead > 1).sum() > max(2, HABIT / 2 * (positions >= 0).sum())
    is_ahead = (lead > 0) & (closes_earlier | bars.is_unfinished)
    return positions - is_ahead


def _are_closes_of(dates: pd.DatetimeIndex, own: Bars) -> bool:
    """Return whether nearly all the dates within the span of some bars are closes of those bars."""
    within = dates[(dates >= own.closes[0]) & (dates <= own.closes[-1])]
    return bool(len(within) >= _FEWEST_MONTHS and within.isin(own.closes).mean() > _NEARLY_ALL)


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
