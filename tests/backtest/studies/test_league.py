"""Who is set against whom in an experiment, on which data, and on whose terms."""

import pandas as pd
import pytest

import backtest
from tests.samples import mean_cvar, random_prices

QUICK = {"window": 30, "rebalance": 150, "jobs": 1}
LONG = random_prices(bars=330)
SHORT = random_prices(1, bars=100)


def pairs(found):
    return list(zip(found.pooled["strategy"], found.pooled["baseline"], strict=True))


def test_every_test_ends_at_a_ruin():
    prices = LONG.copy()
    prices.iloc[80:, 2] *= 9
    weights = pd.DataFrame({"A": [1.0], "B": [1.0], "C": [-1.0]}, prices.index[:1])
    found = backtest.experiment({"a": {"prices": prices, "weights": weights}}, jobs=1)
    result = found.results["a"]
    assert result.returns.loc[prices.index[80], "weights"] == -1
    for table in (result.by_period, found.pooled):
        assert table[["periods", "verdict"]].to_numpy().tolist() == [[4, "too little data to tell"]]
    own, other = (mean_cvar(-each, 0.5, 0.05) for _, each in result.returns[:80].items())
    assert result.comparisons["difference"].iloc[0] == pytest.approx(own - other)
    assert found.league.loc["weights", "mean_change"] == pytest.approx((own - other) / abs(other))
