"""Invented accounts, in the shapes that brokers and funds export."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

from backtest import Holdings, read_holdings
from data_loaders import DataError, ReadOptions

EXPORTS = Path(__file__).parent / "exports"
# Each file's holdings, and a phrase from each warning that it must give.
EXPECTED = {
    "schwab": (
        Holdings(
            shares={"AAPL": 1100.5, "XOM": -20},
            values={"AAPL 06/21/2024 150.00 C": -250},
            cash=11_900.5,
        ),
        ["2 tables", "by value"],
    ),
    "fidelity": (
        Holdings(shares={"AAPL": 100.125, "CASH": 10}, values={"912828ZZ0": 9550}, cash=2680.25),
        ["-120.00 of pending", "by value"],
    ),
    "vanguard": (Holdings(shares={"VTI": 12.345, "BND": 30}, cash=1500.5), ["table at row 8"]),
    "interactive_brokers": (
        Holdings(
            shares={"SAP": 10, "AAPL": 100, "XOM": -1050},
            values={"AAPL 21JUN24 100 P": 250},
            cash=-1200.5,
        ),
        ["balances in EUR, USD", "section Trades", "could not be checked", "by value"],
    ),
    "flex_query": (Holdings(shares={"AAPL": 100, "XOM": -50}, cash=700.25), ["ESH4"]),
    "degiro": (
        Holdings(shares={"US0378331005": 100, "GB0000000001": 200}, cash=2510),
        ["balances in USD"],
    ),
    "ishares": (Holdings(shares={"AAPL": 10_000, "SUM": 12_500}, cash=50_000), ["ESH4"]),
    "spdr": (Holdings(shares={"AAPL": 10_000, "XOM": 5000}, cash=23_000.5), []),
}


def rows_of(name):
    with (EXPORTS / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_gives_its_positions_and_cash(name):
    holdings, (expected, phrases) = read_holdings(EXPORTS / f"{name}.csv"), EXPECTED[name]
    assert holdings == expected
    assert len(holdings.warnings) == len(phrases), holdings.warnings
    assert all(map(str.__contains__, holdings.warnings, phrases)), holdings.warnings


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.parametrize("form", ["workbook", "tabs", "padded", "spaced", "tight"])
def test_an_export_reads_the_same_when_saved_again(tmp_path, saved, name, form):
    rows = rows_of(name)
    if form == "workbook":
        book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
        book.active.append(["A cover sheet"])
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(path)
    else:
        width, text = max(map(len, rows)), io.StringIO()
        rows = {
            "tabs": rows,
            "padded": [row + [""] * (width - len(row)) for row in rows],
            "spaced": [each for row in rows for each in (row, [])],
            "tight": [row for row in rows if "".join(row).strip()],
        }[form]
        csv.writer(text, delimiter="\t" if form == "tabs" else ";").writerows(rows)
        path = saved(text.getvalue(), "utf-16")
    assert read_holdings(path) == EXPECTED[name][0]


def test_prices_and_currencies_are_those_of_one_share():
    holdings = read_holdings(EXPORTS / "degiro.csv")
    assert holdings.prices == {"US0378331005": 125, "GB0000000001": 4.5}
    assert holdings.currencies == {"US0378331005": "USD", "GB0000000001": "GBP"}
    assert holdings.cash_currency == "EUR"
    assert read_holdings(EXPORTS / "interactive_brokers.csv").cash_currency == "USD"


def test_the_notes_account_for_the_rows_that_are_not_positions():
    notes = " ".join(read_holdings(EXPORTS / "interactive_brokers.csv").notes)
    assert "'Open Positions' at row 15" in notes
    assert "'Close Price' as the price" in notes
    assert "rows 20, 21, as lots" in notes
    assert "rows 17, 18, 23, 24, 27, as totals" in notes
    assert "closing balance in row 11" in notes


@pytest.mark.parametrize(
    "header",
    [
        "Product,Symbol/ISIN,Amount,Closing,Local value,Value in EUR",
        "Produit,Ticker/ISIN,Quantité,Clôture,Devise,Montant en EUR",
        "Produkt,Symbol/ISIN,Anzahl,Schlusskurs,Wert,Wert in EUR",
        "Producto,Symbol/ISIN,Cantidad,Precio de,Valor local,Valor en EUR",
        "Prodotto,Codice,Quantità,Ultimo,Valore,Valore in EUR",
        "Produto,Ticker/ISIN,Quant.,Preço,Valor,Valor em EUR",
        "Produkt,Symbol/ISIN,Suma,Kurs,Lokalna wartość,Wartość w EUR",
    ],
)
def test_headings_in_other_languages(saved, header):
    rows = """
CASH & CASH FUND & FTX CASH (EUR),,,,EUR 2500.00,"2500,00"
A PENNY STOCK,US0000000001,3380,"0,23",USD 788.55,"720,19"
"""
    holdings = read_holdings(saved(header + rows))
    assert holdings == Holdings(shares={"US0000000001": 3380}, cash=2500)
    assert (holdings.currencies, holdings.warnings) == ({"US0000000001": "USD"}, ())


@pytest.mark.parametrize(
    "text",
    [
        "Date,Action,Symbol,Quantity,Price,Amount\n01/02/2024,Buy,A,10,$5.00,-$50.00\n",
        "Run Date,Action,Symbol,Quantity\n01/02/2024,YOU BOUGHT A CORP (A) (Cash),A,10\n",
        "symbol,side,qty\nA,buy,10\nB,sell,5\n",
        "symbol,b/s,qty\nA,B,10\nB,S,5\n",
        "Datum;Typ;ISIN;Stück\n02.01.2024;Kauf;DE0000000001;10\n",
        "Date,What,Ticker,Shares\n2024-01-02,Bought,A,10\n2024-01-03,Sold,B,3\n",
        "Date,Product,ISIN,Quantity,Price,Value\n02-01-2024,A,US0000000001,10,5,-50\n",
        "date,ticker,shares\n2024-01-02,A,10\n2024-02-01,A,-4\n",
        "Trades,Header,Symbol,Quantity,T. Price,Proceeds\nTrades,Data,A,10,5,-50\n",
    ],
)
def test_a_list_of_trades_is_refused(saved, text):
    with pytest.raises(DataError, match="lists trades, not positions"):
        read_holdings(saved(text))


def test_a_statement_without_positions_is_refused(saved):
    rows = [row for row in rows_of("interactive_brokers") if row[0] != "Open Positions"]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    with pytest.raises(DataError, match="lists trades"):
        read_holdings(saved(text.getvalue()))


def test_one_sheet_is_read_and_its_numbers_ignore_the_stated_mark(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Last month")):
        sheet.append(["Ticker", "Shares"])
        sheet.append(["A", 1.125])
    book.save(tmp_path / "h.xlsx")
    holdings = read_holdings(tmp_path / "h.xlsx", ReadOptions(decimal="comma"))
    assert holdings.shares == {"A": 1.125}
    assert "Last month may hold positions too" in holdings.warnings[0]


LAYOUTS = {
    "a quantity beside a value in another currency": """\
Namn;Kortnamn;Volym;Marknadsvärde;GAV (SEK);Valuta
Alfa Works;A;100;105000,00;900,00;USD
Likvider;cash;;70,00;;
""",
    "a currency after each amount": """\
ISIN;Stück/Nominale;Einstandskurs;Währung;Bewertungskurs;Währung;Kurswert;Währung
A;100;4,00;EUR;5,00;USD;450,00;EUR
Barbestand;;;;;;70,00;EUR
;;Depot-Gesamtwert;;;;520,00;EUR
""",
    "figures under the table": """\
Instrument,Qty,Days,Trade Price,Mark,P/L Open
A,+100,,4.00,5.00,$100.00
ALFA WORKS INC COM,+100,,4.00,5.00,$100.00

Cash & Sweep Vehicle,$70.00
OVERALL P/L YTD,$12.00
""",
    "a security's number beside its description": """\
Security #,Symbol,CUSIP #,Security Description,Quantity,Price ($),Value ($)
11AA1,A,000000101,ALFA WORKS INC,100,5.00,500.00
22BB2,--,990000009,XY DEPOSIT PROGRM,70,1.00,70.00
""",
    "the cash in a summary": """\
Net Asset Value,Header,Asset Class,Prior Total,Current Total
Net Asset Value,Data,Cash,900,70
Net Asset Value,Data,Total,900,570
Open Positions,Header,Symbol,Quantity,Close Price,Value
Open Positions,Data,A,100,5,500
""",
    "rows for the account and its sections": """\
Symbol/CUSIP,Description,Quantity,Price,Beginning Value,Ending Value
Z00000001
Stocks
A,ALFA WORKS INC,100,5.00,480.00,500.00
Subtotal of Stocks,,,,,500.00
Z00000001
Core Account
QXXXQ,FDIC INSURED DEPOSIT,70,1.00,60.00,70.00
Subtotal of Core Account,,,,,70.00
""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(saved, layout):
    holdings = read_holdings(saved(LAYOUTS[layout]))
    assert (holdings, holdings.warnings) == (Holdings(shares={"A": 100}, cash=70), ())


def test_a_price_has_the_currency_of_its_own_column(saved):
    beside = LAYOUTS["a currency after each amount"]
    named = "Symbol,Qty,Book Value Currency,Market Price Currency,Market Price\nA,100,CAD,USD,5"
    for text in (beside, named):
        assert read_holdings(saved(text)).currencies == {"A": "USD"}


def test_a_note_says_that_a_money_fund_may_have_to_be_sold(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text("Symbol,Quantity,Price,Market Value\nKO,10,60,600\nABCXX,500,1,500\n")
    holdings = read_holdings(path)
    assert holdings.cash == 500
    assert any(note.startswith("The orders may spend ABCXX. Sell") for note in holdings.notes)
