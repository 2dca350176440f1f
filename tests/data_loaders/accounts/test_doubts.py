"""A reading that the file does not prove is named."""

import shlex

import openpyxl
import pytest

import backtest
from data_loaders import ReadOptions

STOCKS = "Symbol,Quantity,Price,Value\nAAPL,100,100,10000\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "held.csv").write_text(text)
        return backtest.read_holdings(tmp_path / "held.csv")

    return from_text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Symbol,Quantity,Acquired,Cost Basis\nAAPL,100,Various,5000\nAAPL,100,3/1/2022,9000\n",
            "taken to restate",
        ),
        ("asset,shares,value\nAAPL,100,\ncash,,5000\nSavings,,5000\n", "taken for a total"),
        ("As of,Symbol,Quantity\n2023-02-24,XOM,200\n2023-03-24,AAPL,100\n", "are as of"),
        ("Symbol,Put/Call,Strike,Quantity\nAAPL,,,100\nAAPL,Call,120,-1\n", "terms of an option"),
        (STOCKS + "Cash,,,500\nCash (previous day),,,300\n", "added to the other cash"),
        (
            "Symbol,Description,Quantity,Value\nAAPL,Apple,1,100\nCash,Japanese Yen,,9000\n"
            "Cash,US Dollar,,500\n",
            "speak of Japanese Yen",
        ),
        (STOCKS + "\nCash: R15000\n", "R15000"),
        ("Account Name,Symbol,Quantity,Value\nIRA,AAPL,1,100\nRoth,Cash,,50\n", "2 accounts"),
        ("Acct,Symbol,Quantity\nIRA,AAPL,300\nJoint,AAPL,100\n", "2 accounts"),
        ("Symbol,Acquired,Quantity\nAAPL,2020-01-02,100\n,2021-03-04,100\n", "taken to restate"),
        (
            "Symbol,Acquired,Quantity\nAAPL,2020-01-02,100\n,2021-03-04,50\n,2022-03-04,50\n",
            "taken to restate",
        ),
        ("Symbol,Quantity\nAAPL,60\nKO,5\nAAPL,40\nAAPL,100\n", "as many shares as rows 2, 4"),
        ("Symbol,Quantity,Type\nAAPL,300,Long\nAAPL,100,Short\n", "are netted"),
        (STOCKS + "AAPL,10,985,9850\n", "value it differently"),
        ('Symbol,Stück,Einstandskurs\nAAPL,1.200,"125,50"\n', "read with a decimal point"),
    ],
)
def test_a_doubtful_row_is_named(read, text, words):
    assert any(words in each for each in read(text).warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Symbol,Quantity,Order\nAAPL,300,Buy\nAAPL,100,Sell\n", "column Order (Buy, Sell)"),
        ("Symbol,Quantity,Status\nAAPL,300,Open\nXOM,200,Sold\n", "column Status (Open, Sold)"),
        ("Symbol,Quantity,Sell Date\nAAPL,300,\nXOM,200,2024-05-06\n", "column Sell Date"),
        ("Valued,Symbol,Value\n2026-11-30,Cash,20\n2026-12-18,Cash,25\n", "column Valued"),
        (STOCKS + "\nClosed positions\nXOM,200,100,20000\n", "under 'Closed positions'"),
        ("Symbol,Type,Quantity\nAAPL,Stock,300\nXOM,Warrant,20\n", "is called 'Warrant'"),
    ],
)
def test_words_that_are_not_understood_are_named_until_the_remedy_is_typed(tmp_path, text, words):
    path = tmp_path / "held.csv"
    path.write_text(text)
    [warning] = [each for each in backtest.read_holdings(path).warnings if words in each]
    [remedy] = shlex.split(warning.rpartition("--ignore")[2])
    assert not backtest.read_holdings(path, ignore=remedy).warnings


def test_words_for_ordinary_holdings_get_no_warning(read):
    header = "Symbol,Sector,Asset Class,Term,Quantity\n"
    assert not read(header + "AAPL,IT,Common Stock,Long,3\nVTI,,ETF,,2\n").warnings


def test_a_total_under_its_lots_is_not_counted_again(read):
    held = read(
        "Symbol,Acquired,Quantity\nKO,,5\nAAPL,2024-03-04,60\nAAPL,2024-05-04,40\nAAPL,Total,100\n"
    )
    assert dict(held.shares) == {"AAPL": 100, "KO": 5}


def test_a_value_gives_the_price_that_is_checked_against_the_close(read):
    assert read("Symbol,Quantity,Value\nKO.L,10000,6000\n").prices == {"KO.L": 0.6}


@pytest.mark.parametrize(("decimal", "shares"), [(None, 1.2), ("comma", 1200)])
def test_text_in_a_workbook_may_group_thousands_with_a_point(tmp_path, decimal, shares):
    book = openpyxl.Workbook()
    for row in (["Symbol", "Stück", "Kurs"], ["AAPL", "1.200", "125,00"]):
        book.active.append(row)
    book.save(tmp_path / "held.xlsx")
    held = backtest.read_holdings(tmp_path / "held.xlsx", ReadOptions(decimal=decimal))
    assert held.shares == {"AAPL": shares}
    assert any("--decimal comma" in each for each in held.warnings)


@pytest.mark.parametrize(("heading", "kind"), [("Type", "CFD"), ("Asset Class", "Equity Swap")])
def test_exposure_is_not_counted_as_shares(read, heading, kind):
    held = read(f"Symbol,{heading},Quantity\nAAPL,Stock,100\nXOM,{kind},200\n")
    assert dict(held.shares) == {"AAPL": 100}


def test_a_stock_at_one_dollar_is_no_fund_of_money(read):
    held = read("Symbol,Description,Quantity,Price,Value\nMNY,MoneyHero Ltd,5000,1.00,5000\n")
    assert (dict(held.shares), held.cash) == ({"MNY": 5000}, 0)
