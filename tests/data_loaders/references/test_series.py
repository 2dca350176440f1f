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
    read_returns,
    read_risk_free,
)
from tests.data_loaders.samples import random_prices, said

PRICES = random_prices(["A", "B", "SPY"], rows=129)  # 2021-01-04 to 2021-07-01
MARKET = from_prices(PRICES[["A", "B"]])
FACTORS = """
    This file was created by CMPT_ME_BEME_RETS using the 202112 CRSP database.

    ,Mkt-RF,RF
    202101,  1.00,  0.10
    202102, -2.00,  0.20
    202103,  3.00,  0.00
    202104,  1.00, -0.10
    202105,  1.00,  0.30
"""


@pytest.fixture(autouse=True)
def no_network(yahoo):
    """Any spec may be taken for a ticker."""


def test_a_benchmark_from_a_column_a_file_or_yahoo(write, yahoo):
    path, single = write(PRICES.to_csv()), write(PRICES.SPY.rename("Close").to_csv(), "SPY.csv")
    found = [
        read_benchmark("SPY", from_prices(PRICES)),
        read_benchmark("SPY", read_prices(path, assets=["A"]), paths=[path]),
        read_benchmark(f"{path}:SPY", MARKET),
        read_benchmark(str(single), MARKET),
        read_benchmark(f"{single}:Close", MARKET, options=ReadOptions(column="x", table=3)),
    ]
    assert yahoo.attempts == 0
    yahoo.add("SPY", PRICES.SPY)
    for series in (*found, read_benchmark("yahoo:spy", MARKET, paths=[path])):
        pd.testing.assert_series_equal(series, PRICES.SPY)
    assert [each.kind for each in series.attrs["warnings"]] == ["yahoo"]
    assert not any(each.attrs["warnings"] for each in found)


def test_a_benchmark_that_the_example_left_out():
    assert read_benchmark("KO", example(["GE"])).equals(example().prices.KO)


def test_a_benchmark_of_returns(write):
    path = write(PRICES.pct_change().to_csv())
    market = read_returns(path, assets=["A"])
    own = read_benchmark("SPY", market, paths=[path], returns=True)
    for series in (own, read_benchmark(f"{path}:SPY", MARKET)):
        np.testing.assert_allclose(series, PRICES.SPY / PRICES.SPY.iloc[0])


def test_a_benchmark_never_looks_ahead_or_outlives_its_data(write):
    quotes = PRICES.SPY["2021-02-01":"2021-05-28"].drop("2021-03-10")
    series = read_benchmark(str(write(quotes.to_csv())), MARKET)
    assert series["2021-03-10"] == quotes["2021-03-09"]
    assert series.dropna().drop("2021-03-10").equals(quotes)


@pytest.mark.parametrize("freq", ["ME", "MS"])
def test_months_match_however_they_are_dated(write, freq):
    spec = str(write(PRICES.SPY.resample(freq).last().to_csv()))
    series = read_benchmark(spec, MARKET.resample("monthly"))
    assert list(series[:-1]) == list(PRICES.SPY.resample("ME").last()[:-1])
    daily = read_benchmark(spec, MARKET)
    assert daily["2021-03-30"] == PRICES.SPY["2021-02-26"]
    assert said(daily.attrs["warnings"], "--resample")


@pytest.mark.parametrize("spec", ["spy.csv", "data/spy", "spy.cvs", "spy.csv:Close", "My index"])
def test_a_mistyped_path_does_not_go_to_yahoo(yahoo, spec):
    with pytest.raises(DataError, match=r"does not exist|not a column"):
        read_benchmark(spec, MARKET)
    assert yahoo.attempts == 0


def test_benchmarks_that_cannot_serve(write):
    path = write(PRICES.to_csv())
    with pytest.raises(DataError, match="Choose one"):
        read_benchmark(str(path), MARKET)
    with pytest.raises(DataError, match="Did you mean SPY"):
        read_benchmark(f"{path}:SPX", MARKET)
    with pytest.raises(DataError, match=r"Did you mean A.*yahoo:a"):
        read_benchmark("a", MARKET)
    with pytest.raises(DataError, match="overlaps"):
        read_benchmark(f"{path}:SPY", from_prices(random_prices(start="2001-01-01")))
    undated = read_returns(write("A\n0.01\n-0.01", "undated.csv"), ReadOptions(bar="daily"))
    with pytest.raises(DataError, match="no dates"):
        read_benchmark(f"{path}:SPY", undated)


def test_a_yield_is_earned_from_the_bar_after_it_is_quoted(write):
    yields = pd.Series(5.0, PRICES.index, name="DTB3").astype(object)
    yields["2021-03-10":] = -0.5
    yields["2021-03-15"] = "."
    rate = read_risk_free(str(write(yields.to_csv())), MARKET)
    np.testing.assert_allclose(rate["2021-01-05":"2021-03-10"], 1.05 ** (1 / 252) - 1)
    np.testing.assert_allclose(rate["2021-03-11":], 0.995 ** (1 / 252) - 1)
    assert np.isnan(rate.iloc[0])
    assert rate.attrs["warnings"] == ()


def test_a_monthly_average_yield_is_not_known_in_advance(write):
    rate = read_risk_free(
        str(write("DATE,TB3MS\n2021-01-01,0\n2021-02-01,5\n2021-03-01,9")), MARKET
    )
    assert (rate["2021-02-02":"2021-03-01"] == 0).all()
    assert rate["2021-03-15"] == pytest.approx(1.05 ** (1 / 252) - 1)
    assert rate["2021-06-01":].isna().all()


def test_monthly_returns_are_split_among_days_and_matched_to_months(write):
    path, expected = write(FACTORS), [0.002, 0, -0.001, 0.003]
    daily = read_risk_free(str(path), MARKET)
    months = (1 + daily["2021-02":"2021-05"]).resample("ME").prod() - 1
    np.testing.assert_allclose(months, expected, atol=1e-14)
    assert np.ptp(daily["2021-02"]) < 1e-15
    assert daily["2021-06":].isna().all()
    monthly = read_risk_free(f"{path}:RF", MARKET.resample("monthly"))
    np.testing.assert_allclose(monthly[1:], [*expected, np.nan, np.nan], atol=1e-14)
    weekly = read_risk_free(str(path), MARKET.resample("weekly"))
    assert weekly["2021-02-19"] == pytest.approx(1.002 ** (7 / 28) - 1)


def test_daily_returns_are_compounded_into_months(write):
    rates = pd.Series(np.linspace(0, 0.0002, len(PRICES)), PRICES.index, name="cash")
    path = write(rates.to_csv())
    with pytest.raises(DataError, match="--risk-free-units"):
        read_risk_free(str(path), MARKET)
    np.testing.assert_allclose(
        read_risk_free(str(path), MARKET, units="fraction"), rates, atol=1e-15
    )
    monthly = read_risk_free(str(path), MARKET.resample("monthly"), units="fraction")
    np.testing.assert_allclose(monthly[1:], ((1 + rates).resample("ME").prod() - 1)[1:])


def test_a_missing_month_is_not_covered(write):
    path = write(FACTORS.replace("0.00", "-99.99"))
    rate = read_risk_free(str(path), MARKET)
    assert rate["2021-03"].isna().all()
    assert rate["2021-02"].notna().all()


def test_a_column_of_cash_means_the_same_when_only_some_assets_are_read(write):
    prices = PRICES.assign(cash=90 * 1.0001 ** np.arange(len(PRICES)))
    for read, table in [(read_prices, prices), (read_returns, prices.pct_change().iloc[1:])]:
        path = write(table.to_csv())
        market = read(path, assets=["A"])
        np.testing.assert_allclose(read_risk_free("cash", market, paths=[path])[1:], 1e-4)
        weekly = read_risk_free("cash", market.resample("weekly"), paths=[path])
        np.testing.assert_allclose(weekly[1:-1], 1.0001**5 - 1)
        with pytest.raises(DataError, match="units of B"):
            read_risk_free("B", market, paths=[path])


def test_a_rate_from_the_markets_own_table(write):
    path = write(FACTORS)
    rate = read_risk_free("RF", read_returns(path, assets=["Mkt-RF"]), paths=[path])
    np.testing.assert_allclose(rate, [np.nan, 0.001, 0.002, 0, -0.001, 0.003], atol=1e-15)
    with pytest.raises(DataError, match="percent per bar"):
        read_risk_free(str(path), MARKET, units="annual_percent")
    market = from_returns(PRICES.pct_change().iloc[1:].assign(cash=1e-4))
    np.testing.assert_allclose(read_risk_free("cash", market)[1:], 1e-4)
    with pytest.raises(DataError, match="moves too much"):
        read_risk_free("A", market)
    with pytest.raises(DataError, match="not a column"):
        read_risk_free("IRX", market)
