"""Holdings in several currencies, and their files, as solve values them."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import backtest
from backtest import Holdings, SettingsError
from data_loaders import DataError
from tests.backtest.studies.currencies import (
    ASSETS,
    BY_HAND,
    DAYS,
    DOLLARS,
    FX,
    LOCAL,
    RATES,
    said,
    solve,
    write_study,
)

pytestmark = pytest.mark.slow


def test_orders_are_in_real_shares_at_unadjusted_closes():
    fields = pd.concat({"Adj Close": LOCAL[ASSETS] / 2, "Close": LOCAL[ASSETS]}, axis=1)
    euro, pound = FX.iloc[-1]
    held = Holdings(
        shares={"BA.L": 300},
        values={"ALV.DE": 40 * LOCAL["ALV.DE"].iloc[-1]},
        currencies={"ALV.DE": "EUR"},
        cash=1000,
        cash_currency="GBP",
        balances={"EUR": 9000},
    )
    advice = solve(held, fields, **DOLLARS)
    plain = Holdings(shares={"BA.L": 300, "ALV.DE": 40}, cash=1000 * pound + 9000 * euro)
    expected = solve(plain, BY_HAND[ASSETS])
    orders = advice.orders
    pd.testing.assert_frame_equal(orders[expected.orders.columns], expected.orders)
    assert orders["local_price"].to_dict() == LOCAL[ASSETS].iloc[-1].to_dict()
    assert orders["currency"].to_dict() == {"ALV.DE": "EUR", "BA.L": "GBp", "TXN": "USD"}
    assert advice.equity == pytest.approx(
        advice.cash + orders["held"] @ orders["price"] + orders["cost"].sum()
    )


def test_a_halted_holding_keeps_its_last_converted_price_and_is_not_traded():
    advice = solve(Holdings(shares={"BA.L": 100}, cash=5000), end=DAYS[42], **DOLLARS)
    assert "BA.L" not in advice.orders.index
    assert advice.equity == pytest.approx(5000 + 100 * BY_HAND["BA.L"].iloc[35])


def test_a_holding_in_another_currency_than_its_prices_is_refused():
    with pytest.raises(SettingsError, match="TXN in CHF, and its prices are taken to be in USD"):
        solve(Holdings(shares={"TXN": 5}, currencies={"TXN": "CHF"}), **DOLLARS)


def solve_file(tmp_path, rows, currency="USD", read=str, **options):
    (tmp_path / "held.csv").write_text(rows, "utf-8")
    fx = FX.assign(CADUSD=0.75, HKDUSD=0.125, JPYUSD=0.01, PLNUSD=0.25)
    options = DOLLARS | {"fx": fx, "currency": currency} | options
    return solve(read(tmp_path / "held.csv"), **options)


LAST_EURO = FX["EURUSD"].iloc[-1]


@pytest.mark.parametrize(
    ("rows", "dollars"),
    [
        ("asset,value\ncash,$8000", 8000),
        ("asset,value\ncash,HK$8000\nTXN,C$8000", 7000),
        ("asset,value\ncash,8000 zł\ncash,US$1000\ncash,500", 3500),
        ("asset,shares\ncash,C$8000", 6000),
        ("asset,value\ncash eur,8000", 8000 * LAST_EURO),
        ("asset,value,currency\ncash,4000,€\nALV.DE,4000,eur", 8000 * LAST_EURO),
        ("asset,value,currency\ncash,$8000,CAD\ncash,¥8000,JPY", 6080),
        ("asset,Market Value (USD),currency\nALV.DE,8000,EUR\ncash,1000,CAD", 9000),
        ("asset,name,value\ncash,Cash at Sterling Bank,8000", 8000),
        ("asset,value\nTXN,$1000\nALV.DE,C$8000\nTotal,$7000", 7000),
        ("asset,value\nTXN,1000 USD\ncash,HK$8000\nTotal,2000 USD", 2000),
        ("asset,value\nTXN,$1000\nTXN,1000 USD", 2000),
        ("Ending cash,BASE,6000\nEnding cash,CAD,8000\n\nasset,shares,value\nTXN,,1000", 7000),
        ("asset,value\ncash,800000 GBp", 8000 * FX["GBPUSD"].iloc[-1]),
        ("Ending cash,C$8000\nEnding cash,HK$8000\n\nasset,shares,value\nTXN,,1000", 8000),
        ("asset,value,currency\nALV.DE,8000,USD\nALV.DE,1000,", 9000),
        ("Cash balance,C$8000\n\nasset,shares,value\nTXN,,1000", 7000),
    ],
)
def test_an_amount_is_in_the_currency_that_it_names(tmp_path, rows, dollars):
    assert solve_file(tmp_path, rows).equity == pytest.approx(dollars)


@pytest.mark.parametrize(
    ("rows", "options", "text"),
    [
        ("asset,value\ncash,$8000", {"currency": "EUR"}, "--cash CODE=8000.00"),
        ("asset,value\nTXN,$8000", {"currency": "CAD"}, "may mean CAD or USD"),
        ("asset,value\ncash,¥8000", {}, "with '¥' beside it"),
        ("asset,value,currency\ncash,$8000,Canadian dollars", {}, "'Canadian dollars'"),
        ("asset,value,currency\nALV.DE,400,EUR\nALV.DE,800,", {}, r"USD \(row 3\)"),
        ("asset,Value (฿)\nTXN,8000", {}, "'฿'"),
        ("asset,value,currency\nTXN,€8000,CAD", {}, "'EUR', 'CAD'"),
        ("asset,value\ncash,10", {"cash": "USD=1,000"}, "as in USD=1000,EUR=500"),
        ("asset,value\ncash,10", {"cash": "CODE=1000"}, "as in USD=1000,EUR=500"),
        ("asset,value\ncash,HK$8000", {"read": backtest.read_holdings}, "the file's path"),
    ],
)
def test_an_amount_whose_currency_is_in_doubt_is_refused(tmp_path, rows, options, text):
    with pytest.raises(SettingsError, match=text):
        solve_file(tmp_path, rows, **options)


@pytest.mark.parametrize(
    ("rows", "code", "dollars"),
    [
        ("asset,value,Curr.\ncash,8000,CAD\ncash,1000,USD", "CAD", 7000),
        ("asset,value,Local Currency\ncash,8000,CAD", "CAD", 6000),
        ("asset,value,currency\ncash,8000,HK $\ncash,8000,CAD", "HKD", 7000),
        ("asset,value,currency\ncash,8000,$CA\ncash,8000,Canadian $", "CAD", 12000),
        ("asset,value\nCash (zloty),8000\ncash,500", "PLN", 2500),
        ("asset,shares,Value (Kč)\nTXN,0,0\ncash,,8000", "PLN", 2000),
        ("asset,shares,value\nCash CAD,0,8000", "CAD", 6000),
        ("asset,shares,price,value,currency\ncash,8000,1,6000,CAD", "USD", 6000),
        ("asset,Value ($),currency\ncash,6000,CAD", "USD", 6000),
        ("asset,value\ncash,C$8000\nmargin loan,HK$8000", "", 5000),
        ("asset,value\nTXN,C$4000\nTotal,C$8000", "", 6000),
    ],
)
def test_the_cash_that_a_refusal_suggests_is_right(tmp_path, rows, code, dollars):
    with pytest.raises((DataError, SettingsError)) as refusal:
        solve_file(tmp_path, rows)
    cash = re.search(r"--cash (\S+)", str(refusal.value))[1].replace("CODE", code)
    assert solve_file(tmp_path, rows, cash=cash).equity == pytest.approx(dollars)


def test_an_unread_column_of_currencies_can_be_named(tmp_path):
    rows = "asset,shares,value,Denomination\nTXN,,8000,CAD\ncash,,8000,HKD"
    with pytest.raises(SettingsError) as refusal:
        solve_file(tmp_path, rows)
    columns = shlex.split(str(refusal.value).splitlines()[-1])[-1]
    assert solve_file(tmp_path, rows, holdings_columns=columns).equity == pytest.approx(7000)


@pytest.mark.parametrize(
    ("title", "assets", "is_warned"),
    [("", ASSETS, True), ("All amounts in EUR\n", ["TXN"], True), ("", ["TXN"], False)],
)
def test_an_amount_with_no_currency_is_named_beside_any_other(tmp_path, title, assets, is_warned):
    advice = solve_file(tmp_path, f"{title}asset,value\nTXN,$500\ncash,8000", assets=assets)
    named = re.search(r"8,000.00 of cash \(row \d\), 500.00 of TXN", " ".join(advice.warnings))
    assert bool(named) == is_warned


def test_cash_by_currency_needs_no_file_but_an_accounts_currency():
    cash = {"usd": 1000, "EUR": 500}
    assert solve(None, cash=cash, **DOLLARS).equity == pytest.approx(1000 + 500 * LAST_EURO)
    with pytest.raises(SettingsError, match="Give --currency"):
        solve(None, cash=cash)


def test_the_given_cash_settles_a_shared_sign_and_shares_need_none(tmp_path):
    rows = "asset,shares,price,value\nTXN,10,$100,$1000\ncash,,,$8000"
    advice = solve_file(tmp_path, rows, "EUR", cash=7000)
    assert advice.equity == pytest.approx(7000 + 10 * LOCAL["TXN"].iloc[-1] / LAST_EURO)


def test_a_brokers_export_in_several_currencies(cli):
    allianz, bae = LOCAL.iloc[-1, :2]
    Path("held.csv").write_text(
        "Symbol,Quantity,Price,Value,Currency\n"
        f"ALV.DE,10,{allianz:.2f},{10 * allianz:.2f},EUR\nBA.L,200,{bae:.2f},{2 * bae:.2f},GBX\n"
        "Cash,,,500,EUR\nCash,,,700,USD\n"
    )
    line = f"solve {write_study()} --strategy equal_weight --holdings held.csv"
    found = json.loads(cli(line, "--json").out)
    cash = 700 + 500 * FX["EURUSD"].iloc[-1]
    assert found["equity"] == pytest.approx(BY_HAND.iloc[-1, :2] @ [10, 200] + cash)
    assert found["currency"] == "USD"
    assert [each[:28] for each in found["warnings"]] == [
        "The cash includes 500.00 EUR",
        "The orders are sized at the ",
    ]
    assert [each["amount"] for each in found["balances"]] == [500, 700]
    printed = cli(line, "--cash", "USD=1000,EUR=250").out
    assert f"{bae:,.4f}  GBp" in printed
    assert re.search(rf"EUR +250.00 +{LAST_EURO:.6g} +{250 * LAST_EURO:.2f}", printed)


def test_a_currency_for_an_asset_that_is_not_held_is_warned_of():
    held = Holdings(values={"TXN": 1000}, currencies={"TXM": "EUR"})
    assert said(solve(held, **DOLLARS), "a currency for TXM")


def test_a_row_named_cash_is_not_told_to_take_that_name(tmp_path):
    with pytest.raises(SettingsError, match="its price made it read as a stock"):
        solve_file(tmp_path, "asset,shares,price,currency\nCash,1000,2,EUR")


def test_a_value_that_may_be_converted_already_is_named(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text("asset,currency,local value,market value\nALV.DE,EUR,1000,1100\n")
    assert said(solve(path, **DOLLARS), "The value of ALV.DE is taken as 1,100.00 EUR")


def test_a_total_that_shows_the_cash_to_be_converted_already_is_named(tmp_path):
    rows = "Symbol,Quantity,Value\nTXN,100,12500\nEUR Cash,,1250\nUSD Cash,,1000\nTotal,,14750\n"
    assert said(solve_file(tmp_path, rows), "adds up the amounts as they stand")


def test_a_total_in_one_currency_is_not_compared_with_rows_in_another(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text("Total value,1234 USD\n\nasset,value,currency\nALV.DE,1000,EUR\n")
    assert solve(path, **DOLLARS).equity == pytest.approx(1000 * RATES["ALV.DE"].iloc[-1])


def test_pounds_may_follow_their_amount(tmp_path):
    path = tmp_path / "positions.csv"
    path.write_text("asset,value\ncash,100 GBP\n")
    assert solve(path, **DOLLARS).equity == pytest.approx(100 * FX["GBPUSD"].iloc[-1])


def test_without_a_currency_pence_are_not_added_to_pounds():
    holdings = backtest.Holdings(
        values={"BA.L": 1e5}, currencies={"BA.L": "GBX"}, cash=1000, cash_currency="GBP"
    )
    with pytest.raises(backtest.SettingsError, match="in GBX; the cash in GBP"):
        backtest.solve(LOCAL[["BA.L"]], "equal_weight", window=20, holdings=holdings)


def test_a_total_of_cash_is_not_more_cash(tmp_path):
    rows = "asset,value,currency\nCash,1000,USD\nCash,500,USD\nTotal cash,1500,USD\n"
    with pytest.raises(DataError, match="--ignore 'row 4'"):
        solve_file(tmp_path, rows)
    assert solve_file(tmp_path, rows, ignore="row 4").equity == 1500


@pytest.mark.parametrize(
    "more", ["Cash: 1000 EUR", "Margin balance: -100", "Cash balances\nCurrency,Amount\nEUR,1000"]
)
def test_cash_outside_any_known_layout_is_warned_of(tmp_path, more):
    advice = solve_file(tmp_path, f"asset,value,currency\nCash,500,USD\n\n{more}\n")
    assert said(advice, "not accounted for")


@pytest.mark.parametrize(
    "rows",
    ["Cash,,-500\nTotal cash,,-500", "Cash,,500\nFree cash,,400", "SPAXX,700,700\nTotal cash,,700"],
)
def test_cash_that_may_restate_other_cash_is_refused(tmp_path, rows):
    with pytest.raises(DataError, match="may restate the other cash"):
        solve_file(tmp_path, f"asset,shares,value\nTXN,10,\n{rows}\n")


def test_an_account_of_only_foreign_cash_gets_a_warning(tmp_path):
    (tmp_path / "held.csv").write_text("asset,value,currency\ncash,1000000,JPY\n")
    assert said(solve(tmp_path / "held.csv", BY_HAND[["TXN"]]), "are taken to be in that too")


@pytest.mark.parametrize(
    "rows",
    [
        "Symbol,Quantity,Currency,Base Market Value\nALV.DE,20,EUR,1250\nCash,,EUR,500\n",
        "Symbol,Quantity,Currency,Local Value,Value\nALV.DE,20,EUR,1000,1250\nCash,,EUR,400,500\n",
    ],
)
def test_foreign_cash_in_a_column_of_converted_values_is_refused(tmp_path, rows):
    with pytest.raises(SettingsError, match="may have converted it already"):
        solve_file(tmp_path, rows)
