"""Real exports, untouched. The values were read off the files."""

import pytest

from data_loaders import DataError, ReadOptions, read_prices, read_returns
from tests.data_loaders.samples import said


@pytest.mark.parametrize(
    ("file", "shape", "last"),
    [
        ("exports/akshare_001339.csv", (930, 1), 126.93),
        ("exports/bloomberg_PLTR.xlsx", (1109, 1), 84.92),
        ("exports/bloomberg_etf_two_headers.csv", (6589, 10), 662.29),
        ("exports/crsp_monthly_tech.csv", (156, 8), 157.7),
        ("exports/european_semicolon_IBEX35.csv", (1836, 1), 10064.7),
        ("exports/investing_com_bitcoin.csv", (3369, 1), 84766),
        ("exports/investing_com_french_CAC40.csv", (881, 1), 6067.23),
        ("exports/long_tidyquant_monthly.csv", (109, 12), 20.16),
        ("exports/nasdaq_com_AAPL.csv", (2515, 1), 212.69),
        ("exports/stooq_en_aapl.csv", (252, 1), 129.93),
        ("exports/tonghuashun_Table_gbk.xls", (1556, 1), 16.86),
        ("exports/tushare_000001.SZ.csv", (269, 1), 24.8),
        ("exports/wide_riskfolio_Assets.xlsx", (973, 19), 37.859562),
        ("exports/yahoo_null_rows_GDAXI.csv", (2545, 1), 9474.299805),
        ("exports/yfinance_price_first.csv", (785, 8), 260.579987),
        ("exports/yfinance_reset_index.csv", (756, 1), 129.929993),
        ("exports/yfinance_single_ticker.csv", (250, 1), 191.380966),
        ("exports/yfinance_ticker_first_daily.csv", (5, 5), 111.217003),
        ("panels/crypto_daily_semicolon.csv", (1461, 14), 42265.1875),
        ("paper/cn20_daily_close_qfq.csv", (5002, 20), 9.16),
    ],
)
def test_prices(real_data, file, shape, last):
    prices = read_prices(real_data / file).prices
    assert (prices.shape, prices.iloc[-1, 0]) == (shape, pytest.approx(last))


@pytest.mark.parametrize(
    ("file", "bar", "shape", "first"),
    [
        ("french/49_Industry_Portfolios.CSV", "monthly", (1139, 49), 0.0237),
        ("french/F-F_Research_Data_Factors_daily.CSV", "daily", (25902, 4), 0.001),
        ("published/three_factors_to_2004.csv", "monthly", (942, 4), 0.0022),
        ("published/sharpe_test_funds.csv", "monthly", (121, 4), 0.0392670407),
        ("bruni2016/DowJones.csv", "weekly", (1364, 28), 0.00738344118),
    ],
)
def test_returns(real_data, file, bar, shape, first):
    prices = read_returns(real_data / file, ReadOptions(bar=bar)).prices
    assert (prices.shape, prices.iloc[1, 0] - 1) == (shape, pytest.approx(first))


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("exports/long_date_adjusted_symbol.csv", ("split", "AAPL", "2020-08-31")),
        ("panels/sp500_members_2013_2018.csv", ("split", "DF", "GCI")),
        ("paper/cn20_daily_close_qfq.csv", ("Stale", "600340")),
    ],
)
def test_known_flaws_are_flagged(real_data, file, words):
    assert said(read_prices(real_data / file).warnings, *words)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("exports/yfinance_ticker_first_hourly.csv", "row 5.*intraday"),
        ("panels/multiasset_oil_fx_etf.csv", "row 3992, column Crude_Oil"),
    ],
)
def test_known_faults_are_refused(real_data, file, message):
    with pytest.raises(DataError, match=message):
        read_prices(real_data / file)
