"""Studies in an account's currency, against the same studies on prices converted by hand."""

import json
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
from tests.backtest.studies.currencies import (
    ASSETS,
    BY_HAND,
    CURRENCIES,
    DAYS,
    DOLLARS,
    FX,
    LOCAL,
    RATES,
    said,
    solve,
    write_study,
)
from tests.samples import random_prices

pytestmark = pytest.mark.slow

VOLUMES = 0 * LOCAL + 5e4


def run(prices, **options):
    usual = {"window": 20, "rebalance": 5, "baselines": False, "jobs": 1, "tearsheets": False}
    return backtest.run(prices, "min_variance", **usual | options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.returns, other.returns, rtol=0, atol=1e-9)
    if other.benchmark is not None:
        np.testing.assert_allclose(one.benchmark, other.benchmark, rtol=0, atol=1e-9)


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


def test_a_saved_run_names_its_currency_and_is_not_resumed_at_other_rates(cli):
    line = f"run {write_study()} --strategy equal_weight --no-tearsheets --jobs 1 --out out"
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


def test_bars_dated_at_their_start_say_which_rates_they_take():
    weeks = WALKS[["TXN"]].resample("W-MON", label="left", closed="left").last()
    result = run(weeks, currency="USD", currencies="TXN=EUR", fx=EURO)
    assert said(result, "takes the exchange rate at its end")


def test_a_base_that_the_rates_contradict_is_refused():
    bare = FX.set_axis(["USD", "GBP"], axis="columns")
    with pytest.raises(DataError, match="column USD that is not 1"):
        run(LOCAL[["BA.L"]], currency="USD", currencies="BA.L=GBp", fx=bare, fx_base="USD")


@pytest.mark.parametrize(
    ("prices", "rates", "is_warned"),
    [("W-FRI", "W-SUN", True), ("W-SUN", "B", True), ("W-SUN", "W-SUN", False)],
)
def test_weeks_on_sundays_get_a_warning_unless_both_sides_have_them(prices, rates, is_warned):
    market = data_loaders.from_prices(LOCAL[["ALV.DE"]].resample(prices).last()[:-1])
    fx = FX.resample(rates).last()
    converted = data_loaders.to_currency(market, "USD", currencies={"ALV.DE": "EUR"}, fx=fx)
    assert said(converted, "end on the Sundays") == is_warned


def test_a_month_that_the_end_leaves_out_needs_no_rate():
    daily = random_prices(bars=300, assets=2)[:"2020-10-14"]
    fx = pd.Series(1.25, daily.index, name="EURUSD")
    options = {"window": 3, "end": "2020-10-14", "jobs": 1, "currency": "USD", "fx": fx}
    found = backtest.run(daily.resample("MS").last(), "saa", currencies={"A": "EUR"}, **options)
    assert found.returns.index[-1] == pd.Timestamp("2020-09-01")


def test_a_long_table_of_rates_may_have_one_pair():
    fx = pd.DataFrame({"pair": "EURUSD", "rate": FX["EURUSD"]})
    market = data_loaders.from_prices(LOCAL[["ALV.DE"]])
    found = data_loaders.to_currency(market, "USD", currencies={"ALV.DE": "EUR"}, fx=fx)
    assert found.prices["ALV.DE"].dropna().tolist() == pytest.approx(BY_HAND["ALV.DE"].dropna())


def test_rates_at_midnight_in_naive_utc_keep_their_own_days():
    fx = random_prices(bars=200, assets=1)["A"].rename("EURUSD")
    market = data_loaders.from_prices(0 * fx.to_frame("X") + 100)
    naive = fx.tz_localize("Europe/London").tz_convert(None)
    found = data_loaders.to_currency(market, "USD", currencies={"X": "EUR"}, fx=naive)
    assert found.prices["X"].tolist() == pytest.approx(100 * fx)


@pytest.mark.parametrize(("code", "is_warned"), [("GBP", True), ("GBp", False)])
def test_a_currency_of_the_price_file_that_no_asset_is_given_is_named(code, is_warned):
    table = pd.DataFrame({"ticker": "A", "close": 100.0, "currency": "GBX"}, DAYS)
    market = data_loaders.from_prices(table)
    found = data_loaders.to_currency(market, "USD", currencies={"A": code}, fx=FX)
    assert said(found, "no asset is taken to be in that") == is_warned


def test_a_halt_in_bars_that_were_resampled_first_is_named():
    market = data_loaders.from_prices(LOCAL[ASSETS]).resample("monthly")
    found = data_loaders.to_currency(market, "USD", currencies=CURRENCIES, fx=FX)
    assert said(found, "Some old prices of BA.L")
