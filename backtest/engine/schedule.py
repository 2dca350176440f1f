"""When decisions are made."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    DAYS_PER_YEAR,
    LONGEST_STEP,
    MEASURABLE_DAYS,
    PER_YEAR,
    SPACING,
    day_numbers,
    periods,
)
from data_loaders.markets.bars import Bars
from data_loaders.options import Bar

_OTHER_PACE = 0.06  # holidays change the number of bars in twelve months by less
_PER_YEAR = {"daily": np.inf, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1, "never": 1}

Rebalance = Bar | Literal["never"] | int


def scheduled(dates: pd.DatetimeIndex, rebalance: Rebalance, after: int) -> np.ndarray:
    """The later decision bars, given one at the bar ``after``. The last bar is never one."""
    if rebalance == "never":
        return np.zeros(0, dtype=int)
    if isinstance(rebalance, int):
        return np.arange(after + rebalance, len(dates) - 1, rebalance)
    period_ends = np.flatnonzero(np.diff(periods(dates, rebalance)))
    return period_ends[period_ends > after]


def holding_period(rebalance: Rebalance, periods_per_year: float) -> float:
    """The usual number of bars between decisions. A purchase for good counts as held for a year."""
    if isinstance(rebalance, int):
        return rebalance
    return max(periods_per_year / _PER_YEAR[rebalance], 1)


def bars_a_year(bars: Bars, usual: float) -> np.ndarray:
    """Return the number of bars in a year, as it is known at each close.

    It is the `usual` one, unless the twelve months before had another pace.
    """
    steps = _whole_steps(bars)
    counts, spans = (steps > 0).cumsum(), steps.cumsum()
    since = spans.searchsorted(spans - MEASURABLE_DAYS, side="right") - 1
    pace = DAYS_PER_YEAR * (counts - counts[since]) / (spans - spans[since]).clip(min=1)
    return np.where((since >= 0) & _is_other(pace, usual), pace, usual)


def pace_over(bars: Bars, rows: slice) -> float:
    """Return the bars a year that some weeks or longer bars show, if it is not their name's."""
    usual = PER_YEAR[bars.bar]
    steps = _whole_steps(bars)[rows]
    steps = steps[steps > 0]
    if not len(steps):
        return usual
    mean, typical = DAYS_PER_YEAR / steps.mean(), DAYS_PER_YEAR / np.median(steps)
    return float(mean) if _is_other(np.array([mean, typical]), usual).all() else usual


def _is_other(pace: np.ndarray, usual: float) -> np.ndarray:
    return np.abs(pace / usual - 1) > _OTHER_PACE


def _whole_steps(bars: Bars) -> np.ndarray:
    """Return the days of each bar, or 0 for a hole and for a first or last bar that is cut short.

    The third hole in a row, and any after it, is a longer bar.
    """
    days = day_numbers(bars.closes)
    steps = np.diff(days, prepend=days[0])
    is_long = steps > LONGEST_STEP[bars.bar]
    is_hole = is_long & (pd.Series(is_long).rolling(3, min_periods=1).sum().to_numpy() < 3)
    is_short_start = (np.arange(len(steps)) == 1) & (steps < SPACING[bars.bar][0])
    return np.where(is_hole | is_short_start | bars.is_unfinished, 0, steps)
