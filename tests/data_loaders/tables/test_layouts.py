import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, ReadOptions, read_prices, read_returns
from tests.data_loaders.samples import columns, days, random_prices, said

DAYS = ["2021-03-15", "2021-03-16"]
A, B = [10.5, 10.75], [20.25, 20.5]

TWO_ASSETS = {
    "wide": "Date,A,B\n2021-03-15,10.5,20.25\n2021-03-16,10.75,20.5",
    "row numbers": ",Date,A,B\n0,2021-03-15,10.5,20.25\n1,2021-03-16,10.75,20.5",
    "row numbers saved twice": (
        ",Unnamed: 0,Date,A,B\n0,7,2021-03-15,10.5,20.25\n1,9,2021-03-16,10.75,20.5"
    ),
    "dates last": "A,B,Date\n10.5,20.25,2021-03-15\n10.75,20.5,2021-03-16",
    "R's row names": '"A" "B"\n"2021-03-15" 10.5 20.25\n"2021-03-16" 10.75 20.5',
    "aligned": "   Date        A      B\n2021-03-15  10.50  20.25\n2021-03-16  10.75  20.50",
    "weekday column": "Date,Weekday,A,B\n2021-03-15,Mon,10.5,20.25\n2021-03-16,Tue,10.75,20.5",
    "year, month, day": "Year,Month,Day,A,B\n2021,3,15,10.5,20.25\n2021,3,16,10.75,20.5",
    "units row": "Date,A,B\n,USD,EUR\n2021-03-15,10.5,20.25\n2021-03-16,10.75,20.5",
    "names over tickers": ",Alpha,Beta\n,A,B\n3/15/2021,10.5,20.25\n3/16/2021,10.75,20.5",
    "Datastream": "Name,Alpha,Beta\nCode,A,B\nCURRENCY,U$,E\n15/03/2021,10.5,20.25\n"
    "16/03/2021,10.75,20.5",
    "Wind": ",A,B\n日期,收盘价,收盘价\n2021-03-15,10.5,20.25\n2021-03-16,10.75,20.5\n数据来源,,",
    "Excel's hint": "sep=;\nDate;A;B\n15.03.2021;10,5;20,25\n16.03.2021;10,75;20,5",
    "titles, page breaks and footers": """
        Closing prices, 2021
        2021-03-17

        Date,A,B
        2021-03-15,10.5,20.25
        # checked, twice
        Date,A,B
        2021-03-16,10.75,20.5
        Average,10.6,20.4
        Source: a vendor
        2021-03-17
    """,
    "long": "date,symbol,close\n2021-03-15,A,10.5\n2021-03-15,B,20.25\n2021-03-16,B,20.5\n"
    "2021-03-16,A,10.75",
    "long with unknown headers": "when,who,what\n2021-03-15,A,10.5\n2021-03-16,A,10.75\n"
    "2021-03-15,B,20.25\n2021-03-16,B,20.5",
    "long with no header": "A,2021-03-15,10.5\nA,2021-03-16,10.75\nB,2021-03-15,20.25\n"
    "B,2021-03-16,20.5",
    "Stooq's bulk files": """
        <TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>
        A,D,20210315,000000,1.5,10.5,100
        A,D,20210316,000000,1.5,10.75,100
        B,D,20210315,000000,1.5,20.25,100
        B,D,20210316,000000,1.5,20.5,100
    """,
    "yfinance by field": """
        Price,Adj Close,Adj Close,Close,Close,Volume,Volume
        Ticker,A,B,A,B,A,B
        Date,,,,,,
        2021-03-15,10.5,20.25,11,21,100,100
        2021-03-16,10.75,20.5,12,22,100,100
    """,
    "yfinance by ticker": """
        Ticker,A,A,B,B
        Price,Open,Close,Open,Close
        Date,,,,
        2021-03-15,11,10.5,21,20.25
        2021-03-16,12,10.75,22,20.5
    """,
    "yfinance with a failed ticker": """
        Price,Adj Close,Close,Close,Close
        Ticker,OOPS,A,B,OOPS
        Date,,,,
        2021-03-15,,10.5,20.25,
        2021-03-16,,10.75,20.5,
    """,
    "quantmod": """
        Index,A.Close,A.Adjusted,B.Close,B.Adjusted
        2021-03-15,11,10.5,21,20.25
        2021-03-16,12,10.75,22,20.5
    """,
    "flattened levels": """
        Date,Adj Close_A,Adj Close_B,Close_A,Close_B
        2021-03-15,10.5,20.25,11,21
        2021-03-16,10.75,20.5,12,22
    """,
    "Bloomberg's spreadsheet builder": """
        Start Date,3/15/2021,,,
        End Date,3/16/2021,,,
        ,,,,
        ,A,,B,
        ,Last Price,Volume,Last Price,Volume
        Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME
        3/15/2021,10.5,100,20.25,#N/A N/A
        3/16/2021,10.75,100,20.5,100
    """,
    "Bloomberg's blocks": """
        A,,,B,
        Date,PX_LAST,,Date,PX_LAST
        3/15/2021,10.5,,3/16/2021,20.5
        3/16/2021,10.75,,3/15/2021,20.25
    """,
}

ONE_ASSET = {
    "Yahoo": """
        Date,Open,High,Low,Close,Adj Close,Volume
        2021-03-12,null,null,null,null,null,null
        2021-03-15,11,12,10,11,10.5,100
        2021-03-16,11,12,10,11,10.75,100
    """,
    "yfinance with its index reset": "Date,Close\n,A\n2021-03-15,10.5\n2021-03-16,10.75",
    "Nasdaq": "Date,Close/Last,Volume,Open\n03/16/2021,$10.75,9,$11\n03/15/2021,$10.50,9,$11",
    "Investing.com": """
        "Date","Price","Open","High","Low","Vol.","Change %"
        "03/16/2021","10.75","11.0","12.0","10.0","22.27K","2.38%"
        "03/15/2021","10.50","11.0","12.0","10.0","1.2M","-0.28%"
    """,
    "Investing.com in German": """
        "Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"
        "16.03.2021","10,75","11,0","12,0","10,0","22,27K","2,38%"
        "15.03.2021","10,50","11,0","12,0","10,0","","-0,28%"
    """,
    "a mark for each column": "Fecha;Ultimo;Apertura\n16/03/2021;10.75;11,5\n15/03/2021;10.5;11,5",
    "Bloomberg": """
        Security,A
        Start Date,3/15/2021
        Period,D

        Date,PX_LAST
        3/16/2021,10.75
        3/15/2021,10.5
    """,
    "AkShare": """
        日期,股票代码,开盘,收盘,涨跌幅
        2021-03-15,A,11,10.5,1.0
        2021-03-16,A,11,10.75,2.38
    """,
    "Alpha Vantage": "date,4. close,5. adjusted close\n2021-03-15,11,10.5\n2021-03-16,12,10.75",
    "a currency row": "Date,Open,Close\n,USD,USD\n2021-03-15,9,10.5\n2021-03-16,9,10.75",
    "no header": "2021-03-15,10.5\n2021-03-16,10.75",
}


@pytest.mark.parametrize("layout", TWO_ASSETS)
def test_layouts_of_two_assets(write, layout):
    market = read_prices(write(TWO_ASSETS[layout]))
    assert (days(market), columns(market)) == (DAYS, {"A": A, "B": B})
    assert len(market.warnings) == (layout in ("yfinance with a failed ticker", "Datastream"))


@pytest.mark.parametrize("layout", ONE_ASSET)
def test_layouts_of_one_asset(write, layout):
    market = read_prices(write(ONE_ASSET[layout], "A.csv"))
    assert (days(market), columns(market), market.warnings) == (DAYS, {"A": A}, ())


def test_tonghuashun_is_text_whatever_its_suffix(write):
    text = "时间\t收盘\t涨幅\t总手\t\r2021-03-15,一\t10.50\t--\t9,140,277\t\r"
    text += "2021-03-16,二\t10.75\t+2.38%\t610,157\t\r"
    market = read_prices(write(text.encode("gbk"), "600000.xls"))
    assert (days(market), columns(market), market.warnings) == (DAYS, {"600000": A}, ())


def test_says_which_column_it_used_and_takes_another(write):
    path = write(ONE_ASSET["Yahoo"], "A.csv")
    assert said(read_prices(path).notes, "Adj Close")
    assert columns(read_prices(path, ReadOptions(column="close"))) == {"A": [11, 11]}
    with pytest.raises(DataError, match="Did you mean Close"):
        read_prices(path, ReadOptions(column="Clos"))


@pytest.mark.parametrize(
    "names",
    [
        ("000001", "200012"),
        ("NA", "NULL"),
        ("LOW", "OPEN"),
        ("NAV", "DATA"),
        ("Value", "Low", "High"),
        ("US Value", "Low Vol", "Total Return"),
    ],
)
@pytest.mark.parametrize("long", [False, True])
def test_names_are_kept_as_written(write, names, long):
    prices = random_prices(names)
    table = prices.stack().rename_axis(["date", "ticker"]).rename("close") if long else prices
    pd.testing.assert_frame_equal(read_prices(write(table.to_csv())).prices, prices)


def test_blocks_keep_their_own_dates(write):
    text = "Date,A,Date,B\n2021-03-15,10.5,2021-03-12,20\n2021-03-16,10.75,2021-03-15,20.25\n"
    market = read_prices(write(text + ",,2021-03-16,20.5"))
    assert columns(market) == {"A": [None, *A], "B": [20, *B]}


def test_a_folder_with_a_file_per_ticker(write, tmp_path):
    write(gzip.compress(ONE_ASSET["Nasdaq"].encode()), "data/BRK.B.csv.gz")
    write("Date,Close\n2021-03-16,5\n2021-03-17,6", "data/000001.csv")
    write("notes", "data/README.txt")
    write("print()", "data/get.py")
    market = read_prices(tmp_path / "data")
    assert columns(market) == {"000001": [None, 5, 6], "BRK.B": [*A, None]}
    assert said(market.warnings, "get.py")
    assert columns(read_prices(tmp_path / "data", assets=["BRK.B"])) == {"BRK.B": A}


def test_files_that_overlap_must_agree(write):
    first = write("Date,A\n2021-03-15,10.5\n2021-03-16,10.75", "one.csv")
    market = read_prices([first, write("Date,A\n2021-03-16,10.75\n2021-03-17,11", "two.csv")])
    assert columns(market) == {"A": [*A, 11]}
    assert said(market.warnings, "Pieced together")
    with pytest.raises(DataError, match=r"two.csv, row 2, column A.*one.csv, row 3"):
        read_prices([first, write("Date,A\n2021-03-16,5.4\n2021-03-17,5.5", "two.csv")])


def test_months_that_end_on_different_days_are_one_bar(write):
    a = write("Date,A\n2021-03-31,1.5\n2021-04-30,1.6\n2021-05-28,1.7", "a.csv")
    b = write("Date,B\n2021-03-30,2.5\n2021-04-30,2.6\n2021-05-31,2.7", "b.csv")
    market = read_prices([a, b])
    assert (market.bar, days(market)) == ("monthly", ["2021-03-31", "2021-04-30", "2021-05-31"])
    assert columns(market) == {"A": [1.5, 1.6, 1.7], "B": [2.5, 2.6, 2.7]}


def test_a_workbook_with_several_sheets(tmp_path):
    path, prices = tmp_path / "book.xlsx", random_prices().round(2)
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Closing prices"]}).to_excel(book, sheet_name="About")
        prices.to_excel(book, sheet_name="Raw")
        prices.mask(prices == prices.iloc[5, 1], -1).to_excel(
            book, sheet_name="Faulty", startrow=3, startcol=2
        )
    with pytest.raises(DataError, match=r"sheets Raw, Faulty.*--sheet"):
        read_prices(path)
    pd.testing.assert_frame_equal(read_prices(path, ReadOptions(sheet="Raw")).prices, prices)
    with pytest.raises(DataError, match="sheet Faulty, row 10, column B"):
        read_prices(path, ReadOptions(sheet="Faulty"))


def test_unknown_fields_of_one_asset_are_not_taken_for_assets(write):
    close = random_prices(["z"]).z
    bars = pd.DataFrame({"o": close.shift().bfill(), "z": close})
    bars = bars.assign(h=bars.max(axis=1) * 1.002, t=bars.min(axis=1) * 0.998)
    path = write(bars.to_csv(), "A.csv")
    with pytest.raises(DataError, match=r"open, high, low and close.*--column"):
        read_prices(path)
    assert columns(read_prices(path, ReadOptions(column="z"))) == {"A": list(close)}


def test_raw_closes_are_adjusted_by_the_previous_close(write):
    path = write("""
        ,ts_code,trade_date,close,pre_close,pct_chg
        0,000001.SZ,20210318,11.0,10.5,4.7619
        1,000001.SZ,20210317,10.5,10.0,5.0
        2,000001.SZ,20210316,20.0,19.0,5.2632
        3,000001.SZ,20210315,19.0,19.5,-2.5641
    """)
    market = read_prices(path)
    assert columns(market) == {"000001.SZ": pytest.approx([9.5, 10, 10.5, 11])}
    assert said(market.notes, "adjusted by")
    assert said(read_prices(path, ReadOptions(column="close")).warnings, "split")


@pytest.mark.parametrize(
    ("header", "cells"),
    [("涨跌幅", ["1.0", "5.26", "5.0", "4.76"]), ("adj_factor", ["1", "1", "2", "2"])],
)
def test_raw_closes_are_adjusted_by_a_change_or_a_factor(write, header, cells):
    rows = (f"2021-03-{15 + at},{close},{cells[at]}" for at, close in enumerate([19, 20, 10.5, 11]))
    market = read_prices(write("\n".join([f"日期,收盘,{header}", *rows]), "A.csv"))
    assert columns(market) == {"A": pytest.approx([9.5, 10, 10.5, 11])}


@pytest.mark.parametrize("kind", ["log", "forward"])
def test_returns_of_another_kind_do_not_bend_the_closes(write, kind):
    close = random_prices(["close"])
    change = np.log(close).diff() if kind == "log" else close.pct_change().shift(-1)
    market = read_prices(write(close.assign(returns=change).to_csv(), "A.csv"))
    assert columns(market) == {"A": list(close.close)}
    assert said(market.warnings, "disagree") == (kind == "forward")


CRSP = """
    PERMNO,date,TICKER,PRC,RET,DLRET,vwretd
    10001,31JAN2007,OLD,40.00,0.02,,0.01
    10001,28FEB2007,NEW,-21.00,0.05,,0.01
    10001,30MAR2007,NEW,22.00,0.10,,0.01
    10002,31JAN2007,,,,,0.01
    10002,28FEB2007,TWIN,8.00,C,,0.01
    10002,30MAR2007,TWIN,10.00,0.25,,0.01
    10003,31JAN2007,TWIN,5.00,-66,,0.01
    10003,28FEB2007,TWIN,4.00,-0.2,,0.01
    10003,30MAR2007,TWIN,,,-0.5,0.01
"""


def test_crsp_follows_permno_and_total_returns(write):
    market = read_prices(write(CRSP))
    assert columns(market) == {
        "NEW": pytest.approx([20 / 1.05, 20, 22]),
        "TWIN.10002": [None, 8, 10],
        "TWIN.10003": pytest.approx([5, 4, 2]),
    }
    assert market.warnings == ()
    assert list(read_prices(write(CRSP), assets=["10003", "NEW"]).prices) == ["TWIN.10003", "NEW"]


def test_crsp_as_returns(write):
    returns = read_returns(write(CRSP)).prices.pct_change().iloc[1:]
    expected = [[0.02, np.nan, np.nan], [0.05, np.nan, -0.2], [0.1, 0.25, -0.5]]
    np.testing.assert_allclose(returns, expected)


def test_crsp_in_a_file_per_date(write):
    header, *rows = CRSP.split()
    paths = [write("\n".join([header, *rows[month::3]]), f"{month}.csv") for month in range(3)]
    assert read_prices(paths).fingerprint == read_prices(write(CRSP)).fingerprint


FRENCH = """
    This file was created by CMPT_IND_RETS using the 202104 CRSP database.
    It holds returns, in several tables, of 2 portfolios.

    Missing data are indicated by -99.99 or -999.

      Average Value Weighted Returns -- Monthly
    ,Food ,Soda
    192607,   0.50, -99.99
    192608,  -0.25,   0.75

      Average Value Weighted Returns -- Annual
    ,Food ,Soda
      1927,  10.00,  20.00
      1928,  10.00, -50.00

    Copyright 2021 Kenneth R. French
"""


def test_frenchs_files_as_downloaded(write, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "industries.zip", "w") as archive:
        archive.write(write(FRENCH), "2_Industry_Portfolios.CSV")
    market = read_returns(path)
    assert days(market) == ["1926-06-30", "1926-07-31", "1926-08-31"]
    assert columns(market) == {"Food": [1, 1.005, 1.005 * 0.9975], "Soda": [None, 1, 1.0075]}
    assert said(market.notes, "Table 1 of 2", "Monthly")
    annual = read_returns(path, ReadOptions(table=2))
    assert (annual.bar, columns(annual)["Soda"]) == ("yearly", [1, 1.2, 0.6])
    with pytest.raises(DataError, match="--returns"):
        read_prices(path)
    with pytest.raises(DataError, match="percent, not fraction"):
        read_returns(path, ReadOptions(units="fraction"))


def test_other_files_with_several_tables_ask_which(write):
    path = write(f"Volumes\n{TWO_ASSETS['wide']}\n\nCloses\n{TWO_ASSETS['wide']}")
    with pytest.raises(DataError, match=r"2 from row 8 \(Closes\).*--table"):
        read_prices(path)
    assert columns(read_prices(path, ReadOptions(table=2))) == {"A": A, "B": B}


@pytest.mark.parametrize(
    "text",
    [
        "Dow,S1,S2\nT1,0.01,-0.02\nT2,0.03,0.01",
        "S1,S2\n0.01,-0.02\n0.03,0.01\nMean,0.02",
        "week,S1,S2\n1,0.01,-0.02\n2,0.03,0.01",
        ",1,2\n0,0.01,-0.02\n1,0.03,0.01",
        "0.01 -0.02\n0.03 0.01",
    ],
)
def test_undated_returns_need_a_bar_length(write, text):
    with pytest.raises(DataError, match="--bar"):
        read_returns(write(text))
    market = read_returns(write(text), ReadOptions(bar="weekly"))
    np.testing.assert_allclose(market.prices.pct_change()[1:], [[0.01, -0.02], [0.03, 0.01]])
    assert (market.periods_per_year, market.dated) == (52, False)
    assert said(market.warnings, "synthetic")


def test_a_close_among_unknown_columns_is_reported(write):
    market = read_prices(write(random_prices(["KO", "GE", "Close"]).to_csv(), "A.csv"))
    assert list(market.prices) == ["A"]
    assert said(market.warnings, "one asset", "KO, GE")


def test_prices_that_resemble_dates_are_prices(write):
    path = write("Date,A,B\n2021-03-15,200010,20100101\n2021-03-16,200011,20100102")
    assert columns(read_prices(path)) == {"A": [200010, 200011], "B": [20100101, 20100102]}


@pytest.mark.parametrize("title", ["History\n", ""])
def test_a_block_of_statistics_lends_no_headings_to_the_prices_below_it(write, title):
    path = write(
        "Price,,,Volume\nHigh,21.4,,1500\nLow,19.1,,900\n,,,\n"
        f"{title}Exchange Date,Close,%Chg,Volume\n"
        "10-Jan-2024,20.2,+2.54%,1200\n09-Jan-2024,19.7,+2.07%,1100\n08-Jan-2024,19.3,+0.52%,900\n"
    )
    assert read_prices(path).prices["prices"].tolist() == [19.3, 19.7, 20.2]
