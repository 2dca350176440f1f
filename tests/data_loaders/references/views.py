"""A daily truth, and the many ways in which a source may cut it into bars and date them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.tseries.holiday import GoodFriday, USFederalHolidayCalendar

ALL_DAYS = pd.date_range("2018-01-01", "2022-04-30")
WEEKDAYS = ALL_DAYS[ALL_DAYS.day_of_week < 5]
HOLIDAYS = USFederalHolidayCalendar().holidays(*ALL_DAYS[[0, -1]])
CALENDARS = {
    "weekdays": WEEKDAYS,
    "exchange": WEEKDAYS.difference(HOLIDAYS).difference(GoodFriday.dates(*ALL_DAYS[[0, -1]])),
    "seven days": ALL_DAYS,
}
PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q"}
LABELS = {
    "daily": ["close"],
    "weekly": ["close", "end", "start", "sunday before"],
    "monthly": ["close", "end", "start"],
    "quarterly": ["close", "end", "start"],
}
# A halt of the assets begins too early in its week and its month to pass for a holiday at the end.
HALTS = ALL_DAYS[(ALL_DAYS.year == 2020) & (ALL_DAYS.day_of_week <= 1) & (ALL_DAYS.day <= 20)]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def between(days, first, last):
    return days[(days >= first) & (days <= last)]


@dataclass
class View:
    """The bars in which a source gives a daily series."""

    calendar: str
    bar: str
    label: str
    first: pd.Timestamp
    last: pd.Timestamp
    has_extra_row: bool
    hole: pd.DatetimeIndex

    @classmethod
    def draw(cls, rng, like=None):
        """Draw the view of the assets, or that of a reference which is often `like` theirs."""
        calendar = like.calendar if like else pick(rng, list(CALENDARS))
        bar = pick(rng, [*PERIODS, "daily", "weekly", "monthly"])
        if like and rng.random() < 0.4:
            bar = like.bar
        # Only the date of a true close shows which days the assets did not trade.
        if bar == "daily" and like and like.label == "close" and rng.random() < 0.5:
            calendar = pick(rng, list(CALENDARS))
        days = CALENDARS[calendar]
        label = pick(rng, LABELS[bar])
        if label == "sunday before" and calendar == "seven days":
            label = "start"
        if like and like.bar == bar == "weekly" and {label, like.label} == {"end", "sunday before"}:
            label = like.label  # the same dates are taken to mean the same
        last = pick(rng, between(days, "2021-03-01", "2021-12-20"))
        if rng.random() < 0.3:
            last = days[days.to_period("M") == last.to_period("M")][-1]
        if like and like.last in days and rng.random() < 0.4:
            last = like.last
        month = days[days.to_period("M") == last.to_period("M")]
        has_holidays = calendar != "seven days" and bar != "daily"
        if has_holidays and len(pd.bdate_range(last, month[-1], inclusive="right")) <= 1:
            last = month[-1]  # a month that lacks only its last weekday passes for a whole one
        has_extra_row = label in ("start", "sunday before") and rng.random() < 0.4
        has_extra_row &= (calendar, bar) != ("seven days", "weekly") or last.day_of_week < 6
        start, length = pick(rng, ALL_DAYS[420:1400]), 18  # more weekdays than pass for a holiday
        if like is None:
            start, length = pick(rng, HALTS), 22
        hole = pd.date_range(start, periods=length * (rng.random() < 0.2))
        first = pick(rng, between(days, "2018-02-05", "2018-05-05"))
        return cls(calendar, bar, label, first, last, has_extra_row, hole)

    def closes(self):
        """The true close of each row, under the date that the source gives it."""
        sessions = CALENDARS[self.calendar]
        days = between(sessions, self.first, self.last).to_series()
        periods = days.index.to_period(PERIODS[self.bar])
        last = periods[-1]
        is_split = self.has_extra_row and (periods == last).sum() > 1
        if is_split:
            days, periods = days[:-1], periods[:-1]
        closes = days.groupby(periods).last()
        dates = {
            "close": pd.DatetimeIndex(closes),
            "end": closes.index.end_time.normalize(),
            "start": closes.index.start_time,
            "sunday before": closes.index.start_time - pd.Timedelta(days=1),
        }[self.label]
        closes = closes.set_axis(dates)
        if is_split:
            closes[self.last] = self.last
        elif self.label != "close":
            # Such a date cannot show an unfinished bar, so the source ends with a whole one.
            closes.iloc[-1] = sessions[sessions <= last.end_time][-1]
        return closes

    def sees(self, truth):
        """The truth as of each day's last session."""
        return truth[CALENDARS[self.calendar]].reindex(ALL_DAYS).ffill()

    def has(self, closes):
        return ~closes.isin(self.hole)

    def kept(self):
        closes = self.closes()
        return closes[self.has(closes)]

    def levels(self, truth):
        return self.kept().map(truth)

    def returns(self, truth):
        closes = self.closes()
        return closes.map(truth).pct_change()[self.has(closes)].dropna()


def walk(seed, volatility):
    steps = np.random.default_rng(seed).normal(0, volatility, len(ALL_DAYS))
    return pd.Series(np.exp(steps.cumsum()), ALL_DAYS)
