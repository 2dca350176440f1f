"""Rates and currencies, however they are written, and what they make of a market."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, from_prices, to_currency

DAYS = pd.bdate_range("2024-01-01", periods=30)
PRICES = pd.DataFrame({"A": 100.0 + np.arange(30), "B": 2000.0 - np.arange(30)}, DAYS)
MARKET = from_prices(PRICES)
EURUSD = pd.Series(1.1 + np.arange(30) / 500, DAYS, name="EURUSD")
GBPUSD = pd.Series(1.3 - np.arange(30) / 700, DAYS, name="GBPUSD")
FX = pd.concat([EURUSD, GBPUSD], axis=1)
CURRENCIES = {"A": "EUR", "B": "GBp"}
IN_DOLLARS = pd.DataFrame({"A": PRICES["A"] * EURUSD, "B": PRICES["B"] * GBPUSD / 100})


def converted(fx=FX, currency="USD", currencies=CURRENCIES, market=MARKET, **more):
    return to_currency(market, currency, currencies=currencies, fx=fx, **more)


@pytest.mark.parametrize(
    ("columns", "base"),
    [
        ({"EUR/USD": EURUSD, "GBPUSD=X": GBPUSD}, None),
        ({"usdeur": 1 / EURUSD, "USD_GBP": 1 / GBPUSD}, None),
        ({"EURUSD Curncy": EURUSD, "EUR-GBP": EURUSD / GBPUSD}, None),
        ({"EURUSD": EURUSD, "USDGBp": 100 / GBPUSD}, None),
        ({"USD": EURUSD, "GBP": EURUSD / GBPUSD}, "eur"),
        ({"EUR": 0.9 / EURUSD, "USD": 0.9 + 0 * EURUSD, "GBPUSD": GBPUSD}, "CHF"),
    ],
)
def test_spellings_inverses_and_crosses_agree(columns, base, tmp_path):
    fx = pd.DataFrame(columns)
    fx[::-1].to_csv(tmp_path / "fx.csv", index_label="Date")
    for source in (fx, tmp_path / "fx.csv"):
        market = converted(source, fx_base=base)
        np.testing.assert_allclose(market.prices, IN_DOLLARS, rtol=1e-12)
        assert not market.warnings


@pytest.mark.parametrize(
    ("own", "account", "factor"),
    [
        ("GBp", "GBP", 0.01),
        ("gbx", "gbp", 0.01),
        ("gbp", "GBP", 1),
        ("GBP", "GBp", 100),
        ("GBX", "GBp", 1),
        ("ZAC", "ZAR", 0.01),
        ("ILA", "ILS", 0.01),
    ],
)
def test_minor_units_need_no_rates(own, account, factor):
    market = converted(None, account, {"B": own})
    np.testing.assert_allclose(market.prices, PRICES * [1, factor])
    assert market.warnings[-1].startswith("No currency is stated for A,")


@pytest.mark.parametrize(
    "text",
    [
        "asset,currency\nA,EUR\nB,GBp\n",
        "My shares\n\nName;Ticker;Ccy\nAlpha; A ;eur\nBeta;B;\uff27\uff22\uff38\nGamma;C;\n",
    ],
)
def test_the_currencies_in_a_file_or_in_text(text, tmp_path):
    (tmp_path / "c.csv").write_text(text, "utf-8")
    for source in (tmp_path / "c.csv", "A=EUR, B=GBp", pd.Series(CURRENCIES)):
        np.testing.assert_allclose(converted(currencies=source).prices, IN_DOLLARS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fx": FX.set_axis(["USD", "GBP"], axis=1)}, "--fx-base EUR"),
        ({"fx": EURUSD.rename(None)}, "Name each column as a pair"),
        ({"fx": EURUSD}, "no rate from GBP to USD"),
        ({"fx": None}, "Give the exchange rates with --fx"),
        ({"fx": FX.drop(DAYS[10:16])}, "on 2024-01-19: that of 2024-01-12 is stale"),
        ({"fx": FX[:20]}, "--end before 2024-02-02"),
        ({"fx": FX.shift(100, freq="D")}, "cover none of the prices"),
        ({"fx": FX.resample("W-FRI").last()}, "--resample weekly"),
        ({"fx": FX.replace(EURUSD.iloc[3], 0)}, "the rate is 0"),
        ({"currency": "dollars"}, "three letters"),
        ({"currencies": {"A": "€"}}, "the currency of A is '€'"),
        ({"currencies": "A=EUR,A=GBP"}, "A is in EUR and in GBP"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DataError, match=message):
        converted(**options)


def test_a_file_that_gives_no_currency_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("asset,currency\nA,\nB,\n")
    with pytest.raises(DataError, match="gives no currency"):
        converted(currencies=tmp_path / "c.csv")


def test_a_day_without_a_rate_takes_the_one_before():
    market = converted(FX.drop(DAYS[7]))
    assert market.prices["A"].iloc[7] == pytest.approx(PRICES["A"].iloc[7] * EURUSD.iloc[6])


def test_prices_before_the_first_rate_are_left_out_with_a_warning():
    market = converted(FX[5:])
    np.testing.assert_allclose(market.prices, IN_DOLLARS[5:])
    assert "The prices of A up to 2024-01-05 are left out" in market.warnings[0]


def test_a_slipped_decimal_is_warned_of():
    fx = FX.replace(EURUSD.iloc[3], 11.06)
    assert "EURUSD moves by a factor of over 1.5 on 2024-01-04" in converted(fx).warnings[0]


def test_a_bar_dated_at_its_start_takes_the_rate_of_its_close():
    weeks = PRICES[DAYS.day_of_week == 4]
    market = from_prices(weeks.shift(-4, freq="D"))
    np.testing.assert_allclose(converted(market=market).prices, IN_DOLLARS.loc[weeks.index])


def test_a_rate_dated_at_its_start_is_not_known_until_its_close():
    weeks = PRICES[DAYS.day_of_week == 2]
    market = converted(FX[DAYS.day_of_week == 0], market=from_prices(weeks))
    expected = weeks["A"].to_numpy()[1:] * EURUSD[DAYS.day_of_week == 0].to_numpy()[:-1]
    np.testing.assert_allclose(market.prices["A"], expected)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"currencies": CURRENCIES | {"Bae": "GBp"}}, "names Bae"),
        ({"currencies": {}, "fx": None, "fx_base": "EUR"}, "--fx-base has no effect"),
        ({"currencies": {}}, "--fx has no effect"),
        ({"market": converted()}, "not converted again"),
    ],
)
def test_what_is_not_used_is_warned_of(options, text):
    assert text in converted(**options).warnings[-1]


def test_a_market_is_converted_once():
    market = converted()
    assert to_currency(market, "USD") is market
    assert converted(market=market).prices is market.prices
    with pytest.raises(DataError, match="converted to USD already"):
        converted(market=market.select(["A"]).resample("weekly"), currency="EUR")
