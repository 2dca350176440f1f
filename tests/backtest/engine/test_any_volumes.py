"""However volumes and prices are cut and dated, trades are sized truly, or the user is told."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from backtest.engine.plan import Plan
from backtest.settings import Settings
from data_loaders import DataError, from_prices
from data_loaders.dated.volumes import read_volumes, with_volumes
from tests.data_loaders.references.views import ALL_DAYS, CALENDARS, PERIODS, View, pick, walk

SEEDS = range(6 * int(os.environ.get("BACKTEST_TEST_EFFORT", "1")))
WITH_EXTRA_ROWS = (9, 146)  # seeds in which the prices split their last month in two
PRICE = 100 * walk(0, 0.01)
STEADY = pd.Series(1000.0, ALL_DAYS)


@dataclass
class Case:
    """One view of the prices and another of the volumes, and any resampling after both."""

    assets: View
    volumes: View
    resample: str | None

    @classmethod
    def draw(cls, rng):
        """Draw until a case is not refused."""
        while True:
            assets = View.draw(rng)
            volumes = replace(View.draw(rng, assets), calendar=assets.calendar, last=assets.last)
            if assets.label == "sunday before":  # no date shows that such a week is still to come
                volumes = replace(volumes, has_extra_row=assets.has_extra_row)
            if (volumes.calendar, volumes.bar, volumes.label) == ("seven days", "weekly", "start"):
                volumes = replace(volumes, label="end")  # nor that a week runs on to Sunday
            is_short = assets.bar in ("daily", "weekly") and rng.random() < 0.4
            case = cls(assets, volumes, pick(rng, ["weekly", "monthly"]) if is_short else None)
            try:
                case.plan(STEADY)
            except DataError:
                continue
            return case

    def plan(self, daily):
        """Return the plan of a market in which this much money is traded in each session."""
        sessions = daily[CALENDARS[self.volumes.calendar]][self.volumes.first :]
        closes = self.volumes.closes()
        totals = closes.map(sessions.cumsum())
        rows = totals.diff().fillna(totals)[self.volumes.has(closes)]
        market = from_prices(self.assets.levels(PRICE).rename("A"))
        market = with_volumes(market, read_volumes(rows.to_frame("A")), "money")
        if self.resample:
            market = market.resample(self.resample)
        return Plan(market, Settings(max_participation=0.1))


def true_closes(plan):
    return pd.DatetimeIndex(plan.market.prices["A"].map(pd.Series(ALL_DAYS, PRICE)))


def is_warned(plan):
    """Whether a warning does more than tell how the dates were read, which excuses nothing."""
    warnings = plan.market.warnings
    return any("--volumes" in each and "dated at their start" not in each for each in warnings)


@pytest.mark.parametrize("seed", SEEDS)
def test_no_volume_is_seen_before_it_is_traded(seed):
    rng = np.random.default_rng([0, seed])
    case = Case.draw(rng)
    plan = case.plan(STEADY)
    closes = true_closes(plan)
    for bar in [*rng.integers(len(closes), size=3), len(closes) - 2]:
        busier = case.plan(STEADY.where(STEADY.index <= closes[bar], 5000))
        known, seen = (each.liquidity.volume[: bar + 1] for each in (plan, busier))
        assert is_warned(plan) or np.allclose(seen, known), closes[bar]


@pytest.mark.parametrize("seed", sorted({*SEEDS, *WITH_EXTRA_ROWS}))
def test_the_mean_volume_is_that_of_a_whole_bar(seed):
    case = Case.draw(np.random.default_rng([1, seed]))
    plan = case.plan(STEADY)
    sessions = STEADY[CALENDARS[case.assets.calendar]]
    whole = sessions.groupby(sessions.index.to_period(PERIODS[plan.market.bar])).sum().mean()
    # The first bars may be cut short in a way that no date shows.
    ratios = pd.Series(plan.liquidity.volume[:, 0] / whole, plan.dates)["2019-06":]
    assert is_warned(plan) or ratios.between(0.85, 1.1).all(), ratios[~ratios.between(0.85, 1.1)]
