"""Every source of volumes comes to the money that was traded."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from data_loaders import DataError, from_prices, read_prices
from data_loaders.dated.volumes import read_volumes, with_volumes
from data_loaders.yahoo.history import cache_file
from tests.samples import random_prices

CLOSES = random_prices(5, bars=87, assets=3).round(2)
ADJUSTED = CLOSES.mul(np.linspace(0.8, 1, len(CLOSES)), axis="index")
SHARES = 0 * CLOSES + np.random.default_rng(0).integers(1_000, 90_000, CLOSES.shape)
MONEY = CLOSES * SHARES
FIELDS = pd.concat({"Close": CLOSES, "Adj Close": ADJUSTED, "Volume": SHARES}, axis=1, sort=True)
LONG = FIELDS.stack().rename_axis(["Date", "Ticker"]).reset_index()


def assert_is(volumes, expected):
    assert list(volumes.index) == list(expected.index)
    assert np.allclose(volumes[list(expected)], expected, rtol=1e-12, equal_nan=True)


@pytest.fixture(params=["long", "folder", "two headers"])
def ohlcv(request, tmp_path):
    path = tmp_path / ("bars" if request.param == "folder" else "bars.csv")
    if request.param == "long":
        LONG.to_csv(path, index=False)
    elif request.param == "two headers":
        FIELDS.to_csv(path)
    else:
        path.mkdir()
        for name, rows in LONG.groupby("Ticker"):
            rows.drop(columns="Ticker").to_csv(path / f"{name}.csv", index=False)
    return path


def test_volumes_beside_the_prices_are_valued_at_the_raw_close(ohlcv):
    market = read_prices(ohlcv, volume_units="shares")
    assert_is(market.volumes, MONEY)
    assert_is(market.select(["B"]).volumes, MONEY[["B"]])
    assert_is(read_prices(ohlcv, volume_units="money").volumes, SHARES)
    assert market.fingerprint == read_prices(ohlcv).fingerprint


def test_a_price_file_given_as_volumes_yields_its_volumes(ohlcv):
    assert_is(read_volumes(ohlcv).values, SHARES)
    assert_is(with_volumes(read_prices(ohlcv), read_volumes(SHARES), "shares").volumes, MONEY)


def test_a_folder_of_volumes_alone(tmp_path):
    for name in SHARES:
        SHARES[name].rename("Volume").to_csv(tmp_path / f"{name}.csv")
    assert_is(read_volumes(tmp_path).values, SHARES)


def test_a_run_is_the_same_from_any_source(tmp_path):
    LONG.to_csv(tmp_path / "bars.csv", index=False)
    options = {"impact": 1, "window": 5, "resample": "weekly", "jobs": 1}
    apart = backtest.run(ADJUSTED, "equal_weight", volumes=MONEY, volume_units="money", **options)
    for source in (tmp_path / "bars.csv", LONG):
        beside = backtest.run(source, "equal_weight", **options)
        assert np.allclose(beside.returns, apart.returns, rtol=0, atol=1e-13)


def test_volumes_add_up_over_a_longer_bar():
    monthly = from_prices(LONG, volume_units="shares").resample("monthly")
    expected = MONEY.resample("ME").sum().set_axis(monthly.prices.index)
    assert_is(monthly.volumes, expected)
    later = from_prices(monthly.prices[1:])
    for table in (MONEY, MONEY.resample("ME").sum(), MONEY.resample("MS").sum()):
        assert_is(with_volumes(later, read_volumes(table), "money").volumes, expected[1:])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (-SHARES, "A on 2020-01-01 is negative"),
        (SHARES.resample("W").sum(), "Give daily volumes"),
        (SHARES.add_suffix(".NS"), "Spell them alike"),
        (LONG.drop(columns="Volume"), "several columns"),
    ],
)
def test_what_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        with_volumes(from_prices(CLOSES), read_volumes(table), "shares")


def test_shares_need_real_prices():
    market = data_loaders.from_returns(CLOSES.pct_change().dropna())
    with pytest.raises(DataError, match="--volume-units money"):
        with_volumes(market, read_volumes(SHARES), "shares")


def test_yahoos_volumes_survive_a_split_the_cache_and_a_cache_without_them(yahoo):
    yahoo.now = dt.datetime(2020, 5, 1, 12, tzinfo=dt.UTC)
    yahoo.add("A", ADJUSTED["A"], raw=CLOSES["A"], volume=SHARES["A"], splits={"2020-02-12": 4})
    assert_is(data_loaders.download(["A"], volume_units="shares").volumes, MONEY[["A"]])
    yahoo.online = False
    assert_is(data_loaders.download(["A"], volume_units="shares").volumes, MONEY[["A"]])

    stored = json.loads(cache_file("A").read_text())
    del stored["volumes"]
    cache_file("A").write_text(json.dumps(stored))
    assert_is(data_loaders.download(["A"]).prices, ADJUSTED[["A"]])
    with pytest.raises(DataError, match="without volumes"):
        data_loaders.download(["A"], volume_units="shares")
    yahoo.online = True
    result = backtest.run(tickers="A", strategies="equal_weight", window=5, impact=1, cost_bps=0)
    assert result.tracks["equal_weight"].trades["cost"].iloc[0] > 0


@pytest.mark.parametrize(
    "cells",
    [
        ("850K", "2M", "1B"),
        ("850.00K", "2.00M", "1.00B"),
        ("0,85M", "2 M", "1B"),
        ("85万", "2000000", "10亿"),
    ],
)
def test_volumes_may_be_abbreviated(write, cells):
    rows = [f"2024-01-0{day};2;{cell}" for day, cell in enumerate(cells, 3)]
    path = write("\n".join(["Date;Price;Vol.", *rows]))
    volumes = read_prices(path, volume_units="shares").volumes
    assert volumes["prices"].tolist() == [1.7e6, 4e6, 2e9]
