"""Cash in any layout is read rightly, or is named in a warning or a refusal."""

from pathlib import Path

import pytest

from data_loaders import DataError
from data_loaders.accounts.choices import Choices
from data_loaders.accounts.positions import read_account
from data_loaders.accounts.sheets import EntryError

EXPORTS = Path(__file__).parent / "exports"
POSITIONS = "\nSymbol,Quantity,Currency\nALV,10,EUR\n"
RARE_CODE = """Account Information,Header,Field Name,Field Value
Account Information,Data,Base Currency,USD
Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,
Cash Report,Data,Ending Cash,Base Currency Summary,100,100,0,
Cash Report,Data,Ending Cash,ISK,5000,5000,0,
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Close Price,Value
Open Positions,Data,Summary,Stocks,EUR,ALV,10,200,2000
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **choices):
        (tmp_path / "held.csv").write_text(text, "utf-8")
        return read_account(tmp_path / "held.csv", None, Choices(currency="USD", **choices))

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"Cash balance,1000 USD\nCash balance (EUR),2500\n{POSITIONS}",
        f"Cash balance,1000 USD\nEUR cash,2500\n{POSITIONS}",
        f"Cash balance,1000 USD,2500 EUR\n{POSITIONS}",
        f"Cash balance,1000 USD,2500 USD\n{POSITIONS}",
        f"Cash balance,1000,USD,2500,EUR\n{POSITIONS}",
        f"Cash balance,1000 USD\nCash held in EUR,2500\n{POSITIONS}",
        f"Cash,Currency\n1000,EUR\n2500,USD\n{POSITIONS}",
        f"Cash,0 USD,2500 EUR\n{POSITIONS}",
        f"Cash USD,Cash EUR\n1000,2500\n{POSITIONS}",
        f"Cash balance (EUR),1000\n{POSITIONS}cash,1000,USD",
        "asset,shares,Value USD,Value EUR\nALV,10,,\ncash,,1000,2500",
        "asset,shares,Value USD,Value EUR\nALV,10,,2000\nTXN,1,100,\ncash,,1000,2500",
        "asset,shares,price,currency\nALV,10,200,EUR\ncash,1,2000,USD",
    ],
)
def test_cash_that_is_not_accounted_for_is_asked_for_with_no_figures(read, text):
    with pytest.raises(DataError, match=r"--cash USD=\.\.\.,EUR=\.\.\.$"):
        read(text)
    assert read(text, cash={"USD": 1, "EUR": 2}).all_cash == {"USD": 1, "EUR": 2}


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (f"{POSITIONS}\nCurrency,Cash balance\nEUR,1000\nUSD,2500", "EUR=1000.00,USD=2500.00"),
        (
            "Cash,1000,EUR\n\nSymbol,Name,Quantity,Price,Value,Currency\n"
            "ALV,Allianz,10,200,2000,EUR\nSWVXX,Money Market,1000,1,1000,USD",
            "EUR=1000.00,USD=1000.00",
        ),
        (
            "Symbol,Quantity,Currency,Local value,Currency,Base value\n"
            "ALV,10,EUR,2000,USD,4000\nCash,,EUR,1000,USD,2000",
            "CODE=1000.00",
        ),
    ],
)
def test_a_remedy_with_figures_has_every_balance(read, text, flag):
    with pytest.raises((DataError, EntryError), match=f"--cash {flag}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cash", "is_warned"),
    [
        (RARE_CODE, {"ISK": 5000}, True),
        (f"Cash balance,$1000\nSettled cash,$900\n{POSITIONS}", {"USD": 1000}, True),
        (f"Cash balance,1000 USD,0 EUR\n{POSITIONS}", {"USD": 1000}, False),
        (
            "asset,shares,Value USD,Value EUR\nALV,10,4000,2000\ncash,,1000,500",
            {"USD": 1000},
            False,
        ),
        (f"As of,31.12.2024\n{POSITIONS}cash,500,EUR", {"EUR": 500}, False),
        ("asset,value,Acquired\ncash,$500,31.12.2024", {"USD": 500}, False),
        (f"{POSITIONS}cash,500,EUR\ncash,700,USD", {"EUR": 500, "USD": 700}, False),
        ("asset,shares,price,value\nTXN,1,$9,$9\ncash,50,$1,$50", {"USD": 50}, False),
    ],
)
def test_only_an_amount_that_was_not_counted_gets_a_warning(read, text, cash, is_warned):
    account = read(text)
    assert account.all_cash == cash
    assert any("not accounted for" in each for each in account.warnings) == is_warned


@pytest.mark.parametrize(
    "name", ["degiro", "fidelity", "flex_query", "interactive_brokers", "schwab", "vanguard"]
)
def test_a_brokers_export_has_the_same_cash_under_a_currency(name):
    plain = read_account(EXPORTS / f"{name}.csv", None, Choices())
    account = read_account(EXPORTS / f"{name}.csv", None, Choices(currency="USD"))
    assert account.cash == plain.cash


def test_a_balance_that_the_file_does_not_convert_is_not_said_to_be_at_its_rates(read):
    account = read("asset,value,currency,Value (USD)\ncash,1000,EUR,\ncash,1000,USD,1000")
    assert account.all_cash == {"EUR": 1000, "USD": 1000}
    assert not any("exchange rates" in each for each in account.warnings)


PLAIN = "asset,shares,value\nTXN,10,1000\n"


@pytest.mark.parametrize(
    ("line", "is_warned"),
    [
        ("Guthaben,300", True),
        ("COST,7", True),
        ("Depotnummer,9876543", False),
        ("Margin loan,500", True),
        ("Money market: 500", True),
        ("Owner: Me,Type: Joint,Since: 2020-01-02,You owe $300", True),
        ("Total cash: 500", False),
        ("Net worth,1500", False),
        ("Unrealized gain,$12.50", False),
        ("Account number: 12345678", False),
        ('"Positions in USD as of March 4, 2024 at 09:15"', False),
    ],
)
def test_an_amount_outside_the_table_is_named_unless_it_is_explained(saved, line, is_warned):
    account = read_account(saved(f"{line}\n\n{PLAIN}Cash,,500"), None, Choices())
    assert account.cash == 500
    assert ["in row 1:" in each for each in account.warnings] == [True] * is_warned


@pytest.mark.parametrize(
    ("text", "cash", "ignored", "remedied"),
    [
        (f"{PLAIN}Total cash,,500\nMargin loan,,-200", 300, "row 4", 500),
        (f"{PLAIN}Cash and equivalents,,700\nCash,,500\nSweep,,200", 1400, "row 4,row 5", 700),
        (f"Cash balance,700\n\n{PLAIN}SPAXX,200,200", 900, "row 5", 700),
    ],
)
def test_cash_that_may_include_other_cash_is_added_with_a_remedy(
    saved, text, cash, ignored, remedied
):
    account = read_account(saved(text), None, Choices())
    assert account.cash == cash
    assert [each.endswith(f"--ignore '{ignored}'") for each in account.warnings] == [True]
    account = read_account(saved(text), None, Choices(ignore=frozenset(ignored.split(","))))
    assert (account.cash, account.warnings) == (remedied, [])


def test_a_refusal_that_offers_figures_names_what_they_lack(saved):
    with pytest.raises(DataError, match=r"(?s)--cash 500\.00.*cash or debt in row 2"):
        read_account(saved(f"Cash,500\nBorrowed: 200\n\n{PLAIN}"), None, Choices())


def test_no_refusal_offers_to_ignore_all_the_cash(saved):
    with pytest.raises(DataError, match=r"with --cash\.$"):
        read_account(saved(f"{PLAIN}Total cash,,500\nSettled cash,,400"), None, Choices())


def test_a_total_of_cash_that_has_no_rows_is_named(saved):
    text = "Symbol,Qty,Value,Currency\nA,1,5,USD\nB,1,5,EUR\nCash total,,500,USD"
    warning, unchecked = read_account(saved(text), None, Choices()).warnings
    assert "row 4 could not be checked" in unchecked
    assert "not accounted for in row 4" in warning
