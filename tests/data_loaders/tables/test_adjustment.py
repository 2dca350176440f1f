"""Dividends, splits and suspensions beside a close, against a holder's own account."""

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, ReadOptions, from_prices, read_prices
from tests.data_loaders.samples import columns, random_prices, said

WEALTH = random_prices(["A"], rows=250).A  # of a holder who reinvests
ROW = np.arange(250)
YIELD = np.where(ROW % 60 == 30, 0.01, 0.0)
SPLIT = np.where(ROW == 100, 4.0, 1.0)
RESTATED = WEALTH / (1 + YIELD).cumprod()  # for splits, and not for dividends
RAW = RESTATED * SPLIT.prod() / SPLIT.cumprod()


def read(fields, **how):
    market = from_prices(pd.DataFrame(fields, WEALTH.index), **how)
    return market, market.prices.iloc[:, 0]


def assert_earns(prices, wealth=WEALTH):
    np.testing.assert_allclose(prices / prices.iloc[0], wealth / wealth.iloc[0])


@pytest.mark.parametrize(
    ("heading", "splits"),
    [
        ("splitFactor", SPLIT),
        ("Stock Splits", np.where(SPLIT == 1, 0, SPLIT)),
        ("Split Ratio", 1 / SPLIT),
        ("Split", np.where(SPLIT == 1, "", "4:1")),
        ("Split", np.where(SPLIT == 1, "", "4-for-1")),
    ],
)
def test_a_raw_close_gains_its_dividends_and_splits(write, heading, splits):
    table = pd.DataFrame({"Close": RAW, "Dividend": RAW * YIELD, heading: splits})
    long = pd.concat({"A": table, "B": table}, names=["ticker"]).iloc[::-1]
    for frame in (table, long):
        market = read_prices(write(frame.to_csv(), "A.csv"))
        assert_earns(market.prices.A)
        np.testing.assert_allclose(market.closes.A, RAW)
        assert market.warnings == ()


def test_a_close_that_reflects_its_splits_is_not_split_again():
    market, prices = read({"Close": RESTATED, "Dividend": RESTATED * YIELD, "Split": SPLIT})
    assert_earns(prices)
    np.testing.assert_allclose(market.closes.iloc[:, 0], RAW)


@pytest.mark.parametrize("splits", [0 * SPLIT, np.where(SPLIT == 1, 0, SPLIT)])
def test_the_adjusted_closes_of_yfinance_are_not_adjusted_twice(splits):
    market, prices = read({"Close": WEALTH, "Dividends": RESTATED * YIELD, "Stock Splits": splits})
    assert_earns(prices)
    assert said(market.notes, "reflect their dividends already")


def test_a_dividend_on_a_day_without_a_quote_counts_at_the_next():
    paid = pd.Series([0, 2, 0, 0], WEALTH.index[:4])
    frame = pd.DataFrame({"Close": [100, None, 98, 98], "Dividend": paid})
    assert columns(from_prices(frame)) == {"asset": [98, 98, 98]}


def test_a_running_annual_dividend_is_no_payment():
    market, prices = read({"Price": RESTATED, "Dividend": 0.03 * RESTATED})
    assert_earns(prices, RESTATED)
    assert said(market.warnings, "too large to be payments")


def test_a_negative_dividend_is_refused():
    with pytest.raises(DataError, match=r"row 31.*impossible"):
        read({"Close": RAW, "Dividend": -YIELD})


@pytest.mark.parametrize(
    "fields",
    [
        {"Adj Close": WEALTH, "Close": RAW},
        {"Adj Close": WEALTH, "Close": RESTATED, "Stock Splits": np.where(SPLIT == 1, 0, SPLIT)},
        {"close": RAW, "adj_factor": WEALTH / RAW},
    ],
)
def test_the_real_closes_go_with_the_prices(fields):
    market, prices = read(fields)
    assert_earns(prices)
    np.testing.assert_allclose(market.closes.iloc[:, 0], RAW)
    monthly = market.resample("monthly").select(["asset"])
    np.testing.assert_allclose(monthly.closes.asset, RAW.resample("ME").last())


def test_a_fault_in_the_raw_close_does_not_stop_a_backtest():
    market, prices = read({"Adj Close": WEALTH, "Close": RAW.astype(object).mask(ROW == 5, "oops")})
    assert_earns(prices)
    assert market.closes is None
    assert said(market.notes, "unadjusted closes are not read", "oops")


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Volume", "0,0"),
        ("Volume", "0.00,"),
        ("Volume", "11,0"),
        ("High", "0,0"),
        ("成交量", "0,-"),
    ],
)
def test_a_day_without_trading_is_no_quote(write, heading, row):
    text = f"Date,Close,{heading}\n2021-03-01,11,12\n2021-03-02,{row}\n2021-03-03,11,12\n"
    market = read_prices(write(text + "2021-03-04,12,13\n", "A.csv"))
    assert columns(market) == {"A": [11, 11, 12]}
    assert said(market.notes, "no trading")


def test_zeros_that_may_be_more_than_a_suspension(write):
    text = "Date,Close,Volume\n2021-03-01,11,5\n2021-03-02,12,5\n2021-03-03,0,{}\n"
    assert said(read_prices(write(text.format(0))).warnings, "end in zeros", "worthless")
    with pytest.raises(DataError, match="the price is 0"):
        read_prices(write(text.format(5)))


def test_a_stated_column_is_read_as_it_stands(write):
    path = write(pd.DataFrame({"Close": RAW, "Split": SPLIT}).to_csv())
    assert_earns(read_prices(path, ReadOptions(column="Close")).prices.iloc[:, 0], RAW)


def test_a_missing_total_return_casts_doubt_on_its_own_asset_alone(write):
    rows = ["PERMNO,date,PRC,RET"]
    for permno in (10001, 10002):
        price = 80.0
        for month in range(1, 13):
            change = -0.5 if month == 6 else 0.01 * (-1) ** month
            price *= 1 + change
            stated = "" if (permno, month) == (10002, 6) else change
            rows.append(f"{permno},2001{month:02},{price:.4f},{stated}")
    market = read_prices(write("\n".join(rows)))
    for each in (market, market.select(["10002", "10001"])):
        assert said(each.warnings, "split or change of unit", "10002")
        assert not said(each.warnings, "10001")
