"""Warnings follow their assets through selecting, resampling and use as a reference."""

import copy
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

import backtest
from data_loaders import (
    Market,
    download,
    example,
    from_prices,
    from_returns,
    read_benchmark,
    read_prices,
    read_returns,
    read_risk_free,
)
from data_loaders.notices import Notice, Trouble
from tests.data_loaders.samples import random_prices, said

# Each name is part of another, or of a word in the warnings.
NAMES = ["A", "AA", "in", "{names}", "S", "P", "e", "Long"]


def faulty_prices(seed):
    rng = np.random.default_rng(seed)
    prices = random_prices(NAMES, 200, seed=seed)
    for column in range(len(NAMES)):
        split, halt, gap = rng.integers(5, 150, 3)
        if rng.random() < 0.8:
            prices.iloc[split:, column] /= 5
        if rng.random() < 0.5:
            prices.iloc[halt : halt + 15, column] = prices.iloc[halt, column]
        if rng.random() < 0.5:
            prices.iloc[gap : gap + 30, column] = np.nan
    return prices


def with_split(names, asset):
    prices = random_prices(names, 120)
    prices.loc["2021-03-01":, asset] /= 5
    return prices


def kinds(warnings):
    return [warning.kind for warning in warnings]


@pytest.mark.parametrize("seed", range(12))
def test_selecting_warns_as_reading_those_assets_alone_does(seed):
    rng = np.random.default_rng(seed)
    chosen = rng.choice(NAMES, rng.integers(1, 4), replace=False).tolist()
    prices = faulty_prices(seed)
    assert from_prices(prices).select(chosen).warnings == from_prices(prices[chosen]).warnings

    returns = prices.pct_change().iloc[1:]
    alone = from_returns(returns[chosen])
    selected = from_returns(returns).select(chosen)
    assert {(each.kind, frozenset(each.subjects)) for each in selected.warnings} == {
        (each.kind, frozenset(each.subjects)) for each in alone.warnings
    }


def test_a_hole_that_selecting_opens_is_warned_of():
    prices = random_prices(["A", "B"], 24, "ME")
    prices.iloc[10:12, 0] = np.nan
    market = from_prices(prices)
    assert market.warnings == ()
    assert kinds(market.select(["A"]).warnings) == [Trouble.LONG_STEP]


@pytest.mark.parametrize("bar", ["weekly", "monthly"])
def test_a_split_outlives_resampling_and_goes_with_its_asset(bar):
    prices = with_split(NAMES, NAMES)
    prices["clean"] = random_prices(["clean"], 120, seed=1)["clean"]
    market = from_prices(prices).resample(bar)
    for name in NAMES:  # some of them are only counted in the whole market's warning
        assert market.select([name]).warnings == from_prices(prices[[name]]).warnings
        assert said(market.select([name]).warnings, "1 jump", f"{name} -", "2021-03-01")
    assert market.select(["clean"]).warnings == ()


def test_advice_to_resample_ends_once_it_is_followed():
    coin = random_prices(["BTC"], 400, "D")
    market = from_prices(coin.join(random_prices(["SPY"], 286)))
    assert kinds(market.warnings) == [Trouble.WEEKENDS]
    assert market.resample("weekly").warnings == ()

    market = from_prices(random_prices(["D"], 300).join(random_prices(["M"], 13, "BME")))
    assert said(market.resample("weekly").warnings, "read as weekly", "quotes of M")
    for cured in (market.resample("monthly"), market.select(["M"]), market.select(["D"])):
        assert Trouble.MIXED_BARS not in kinds(cured.warnings)


def test_a_warning_about_one_file_of_many_goes_with_its_asset(write, tmp_path):
    names = [f"S{number:02}" for number in range(16)]
    prices = random_prices([*names, "clean"], 40)
    write(prices[["clean"]].to_csv(), "data/clean.csv")
    for number, name in enumerate(names):
        write(prices[[name]].iloc[number:].to_csv() + ",12.5\n", f"data/{name}.csv")
    market = read_prices(tmp_path / "data")
    assert said(market.warnings, "And 4 more")
    assert market.select(["clean"]).warnings == ()
    for name in ("S00", "S15"):
        (warning,) = market.select([name, "clean"]).warnings
        assert said([warning], f"{name}.csv", "no date")


def test_a_warning_follows_an_asset_from_its_permno_to_its_ticker(write):
    header = "PERMNO,date,TICKER,PRC\n"
    first = write(header + "1,20210104,A,10\n1,20210105,A,11\n2,20210105,B,5\n2,20210104,B,6\n")
    second = write(header + "1,20210106,A,12\n1,20210107,A,11\n", "later.csv")
    market = read_prices([first, second])
    assert said(market.select(["A"]).warnings, "Pieced together")
    assert market.select(["B"]).warnings == ()
    assert read_prices([first, second], assets=["B"]).warnings == ()


def test_an_asset_that_was_left_out_is_still_reported_after_selecting():
    market = from_prices(random_prices().assign(C=np.nan))
    assert said(market.select(["A"]).warnings, "no values: C")


def test_currencies_are_mixed_only_while_both_remain(yahoo):
    yahoo.now = dt.datetime(2021, 3, 27, 12, tzinfo=dt.UTC)
    prices = random_prices()
    for name, currency in zip(prices, ["USD", "USD", "EUR"], strict=True):
        yahoo.add(name, prices[name], currency=currency)
    market = download(list(prices))
    assert said(market.select(["A", "C"]).warnings, "(USD: A; EUR: C)")
    assert market.select(["A", "B"]).warnings == ()
    assert Trouble.CURRENCY in kinds(read_benchmark("C", market).attrs["warnings"])


def test_a_users_own_strings_stay_as_they_are():
    market = Market(with_split(["A", "B"], "B"), "daily", 252, "mine", warnings=("B is odd.",))
    assert market.select(["A"]).resample("weekly").warnings == ("B is odd.",)
    assert read_benchmark("B", market).attrs["warnings"] == ()


def test_a_benchmark_column_has_its_own_warnings_and_no_others(write):
    prices = with_split(["A", "AA", "X"], ["AA", "X"])
    path = write(prices.to_csv())
    for market in (read_prices(path), read_prices(path, assets=["X"])):
        assert read_benchmark("A", market, paths=path).attrs["warnings"] == ()
        (warning,) = read_benchmark("AA", market, paths=path).attrs["warnings"]
        assert said([warning], "Benchmark:", "1 jump: AA ")


def test_a_column_of_returns_is_not_blamed_for_a_longer_name(write):
    returns = random_prices(["A", "AA", "X"]).pct_change().iloc[1:]
    returns.loc["2021-02-01", "AA"] = np.nan
    path = write(returns.to_csv())
    market = read_returns(path, assets=["AA", "X"])
    assert read_benchmark("A", market, paths=path, returns=True).attrs["warnings"] == ()


def test_what_holds_for_the_whole_file_is_said_once(write):
    path = write(random_prices().to_csv() + ",1.5,2.5,3.5\n")
    market = read_prices(path, assets=["A"])
    assert kinds(market.warnings) == [Trouble.LEFT_OUT]
    assert read_benchmark("B", market, paths=path).attrs["warnings"] == ()


def test_a_rate_column_has_its_own_warnings():
    returns = random_prices(["A", "B"]).pct_change().iloc[1:].assign(cash=0.0001)
    returns.loc["2021-02-01", ["B", "cash"]] = np.nan
    warnings = read_risk_free("cash", from_returns(returns)).attrs["warnings"]
    assert said(warnings, "Risk-free rate: Returns are missing", "1 asset: cash.")


def test_a_yield_that_falls_and_stands_still_is_no_suspect_price():
    prices = random_prices().assign(DTB3=np.repeat([4.0, 1.0], 30))
    assert read_risk_free("DTB3", from_prices(prices)).attrs["warnings"] == ()


@pytest.mark.parametrize("options", [{}, {"resample": "weekly"}])
def test_a_run_reports_a_split_in_its_benchmark_once(options):
    prices = with_split(["A", "B", "index"], "index")
    result = backtest.run(
        prices=prices, strategies=["equal_weight"], benchmark="index", window=10, **options
    )
    (warning,) = [warning for warning in result.warnings if "unadjusted split" in warning]
    assert said([warning], "Benchmark:", "index -")


def test_the_notes_of_the_example_are_about_the_chosen_assets():
    assert example().select(["KO", "PEP"]).notes == example(["KO", "PEP"]).notes


def test_warnings_are_strings_that_survive_copying():
    market = from_prices(faulty_prices(0)).resample("weekly")
    for again in (pickle.loads(pickle.dumps(market)), copy.deepcopy(market)):
        assert all(isinstance(warning, Notice) for warning in again.warnings)
        assert again.select(["AA"]).warnings == market.select(["AA"]).warnings
    assert pd.Series(market.warnings).str.contains("split").any()
