"""Whether a strategy was safer in a typical period.

A few crisis days decide a whole-span CVaR. Here every period counts alike, which answers a milder
question with far less data.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from backtest.statistics.differences import LEVEL
from data_loaders.calendars import Bar, bars_per_year
from strategies.risk import cvar

BARS: dict[str, Bar] = {"month": "daily", "quarter": "weekly", "year": "monthly"}
PERIODS: dict[str, str] = {bar: period for period, bar in BARS.items()}  # with 12 bars or more
MONTHS = {"month": 1, "quarter": 3, "year": 12}
LEAST_USUAL = 0.9  # of a calendar's mean bars in a period: holidays seldom take more
LEAST_PERIODS = 12
LEAST_WAVES = 8
SAME = 1e-7  # a share of the risk this small is a solver's error


class PeriodTest(NamedTuple):
    """The mean of the periods' relative differences in mean-CVaR. Below zero is safer.

    Attributes:
        won: The share of the periods in which the difference was below zero.
    """

    difference: float
    low: float
    high: float
    p_value: float
    won: float
    periods: int


def relative_differences(both: pd.DataFrame, period: str, eta: float, alpha: float) -> np.ndarray:
    """Return the values of `numbered_differences`, oldest first."""
    return numbered_differences(both, period, eta, alpha).to_numpy()


def numbered_differences(both: pd.DataFrame, period: str, eta: float, alpha: float) -> pd.Series:
    """By period, the first column's mean-CVaR less the second's, over their average spread.

    The periods are numbered from the year 0, so a number means the same in every data set.
    A spread is the CVaR less the mean loss, which is never negative. A period that has under half
    the usual bars is left out, as is one in which neither column moved.
    """
    distinct, starts = np.unique(_numbers(both.index, period), return_index=True)
    parts = np.split(-both.to_numpy(), starts[1:])
    counted = counted_periods(both.index, period)
    differences = {}
    for number, losses in zip(distinct, parts, strict=True):
        mean = losses.mean(axis=0)
        tail = cvar(losses, alpha)
        own, other = eta * mean + (1 - eta) * tail
        spread = (tail - mean).mean()
        if number in counted and spread > 1e-9:
            differences[number] = (own - other) / spread
    return pd.Series(differences, dtype=float)


def counted_periods(dates: pd.DatetimeIndex, period: str) -> set[int]:
    """Return the numbers of the periods in which these dates have half the usual bars or more.

    The usual number is the median. In a short span that may itself be a stub's, so the calendar
    puts a floor under it.
    """
    if dates.empty:
        return set()
    numbers, counts = np.unique(_numbers(dates, period), return_counts=True)
    by_calendar = bars_per_year(dates, BARS[period]) * MONTHS[period] / 12
    usual = max(float(np.median(counts)), LEAST_USUAL * by_calendar)
    return set(numbers[counts >= usual / 2])


def _numbers(dates: pd.DatetimeIndex, period: str) -> pd.Index:
    return (12 * dates.year + dates.month - 1) // MONTHS[period]


def period_test(differences: np.ndarray) -> PeriodTest:
    """A t-test whose error comes from the slowest cosine waves, so it allows for persistence.

    The number of waves is that of Lazarus, Lewis, Stock and Watson (2018).
    """
    count = len(differences)
    if not count:
        return PeriodTest(math.nan, math.nan, math.nan, math.nan, math.nan, 0)
    mean = float(differences.mean())
    won = float((differences < -SAME).mean())
    if count < LEAST_PERIODS:
        return PeriodTest(mean, math.nan, math.nan, math.nan, won, count)
    if np.abs(differences).max() < SAME:
        return PeriodTest(mean, mean, mean, 1.0, won, count)
    waves = max(round(0.4 * count ** (2 / 3)), LEAST_WAVES)
    amplitudes = scipy.fft.dct(differences, norm="ortho")[1 : waves + 1]
    error = max(math.sqrt((amplitudes**2).mean() / count), SAME**2)
    margin = float(scipy.special.stdtrit(waves, 1 - LEVEL / 2)) * error
    p_value = float(2 * scipy.special.stdtr(waves, -abs(mean) / error))
    return PeriodTest(mean, mean - margin, mean + margin, p_value, won, count)
