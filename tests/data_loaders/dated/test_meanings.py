"""A dated table means what its headings say, and nothing in it is dropped in silence."""

import pandas as pd
import pytest

from data_loaders import DataError, from_prices
from data_loaders.dated.table import read_dated
from data_loaders.dated.volumes import read_volumes, with_volumes

DAYS = pd.bdate_range("2024-01-02", periods=5, name="date")
DAY = "2024-01-02"


@pytest.mark.parametrize(
    ("heading", "money", "is_doubted"),
    [
        ("Dollar Volume", 7, False),
        ("成交额", 7, False),
        ("Volume", 70, False),
        ("Turnover", 70, True),
    ],
)
def test_the_heading_of_volumes_says_whether_they_are_money(heading, money, is_doubted):
    market = from_prices(pd.DataFrame({"A": [10.0, 11, 12, 11, 10]}, DAYS))
    table = read_volumes(pd.DataFrame({"date": DAYS, "asset": "A", heading: 7}))
    traded = with_volumes(market, table, "shares")
    assert traded.volumes["A"].iloc[0] == money
    assert any("--volume-units money" in each for each in traded.warnings) == is_doubted
