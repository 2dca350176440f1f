"""However the bars are cut and dated, a reference is matched truly, or the user is told."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, Market, from_prices, read_benchmark, read_risk_free
from data_loaders.references.benchmark import closing_as_shown_by
from data_loaders.references.risk_free import known_yields
from tests.data_loaders.references.views import ALL_DAYS, CALENDARS, View, pick, walk

SEEDS = range(12 * int(os.environ.get("BACKTEST_TEST_EFFORT", "1")))
EXACT = 1e-9
DAILY_RATE = 2e-4
# A return that is split by calendar days may miss the interest of this many sessions.
SPLIT = 3.5 * DAILY_RATE

INDEX = 1000 * walk(0, 0.01)
ASSET = INDEX * walk(1, 0.001)
YIELDS = pd.Series(np.linspace(0.01, 0.05, len(ALL_DAYS)), ALL_DAYS)


def cash_on(calendar):
    days = CALENDARS[calendar]
    return pd.Series(100 * np.exp(np.linspace(0.9, 1, len(days)).cumsum() * DAILY_RATE), days)


@dataclass
class Case:
    """A market, the true closes of its bars, and its benchmark as it was read."""

    assets: View
    index: View
    market: Market
    closes: pd.DatetimeIndex
    level: pd.Series

    @classmethod
    def draw(cls, rng):
        """Draw until a case is not refused."""
        while True:
            try:
                if case := cls.attempt(rng):
                    return case
            except DataError:
                continue

    @classmethod
    def attempt(cls, rng):
        assets = View.draw(rng)
        index = View.draw(rng, assets)
        closes = assets.kept()
        table = closes.map(ASSET).to_frame("A")
        table["F"] = replace(assets, hole=View.draw(rng, assets).hole).levels(
            cash_on(assets.calendar)
        )
        benchmark, units = index.levels(INDEX), "price"
        if rng.random() < 0.25:
            index = replace(assets, hole=index.hole)
            table["X"], benchmark, units = index.levels(INDEX), "X", None
        elif rng.random() < 0.3:
            benchmark, units = index.returns(INDEX), "fraction"
        may_run_on = (assets.calendar, assets.bar, assets.label) == (
            "seven days",
            "weekly",
            "start",
        )
        is_open = may_run_on or assets.label == "sunday before"
        shows_week = index.bar == "weekly" and index.label != assets.label and not may_run_on
        if is_open and not (shows_week or index.bar == "daily"):
            return None  # such a benchmark cannot show on which day the weeks close

        market = from_prices(table)
        if assets.bar in ("daily", "weekly") and not is_open and rng.random() < 0.4:
            market = market.resample(pick(rng, ["weekly", "monthly"]))
            closes = market.prices["A"].map(pd.Series(ALL_DAYS, ASSET))
        level = read_benchmark(benchmark, market, units=units)
        market = closing_as_shown_by(level, market)
        return cls(assets, index, market, pd.DatetimeIndex(closes), level)


def is_warned(reference):
    """Whether a warning does more than tell how the dates were read, which excuses nothing."""
    general = ("dates suggest", "dated at their start", "dated at the start")
    return any(not any(words in each for words in general) for each in reference.attrs["warnings"])


def assert_true_or_warned(reference, returns, truth, closes, tolerance=EXACT):
    """A bar without a return is no fault, since a backtest refuses to run over it."""
    errors = returns - truth[closes].pct_change().to_numpy()
    wrong = errors[errors.abs() > tolerance]
    assert is_warned(reference) or wrong.empty, wrong


@pytest.mark.parametrize("seed", SEEDS)
def test_each_bar_has_its_true_returns_or_a_warning(seed):
    rng = np.random.default_rng(seed)
    case = Case.draw(rng)
    level = case.level
    assert_true_or_warned(level, level / level.shift() - 1, case.index.sees(INDEX), case.closes)

    cash = View.draw(rng, case.assets)
    truth = cash.sees(cash_on(cash.calendar))
    earned = read_risk_free(cash.returns(truth), case.market, units="fraction")
    is_split = ~case.closes.isin(cash.closes())
    is_split |= case.market.bar == "weekly" and cash.bar in ("monthly", "quarterly")
    is_split[-1] |= cash.bar not in ("daily", case.market.bar)
    tolerance = np.where(is_split | np.r_[False, is_split[:-1]], SPLIT, EXACT)
    assert_true_or_warned(earned, earned, truth, case.closes, tolerance)

    earned = read_risk_free("F", case.market)
    assert_true_or_warned(earned, earned, cash_on(case.assets.calendar), case.closes)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_yield_is_never_seen_early_nor_much_later_than_its_close(seed):
    rng = np.random.default_rng([1, seed])
    case = Case.draw(rng)
    view = View.draw(rng, case.assets)
    earned = read_risk_free(view.levels(YIELDS), case.market, units="annual_fraction")
    seen = known_yields(earned).set_axis(case.closes).dropna()
    quoted = YIELDS[view.kept()]
    if not is_warned(earned):
        assert (seen <= YIELDS[seen.index] + EXACT).all(), seen[seen > YIELDS[seen.index] + EXACT]
        # A yield that is dated at the start or the end of a period waits for its last day.
        due = quoted.asof(seen.index - pd.Timedelta(days=4)).to_numpy()
        assert not (seen < due - EXACT)[:-2].any(), seen[seen < due - EXACT]
    years = (case.closes[1:] - case.closes[:-1]).days.to_numpy() / 365.25
    rates = np.log1p(known_yields(earned).to_numpy()[:-1])
    assert np.log1p(earned[1:]).sum() == pytest.approx(np.nansum(rates * years), rel=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_interest_does_not_depend_on_where_the_prices_stop(seed):
    rng = np.random.default_rng([2, seed])
    assets = View.draw(rng)
    assets = replace(assets, label="end" if assets.label == "sunday before" else assets.label)
    cash = View.draw(rng, assets)
    rate = cash.returns(cash_on(cash.calendar))
    prices = assets.levels(ASSET).rename("A")
    cut = prices[: int(len(prices) * rng.uniform(0.5, 0.9))]
    whole, part = (
        read_risk_free(rate, from_prices(each), units="fraction") for each in (prices, cut)
    )
    # The holidays after the last price are not known, so the last period is split a little apart.
    is_last = part.index >= rate.index[rate.index < cut.index[-1]][-2]
    tolerance = np.where(is_last & (assets.bar == "daily"), DAILY_RATE / 3, EXACT)
    errors = (part - whole[part.index]).fillna(0)
    if is_warned(part):
        errors.iloc[-1] = 0
    assert not (errors.abs() > tolerance).any(), errors[errors.abs() > tolerance]
