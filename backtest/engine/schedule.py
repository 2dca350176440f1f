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
    day_numbers,
    periods,
)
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


def bars_a_year(closes: pd.DatetimeIndex, bar: Bar, usual: float) -> np.ndarray:
    """Return the number of bars in a year, as it is known at each close.

    It is the `usual` one, unless the twelve months before had another pace.
    """
    days = day_numbers(closes)
    steps = np.diff(days, prepend=days[0])
    is_bar = (steps > 0) & (steps <= LONGEST_STEP[bar])
    counts, spans = is_bar.cumsum(), (steps * is_bar).cumsum()
    since = spans.searchsorted(spans - MEASURABLE_DAYS, side="right") - 1
    pace = DAYS_PER_YEAR * (counts - counts[since]) / (spans - spans[since]).clip(min=1)
    is_other = (since >= 0) & (np.abs(pace / usual - 1) > _OTHER_PACE)
    return np.where(is_other & (PER_YEAR[bar] >= PER_YEAR["monthly"]), pace, usual)
