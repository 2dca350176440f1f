"""Money in a file of holdings reaches the orders, or the user is told why it does not."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import backtest
from backtest.errors import SettingsError
from data_loaders import DataError

DAYS = pd.bdate_range("2024-01-01", periods=30)
WALK = np.random.default_rng(0).normal(0, 0.01, (30, 4)).cumsum(0)
PRICES = pd.DataFrame(
    np.exp(WALK - WALK[-1]) * [100, 110, 70, 40], DAYS, ["A", "COP", "CASH", "USD"]
)
HEAD = "Symbol,Quantity,Price,Value"
HELD = f"{HEAD}\nA,10,100,1000\n"
NAV = (
    "Net Asset Value,Header,Asset Class,Current Total\nNet Asset Value,Data,Cash,70\n"
    "Net Asset Value,Data,Total,{}\nOpen Positions,Header,Symbol,Quantity,Close Price,Value\n"
    "Open Positions,Data,A,10,100,1000\nDividends,Header,Date,Amount\nDividends,Data,2024-01-05,9"
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "held.csv"


def solve(path, text, **options):
    path.write_text(text, "utf-8")
    return backtest.solve(
        PRICES, "equal_weight", holdings=str(path), window=20, end=DAYS[-1], lot=0.001, **options
    )


def read(path, text, **options):
    path.write_text(text, "utf-8")
    return backtest.read_holdings(path, **options)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (f"Sweep balance as of 04/19/2024: $8000.00\n\n{HELD}", "row 1"),
        (f"High Yield Savings,8000\n\n{HELD}", "row 1"),
        (f"Total value as of 04/19/2024,8000\n\n{HELD}", "row 1"),
        (f"{HELD}\nMargin 2000", "row 4"),
        (f"{HELD}Cash,,,500\n\nAccount 2\nCash balance: 500", "row 6"),
        (f"{HELD}\nDate,Currency,Ending Cash\n2024-04-19,USD,7000", "row 5"),
        (f"{HELD}\nAccount 2\n{HEAD},Cost\nA,10,100,1000,900", "table at row 5"),
        (f"{HEAD},Cash Balance\nA,10,100,1000,7000", "column Cash Balance"),
        (f"{HEAD},Cash\nA,10,100,1000,\nTotal,,,1000,7000", "column Cash"),
        (f"{HEAD},Total Value\nA,10,100,1000,8000", "column Total Value"),
        (f"{HELD}\nAccount 2\nSymbol,Quantity,Date\nA,10,2024-01-02", "table at row 5"),
        (f"{HELD}\nCash ７０００", "row 4"),
        (NAV.format(1071), "section Net Asset Value,section Dividends"),
    ],
)
def test_one_warning_names_what_was_not_used_and_its_flag_ends_it(path, text, part):
    [warning] = read(path, text).warnings
    assert "counts as 1 position and" in warning
    assert warning.endswith(f"--ignore '{part}'")
    assert not read(path, text, ignore=part).warnings


def test_another_sheet_is_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["asset", "shares"])
    book.active.append(["A", 10])
    book.create_sheet("Bank").append(["Savings", 7000])
    book.save(path := tmp_path / "held.xlsx")
    assert "in sheet Bank." in backtest.read_holdings(path).warnings[0]
    assert not backtest.read_holdings(path, ignore="sheet Bank").warnings


def test_a_statement_is_proved_by_its_own_worth(path):
    assert not read(path, NAV.format(1070)).warnings


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (f"{HELD}Cash,,,500\nCash (JPY),,,70000", "--currency"),
        (f"{HELD}Cash,,,500\nCash (Euro),,,700", "--currency"),
        (f"{HELD}Cash,,,$500\nCash,,,€700", "--currency"),
        (f"{HELD}Cash,,,$500\nCash,,,HK$7000", "--currency"),
        ("asset,value\nA,$1000\nCOP,€2000", "--currency"),
        ("Symbol,Quantity,Value,Debit\nA,10,1000,\nCash,,,300", "--cash -300.00"),
        ("Symbol,Quantity,Value,Dr/Cr\nA,10,1000,\nCash,,300,DR", "--cash -300.00"),
        ("Symbol,Quantity,Value,D/C\nA,10,1000,\nCash,,300,D", "--cash -300.00"),
        (f"Cash balance (DR),300\n\n{HELD}", "--cash -300.00"),
        (f"{HELD}Cash,,,300 DR", "with --cash"),
    ],
)
def test_money_that_would_be_misread_is_refused(path, text, remedy):
    with pytest.raises((DataError, SettingsError), match=remedy):
        solve(path, text)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        (f"{HELD}COP,10,,", "row COP is read as cash"),
        (f"{HELD}CASH,10,,", "row CASH is read as cash"),
        ("asset,shares\nA,10\nUSD,500", "row USD is read as shares"),
        (f"{HELD}\nLiabilities\nCash,,,200", "counts as cash in hand"),
        (f"{HELD}Cash (JPY),,,70000", "taken to be in that too"),
        ("Symbol,Quantity\nA,10\n\nTotal value:,1000", "could not be checked"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(path, text, phrase):
    assert any(phrase in each for each in solve(path, text).warnings)


@pytest.mark.parametrize(
    ("text", "cash"), [(f"Savings,8000\n\n{HELD}Cash,,,500", 8500), (f"{HELD}Cash,,,500 DR", -500)]
)
def test_the_given_cash_ends_the_doubt(path, text, cash):
    holdings = read(path, text, cash=cash)
    assert (holdings.cash, holdings.warnings) == (cash, ())


def test_a_plain_balance_is_no_summary_of_the_others(path):
    fx = pd.DataFrame({"EURUSD": 1.25, "GBPUSD": 1.5}, DAYS)
    text = f"Cash balance,900\nCash balance,500,EUR\nCash balance,500,GBP\n\n{HELD}"
    advice = solve(path, text, currency="USD", currencies=dict.fromkeys(PRICES, "USD"), fx=fx)
    assert advice.equity == pytest.approx(1000 + 900 + 625 + 750)
