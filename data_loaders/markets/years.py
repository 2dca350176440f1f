"""How long each bar of a market is, in years.

On one steady calendar every bar counts alike, as is the custom. Calendar days count where that
would be wrong: once the calendar has changed, across a hole, in a bar that is cut short, and in any
year whose bars would not add up to it.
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
_DRIFT = 9  # the days by which holidays make one year's bars miss the calendar
_DRIFT_OF_GUESS = 15  # in a table that is too short to show its number of bars in a year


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
    is_timed = holes & (spans_holes | _in_a_row(holes))
    if bar != "daily":
        is_at_edge = np.r_[is_timed[1:], False] | (np.arange(len(steps)) == 0)
        is_cut_short = is_at_edge & (steps < SPACING[bar][0])
        is_part = bars.is_unfinished[1:] | is_cut_short
        lengths[is_part] = np.minimum(calendar[is_part], 1 / per_year)
    elif (change := min(_new_weekends(dates), _new_holidays(prices))) < len(dates):
        lengths[~holes] = calendar[~holes]
        if last < change or (dates[change - 1] - dates[0]).days >= MEASURABLE_DAYS:
            # These rows count as they would if the table ended before its calendar changed.
            lengths[: change - 1] = 1 / bars_per_year(dates[: min(change, last + 1)], bar)
    lengths[is_timed] = calendar[is_timed]

    rows = np.flatnonzero(~holes[:last])
    is_guess = bar == "daily" and steps.sum() < MEASURABLE_DAYS
    excess = pd.Series(lengths[rows] - calendar[rows]) * DAYS_PER_YEAR
    drift = excess.groupby(edges.year[rows + 1]).transform("sum").abs().to_numpy()
    astray = rows[drift > (_DRIFT_OF_GUESS if is_guess else _DRIFT)]
    lengths[astray] = calendar[astray]
    return lengths[:last]


def _in_a_row(holes: np.ndarray) -> np.ndarray:
    """Find the holes that are among three or more in a row, and so are longer bars."""
    runs = pd.Series(holes).groupby((~holes).cumsum()).transform("sum")
    return holes & (runs.to_numpy() >= 3)


def _new_weekends(dates: pd.DatetimeIndex) -> int:
    """The first row after trading at weekends has begun or ceased, or else the number of rows."""
    counts = rows_per_week(dates)
    if len(counts) <= _LASTING_WEEKS:
        return len(dates)
    runs = sliding_window_view(counts, _LASTING_WEEKS)
    longest = np.maximum.accumulate(runs.min(axis=1))
    shortest = np.minimum.accumulate(runs.max(axis=1))
    changed = (longest > 5) & (longest > shortest)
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
