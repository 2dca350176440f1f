"""Bar lengths and calendars."""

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


def day_numbers(dates: pd.DatetimeIndex) -> np.ndarray:
    """Days since 1970, whatever the resolution of the index."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def spacings(values: pd.DataFrame) -> pd.Series:
    """The median days between two quotes, for each asset that has two."""
    days = day_numbers(values.index)
    steps = (np.diff(days[quoted]) for quoted in values.notna().to_numpy().T)
    medians = [np.quantile(step, 0.5, method="lower") if len(step) else np.nan for step in steps]
    return pd.Series(medians, index=values.columns, dtype=float).dropna()


def bar_of(spacing: float) -> Bar | None:
    """The bar length that has this typical distance, in days."""
    return next((bar for bar, (low, high) in SPACING.items() if low <= spacing <= high), None)


def trades_at_weekends(dates: pd.DatetimeIndex) -> bool:
    """Whether Saturdays and Sundays are about as common as other days."""
    return bool((dates.day_of_week >= 5).mean() > 0.22)


def bars_per_year(dates: pd.DatetimeIndex, bar: Bar) -> int:
    """The number of bars in a year; for daily bars, measured on the calendar of the dates."""
    if bar != "daily":
        return PER_YEAR[bar]
    steps = np.diff(day_numbers(dates))
    steps = steps[steps <= LONGEST_STEP["daily"]]
    if steps.sum() < 360:  # too short to have met a year's holidays
        return 365 if trades_at_weekends(dates) and dates.day_of_week.nunique() == 7 else 252
    measured = 365.25 / steps.mean()
    usual = (count for count in (252, 365) if abs(measured / count - 1) <= 0.015)
    return next(usual, round(measured))


def bar_before(dates: pd.DatetimeIndex, bar: Bar) -> pd.Timestamp:
    """The date one bar before the first."""
    first = dates[0]
    if bar == "daily":
        return first - (pd.Timedelta(days=1) if trades_at_weekends(dates) else pd.offsets.BDay())
    if bar == "weekly":
        return first - pd.Timedelta(weeks=1)
    earlier = first - pd.DateOffset(months=12 // PER_YEAR[bar])
    return earlier + pd.offsets.MonthEnd(0) if first.is_month_end else earlier


def synthetic_dates(count: int, bar: Bar) -> pd.DatetimeIndex:
    """Stand-in dates for an undated table, from the year 2000."""
    step = {"daily": "B", "weekly": "W-FRI", "monthly": "ME", "quarterly": "QE", "yearly": "YE"}
    return pd.date_range("2000-01-01", periods=count, freq=step[bar], unit="us")


def last_in_period(values: pd.DataFrame, periods: np.ndarray) -> pd.DataFrame:
    """Each asset's last quote in each period, dated at the period's last row."""
    last_rows = ~pd.Index(periods).duplicated(keep="last")
    return values.groupby(periods, sort=False).last().set_axis(values.index[last_rows])
