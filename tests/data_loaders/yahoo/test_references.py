"""Only a name that was meant for a ticker is sent, and the result says that it was."""

import pytest

import backtest
from data_loaders import DataError
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=60, assets=6).set_axis(
    ["A", "SPG", "World", "GSPC", "VTI US Equity", "IWM"], axis="columns"
)


def solve(prices=PRICES, **options):
    return backtest.solve(prices, "equal_weight", window=20, **options)


@pytest.mark.parametrize("option", ["benchmark", "risk_free"])
@pytest.mark.parametrize("source", ["frame", "file", "narrowed frame", "narrowed file"])
def test_a_near_match_or_an_impossible_ticker_is_never_sent(yahoo, cli, option, source):
    PRICES.to_csv("prices.csv")
    PRICES["A"].to_csv("bills.csv")
    prices = "prices.csv" if "file" in source else PRICES
    narrowed = {"assets": ["A", "SPG"]} if "narrowed" in source else {}
    meant = {
        "world": "World",
        "WROLD": "World",
        "^GSPC": "GSPC",
        "VTI": "VTI US Equity",
        "IMW": "IWM",
        "BILLS": "bills.csv",
    }
    for name, column in meant.items():
        with pytest.raises(DataError, match=f"Did you mean {column}"):
            solve(prices, **{option: name}, **narrowed)
    for name in ("my_index", "benchmark", "Close", "SP500", "3%", "SOFR", "DGS3MO", "a b"):
        with pytest.raises(DataError, match="not a column of the data or a file"):
            solve(prices, **{option: name}, **narrowed)
    assert not yahoo.attempts


def test_a_file_is_not_sent_as_one_of_the_tickers(yahoo):
    with pytest.raises(DataError, match="Give it with --prices"):
        solve(None, tickers="prices.csv")
    assert not yahoo.attempts


@pytest.mark.parametrize("command", ["run --no-tearsheets", "solve", "sweep --grid window=20,30"])
@pytest.mark.parametrize(("name", "ticker"), [("spy", "SPY"), ("yahoo:^GSPC", "^GSPC")])
@pytest.mark.usefixtures("no_charts")
def test_the_terminal_and_the_report_name_a_series_from_yahoo(
    yahoo, cli, tmp_path, command, name, ticker
):
    PRICES.to_csv("prices.csv")
    yahoo.add(ticker, PRICES["A"])
    line = f"{command} --prices prices.csv --strategy equal_weight --window 20 --benchmark {name}"
    said = f"Benchmark: {ticker} comes from Yahoo Finance."
    assert said in cli(line, *([] if command == "solve" else ["--jobs", 1, "--out", "o"])).err
    assert command == "solve" or said in (tmp_path / "o" / "report.html").read_text("utf-8")


ABROAD = PRICES.set_axis(
    ["^GSPC", "000905.SS", "000333.SZ", "600300.SS", "000001.SZ", "VWRL.L"], axis="columns"
)


@pytest.mark.parametrize(
    "name", ["^GPSC", "^GSP", "000905.SH", "00905.SS", "VRWL.L", "VWRL.LN", "idx.cs", "bench"]
)
def test_a_slip_in_a_marked_name_or_a_folder_is_not_sent(yahoo, cli, tmp_path, name):
    PRICES["A"].to_csv("idx.csv")
    (tmp_path / "bench").mkdir()
    with pytest.raises(DataError, match=r"Did you mean|names the folder"):
        solve(ABROAD, benchmark=name)
    assert not yahoo.attempts


@pytest.mark.parametrize("name", ["000300.SS", "000001.SS", "^GSPTSE", "VWRP.L", "VWRL.AS"])
def test_another_ticker_of_the_same_family_is_sent(yahoo, cli, name):
    yahoo.add(name, PRICES["A"])
    solve(ABROAD, benchmark=name)
    assert yahoo.attempts


def test_a_plain_word_is_not_sent(yahoo, cli):
    for name in ("none", "null", "nan", "RF", "rate", "cash", "index", "CASH", "NAN"):
        with pytest.raises(DataError, match=f"give --risk-free yahoo:{name}"):
            solve(risk_free=name)
    with pytest.raises(DataError, match="leave out --benchmark"):
        solve(benchmark="none")
    with pytest.raises(DataError, match="give --benchmark yahoo:CASH"):
        solve(benchmark="CASH")
    assert not yahoo.attempts
    yahoo.add("CASH", PRICES["A"])
    solve(benchmark="yahoo:CASH")
    assert yahoo.attempts


def test_a_folder_is_sent_as_a_ticker_only_if_the_user_insists(yahoo, cli, tmp_path):
    (tmp_path / "data").mkdir()
    with pytest.raises(DataError, match="write yahoo:data"):
        solve(None, tickers="data")
    assert not yahoo.attempts
    yahoo.add("DATA", PRICES["A"])
    yahoo.add("SPG", PRICES["SPG"])
    solve(None, tickers="yahoo:data,SPG")
    assert yahoo.attempts
