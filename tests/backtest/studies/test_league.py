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


@pytest.mark.parametrize(
    ("own", "shared", "reason"),
    [
        (["eta=0.9", "eta=0"], {}, "SAA with eta=0.0"),
        (["max_weight=0.3", "eta=0.5"], {"cost_bps": 5}, "plain SAA"),
        (["eta=0.5", "alpha=0.05"], {"eta": 0.9}, "SAA with eta=0.9"),
    ],
)
def test_the_reference_is_the_plainest_saa_in_any_order(own, shared, reason):
    lineup = [f"wdro:{options},label={label}" for options, label in zip(own, "xy", strict=True)]
    one, other = (
        backtest.experiment({"a": SHORT}, each, epsilon=1e-3, **shared, **QUICK)
        for each in (lineup, lineup[::-1])
    )
    assert one._tables().reason == other._tables().reason == f"which is {reason}"
    changes = [each.league.loc[["x", "y"], "mean_change"].tolist() for each in (one, other)]
    assert changes[0] == pytest.approx(changes[1])


def test_opposite_orders_give_one_reference_and_one_test():
    lineup = ["hrp", "min_variance"]
    sets = {"a": {"strategy": lineup}, "b": {"strategy": lineup[::-1]}}
    found = backtest.experiment(sets, prices=SHORT, baselines=False, **QUICK)
    assert pairs(found) == [("min_variance", "hrp")]
    assert found.league["datasets"].tolist() == [2, 2]
