"""Calendars that are not the usual ones: fiscal periods, changes of pace, and tables of returns."""

import pandas as pd
import pytest

from data_loaders import from_prices, read_risk_free
from tests.data_loaders.references.views import CALENDARS, walk

INDEX = (100 * walk(0, 0.01))[CALENDARS["exchange"]].rename("X")


def last_of(series, period):
    return series.groupby(series.index.to_period(period)).tail(1)


def test_weekly_rows_before_daily_ones_leave_each_year_its_length():
    market = from_prices(pd.concat([last_of(INDEX[:"2019-06-28"], "W"), INDEX["2019-07":]]))
    assert market.bars_per_year("2018-01-05", "2019-06-21") == pytest.approx(52, rel=0.01)
    assert market.bars_per_year("2019-12-31", "2021-12-31") == pytest.approx(250, rel=0.01)
    cash = read_risk_free(pd.Series(5.0, INDEX.index), market, units="annual_percent")
    assert (1 + cash["2020"]).prod() == pytest.approx(1.05, abs=2e-4)
