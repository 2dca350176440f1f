"""Tables that are read without fault, yet may not mean what the run takes them for."""

import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

PRICES = random_prices(bars=40, assets=3).rename(columns={"C": "BRK-B"})
QUICK = {"window": 20, "baselines": False, "jobs": 1}


def warned(words, prices=PRICES, strategy="equal_weight", **options):
    result = backtest.run(prices, strategy, **QUICK | options)
    return [each for each in result.warnings if words in each]


@pytest.mark.parametrize("is_file", [False, True])
def test_a_listed_asset_that_is_never_a_member_is_named(tmp_path, is_file):
    PRICES.to_csv(tmp_path / "prices.csv")
    prices = str(tmp_path / "prices.csv") if is_file else PRICES
    members = pd.DataFrame({"asset": ["A", "B", "BRK.B"], "start": "1990-01-01", "end": None})
    [warning] = warned("--members", prices, members=members, assets=["A", "BRK-B"])
    assert "never names BRK-B" in warning
    assert "BRK.B" in warning
    assert not warned("--members", prices, members=members, assets=["A", "B"])
