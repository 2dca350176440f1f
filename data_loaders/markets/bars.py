"""When the bars of a market or of a reference close, and which of them are unfinished."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    FRIDAY,
    NEAR,
    PER_YEAR,
    SPACING,
    Closing,
    closing_times,
    labels_starts,
    mostly,
    period_ends,
    period_of,
    weekdays_between,
)
from data_loaders.options import Bar

HABIT = 0.4  # a larger share of the bars than holidays ever move


@dataclass(frozen=True, eq=False)
class Bars:
    """The dates of a market or of a reference, with one reading of when their bars close."""

    dates: pd.DatetimeIndex
    bar: Bar
    closing: Closing = Closing.USUAL

    @cached_property
    def closes(self) -> pd.DatetimeIndex:
        """The day on which each bar closes."""
        return closing_times(self.dates, self.bar, self.closing)

    @cached_property
    def is_dated_at_start(self) -> bool:
        """Whether the dates open their bars, and so do not show how far the last one has got."""
        if self.closing is Closing.AS_DATED:
            return False
        return self.closing is Closing.NEXT_FRIDAY or labels_starts(self.dates, self.bar)

    @cached_property
    def ends(self) -> pd.DatetimeIndex:
        """The closes, with each that ends a period moved to that period's last calendar day.

        So the 29th and the 31st end the same month, and a Friday and a Sunday the same week.
        """
        closes = self.closes
        if self.bar == "daily" or self.closing is Closing.AS_DATED:
            return closes
        ends = period_ends(closes, self.bar)
        if self.bar == "weekly":
            is_cut_short = (closes == closes[-1]) & (closes.day_of_week < FRIDAY)
            is_near = ~is_cut_short & (np.median(closes.day_of_week) >= FRIDAY)
        else:
            is_near = ends - closes < NEAR
            is_near &= is_near.mean() >= 0.5  # bars of four weeks come near by chance
        is_alone = ~ends.duplicated(keep=False)
        return ends.where((is_near | self.is_dated_at_start) & is_alone, closes)

    @cached_property
    def opens(self) -> pd.DatetimeIndex:
        """The first day of each bar, were it whole, and were no bar missing before it."""
        periods = self.closes.to_period(period_of(self.closes, self.bar))
        follows_periods = (self.ends == period_ends(self.closes, self.bar))[:-1]
        if self.bar == "daily" or not len(follows_periods) or mostly(follows_periods):
            return periods.start_time.as_unit(self.dates.unit)
        length = pd.DateOffset(months=12 // PER_YEAR[self.bar])
        earlier = self.closes - (pd.Timedelta(weeks=1) if self.bar == "weekly" else length)
        return earlier + pd.Timedelta(days=1)

    @cached_property
    def closes_early(self) -> bool:
        """Whether the bars close over a weekday before their `ends` too often for holidays."""
        is_early = weekdays_between(self.closes, self.ends) > 1
        return bool(is_early.sum() > max(2, HABIT / 2 * len(is_early)))

    @cached_property
    def counts_weekends(self) -> bool:
        """Whether the bars close on the last calendar day of their periods, even at a weekend.

        A last bar that closes sooner then lacks some days, whichever days they are.
        """
        if self.bar == "daily" or (self.is_dated_at_start and self.closing is Closing.USUAL):
            return False
        closes = self.closes[:-1]
        has_weekends = (closes.day_of_week > FRIDAY).any()
        return bool(has_weekends and mostly(closes == period_ends(closes, self.bar)))

    @cached_property
    def is_made_of_weeks(self) -> bool:
        """Whether months or longer bars close on the last Friday of their period.

        True months may all end on Fridays by chance, but then none of them leaves days out.
        """
        closes = self.closes[1:-1]  # either end may be cut short
        if self.bar in ("daily", "weekly") or closes.empty:
            return False
        left_out = weekdays_between(closes, period_ends(closes, self.bar))
        return mostly(closes.day_of_week == FRIDAY) and bool(left_out.max() > 1)

    @cached_property
    def is_unfinished(self) -> np.ndarray:
        """Which bars lie in a last week or longer period that the dates do not complete."""
        count = len(self.dates)
        has_periods = self.bar != "daily" and count > 1
        return np.arange(count) >= count - (self._count_unfinished() if has_periods else 0)

    def _count_unfinished(self) -> int:
        closes = self.closes
        ends = period_ends(closes, self.bar)
        sharing = int((ends[1:] == ends[-1]).sum())
        if self.is_dated_at_start:
            return sharing if sharing > 1 else 0  # Yahoo adds a row for the day of the download
        earlier, last = closes[:-1], closes[-1]
        step = (last - earlier[-1]).days
        if self.bar == "weekly":
            usual = np.bincount(earlier[-26:].day_of_week).argmax()
            return int(step < 7 and last.day_of_week != usual)
        if self.counts_weekends:
            return sharing if last < ends[-1] else 0
        if mostly(ends[:-1] - earlier < NEAR):
            left = weekdays_between(closes, ends)
            # One weekday short is taken for a holiday, such as New Year's Eve or Good Friday.
            return sharing if left[-1] > max(1, np.quantile(left[:-1], 0.8)) else 0
        return int(step < SPACING[self.bar][0])
