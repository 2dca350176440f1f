"""Bar lengths and calendars."""

import datetime as dt
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pandas as pd

from data_loaders.options import Bar

PER_YEAR: dict[Bar, int] = {"daily": 252, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
PERIOD: dict[Bar, str] = {
    "daily": "D",
    "weekly": "W",
    "monthly": "M",
    "quarterly": "Q",
    "yearly": "Y",
}
# The range of the typical distance between two quotes, in days.
SPACING: dict[Bar, tuple[int, int]] = {
    "daily": (1, 4),
    "weekly": (5, 10),
    "monthly": (25, 35),
    "quarterly": (80, 100),
    "yearly": (350, 380),
}
# A longer distance between two rows is a hole in the table, not a holiday.
LONGEST_STEP: dict[Bar, int] = {
    "daily": 20,
    "weekly": 27,
    "monthly": 50,
    "quarterly": 140,
    "yearly": 550,
}
DAYS_PER_YEAR = 365.25
MEASURABLE_DAYS = 360  # a shorter table has not met a year's holidays
NEAR = pd.Timedelta(days=6)  # a weekend and holidays at the turn of a month
FRESH_DAYS = 4  # a weekend and a holiday on each side of it
ESTABLISHED = 10  # the quotes that show an asset's habits

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)
_HABIT_WEEKS = 8
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def no_dates() -> pd.DatetimeIndex:
    """Return an empty calendar."""
    return pd.DatetimeIndex([], dtype="datetime64[us]")


def day_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    """Days since 1970, whatever the resolution of the index."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def weekdays_between(after: pd.DatetimeIndex, until: pd.DatetimeIndex) -> np.ndarray:
    """Count the weekdays after one date and up to another. They are negative if it is earlier."""
    begun, ended = (
        np.busday_count(np.datetime64(0, "D"), (day_numbers(days) + 1).astype("datetime64[D]"))
        for days in (after, until)
    )
    return ended - begun


def spacings(values: pd.DataFrame) -> pd.Series:
    """The median days between two quotes, for each asset that has two."""
    days = day_numbers(values.index)
    steps = (np.diff(days[quoted]) for quoted in values.notna().to_numpy().T)
    medians = [np.sort(step)[(len(step) - 1) // 2] if len(step) else np.nan for step in steps]
    return pd.Series(medians, index=values.columns, dtype=float).dropna()


def bar_of(spacing: float) -> Bar | None:
    """The bar length that has this typical distance, in days."""
    return next((bar for bar, (low, high) in SPACING.items() if low <= spacing <= high), None)


def trades_at_weekends(dates: pd.DatetimeIndex) -> bool:
    """Whether Saturdays and Sundays are about as common as other days."""
    return bool((dates.day_of_week >= 5).mean() > 0.22)


def trades_every_day(dates: pd.DatetimeIndex) -> bool:
    """Whether all seven days of the week are sessions."""
    return trades_at_weekends(dates) and dates.day_of_week.nunique() == 7


def rows_per_week(dates: pd.DatetimeIndex) -> np.ndarray:
    """The number of dates in each week that has any, from Monday to Sunday."""
    return np.unique(dates.to_period("W").asi8, return_counts=True)[1]


def bars_per_year(dates: pd.DatetimeIndex, bar: Bar) -> int:
    """The number of bars in a year; for daily bars, measured on the calendar of the dates."""
    if bar != "daily":
        return PER_YEAR[bar]
    steps = np.diff(day_numbers(dates))
    steps = steps[steps <= LONGEST_STEP["daily"]]
    if steps.sum() < MEASURABLE_DAYS:
        if trades_every_day(dates):
            return 365
        return 313 if np.median(rows_per_week(dates)) == 6 else 252
    measured = DAYS_PER_YEAR / steps.mean()
    usual = (count for count in (252, 365) if abs(measured / count - 1) <= 0.015)
    return next(usual, round(measured))


def bar_before(dates: pd.DatetimeIndex, bar: Bar) -> pd.Timestamp:
    """The date one bar before the first, on the day that these dates keep to.

    >>> last_sessions = pd.date_range("2021-02-01", periods=6, freq="BME")
    >>> print(last_sessions[0].date(), bar_before(last_sessions, "monthly").date())
    2021-02-26 2021-01-29
    """
    first = dates[0]
    if bar == "daily":
        return first - _session(dates)
    if bar == "weekly":
        shift = np.bincount(dates[:_HABIT_WEEKS].day_of_week).argmax() - first.day_of_week
        is_moved_by_holiday = len(dates) > 2 and abs(shift) <= 2
        return first - pd.Timedelta(days=7 - shift * is_moved_by_holiday)
    earlier = first - pd.DateOffset(months=12 // PER_YEAR[bar])
    month_end = earlier + pd.offsets.MonthEnd(0)
    month_ends = period_ends(dates, "monthly")
    if mostly(weekdays_between(dates, month_ends) <= 1) or first.is_month_end:
        is_a_session = not (first.is_month_end or (dates.day_of_week >= SATURDAY).any())
        return pd.offsets.BDay().rollback(month_end) if is_a_session else month_end
    if mostly((dates.day_of_week == FRIDAY) & ((month_ends - dates).days < 7)):
        return pd.offsets.Week(weekday=FRIDAY).rollback(month_end)
    if first.day > 1 and labels_starts(dates, bar) and not mostly(dates.day == first.day):
        return pd.offsets.BDay().rollforward(earlier.replace(day=1))
    return earlier


def _session(dates: pd.DatetimeIndex) -> pd.offsets.BaseOffset:
    """The step from one daily bar to the next, on the days of the week that the dates have."""
    if trades_at_weekends(dates):
        return pd.offsets.Day()
    counts = np.bincount(dates[: 7 * _HABIT_WEEKS].day_of_week, minlength=7)
    is_session = counts > counts.max() / 2
    if not is_session[SATURDAY:].any():
        return pd.offsets.BDay()
    return pd.offsets.CustomBusinessDay(weekmask=is_session.tolist())


def mostly(flags: np.ndarray) -> bool:
    """Whether something holds of all the dates but the few that holidays and a last row move."""
    return bool(np.mean(flags) > 0.8)


def synthetic_dates(count: int, bar: Bar) -> pd.DatetimeIndex:
    """Stand-in dates for an undated table, from the year 2000."""
    step = {"daily": "B", "weekly": "W-FRI", "monthly": "ME", "quarterly": "QE", "yearly": "YE"}
    return pd.date_range("2000-01-01", periods=count, freq=step[bar], unit="us")


def periods(dates: pd.DatetimeIndex, bar: Bar) -> np.ndarray:
    """A number for each date, which rises where a day, week, month, quarter or year ends.

    A week ends on Sunday, unless the market opens its week on Saturday or Sunday.

    >>> sunday_to_thursday = pd.bdate_range(
    ...     "2024-01-07", periods=10, freq="C", weekmask="Sun Mon Tue Wed Thu"
    ... )
    >>> weeks = periods(sunday_to_thursday, "weekly")
    >>> (weeks - weeks[0]).tolist()
    [0, 0, 0, 0, 0, 1, 1, 1, 1, 1]
    """
    numbers = dates.to_period(PERIOD[bar]).asi8
    if bar != "weekly" or not (dates.day_of_week >= SATURDAY).any():
        return numbers
    return numbers + _opens_next_week(numbers, dates.day_of_week.to_numpy())


def periods_of(values: pd.DataFrame, bar: Bar) -> np.ndarray:
    """The `periods` of a table's rows. Only assets that are quoted daily show a weekend."""
    dates = values.index
    numbers = periods(dates, bar)
    plain = dates.to_period(PERIOD[bar]).asi8
    if (numbers == plain).all():
        return numbers
    spacing = spacings(values)
    sessions = values[spacing.index[spacing <= SPACING["daily"][1]]].notna().any(axis=1).to_numpy()
    if sessions.all() or not sessions.any():
        return numbers
    plain = plain.copy()
    plain[sessions] = periods(dates[sessions], bar)
    return np.maximum.accumulate(plain)


def _opens_next_week(weeks: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
    """The Saturdays and Sundays that follow a market's days of rest.

    Each is judged by the weeks up to it, since exchanges have moved their weekends.
    """
    week = np.unique(weeks, return_inverse=True)[1]
    traded = np.zeros((week.max() + 1, 7))
    traded[week, weekdays] = 1
    recent = pd.DataFrame(traded).rolling(min(_HABIT_WEEKS, len(traded))).sum().bfill()
    _, tuesdays, wednesdays, thursdays, fridays, saturdays, sundays = recent.to_numpy().T
    midweek = np.maximum(wednesdays, thursdays)
    # Weekly bars that are dated on Sundays are no sessions, and close their week.
    sessions = (tuesdays >= sundays / 2) | (sundays < midweek / 2)
    rests_on_friday = sessions & (fridays < midweek / 2)
    rests_on_saturday = sessions & (saturdays < sundays / 2) & (sundays >= midweek / 2)
    opens = np.where(rests_on_friday, SATURDAY, np.where(rests_on_saturday, SUNDAY, SUNDAY + 1))
    return weekdays >= opens[week]


def period_ends(dates: pd.DatetimeIndex, bar: Bar) -> pd.DatetimeIndex:
    """The last calendar day of each date's period."""
    return dates.to_period(period_of(dates, bar)).end_time.normalize().as_unit(dates.unit)


def period_of(dates: pd.DatetimeIndex, bar: Bar) -> str:
    """The pandas period of some bars, whose quarters or years may end in any month.

    >>> period_of(pd.date_range("2020-01-31", periods=8, freq="3ME"), "quarterly")
    'Q-JAN'
    """
    if bar not in ("quarterly", "yearly"):
        return PERIOD[bar]
    is_month_end = (dates + NEAR).month != dates.month
    months = dates.month.to_numpy() % (12 // PER_YEAR[bar])
    usual = np.bincount(months, minlength=1).argmax()
    if usual and len(dates) > 2 and mostly(is_month_end & (months == usual)):
        return f"{PERIOD[bar]}-{_MONTHS[usual - 1]}"
    return PERIOD[bar]


def labels_starts(dates: pd.DatetimeIndex, bar: Bar) -> bool:
    """Whether weeks or longer bars are dated at their start, as Yahoo and FRED date them."""
    if bar == "daily":
        return False
    if bar == "weekly":  # some vendors date a week on Tuesday if Monday was a holiday
        weekdays = dates.day_of_week
        return bool((weekdays == MONDAY).mean() > 0.5 and mostly(weekdays <= TUESDAY))
    return mostly(dates - dates.to_period(PERIOD[bar]).start_time < NEAR)


class Closing(Enum):
    """When some bars close, where their dates leave that open."""

    USUAL = auto()  # on its date, or if that opens a period, on its Friday or its last day
    ON_SUNDAY = auto()  # a week that is dated on Monday runs through the weekend
    AS_DATED = auto()  # a bar that is dated at its start holds that very day's close
    NEXT_FRIDAY = auto()  # a week that is dated on Sunday has only just begun


def possible_closings(dates: pd.DatetimeIndex, bar: Bar) -> list[Closing]:
    """The ways in which bars with these dates may close, the usual one first."""
    if labels_starts(dates, bar):
        weekend = [Closing.ON_SUNDAY] if bar == "weekly" else []
        return [Closing.USUAL, *weekend, Closing.AS_DATED]
    if bar == "weekly" and mostly(dates.day_of_week == SUNDAY):
        return [Closing.USUAL, Closing.NEXT_FRIDAY]
    return [Closing.USUAL]


def closing_times(dates: pd.DatetimeIndex, bar: Bar, closing: Closing) -> pd.DatetimeIndex:
    """The day on which each bar closes. One that is still under way closes today.

    >>> mondays = pd.date_range("2024-01-01", periods=2, freq="W-MON")
    >>> closing_times(mondays, "weekly", Closing.USUAL).day_name().tolist()
    ['Friday', 'Friday']
    """
    if closing is Closing.NEXT_FRIDAY:
        ends = dates + pd.to_timedelta((FRIDAY - dates.day_of_week) % 7, unit="D")
    elif closing is Closing.AS_DATED or not labels_starts(dates, bar):
        return dates
    else:
        ends = period_ends(dates, bar)
        if bar == "weekly" and closing is Closing.USUAL:
            ends -= pd.Timedelta(days=2)
    # Yahoo adds a row for the latest quote, in the same period as the bar before it.
    is_extra = ends.duplicated()
    before_next = (dates[1:] - pd.Timedelta(days=1)).append(ends[-1:])
    days = np.where(is_extra, dates, np.minimum(ends, before_next))
    today = np.datetime64(dt.date.today())
    days = np.where(dates <= today, np.minimum(days, today), days)
    return pd.DatetimeIndex(np.maximum(days, dates), name=dates.name).as_unit(dates.unit)


@dataclass(frozen=True)
class LastQuotes:
    """Each asset's last quote in each run of rows, dated at the run's last row.

    Attributes:
        rows: By run and asset, the row of that quote, or -1 if there is none.
        stale: Where that quote is older than a weekend and a short holiday explain.
    """

    dates: pd.DatetimeIndex
    rows: np.ndarray
    stale: np.ndarray

    @classmethod
    def of(cls, values: pd.DataFrame, runs: np.ndarray, bar: Bar) -> "LastQuotes":
        """Find the last quotes.

        ``runs`` has a number for each row, which rises from one `bar` to the next.
        """
        ends = np.flatnonzero(np.r_[np.diff(runs) != 0, True])
        days = day_numbers(values.index)
        rows = np.full((len(ends), values.shape[1]), -1, order="F")
        stale = np.zeros(rows.shape, bool, order="F")
        for asset, column in enumerate(values.to_numpy().T):
            quoted = np.flatnonzero(~np.isnan(column))
            if not len(quoted):
                continue
            last = quoted[np.r_[np.diff(runs[quoted]) != 0, True]]
            run = ends.searchsorted(last)
            rows[run, asset] = last
            old = days[ends[run]] - days[last] > FRESH_DAYS
            # A bar that is dated at its start holds the close of its end.
            if old.mean() < 0.5 or not labels_starts(values.index[quoted], bar):
                stale[run, asset] = old
        return cls(values.index[ends], rows, stale)

    def take(self, frame: pd.DataFrame, absent: float = np.nan) -> pd.DataFrame:
        """The cells of a frame of the same shape that go with these quotes."""
        cells = np.take_along_axis(frame.to_numpy(), self.rows, axis=0)
        cells = np.ascontiguousarray(np.where(self.rows < 0, absent, cells))
        return pd.DataFrame(cells, self.dates, frame.columns, copy=False)
