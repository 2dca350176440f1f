"""Volumes whose dates do not fit the bars of the prices."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import from_prices, read_prices
from data_loaders.dated.volumes import read_volumes, with_volumes
from tests.samples import random_prices

PRICES = random_prices(bars=260, assets=3)
DAILY = 0 * PRICES + 1000
WEEKLY = DAILY.resample("W-FRI").sum()


def warned(volumes, market=None):
    market = with_volumes(market or from_prices(PRICES), read_volumes(volumes), "shares")
    return [each for each in market.warnings if "--volumes" in each]


@pytest.mark.parametrize(
    ("volumes", "assets"),
    [
        (DAILY.assign(B=WEEKLY["B"]), "B"),
        (DAILY.assign(B=WEEKLY["B"]).fillna(0), "B"),
        (DAILY.assign(C=DAILY["C"].resample("BME").sum()), "C"),
        (pd.concat([WEEKLY[:6], DAILY[DAILY.index > WEEKLY.index[5]]]), "ABC"),
        (DAILY.resample("SME").sum(), "ABC"),
    ],
    ids=["one weekly", "zeros between", "one monthly", "weekly at first", "twice a month"],
)
def test_longer_bars_are_named(volumes, assets):
    [warning] = [each for each in warned(volumes) if "longer bars" in each]
    assert warning.subjects == tuple(assets)


@pytest.mark.parametrize("bar", ["weekly", "monthly"])
def test_longer_bars_beside_prices_that_are_not_daily(bar):
    market = from_prices(PRICES).resample(bar)
    assert not warned(DAILY, market)
    [warning] = warned(DAILY.assign(B=WEEKLY["B"]), market)
    assert warning.subjects == ("B",)


@pytest.mark.parametrize("is_filled", [False, True])
def test_an_asset_that_trades_once_a_week_is_no_sum(is_filled):
    quotes = PRICES["B"][::5].reindex(PRICES.index)
    market = from_prices(PRICES.assign(B=quotes.ffill() if is_filled else quotes))
    assert not warned(DAILY.assign(B=DAILY["B"][::5]), market)


def test_irregular_gaps_are_no_sums():
    prices, random = random_prices(bars=2500, assets=4), np.random.default_rng(0)
    volumes = 0 * prices + random.lognormal(8, 1, prices.shape)
    is_absent = random.random(prices.shape) < [0, 0.5, 0.7, 0.85]
    assert not warned(volumes.mask(is_absent), from_prices(prices))


def test_volumes_that_match_no_bar_are_named_once():
    [warning] = warned(DAILY.shift(-1, freq="D"))
    assert "left out" in warning
    assert warning.subjects == ("A", "B", "C")


def test_zeros_at_weekends_and_a_longer_history_lose_nothing():
    assert not warned(DAILY.asfreq("D", fill_value=0), from_prices(PRICES[20:-20]))


def test_dates_that_choosing_assets_removes_are_not_named(tmp_path):
    prices = PRICES.assign(A=PRICES["A"].drop(PRICES.index[50]))
    prices.to_csv(tmp_path / "prices.csv")
    assert not warned(DAILY, from_prices(prices).select(["A"]))
    assert not warned(DAILY, read_prices(tmp_path / "prices.csv", assets=["A"]))
