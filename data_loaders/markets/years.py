"""How long each bar of a market is, in years.

On one steady calendar every bar counts alike, as is the custom. Calendar days count where that
would be wrong: once the calendar has changed, across a hole, in a bar that a hole cuts short, and
in an unfinished last bar.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from data_loaders.calendars import (
    DAYS_PER_YEAR,
    LONGEST_STEP,
    MEASURABLE_DAYS,
    SPACING,
    bars_per_year,
    day_numbers,
    rows_per_week,
)
from data_loaders.markets.bars import Bars

_LASTING_WEEKS = 3  # a holiday or a special session does not recur for so long
_ALL_WEEKDAYS = 258  # rows in a year of several exchanges, which share few holidays
_ONE_EXCHANGE = (230, 254)


def bar_lengths(
    prices: pd.DataFrame, bars: Bars, per_year: int, last: int, *, spans_holes: bool
) -> np.ndarray:
    """The years from each row to the next, up to the row `last`.

    Args:
        spans_holes: Whether a step over missing rows holds all the moves of that time.
    """
    dates, bar = bars.dates, bars.bar
    # A whole month counts up to its last day, so whatever follows it counts from there.
    edges = bars.closes if bar == "weekly" else bars.ends.where(~bars.is_unfinished, bars.closes)
    steps = np.diff(day_numbers(edges))
    calendar = steps / DAYS_PER_YEAR
    lengths = np.full(len(steps), 1 / per_year)
    holes = steps > LONGEST_STEP[bar]
    if bar != "daily":
        is_cut_short = np.r_[holes[1:], False] & (steps < SPACING[bar][0]) & spans_holes
        is_part = bars.is_unfinished[1:] | is_cut_short
        lengths[is_part] = np.minimum(calendar[is_part], 1 / per_year)
    elif (change := min(_new_weeks(dates), _new_holidays(prices))) < len(dates):
        lengths[~holes] = calendar[~holes]
        if last < change or (dates[change - 1] - dates[0]).days >= MEASURABLE_DAYS:
            # These rows count as they would if the table ended before its calendar changed.
            lengths[: change - 1] = 1 / bars_per_year(dates[: min(change, last + 1)], bar)
    if spans_holes:
        lengths[holes] = calendar[holes]
    return lengths[:last]


def _new_weeks(dates: pd.DatetimeIndex) -> int:
    """The first row after the sessions in a week have changed, or else the number of rows.

    They do when trading at weekends begins or ceases, and where weekly rows meet daily ones.
    """
    counts = rows_per_week(dates)
    if len(counts) <= _LASTING_WEEKS:
        return len(dates)
    runs = sliding_window_view(counts, _LASTING_WEEKS)
    longest = np.maximum.accumulate(runs.min(axis=1))
    shortest = np.minimum.accumulate(runs.max(axis=1))
    weeks = np.unique(dates.to_period("W").asi8)
    has_hole = np.diff(sliding_window_view(weeks, _LASTING_WEEKS)).max(axis=1) > 2
    thinnest = np.minimum.accumulate(np.where(has_hole, 7, runs.max(axis=1)))
    changed = ((longest > 5) & (longest > shortest)) | (longest > thinnest + 2)
    if not changed.any():
        return len(dates)
    # The week before the first run of a new length may already belong to it in part.
    return max(1, int(counts[: changed.argmax() - 1].sum()))


def _new_holidays(prices: pd.DataFrame) -> int:
    """The first row after an exchange with other holidays has come or gone, or else the number
    of rows."""
    _, starts, rows = np.unique(prices.index.year, return_index=True, return_counts=True)
    single = (rows >= _ONE_EXCHANGE[0]) & (rows <= _ONE_EXCHANGE[1])
    single[[0, -1]] = False  # these may be parts of years
    if single.sum() < 2:
        return len(prices)
    joint = rows >= _ALL_WEEKDAYS
    for year in np.flatnonzero(joint):
        missed = prices.iloc[starts[year] : starts[year] + rows[year]].isna().sum()
        joint[year] = missed.between(4, 30).any()  # the holidays of some asset
    if not joint.any():
        return len(prices)
    return max(1, int(starts[max(single.argmax(), joint.argmax()) - 1]))
