"""The rules for holdings, one at a time."""

import pytest

from backtest import Holdings, SettingsError, read_holdings
from data_loaders import DataError, ReadOptions

A = {"A": 100}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("asset,shares\n000001,1200.5\nNA,3\ncash,10\n", "utf-8"),
        ("asset,shares,value\n000001,1200.5,7\nNA,3,2\ncash,,10\nTotal,,19\n", "utf-8"),
        ("My book\r\n\r\nTicker;Quantity\r\n000001;1.200,5\r\nNA;3\r\nCash;10,0\r\n", "utf-16"),
        ('symbol,name,qty\n000001,x,"1,000"\nNA,y,3\n000001,x,200.5\nCASH,,$10\n', "utf-8-sig"),
        (
            '证券代码\t证券名称\t股票余额\n="000001"\t平安银行\t1200.5\nNA\t甲\t3\n现金\t\t10\n',
            "gbk",
        ),
        ("# mine\nasset,shares\n000001,1200.5\n#OLD,7\nasset,shares\nNA,3\n$CASH,10\n", "utf-8"),
    ],
)
def test_a_holdings_file_reads_however_it_was_saved(saved, text, encoding):
    expected = Holdings(shares={"000001": 1200.5, "NA": 3}, cash=10)
    assert read_holdings(saved(text, encoding)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # Amounts
        ("Symbol,Amount,Price,Value\nA,100,5,500", {"shares": A}),
        ("Symbol,Amount\nA,$100", {"values": A}),
        ("Symbol,Cost ($),Gain,Value\nA,80,25%,100", {"values": A}),
        ("Symbol,Qty,Price\nA,100 shares,450.5p", {"shares": A}),
        ("Symbol,Side,Qty\nA,Long,100\nB,Short,5", {"shares": A | {"B": -5}}),
        ("asset,shares,value\nA,100,\nB,(5),\ncash,,-70", {"shares": A | {"B": -5}, "cash": -70}),
        ("Symbol,Shares,Rating,Date\nA,100,Buy,2024-01-02", {"shares": A}),
        (
            "Name,Shares\nAcme Corp,100\nTotal Bond Fund,5",
            {"shares": {"Acme Corp": 100, "Total Bond Fund": 5}},
        ),
        # Lots
        ("Symbol,Acquired,Qty\nA,Various,100\nA,2020-01-02,60\nA,2021-01-04,40", {"shares": A}),
        ("Symbol,Acquired,Qty\nA,2020-01-02,50\nA,2021-01-04,50", {"shares": A}),
        ("Symbol,Qty\nA,100\n01/02/2020,60\n01/04/2021,40", {"shares": A}),
        ("Symbol,Qty\nA,100\n,60\n,40", {"shares": A}),
        ("Level,Symbol,Qty\nLot,A,60\nLot,A,40", {"shares": A}),
        ("Level,Symbol,Qty\nLot,A,60\nLot,A,40\nSummary,A,100", {"shares": A}),
        ("Symbol,Qty\nA,60\nA,40\nA Total,100", {"shares": A}),
        (
            "Symbol,Qty,Value\nA,100,500\n\nSymbol,Acquired,Qty\nA,2020-01-02,60\nA,2021-01-04,40",
            {"shares": A},
        ),
        ("Symbol,Qty\nA,70\n01/02/2020,70\nA,30\n01/04/2021,10\n01/05/2021,20", {"shares": A}),
        ("Symbol,Qty\nA,70\nA,30\n01/04/2021,10\n01/05/2021,20", {"shares": A}),
        ("Instrument,Qty,Mark\nA,100,5\nAcme Works Inc,100,5", {"shares": A}),
        # Totals and text
        ("Symbol,Qty,Price,Value\nA,100,5,500\nTotal,100,5,500", {"shares": A}),
        ("Symbol,Qty,Value\nA,60,300\nA,40,200\nYhteensä,,500", {"shares": A}),
        ("Symbol,Qty,Value\nCHESS,,\nA,100,500\nSubtotal,,500\nTotal,,500", {"shares": A}),
        ("Total value:,500\n\nSymbol,Qty,Value\nA,100,500", {"shares": A}),
        ("Symbol,Qty,Value\nTotal,,500\nA,100,500", {"shares": A}),
        ("Symbol,Qty,Value\nEquities\nA,100,500\nTotal Equities,,500\n,,500", {"shares": A}),
        ("asset,shares\nA,100\nSUM,7", {"shares": A | {"SUM": 7}}),
        ("asset,shares\nA,100\nB,7\nSum,107", {"shares": A | {"B": 7}}),
        ("asset,shares\nA,100\nTOTAL,100\nB,7", {"shares": A | {"TOTAL": 100, "B": 7}}),
        ("asset,shares\nA,100\n\nPrices are late, and may be wrong, too", {"shares": A}),
        (",asset,shares\n0,A,100\n1,B,7", {"shares": A | {"B": 7}}),
        ("Account: 1234-5678\n\nasset,shares\nA,100", {"shares": A}),
        ("```csv\nasset,shares\nA,100\n```", {"shares": A}),
        # Cash
        ("Symbol,Position,Price,Value\nA,100,2,200\n\nUSD,5", {"shares": A, "cash": 5}),
        ("asset,value\nCash\xa0&\xa0Cash\xa0Investments,5", {"cash": 5}),
        ("asset,shares\nCASH,100\ncash,5", {"shares": {"CASH": 100}, "cash": 5}),
        ("asset,shares,price\nCASH,100,50", {"shares": {"CASH": 100}}),
        ("asset,shares,value\nA,100,9\nCash,5", {"shares": A, "cash": 5}),
        ("Symbol,Value,Type\nA,100,Cash", {"values": A}),
        ("Symbol,Name,Value\nCOWZ,US Cash Cows,100", {"values": {"COWZ": 100}}),
        ("Symbol,Name,Qty,Price\nUSD,Ultra Semiconductors,100,50", {"shares": {"USD": 100}}),
        ("Symbol,Asset Class,Qty,Price\nBIL,Cash,100,91.5", {"shares": {"BIL": 100}}),
        ("Symbol,Qty,Price\nA,100,1.00\nVMFXX,5,1.00", {"shares": A, "cash": 5}),
    ],
)
def test_what_is_plain_is_read_without_a_warning(saved, text, expected):
    holdings = read_holdings(saved(text))
    assert (holdings, holdings.warnings) == (Holdings(**expected), ())


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("Symbol,Qty,Price,Value\nA,100,5,900", {"shares": A}, "does not give the value of A"),
        ("Symbol,Qty,Worth\nA,100,500\nLiquid funds,,70", {"shares": A}, "If that is cash"),
        ("Symbol,Qty\nA,50\nA,30\nA,20", {"shares": A}, "If it is their summary"),
        ("Level,Symbol,Qty\nSummary,A,100\nLot,A,60", {"shares": A}, "do not add up"),
        ("Date,Symbol,Qty\n2024-01-02,A,60\n2024-01-03,A,40", {"shares": A}, "added up as lots"),
        ("Symbol,Qty,Way\nA,100,Short", {"shares": A}, "call it side"),
        ("Symbol,Qty\nA,100\n\nRahasto,Value\nAn index fund,5", {"shares": A}, "in row 5"),
        ("Account,Symbol,Qty\n1,A,60\n2,A,40", {"shares": A}, "2 accounts"),
        ("Symbol,Qty\nA,60\n\nSYMBOL,QTY,MEMO\nA,40,x", {"shares": A}, "2 tables"),
        ("Symbol;Qty\nA;1.200", {"shares": {"A": 1.2}}, "--decimal comma"),
        ("Symbol,Qty,Value\nA,100,500\n\nSymbol,Qty\nA,7", {"shares": A}, "same assets"),
        ("Symbol,Weight,Qty\nA,100,100\n\nSymbol,Weight,Qty\nB,100,7", {"shares": A}, "up to 100%"),
        (
            "Symbol,Type,Qty,Price,Value\nA,Stock,100,5,500\nA,Option,2,0.5,100",
            {"shares": A, "values": {"A option": 100}},
            "by value",
        ),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(saved, text, expected, warning):
    holdings = read_holdings(saved(text))
    assert holdings == Holdings(**expected)
    assert [warning in each for each in holdings.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("asset,weight\nA,1\n", DataError, "needs a header.*shares.*are: asset, weight"),
        ("asset,Value (thousands)\nA,1\n", DataError, "needs a header"),
        ("Date,Description,Amount\n2024-01-02,Rent,900\n", DataError, "needs a header"),
        ("asset,shares\n", DataError, "a row for each entry"),
        ("", DataError, "empty"),
        ("asset,shares\nA,5\nB,\n", SettingsError, "row 3"),
        ("asset,shares\nA,5\nMsft,\nC,1\n", SettingsError, "row 3"),
        ("asset,shares\nAcme Corp,5\nBeta Corp,\n", SettingsError, "row 3"),
        ("asset,shares\nA,5\n,7\n", SettingsError, "row 3"),
        ("asset,shares\nA,5\n#N/A,7\n", SettingsError, "row 3"),
        ("asset,shares\nA,5\ncash,\n", SettingsError, "row 3"),
        ("asset,shares\nA,1,000\n", DataError, "more cells"),
        ("asset,shares\nA,5\nB,lots\n", DataError, "row 3, column shares"),
        ("asset,value\nA,60%\nB,40%\n", DataError, "is a weight"),
        ("asset;shares\nA;1,200\nB;5\n", DataError, "--decimal"),
        ("asset,value,currency\ncash,5,USD\ncash,7,EUR\n", DataError, "cash in EUR, USD"),
        ("asset,shares,currency\nMRK,5,USD\nMRK,7,EUR\n", DataError, "different securities"),
        ("as of,asset,shares\n2024-01-02,A,5\n2024-01-03,A,5\n", DataError, "one date"),
    ],
)
def test_a_faulty_holdings_file_is_refused(saved, text, error, message):
    with pytest.raises(error, match=message):
        read_holdings(saved(text))


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_the_stated_encoding_yields_only_to_unicode(saved, encoding):
    path = saved("asset,shares\nРомашка,100\n", encoding)
    assert read_holdings(path, ReadOptions(encoding="cp1251")).shares == {"Ромашка": 100}


@pytest.mark.parametrize(
    ("rows", "decimal", "shares"),
    [("A;1.200", "comma", 1200), ("A;1,200", "point", 1200), ("A;1.200\nB;0.5", "comma", 1.2)],
)
def test_the_stated_decimal_mark_yields_to_the_files_own(saved, rows, decimal, shares):
    options = ReadOptions(decimal=decimal, sheet="Prices", column="Close")
    assert read_holdings(saved(f"asset;shares\n{rows}"), options).shares["A"] == shares


@pytest.mark.parametrize("currency", ["KWF", "KWD"])
def test_a_thousand_fils_make_a_dinar(saved, currency):
    holdings = read_holdings(
        saved(f"asset,shares,price,value,currency\nNBK,100,900,90,{currency}\n")
    )
    assert holdings.prices == pytest.approx({"NBK": 0.9})


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Name,Value,Shares,Price,Market Currency\nZ,Zinc,90,10,9,EUR\nZ,Zeal,60,20,3,EUR",
        "Ticker,Name,Value,Shares\nZ,Zinc,90,10\nZ,Zeal,60,20",
    ],
)
def test_two_companies_with_one_ticker_and_two_prices_are_refused(saved, text):
    with pytest.raises(DataError, match="Z stands for different securities"):
        read_holdings(saved(text))
    assert read_holdings(saved(text), ignore="row 3").shares == {"Z": 10}


@pytest.mark.parametrize(
    "text",
    ["Ticker,Name,Shares\nZ,Zinc,10\nZ,Zeal,20", "Ticker,ISIN,Shares\nZ,FR01,10\nZ,ES02,20"],
)
def test_rows_of_one_ticker_that_may_be_two_companies_are_reported(saved, text):
    (warning,) = read_holdings(saved(text)).warnings
    assert "added up as Z" in warning


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Trade Type,Shares\nA,Sell to Trim,30\nB,Buy to Add,14",
        "Ticker,What,Shares\nA,Sell to Close,30\nB,Buy to Add,14",
        "Ticker,What,Shares,Date\nA,Sell - partial,30,2024-02-05\nB,Buy (new),14,2024-02-06",
    ],
)
def test_trades_are_known_by_their_verbs_however_these_go_on(saved, text):
    with pytest.raises(DataError, match="lists trades"):
        read_holdings(saved(text))
