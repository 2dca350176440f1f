"""Studies in an account's currency, against the same studies on prices converted by hand."""

import json
import re
import shlex
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from backtest import Holdings, SettingsError
from data_loaders import DataError
from data_loaders.yahoo.history import cache_file
from tests.samples import random_prices

pytestmark = pytest.mark.slow

LOCAL = random_prices(3, bars=70, assets=4).set_axis(["ALV.DE", "BA.L", "TXN", "DAX"], axis=1)
LOCAL["BA.L"] *= 10
LOCAL.iloc[[30, 44], [0, 3]] = np.nan  # holidays
LOCAL.iloc[36:43, 1] = np.nan  # a halt
DAYS = LOCAL.index
FX = random_prices(4, bars=70, assets=2).set_axis(["EURUSD", "GBPUSD"], axis=1) / [90, 80]
CURRENCIES = {"ALV.DE": "EUR", "BA.L": "GBp", "TXN": "USD", "DAX": "EUR"}
RATES = pd.DataFrame(
    {"ALV.DE": FX["EURUSD"], "BA.L": FX["GBPUSD"] / 100, "TXN": 1.0, "DAX": FX["EURUSD"]}
)
BY_HAND = LOCAL * RATES
ASSETS = ["ALV.DE", "BA.L", "TXN"]
DOLLARS = {"currency": "USD", "currencies": CURRENCIES, "fx": FX}
VOLUMES = 0 * LOCAL + 5e4


def run(prices, **options):
    usual = {"window": 20, "rebalance": 5, "baselines": False, "jobs": 1, "tearsheets": False}
    return backtest.run(prices, "min_variance", **usual | options)


def solve(holdings, prices=LOCAL[ASSETS], **options):
    return backtest.solve(prices, "equal_weight", window=20, holdings=holdings, **options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.returns, other.returns, rtol=0, atol=1e-9)
    if other.benchmark is not None:
        np.testing.assert_allclose(one.benchmark, other.benchmark, rtol=0, atol=1e-9)


def said(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def in_dollars():
    return run(LOCAL, **DOLLARS)


@pytest.mark.parametrize(
    "options",
    [
        {"benchmark": "DAX", "risk_free": 0.03},
        {"benchmark": "DAX", "assets": list(LOCAL), "delist_after": 3, "delisting_return": -0.3},
        {"benchmark": "DAX", "benchmark_units": "price", "lag": 2},
        {"benchmark": "DAX", "resample": "weekly", "window": 5, "rebalance": 1},
        {"volumes": VOLUMES, "impact": 1, "max_participation": 0.02},
        {"volumes": VOLUMES, "impact": 1, "resample": "weekly", "window": 5, "rebalance": 1},
    ],
)
def test_a_converted_run_equals_one_on_prices_converted_by_hand(options):
    assert_same(run(LOCAL, **DOLLARS, **options), run(BY_HAND, **options))


def test_volumes_in_money_are_converted():
    money = {"volume_units": "money", "impact": 1}
    converted = run(LOCAL, **DOLLARS, **money, volumes=VOLUMES * 100)
    assert_same(converted, run(BY_HAND, **money, volumes=VOLUMES * 100 * RATES))


def test_returns_are_converted():
    whole = LOCAL.ffill()
    converted = run(None, returns=whole.pct_change()[1:], units="fraction", **DOLLARS)
    assert_same(converted, run(whole * RATES))


def test_a_benchmark_of_its_own_is_named_among_the_currencies(tmp_path):
    expected = run(BY_HAND, benchmark="DAX")
    LOCAL["DAX"].to_csv(tmp_path / "index.csv")
    read = data_loaders.read_benchmark(LOCAL["DAX"], data_loaders.from_prices(LOCAL.ffill()))
    for benchmark in (LOCAL["DAX"], tmp_path / "index.csv"):
        assert_same(run(LOCAL[ASSETS], benchmark=benchmark, **DOLLARS), expected)
    last = run(LOCAL[ASSETS], benchmark=read, **DOLLARS).benchmark.iloc[-1]
    assert last == pytest.approx(expected.benchmark.iloc[-1])
    unnamed = run(LOCAL, benchmark=LOCAL["DAX"].rename("SPX"), **DOLLARS)
    assert said(unnamed, "for SPX, so the prices are taken to be in USD")


def test_weekly_rates_serve_weekly_bars():
    whole = LOCAL.ffill()[: DAYS[DAYS.day_of_week == 4][-1]]
    weekly = {"resample": "weekly", "window": 5, "rebalance": 1, "benchmark": "DAX"}
    converted = run(whole, **DOLLARS | {"fx": FX[DAYS.day_of_week == 4]}, **weekly)
    assert_same(converted, run((whole * RATES).dropna(), **weekly))


LONG = pd.bdate_range("2020-01-06", periods=300)
WALKS = random_prices(5, bars=300, assets=2).set_axis(LONG).set_axis(["TXN", "EURUSD"], axis=1)
INDEX = WALKS["TXN"].rename("DAX")
EURO = (WALKS["EURUSD"] / 100) ** 0.2


def test_a_benchmark_dated_before_its_close_takes_the_rate_of_that_close():
    fridays = LONG[4::5]
    assets = WALKS.loc[fridays, ["TXN"]]
    local = INDEX[fridays].shift(-5, freq="D")
    converted = run(assets, benchmark=local, **DOLLARS | {"fx": EURO})
    assert_same(converted, run(assets, benchmark=local * EURO[fridays].to_numpy()))


def test_a_daily_benchmark_takes_weekly_rates_on_the_assets_own_weekday():
    wednesdays = LONG[2::5]
    assets = WALKS.loc[wednesdays, ["TXN"]]
    converted = run(assets, benchmark=INDEX, **DOLLARS | {"fx": EURO[wednesdays]})
    assert_same(converted, run(assets, benchmark=INDEX * EURO))


def test_a_benchmark_whose_rates_begin_too_late_names_them():
    with pytest.raises(SettingsError, match="the rates of EURUSD do not reach back"):
        run(LOCAL[["TXN", "DAX"]], benchmark="DAX", **DOLLARS | {"fx": FX[40:]})


def test_prices_that_are_left_out_leave_no_empty_bars():
    prices = LOCAL[["ALV.DE", "TXN"]].copy()
    prices.iloc[[12, 15, 18], 1] = np.nan
    by_hand = prices.assign(**{"ALV.DE": prices["ALV.DE"] * FX["EURUSD"][22:]})
    assert_same(run(prices, **DOLLARS | {"fx": FX[22:]}), run(by_hand))


BILLS = pd.Series(90 * 1.0001 ** np.arange(len(DAYS)), DAYS)


def test_a_rate_that_is_also_an_asset_is_not_converted():
    prices = LOCAL[["TXN"]].assign(DAX=BILLS)
    result = run(prices, assets=list(prices), risk_free="DAX", **DOLLARS)
    np.testing.assert_allclose(result.risk_free, 1e-4, atol=1e-9)
    assert said(result, "DAX is not converted")


def test_later_rates_change_no_earlier_decision(in_dollars):
    day = DAYS[50]
    changed = run(LOCAL, **DOLLARS | {"fx": FX.mul(np.where(day < DAYS, 1.2, 1), axis=0)})
    before, after = (each.tracks["min_variance"].weights for each in (in_dollars, changed))
    pd.testing.assert_frame_equal(before[:day], after[:day], check_exact=True)
    assert not before.equals(after)
    cut = run(LOCAL, **DOLLARS | {"fx": FX[:day]}, end=day)
    pd.testing.assert_frame_equal(cut.returns, in_dollars.returns[:day])


def test_only_the_chosen_assets_and_dates_need_rates():
    assert_same(
        run(LOCAL, **DOLLARS | {"fx": FX["EURUSD"]}, assets="ALV.DE,TXN"),
        run(BY_HAND, assets="ALV.DE,TXN"),
    )
    holed = DOLLARS | {"fx": FX.drop(DAYS[3:12])}
    assert_same(run(LOCAL, **holed, start=DAYS[50]), run(BY_HAND, start=DAYS[50]))
    with pytest.raises(DataError, match="stale"):
        run(LOCAL, **holed)


def test_a_converted_market_is_not_converted_again():
    market = data_loaders.to_currency(data_loaders.from_prices(LOCAL), **DOLLARS)
    expected = run(BY_HAND, benchmark="DAX")
    assert_same(run(market, benchmark="DAX"), expected)
    again = run(
        market.select(ASSETS), benchmark=data_loaders.read_benchmark("DAX", market), **DOLLARS
    )
    assert_same(again, expected)
    assert said(again, "not converted again")


def test_what_is_left_unsaid_or_unused_is_warned_of(in_dollars):
    assert said(run(LOCAL), "suggest several currencies (EUR: ALV.DE; GBP: BA.L; USD: TXN, DAX)")
    assert not any(each.kind in ("currency", "no_effect") for each in in_dollars.warnings)
    slip = run(LOCAL, **DOLLARS | {"currencies": {"ALV.DE": "EUR", "BAL": "GBp"}})
    assert said(slip, "suggest another currency (GBP: BA.L)")
    assert said(slip, "--currencies names BAL")
    chosen = solve(None, **DOLLARS | {"currencies": {"ALV.DE": "EUR", "TXM": "CHF"}}, assets=ASSETS)
    assert said(chosen, "--currencies names TXM")
    assert said(chosen, "No currency is stated for TXN")
    with pytest.raises(SettingsError, match="--currency USD"):
        run(LOCAL, currencies=CURRENCIES)


def test_runs_in_different_currencies_are_not_compared(in_dollars):
    with pytest.raises(SettingsError, match="run 1 is in USD, run 2 is in EUR"):
        backtest.compare([in_dollars, run(LOCAL, **DOLLARS | {"currency": "EUR"})])
    mixed = backtest.compare([in_dollars, run(BY_HAND)])
    assert said(mixed, "differ in their currency: USD in run 1, none in run 2")
    assert "currency" not in mixed.data


def test_every_study_converts():
    usual = {"strategy": "saa", "window": 20, "rebalance": 25, "jobs": 1}
    studies = [
        partial(backtest.sweep, grid={"eta": [0.2, 0.8]}),
        partial(backtest.frontier, points=2),
        partial(backtest.replicate, replicates=2, sample_years=0.1, baselines=False),
    ]
    for study in studies:
        converted = study(LOCAL, **usual, **DOLLARS)
        pd.testing.assert_frame_equal(converted.table, study(BY_HAND, **usual).table, atol=1e-7)
        assert converted.data["currency"] == "USD"


def test_each_data_set_has_its_own_currency(in_dollars):
    datasets = {
        "dollars": LOCAL,
        "euros": {"prices": LOCAL, "currency": "EUR", "currencies": CURRENCIES},
    }
    found = backtest.experiment(datasets, "min_variance", window=20, rebalance=5, jobs=1, **DOLLARS)
    in_euros = run(BY_HAND.div(FX["EURUSD"], axis="index"))
    for name, expected in {"dollars": in_dollars, "euros": in_euros}.items():
        returns = found.results[name].returns["min_variance"]
        np.testing.assert_allclose(returns, expected.returns["min_variance"], rtol=0, atol=1e-9)


def test_real_stocks_in_dollars(real_data):
    folder = real_data / "currencies"
    market = data_loaders.read_prices(folder / "prices", assets=["BA.L", "NESN.SW"])
    options = {"currencies": "BA.L=GBp,NESN.SW=CHF", "fx": folder / "eurofxref-hist.csv"}
    with pytest.raises(DataError, match="that of 2025-05-09 is stale"):
        data_loaders.to_currency(market, "USD", fx_base="EUR", **options)
    converted = data_loaders.to_currency(market.select(["BA.L"]), "USD", fx_base="EUR", **options)
    assert converted.closes.at["2023-06-30", "BA.L"] == pytest.approx(9.27 * 1.0866 / 0.85828)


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
        ("asset,value\ncash,€10\ncash,$10", {"read": backtest.read_holdings}, "the file's path"),
        ("asset,value\ncash,€10\ncash,10", {"read": backtest.read_holdings}, "the file's path"),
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
    rows = "asset,shares,value,Currency Code\nTXN,,8000,CAD\ncash,,8000,HKD"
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


@pytest.fixture
def study(cli):
    """Files in a folder, with a config file that names them."""
    Path("in").mkdir()
    LOCAL[ASSETS].to_csv("in/local.csv")
    FX.to_csv("in/fx.csv")
    Path("in/c.csv").write_text("asset,currency\nALV.DE,EUR\nBA.L,GBp\nTXN,USD\n")
    lines = 'prices = "local.csv"\ncurrency = "USD"\ncurrencies = "c.csv"\nfx = "fx.csv"\n'
    Path("in/study.toml").write_text(lines)
    return "--config in/study.toml --window 20"


def test_a_brokers_export_in_several_currencies(cli, study):
    allianz, bae = LOCAL.iloc[-1, :2]
    Path("held.csv").write_text(
        "Symbol,Quantity,Price,Value,Currency\n"
        f"ALV.DE,10,{allianz:.2f},{10 * allianz:.2f},EUR\nBA.L,200,{bae:.2f},{2 * bae:.2f},GBX\n"
        "Cash,,,500,EUR\nCash,,,700,USD\n"
    )
    line = f"solve {study} --strategy equal_weight --holdings held.csv"
    found = json.loads(cli(line, "--json").out)
    cash = 700 + 500 * FX["EURUSD"].iloc[-1]
    assert found["equity"] == pytest.approx(BY_HAND.iloc[-1, :2] @ [10, 200] + cash)
    assert found["currency"] == "USD"
    assert [each[:28] for each in found["warnings"]] == ["The cash includes 500.00 EUR"]
    assert [each["amount"] for each in found["balances"]] == [500, 700]
    printed = cli(line, "--cash", "USD=1000,EUR=250").out
    assert f"{bae:,.4f}  GBp" in printed
    assert re.search(rf"EUR +250.00 +{LAST_EURO:.6g} +{250 * LAST_EURO:.2f}", printed)


def test_a_saved_run_names_its_currency_and_is_not_resumed_at_other_rates(cli, study):
    line = f"run {study} --strategy equal_weight --no-tearsheets --jobs 1 --out out"
    assert "local.csv, in USD" in cli(line).out
    assert backtest.load("out").data["currency"] == "USD"
    assert "local.csv, in USD" in Path("out/report.html").read_text("utf-8")
    (FX[:50] * 1.01).to_csv("in/fx.csv")
    assert "is stale" in cli("inspect --config in/study.toml").out
    (FX * 1.01).to_csv("in/fx.csv")
    cli(line, "--resume", status=2)


@pytest.fixture
def tickers(yahoo):
    for name in LOCAL:
        yahoo.add(name, LOCAL[name].dropna(), currency=CURRENCIES[name])
    yahoo.add("EURUSD=X", FX["EURUSD"], zone="Europe/London")
    yahoo.add("USDGBP=X", 1 / FX["GBPUSD"], currency="GBP", zone="Europe/London")
    return {"tickers": ASSETS, "currency": "USD"}


def test_yahoo_gives_the_currencies_and_the_rates(yahoo, tickers):
    expected = run(BY_HAND, benchmark="DAX", impact=1, volumes=0 * LOCAL + 1000)
    assert_same(run(None, **tickers, benchmark="yahoo:DAX", impact=1), expected)
    yahoo.online = False
    orders = solve(Holdings(cash=1e4), None, **tickers).orders
    assert orders.at["BA.L", "local_price"] == pytest.approx(LOCAL["BA.L"].iloc[-1])
    assert orders.at["BA.L", "price"] == pytest.approx(BY_HAND["BA.L"].iloc[-1])


def test_a_rate_among_the_tickers_does_not_say_that_nothing_is_converted(yahoo, tickers):
    yahoo.add("BIL", BILLS)
    result = run(None, tickers=["ALV.DE", "BIL"], currency="USD", risk_free="BIL")
    assert not said(result, "Nothing is converted")


def test_a_cached_ticker_with_no_currency_is_not_guessed(yahoo, tickers):
    data_loaders.download(ASSETS)
    stored = json.loads(cache_file("BA.L").read_text())
    del stored["currency"]
    cache_file("BA.L").write_text(json.dumps(stored))
    with pytest.raises(DataError, match=r"names no currency for BA\.L"):
        run(None, **tickers)
    assert_same(run(None, **tickers, currencies="BA.L=GBp"), run(BY_HAND[ASSETS]))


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


def test_bars_dated_at_their_start_say_which_rates_they_take():
    weeks = WALKS[["TXN"]].resample("W-MON", label="left", closed="left").last()
    result = run(weeks, currency="USD", currencies="TXN=EUR", fx=EURO)
    assert said(result, "takes the exchange rate at its end")


def test_a_base_that_the_rates_contradict_is_refused():
    bare = FX.set_axis(["USD", "GBP"], axis="columns")
    with pytest.raises(DataError, match="column USD that is not 1"):
        run(LOCAL[["BA.L"]], currency="USD", currencies="BA.L=GBp", fx=bare, fx_base="USD")


@pytest.mark.parametrize(
    "rows",
    ["Cash,,-500\nTotal cash,,-500", "Cash,,500\nFree cash,,400", "SPAXX,700,700\nTotal cash,,700"],
)
def test_cash_that_may_restate_other_cash_is_refused(tmp_path, rows):
    with pytest.raises(DataError, match="may restate the other cash"):
        solve_file(tmp_path, f"asset,shares,value\nTXN,10,\n{rows}\n")
