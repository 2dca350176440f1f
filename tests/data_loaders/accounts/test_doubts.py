"""A reading that the file does not prove is named."""

import pytest

import backtest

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
    ],
)
def test_a_doubtful_row_is_named(read, text, words):
    assert any(words in each for each in read(text).warnings)


@pytest.mark.parametrize(("heading", "kind"), [("Type", "CFD"), ("Asset Class", "Equity Swap")])
def test_exposure_is_not_counted_as_shares(read, heading, kind):
    held = read(f"Symbol,{heading},Quantity\nAAPL,Stock,100\nXOM,{kind},200\n")
    assert dict(held.shares) == {"AAPL": 100}


def test_a_stock_at_one_dollar_is_no_fund_of_money(read):
    held = read("Symbol,Description,Quantity,Price,Value\nMNY,MoneyHero Ltd,5000,1.00,5000\n")
    assert (dict(held.shares), held.cash) == ({"MNY": 5000}, 0)
