import numpy as np
import pandas as pd
import pytest

from backtest.statistics.periods import period_test
from backtest.statistics.pooling import Differences, pooled_differences


def monthly(values, first=0):
    return Differences(pd.Series(values, range(first, first + len(values)), dtype=float), "month")


def test_copies_and_order_change_no_bit():
    parts = [monthly(each) for each in np.random.default_rng(0).normal(size=(3, 60))]
    assert (pooled_differences([parts[0]] * 3, "month") == parts[0].values).all()
    assert (pooled_differences(parts, "month") == pooled_differences(parts[::-1], "month")).all()


def test_a_period_has_the_mean_of_those_that_cover_it_and_a_gap_is_skipped():
    parts = [monthly([9], first=10), monthly([1, 2, 3]), monthly([5, 7], first=2)]
    assert pooled_differences(parts, "month").tolist() == [1, 2, 4, 7, 9]


def test_each_data_set_has_one_vote_in_the_longest_period():
    quarters = Differences(pd.Series([5.0, 15.0, 10.0, 30.0], [2, 3, 4, 5]), "quarter")
    years = Differences(pd.Series([100.0], [1]), "year")
    pooled = pooled_differences([monthly([1, 3] * 3 + [6] * 6, first=6), quarters, years], "year")
    assert pooled.tolist() == [(2 + 10) / 2, (6 + 20 + 100) / 3]


def test_a_long_period_that_is_under_half_covered_is_dropped():
    assert pooled_differences([monthly([9] * 5 + [1] * 6, first=7)], "year").tolist() == [1]
    assert pooled_differences([monthly([9, 1, 3], first=2)], "quarter").tolist() == [2]
    assert pooled_differences([monthly([9, 9], first=11)], "year").size == 0


def test_markets_that_move_together_are_not_taken_for_evidence():
    random = np.random.default_rng(0)
    found = []
    for _ in range(400):
        copies = random.normal(size=60) + 0.3 * random.normal(size=(5, 60))
        found.append(period_test(pooled_differences(map(monthly, copies), "month")).p_value < 0.05)
    assert np.mean(found) == pytest.approx(0.05, abs=0.025)
