"""How well a reference covers a market's bars: how old its quotes are, and what it leaves out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    DAYS_PER_YEAR,
    FRESH_DAYS,
    PER_YEAR,
    SATURDAY,
    day_numbers,
    trades_every_day,
    weekdays_between,
)
from data_loaders.errors import counted
from data_loaders.markets.bars import HABIT, Bars
from data_loaders.markets.market import Market
from data_loaders.options import Bar

# There is no list of holidays, so these many sessions in a row pass for one.
_HOLIDAY_AT_CLOSE = 2
_HOLIDAY = 3
_LONGEST_HOLIDAY = 8  # weekdays, as at the Lunar New Year, if the sessions are not known
_MOST_HOLIDAYS = 0.1  # of all sessions


@dataclass(frozen=True)
class Ages:
    """How long before each bar's close the quote that serves it was taken.

    Attributes:
        days: The calendar days, or 0 where the bar has no quote of its own.
        is_old: Where no holiday explains them, or the bar or the reference stops inside a period.
        is_habitual: Where the quote is early because the reference's bars end on other days.
        is_ahead: Where it closes the same week or month, but well after the assets' last day.
    """

    dates: pd.DatetimeIndex
    days: np.ndarray
    is_old: np.ndarray
    is_habitual: np.ndarray
    is_ahead: np.ndarray

    @classmethod
    def of(cls, own: Bars, bars: Bars, positions: np.ndarray, market: Market) -> "Ages":
        """Measure the quotes at these positions among the reference's `own` bars."""
        closes = bars.closes
        taken = own.closes[positions].where(positions >= 0, closes)
        days = day_numbers(closes) - day_numbers(taken)
        missed = _sessions_between(taken, closes, market)
        is_early = missed > 0
        is_old = (missed > _HOLIDAY_AT_CLOSE) & (days > FRESH_DAYS)
        is_old |= is_early & _stops(own, bars)[positions]
        lacks_days = days > 0 if bars.counts_weekends else is_early
        is_old |= lacks_days & bars.is_unfinished & (own.bar != "daily")
        has_no_days_off = own.bar == "daily" and trades_every_day(own.dates)
        is_old |= (days > 0) & (own.is_unfinished[positions] | has_no_days_off)
        is_ahead = weekdays_between(closes, taken) > _HOLIDAY_AT_CLOSE
        has_habit = own.bar != "daily" and is_early.sum() > max(2, HABIT * (positions >= 0).sum())
        return cls(bars.dates, days, is_old, is_early & has_habit, is_ahead)

    def in_words(self, which: np.ndarray) -> str:
        """Say how far the quotes of these bars are from their closes, and which bars they are."""
        days = self.days[which]
        side = "before" if days.max() > 0 else "after"
        return (
            f"up to {counted(np.abs(days).max(), 'day')} {side} the close of "
            f"{counted(which.sum(), 'bar')} of the assets, from "
            f"{self.dates[which][0]:%Y-%m-%d} on"
        )


def _stops(own: Bars, bars: Bars) -> np.ndarray:
    """Find the quotes after which a reference with shorter bars ends, or outstays any holiday."""
    absences = weekdays_between(own.closes[:-1], own.closes[1:]) - 1
    has_hole = (absences > _LONGEST_HOLIDAY) & (own.bar == "daily")
    return np.r_[has_hole, True] & (PER_YEAR[own.bar] > PER_YEAR[bars.bar])


def missing_returns(own: Bars, market: Market) -> str | None:
    """Say which sessions no return covers, if they are more than holidays explain.

    Args:
        own: The reference's bars that have a return, after the one on which the first began.
    """
    first, last = market.closing_times[[0, -1]]
    ends = _within(own.closes[:-1], first, last)
    starts = _within(own.closes[1:] - _length(own.bar), first, last)
    missed = _sessions_between(ends, starts, market).clip(min=0)
    is_blind = own.bar == "daily" and _sessions(market) is None
    is_gap = missed > (_LONGEST_HOLIDAY if is_blind else _HOLIDAY)
    if own.bar == "daily" and _is_sparse(_within(own.closes, first, last).unique(), market):
        is_gap = missed > 0
    if not is_gap.any():
        return None
    return (
        f"has no return for {counted(missed[is_gap].sum(), 'weekday')} in "
        f"{counted(is_gap.sum(), 'gap')}, the first after {ends[is_gap][0]:%Y-%m-%d}"
    )


def skipped_by_returns(own: Bars, market: Market) -> str | None:
    """Say where a reference moves on through rows that a table of returns lacks.

    A price after such a gap holds all the moves since the last, but a return may not.
    """
    rows = market.closing_times if market._sessions is None else market._sessions
    bar = market.bar if market._sessions is None else "daily"
    if not market.compounded:
        return None
    starts = rows[1:] - _length(bar)
    has_quotes = own.closes.searchsorted(starts, "right") > own.closes.searchsorted(
        rows[:-1], "right"
    )
    is_gap = has_quotes & (weekdays_between(rows[:-1], starts) > _HOLIDAY)
    if bar not in ("daily", "weekly"):  # whose closes may shift by a week
        is_gap &= starts - rows[:-1] > _length(bar) / 2
    if not is_gap.any():
        return None
    return (
        f"also covers {counted(is_gap.sum(), 'gap')} in the assets' returns, the first after "
        f"{rows[:-1][is_gap][0]:%Y-%m-%d}. Unless their market was closed then, it earns for more "
        "days than they do. Add the missing rows"
    )


def _length(bar: Bar) -> pd.Timedelta:
    return pd.Timedelta(days=round(DAYS_PER_YEAR / PER_YEAR[bar]))


def _is_sparse(days: pd.DatetimeIndex, market: Market) -> bool:
    """Whether a daily series has fewer days than the market, by more than holidays explain."""
    sessions = _sessions_between(days[:1], days[-1:], market)[0]
    return bool(sessions - len(days[1:]) > max(_MOST_HOLIDAYS * sessions, 2 * _LONGEST_HOLIDAY))


def _within(days: pd.DatetimeIndex, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    return days.where(days > first, first).where(days < last, last)


def _sessions(market: Market) -> pd.DatetimeIndex | None:
    """Return the days on which the assets traded, if the market has or had daily bars."""
    return market.prices.index if market.bar == "daily" else market._sessions


def _sessions_between(
    after: pd.DatetimeIndex, until: pd.DatetimeIndex, market: Market
) -> np.ndarray:
    """Count the weekdays after one date and up to another, but for the market's known holidays."""
    sessions = _sessions(market)
    if sessions is None:
        return weekdays_between(after, until)
    days = day_numbers(sessions[sessions.day_of_week < SATURDAY])
    begun, ended = (days.searchsorted(day_numbers(each), side="right") for each in (after, until))
    return ended - begun
