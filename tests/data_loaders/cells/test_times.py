"""Dates that are written as moments: in UTC, or as Unix time."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import from_prices, read_prices
from tests.data_loaders.samples import random_prices

ZONES = ["America/New_York", "Europe/London", "Europe/Berlin", "Asia/Kolkata", "Pacific/Auckland"]


def joined(prices, zones, hours=0):
    moved = prices.shift(hours, "h")
    columns = [moved[name].tz_localize(zone) for name, zone in zip(prices, zones, strict=True)]
    return pd.concat(columns, axis=1, sort=True)


@pytest.mark.parametrize("freq", ["B", "W-MON", "W-FRI", "MS", "BME"])
@pytest.mark.parametrize("shown_in", ["UTC", "America/New_York", "Etc/GMT+5", None])
def test_exchanges_that_were_joined_keep_their_own_dates(write, freq, shown_in):
    prices = random_prices(list("ABCDE"), 300 if freq == "B" else 40, freq)
    frame = joined(prices, ZONES).tz_convert(shown_in)
    long = frame.stack().dropna().rename("close").rename_axis(["date", "ticker"])
    for market in (from_prices(frame), read_prices(write(long.to_csv()), assets=list(prices))):
        pd.testing.assert_frame_equal(market.prices, prices)


@pytest.mark.parametrize(
    "zones", [ZONES[1:3], ["Asia/Tokyo", "Europe/Berlin"], ["Asia/Tokyo", "Asia/Kolkata"]]
)
@pytest.mark.parametrize("freq", ["B", "MS"])
def test_midnights_are_known_with_no_western_exchange_beside_them(zones, freq):
    prices = random_prices(["A", "B"], 300, freq, start="2000-01-03")
    pd.testing.assert_frame_equal(from_prices(joined(prices, zones)).prices, prices)


@pytest.mark.parametrize("freq", ["B", "W-FRI", "BME"])
def test_closing_times_are_left_on_their_day(freq):
    prices = random_prices(list("ABC"), 150, freq)
    frame = joined(prices, ["Asia/Tokyo", "Europe/Berlin", "America/New_York"], hours=16)
    pd.testing.assert_frame_equal(from_prices(frame).prices, prices)


def doubts(market):
    return [text for text in market.warnings if "a day early" in text]


@pytest.mark.parametrize("freq", ["D", "W-MON", "W-FRI", "W-SUN", "BME"])
@pytest.mark.parametrize(
    "zone", ["Asia/Tokyo", "Asia/Hong_Kong", "Australia/Sydney", "Europe/Helsinki", *ZONES[1:]]
)
def test_midnights_get_their_own_dates_or_a_warning_whose_remedy_works(write, zone, freq):
    prices = random_prices(["A"], 400 if freq == "D" else 60, freq)
    frame = joined(prices, [zone]).tz_convert("UTC")
    for market in (from_prices(frame), read_prices(write(frame.to_csv()))):
        assert len(doubts(market)) == (not market.prices.index.equals(prices.index))
    mended = from_prices(frame.tz_convert(zone))
    assert mended.prices.index.equals(prices.index)
    assert not doubts(mended)


@pytest.mark.parametrize("freq", ["D", "B", "W-THU", "W-FRI", "BME"])
@pytest.mark.parametrize("rows", [12, 120])
@pytest.mark.parametrize(
    ("zone", "minutes"),
    [
        ("America/New_York", 570),
        ("America/New_York", 960),
        ("America/New_York", 1020),
        ("Europe/London", 990),
        ("Asia/Riyadh", 900),
        ("Asia/Tokyo", 900),
        ("UTC", 0),
        ("UTC", 1439),
    ],
)
def test_ordinary_times_of_day_get_no_warning(zone, minutes, rows, freq):
    prices = random_prices(["A"], rows, freq)
    market = from_prices(prices.shift(minutes, "min").tz_localize(zone).tz_convert("UTC"))
    assert market.prices.index.equals(prices.index)
    assert not doubts(market)


def test_a_fixing_that_follows_londons_clocks_is_not_shanghais_midnight():
    prices = random_prices(["A"], 400, "D")
    assert not doubts(from_prices(joined(prices, ["Europe/London"], 16).tz_convert("UTC")))


def test_a_market_that_opens_on_sunday_keeps_its_days():
    days = pd.bdate_range("2021", periods=200, freq="C", weekmask="Sun Mon Tue Wed Thu")
    prices = random_prices(["A", "B"], 200).set_axis(days)
    frame = joined(prices, ["Asia/Riyadh", "Asia/Dubai"])
    assert from_prices(frame).prices.index.equals(days)


@pytest.mark.parametrize("start", ["1950-01-03", "1969-12-01", "1970-01-02", "1972-12-01"])
@pytest.mark.parametrize("ticks", [1, 1000])
def test_unix_times_before_1973(write, start, ticks):
    prices = random_prices(["close"], 120, start=start)
    seconds = prices.index.as_unit("s").astype(np.int64) + 52200
    market = read_prices(write(prices.set_axis(seconds * ticks).rename_axis("time").to_csv()))
    assert market.prices.index.equals(prices.index)
