"""However the bars are cut and dated, a reference is matched truly, or the user is told."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, from_prices, read_benchmark, read_risk_free
from data_loaders.references.benchmark import closing_as_shown_by

DRAWS = 20 * int(os.environ.get("BACKTEST_TEST_EFFORT", "1"))
DAYS = pd.bdate_range("2018-01-01", "2021-12-31")
PERIODS = {"daily": "D", "weekly": "W", "monthly": "M"}
LABELS = {
    "daily": ["close"],
    "weekly": ["close", "end", "start", "sunday before"],
    "monthly": ["close", "end", "start"],
}
# A halt of the assets begins too early in its week and its month to pass for a holiday at the end.
HALTS = np.flatnonzero((DAYS.year == 2020) & (DAYS.day_of_week <= 2) & (DAYS.day <= 20))
EXACT = 1e-9
# A return that is split by calendar days may miss the interest of this many weekdays.
SPLIT = 2.5 * 2e-4

rng = np.random.default_rng(0)
INDEX = pd.Series(1000 * np.exp(rng.normal(0, 0.01, len(DAYS)).cumsum()), DAYS)
ASSET = INDEX * np.exp(rng.normal(0, 0.001, len(DAYS)).cumsum())
CASH = pd.Series(100 * np.exp(np.linspace(1e-4, 2e-4, len(DAYS)).cumsum()), DAYS)


@dataclass
class View:
    """The bars in which a source gives a daily series."""

    bar: str
    label: str
    first: int
    last: int
    has_extra_row: bool
    hole: slice

    @classmethod
    def draw(cls, rng, like=None):
        bar = like.bar if like and rng.random() < 0.5 else str(rng.choice(list(PERIODS)))
        label = str(rng.choice(LABELS[bar]))
        if like and like.bar == bar == "weekly" and {label, like.label} == {"end", "sunday before"}:
            label = like.label  # the same dates are taken to mean the same
        last = like.last if like and rng.random() < 0.4 else int(rng.integers(980, 1030))
        if bar == "monthly" and (DAYS[last + 1] + pd.offsets.BMonthEnd(0)) == DAYS[last + 1]:
            last += 1  # a month that lacks only its last weekday passes for a whole one
        has_extra_row = label in ("start", "sunday before") and rng.random() < 0.4
        start, length = int(rng.integers(300, 1010)), 12  # more weekdays than pass for a holiday
        if like is None:
            start, length = int(rng.choice(HALTS)), 16
        hole = slice(start, start + length * (rng.random() < 0.2))
        return cls(bar, label, int(rng.integers(25, 90)), last, has_extra_row, hole)

    def closes(self):
        """The true close of each row, under the date that the source gives it."""
        days = DAYS[self.first : self.last + 1].to_series()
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
            closes[DAYS[self.last]] = DAYS[self.last]
        elif self.label != "close" and DAYS[self.last + 1].to_period(last.freq) == last:
            # Such a date cannot show an unfinished bar, so the source ends with a whole one.
            closes.iloc[-1] = DAYS[last.end_time >= DAYS][-1]
        return closes

    def has(self, closes):
        return ~closes.isin(DAYS[self.hole])

    def levels(self, truth):
        closes = self.closes()
        return closes[self.has(closes)].map(truth)

    def returns(self, truth):
        closes = self.closes()
        return closes.map(truth).pct_change()[self.has(closes)].dropna()


def assert_true_or_warned(reference, returns, truth, closes, tolerance=EXACT):
    """A bar without a return is no fault, since a backtest refuses to run over it."""
    errors = returns - truth[closes].pct_change().to_numpy()
    warnings = [each for each in reference.attrs["warnings"] if not is_general(each)]
    wrong = errors[errors.abs() > tolerance]
    assert warnings or wrong.empty, wrong


def is_general(warning):
    """Whether a warning tells how the dates were read, and so excuses no wrong return."""
    return "dates suggest" in warning or "dated at their start" in warning


@pytest.mark.parametrize("seed", range(DRAWS))
def test_each_bar_has_its_true_return_or_a_warning(seed):
    rng = np.random.default_rng(seed)
    assets = View.draw(rng)
    index, cash = View.draw(rng, assets), View.draw(rng, assets)
    closes = assets.closes()
    closes = closes[assets.has(closes)]
    table = closes.map(ASSET).to_frame("A")

    benchmark, units = index.levels(INDEX), "price"
    if rng.random() < 0.25:
        index = replace(assets, hole=index.hole)
        table["X"], benchmark, units = index.levels(INDEX), "X", None
    elif rng.random() < 0.3:
        benchmark, units = index.returns(INDEX), "fraction"
    rate, rate_units = cash.returns(CASH), "fraction"
    if rng.random() < 0.25:
        cash = replace(assets, hole=cash.hole)
        table["F"], rate, rate_units = cash.levels(CASH), "F", None
    if assets.label == "sunday before" and (index.label == assets.label or index.bar == "monthly"):
        return  # such a benchmark cannot show that the weeks have only begun on their dates

    market = from_prices(table)
    if assets.bar == "daily" and rng.random() < 0.5:
        market = market.resample(str(rng.choice(["weekly", "monthly"])))
        closes = market.prices.index
    with suppress(DataError):
        level = read_benchmark(benchmark, market, units=units)
        assert_true_or_warned(level, level / level.shift() - 1, INDEX, closes)
        earned = read_risk_free(rate, closing_as_shown_by(level, market), units=rate_units)
        is_split = ~pd.Index(closes).isin(cash.closes()) & (cash.bar != "daily")
        is_split |= (cash.bar, market.bar) == ("monthly", "weekly")
        tolerance = np.where(is_split | np.roll(is_split, 1), SPLIT, EXACT)
        assert_true_or_warned(earned, earned, CASH, closes, tolerance)
