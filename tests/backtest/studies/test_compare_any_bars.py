"""However two runs' bars are cut and dated, a comparison pairs the same days, or says not."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.data_loaders.references.views import ALL_DAYS, CALENDARS, View, pick, walk

SEEDS = range(4 * int(os.environ.get("BACKTEST_TEST_EFFORT", "1")))
WITH_EXTRA_ROWS = (79, 98, 99)  # seeds in which only one run finishes the last shared bar
GROWTH = 0.2  # a year
PRICE = walk(0, 1e-5) * (1 + GROWTH) ** (np.arange(len(ALL_DAYS)) / 365.25)


def two_views(rng):
    one = View.draw(rng)
    other = View.draw(rng)
    while other.bar != one.bar:
        other = View.draw(rng)
    # Only a benchmark could show that a week which is dated on Sunday has just begun.
    return [replace(v, label="end") if v.label == "sunday before" else v for v in (one, other)]


def held(view, rng, label):
    """Return the run of an account that holds the one asset throughout."""
    prices = view.levels(PRICE).to_frame("A")
    start = pick(rng, [None, pick(rng, CALENDARS["exchange"][330:500])])
    return backtest.run(
        prices, f"equal_weight:label={label}", window=2, lag=0, cost_bps=0, start=start, jobs=1
    )


@pytest.mark.parametrize("seed", sorted({*SEEDS, *WITH_EXTRA_ROWS}))
def test_two_views_of_one_asset_earn_the_same(seed):
    rng = np.random.default_rng(seed)
    views = two_views(rng)
    runs = [held(view, rng, label) for view, label in zip(views, "ab", strict=True)]
    both = backtest.compare(runs)
    if not any("close on different days" in each for each in both.warnings):
        assert both.returns["a"].to_numpy() == pytest.approx(both.returns["b"], abs=0.003)
    assert both.metrics["cagr"].to_numpy() == pytest.approx(GROWTH, rel=0.025)
    pd.testing.assert_frame_equal(backtest.compare(runs[::-1]).returns[["a", "b"]], both.returns)
