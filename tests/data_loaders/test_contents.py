"""Log returns, bars without a header, and arguments of the wrong type."""

import numpy as np
import pandas as pd
import pytest

import data_loaders
from data_loaders import DataError, ReadOptions, from_returns, read_prices, read_returns
from tests.data_loaders.samples import random_prices, said

PRICES = random_prices(["A", "B"])
LOGS = np.log(PRICES).diff()


def assert_compounds(market):
    np.testing.assert_allclose(market.prices, PRICES / PRICES.iloc[0])


@pytest.mark.parametrize(("units", "scale"), [("log", 1), ("log_percent", 100)])
def test_log_returns_as_stated(write, units, scale):
    assert_compounds(from_returns(LOGS * scale, units))
    assert_compounds(read_returns(write((LOGS * scale).to_csv()), ReadOptions(units=units)))


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ("log_return", 1),
        ("LogRet", 100),
        ("Return (log)", 1),
        ("ln return (%)", 100),
        ("对数收益率", 1),
    ],
)
def test_log_returns_as_headed(write, heading, scale):
    logs = LOGS * scale
    long = pd.concat({name: logs[name].dropna() for name in logs}, names=["ticker"]).rename(heading)
    for table in (long, logs.add_suffix(f" {heading}"), pd.concat({heading: logs}, axis=1)):
        assert_compounds(read_returns(write(table.to_csv())))
    with pytest.raises(DataError, match="--returns"):
        read_prices(write(long.to_csv()))


def test_a_header_overrides_the_default_units_and_a_file_name_warns(write):
    assert_compounds(from_returns(LOGS.add_prefix("log_return_")))
    assert said(read_returns(write(LOGS.to_csv(), "log_returns.csv")).warnings, "--units log")
    assert_compounds(from_returns(PRICES.pct_change().add_prefix("catalog returns ")))


def bars(name):
    close = PRICES[name]
    opening = close.shift().fillna(close)
    high, low = np.maximum(opening, close) * 1.003, np.minimum(opening, close) * 0.997
    return pd.DataFrame(
        {"o": opening, "h": high, "l": low, "c": close, "v": 1000 + close.argsort()}
    )


@pytest.mark.parametrize(
    "dress",
    [
        lambda frame: frame,
        lambda frame: frame.drop(columns="v"),
        lambda frame: frame.assign(t="00:00").set_index("t", append=True),
        lambda frame: frame.assign(t="000000").set_index("t", append=True),
        lambda frame: frame.set_axis(frame.index.as_unit("ms").astype("int64")),
        lambda frame: (2 * frame.drop(columns="v")).assign(adjusted=frame.c, v=frame.v),
    ],
)
def test_bars_without_a_header(write, dress):
    paths = [write(dress(bars(name)).to_csv(header=False), f"{name}.csv") for name in PRICES]
    pd.testing.assert_frame_equal(read_prices(paths).prices, PRICES)


def test_long_bars_without_a_header(write):
    long = pd.concat({name: bars(name) for name in PRICES})
    pd.testing.assert_frame_equal(read_prices(write(long.to_csv(header=False))).prices, PRICES)


def test_four_assets_in_the_order_of_a_bar_stay_four(write):
    prices = random_prices(list("ABCD"))
    prices = prices / prices.iloc[0] * [50, 200, 10, 52]
    assert read_prices(write(prices.to_csv(header=False))).prices.shape == (60, 4)


@pytest.mark.parametrize(
    "call",
    [
        lambda path: read_prices(5),
        lambda path: read_prices(None),
        lambda path: read_prices(PRICES),
        lambda path: read_prices(path, {"units": "log"}),
        lambda path: read_prices(path, assets=1.5),
        lambda path: read_prices(path, exclude=None),
        lambda path: ReadOptions(table="2"),
        lambda path: ReadOptions(column=["Close"]),
        lambda path: from_returns(LOGS, 100),
        lambda path: data_loaders.download(None),
        lambda path: data_loaders.download(["A"], start=2020),
        lambda path: data_loaders.download(["A"], end="soon"),
        lambda path: data_loaders.read_benchmark("A", PRICES),
    ],
)
def test_a_wrong_type_gets_a_message(write, yahoo, call):
    with pytest.raises(DataError):
        call(write(PRICES.to_csv()))
    assert yahoo.attempts == 0
