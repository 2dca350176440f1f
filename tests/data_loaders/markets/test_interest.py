"""Returns that hold no loss are no prices, and low prices are no returns."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import (
    DataError,
    ReadOptions,
    example,
    from_prices,
    from_returns,
    read_benchmark,
    read_prices,
    read_risk_free,
)
from tests.data_loaders.samples import random_prices, said

MONTHS = pd.date_range("2012-01-31", periods=96, freq="ME", name="date")
RANDOM = np.random.default_rng(0)
DAYS_HELD = np.diff(MONTHS.insert(0, pd.Timestamp("2011-12-31"))) / np.timedelta64(1, "D")
BILLS = {
    "smooth": 0.003 + 0.001 * np.sin(np.arange(96) / 7),
    "noisy": RANDOM.uniform(0.001, 0.004, 96),
    "constant": np.full(96, 0.003),
    "in steps": np.repeat(RANDOM.uniform(0.001, 0.004, 12), 8),
    "by the day": 1e-4 * np.exp(RANDOM.normal(0, 0.05, 96).cumsum()) * DAYS_HELD,
}


@pytest.mark.parametrize("shape", BILLS)
@pytest.mark.parametrize(
    ("units", "scale", "shift"), [("fraction", 1, 0), ("percent", 100, 0), ("gross", 1, 1)]
)
def test_bills_are_refused_as_prices_and_either_remedy_works(write, shape, units, scale, shift):
    frame = pd.DataFrame({"X": BILLS[shape] * scale + shift}, MONTHS)
    path = write(frame.to_csv())
    for read in (lambda: from_prices(frame), lambda: read_prices(path)):
        with pytest.raises(DataError, match=r"returns that hold no loss.*--returns.*--units price"):
            read()
    assert from_returns(frame, units).prices.X.iloc[-1] == pytest.approx((1 + BILLS[shape]).prod())
    for market in (from_prices(frame, "price"), read_prices(path, ReadOptions(units="price"))):
        np.testing.assert_allclose(market.prices.X, frame.X)


def test_bills_among_prices_are_named():
    prices = random_prices(rows=96, freq="ME", start="2012-01-31")
    market = from_prices(prices.assign(X=BILLS["smooth"]))
    assert said(market.warnings, "values of X look like returns")
    assert not market.select(["A"]).warnings


def test_a_header_settles_it(write):
    short = pd.Series(BILLS["smooth"], MONTHS).head(5)
    with pytest.raises(DataError, match="hold no loss"):
        from_prices(short.rename("T-bill"))
    closes = pd.Series(BILLS["smooth"], MONTHS, name="Close")
    assert not read_prices(write(closes.to_csv())).warnings


@pytest.mark.parametrize("highest", [0.0005, 0.09, 0.7])
@pytest.mark.parametrize("bar", ["B", "ME"])
def test_real_stocks_at_low_prices_are_read(highest, bar):
    prices = example().prices["2010":].resample(bar).last().dropna()
    market = from_prices(prices / prices.max() * highest)
    assert not said(market.warnings, "look like returns")


def test_the_returns_of_real_bills_without_their_name(real_data):
    factors = real_data / "french" / "F-F_Research_Data_Factors.CSV"
    cash = read_risk_free(factors, example(["KO"]).resample("monthly"))["1991":"2007"]
    for scale in (1, 100):
        with pytest.raises(DataError, match="hold no loss"):
            from_prices(scale * cash.rename("X"))


def test_a_low_yield_that_passes_for_returns_is_reported_with_what_it_earns():
    market = from_prices(random_prices(rows=96, freq="ME", start="2012-01-31"))
    yields = pd.Series(0.015, MONTHS)
    assert said(read_risk_free(yields, market).attrs["warnings"], "19.6% a year", "annual_fraction")
    assert not read_risk_free(yields, market, units="fraction").attrs["warnings"]
    assert not read_risk_free(yields / 12, market).attrs["warnings"]


def test_a_low_priced_benchmark_is_read_with_a_warning_until_its_units_are_stated():
    prices = example(["KO", "PEP"]).resample("monthly").prices
    market = from_prices(prices[["KO"]])
    low = prices.PEP / prices.PEP.max() / 2
    level = read_benchmark(low, market)
    np.testing.assert_array_equal(level, low)
    assert said(level.attrs["warnings"], "--benchmark-units")
    assert not read_benchmark(low, market, units="price").attrs["warnings"]
