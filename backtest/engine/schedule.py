"""When decisions are made."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    periods,
)
from data_loaders.options import Bar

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
