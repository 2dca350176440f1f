"""Tables that are read without fault, yet may not mean what the run takes them for."""

import pandas as pd
import pytest

import backtest
from data_loaders import DataError
from tests.samples import random_prices

PRICES = random_prices(bars=40, assets=3).rename(columns={"C": "BRK-B"})
QUICK = {"window": 20, "baselines": False, "jobs": 1}


def warned(words, prices=PRICES, strategy="equal_weight", **options):
    result = backtest.run(prices, strategy, **QUICK | options)
    return [each for each in result.warnings if words in each]


@pytest.mark.parametrize("is_file", [False, True])
def test_a_listed_asset_that_is_never_a_member_is_named(tmp_path, is_file):
    PRICES.to_csv(tmp_path / "prices.csv")
    prices = str(tmp_path / "prices.csv") if is_file else PRICES
    members = pd.DataFrame({"asset": ["A", "B", "BRK.B"], "start": "1990-01-01", "end": None})
    [warning] = warned("--members", prices, members=members, assets=["A", "BRK-B"])
    assert "never names BRK-B" in warning
    assert "BRK.B" in warning
    assert not warned("--members", prices, members=members, assets=["A", "B"])


def forecasts(heading):
    return pd.DataFrame({"date": PRICES.index[0], "ticker": list(PRICES), heading: 0.001})


@pytest.mark.parametrize(
    ("heading", "units"),
    [
        ("Expected return (% p.a.)", "annual_percent"),
        ("annualised_return", "annual_fraction"),
        ("Forecast, % per year", "annual_percent"),
    ],
)
def test_forecasts_that_are_headed_as_annual_get_the_flag_to_type(heading, units):
    given = {"strategy": "saa", "expected_returns": forecasts(heading)}
    [warning] = warned("is headed", **given)
    assert f"give --expected-returns-units {units}" in warning
    assert not warned("is headed", **given, expected_returns_units=units)


def test_other_headings_are_not_taken_for_annual():
    assert not warned("is headed", strategy="saa", expected_returns=forecasts("Japan alpha (%)"))


def test_two_dates_across_the_top_are_not_offered_as_columns(tmp_path):
    (tmp_path / "w.csv").write_text("asset,2020-01-02,2020-02-03\nA,.1,.4\nB,.5,.3\n")
    with pytest.raises(DataError, match="Transpose it"):
        backtest.run(random_prices(), weights=str(tmp_path / "w.csv"), jobs=1)


@pytest.mark.parametrize("heading", ["Monthly return", "fwd_ret_1m", "21-day return", "next_month"])
def test_forecasts_that_are_headed_as_another_bars_get_a_warning(heading):
    prices = random_prices(bars=30)
    table = pd.DataFrame({"date": prices.index[:1], "asset": "A", heading: 0.001})
    advice = backtest.solve(prices, "saa", window=20, expected_returns=table)
    assert any("one daily bar, though it is headed" in each for each in advice.warnings)


@pytest.mark.parametrize(("heading", "is_warned"), [("fwd_1d", True), ("weekly_forecast", False)])
def test_the_horizon_of_forecasts_is_set_against_the_resampled_bars(heading, is_warned):
    prices = random_prices(bars=60)
    table = pd.DataFrame({"date": prices.index[:1], "asset": "A", heading: 0.001})
    advice = backtest.solve(prices, "saa", window=8, resample="weekly", expected_returns=table)
    assert any("though it is headed" in each for each in advice.warnings) == is_warned
