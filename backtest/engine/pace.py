"""How many bars make a year, as a decision can know it."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from data_loaders import Market
from data_loaders.calendars import (
    DAYS_PER_YEAR,
    LONGEST_STEP,
    MEASURABLE_DAYS,
    PER_YEAR,
    SPACING,
    day_numbers,
)
from data_loaders.markets.bars import Bars

_OTHER_PACE = 0.06  # holidays change the number of bars in twelve months by less


def paces(market: Market, dates: pd.DatetimeIndex, window: int, start: date | None) -> np.ndarray:
    """Return the number of bars in a year at each of these first dates of the market."""
    if not market.dated:
        return np.full(len(dates), market.periods_per_year)
    return _bars_a_year(market._bars, _first_pace(market, dates, window, start))[: len(dates)]


def _first_pace(market: Market, dates: pd.DatetimeIndex, window: int, start: date | None) -> float:
    """Return the bars a year in the first window, since a later calendar is not known yet."""
    known = window
    if start:
        known = max(dates.searchsorted(pd.Timestamp(start)) - 1, known)
    if market.bar != "daily":
        return _pace_over(market._bars, slice(known - window + 1, known + 1))
    return market.bars_per_year(dates[known - window], dates[min(known, len(dates) - 1)])


def _bars_a_year(bars: Bars, usual: float) -> np.ndarray:
    """Return the number of bars in a year, as it is known at each close.

    It is the `usual` one, unless the twelve months before had another pace.
    """
    steps = _whole_steps(bars)
    counts, spans = (steps > 0).cumsum(), steps.cumsum()
    since = spans.searchsorted(spans - MEASURABLE_DAYS, side="right") - 1
    pace = DAYS_PER_YEAR * (counts - counts[since]) / (spans - spans[since]).clip(min=1)
    return np.where((since >= 0) & _is_other(pace, usual), pace, usual)


def _pace_over(bars: Bars, rows: slice) -> float:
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
