"""The forecast that is made at every close, and the band that trades on it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import backtest
from backtest.statistics.forecasts import fz0
from tests.backtest.engine.account import Rebuilt
from tests.samples import random_prices

QUICK = {"window": 60, "baselines": False, "jobs": 1}
TARGET = 0.008


def stormy(bars):
    """Gaussian returns whose volatility swings fivefold, with a peak every 120 bars."""
    volatility = 0.01 * np.exp(0.8 * np.sin(np.arange(bars) * 2 * np.pi / 120))
    shocks = np.random.default_rng(0).normal(size=(bars, 3)) * volatility[:, None]
    dates = pd.bdate_range("2000-01-03", periods=bars)
    return pd.DataFrame(100 * np.cumprod(1 + shocks, axis=0), dates, list("ABC"))


@pytest.fixture(scope="module")
def storms():
    return backtest.run(stormy(1500), "equal_weight", **QUICK)


def test_it_is_a_multiple_of_the_volatility_of_the_account_at_the_close_before():
    prices = random_prices(bars=90)
    result = backtest.run(prices, "saa", **QUICK)
    forecasts = result.tracks["saa"].next_bar
    account = Rebuilt(result, prices)
    bought = result.tracks["saa"].trades["date"].min()
    first = prices.index[prices.index.get_loc(bought) + 1]  # there is no record to calibrate it
    assert (forecasts.loc[:bought] == 0).all(axis=None)

    past = prices.pct_change().loc[:bought].tail(60) @ account.weights.loc[bought]
    deviations = past - past.mean()
    weighted = deviations**2 * np.where(deviations < 0, 1.5, 0.5)
    memories = [weighted.ewm(halflife=bars).mean().iloc[-1] for bars in (21, 3)]
    volatility = np.sqrt(0.2 * (deviations**2).mean() + 0.4 * sum(memories))
    assert list(forecasts.loc[first] / volatility) == pytest.approx([1.65, 2.45], rel=0.01)
    assert forecasts.index.equals(result.returns.index)


def test_it_keeps_up_with_storms_that_the_decisions_forecast_misses(storms):
    daily = storms.next_bar_checks.loc["equal_weight"]
    monthly = storms.forecast_checks.loc["equal_weight"]
    assert daily["breach_rate"] == pytest.approx(0.05, abs=0.012)
    assert daily["ratio"] == pytest.approx(1, abs=0.1)
    assert daily["fz0"] < monthly["fz0"] - 0.1
    assert daily["christoffersen_p"] > monthly["christoffersen_p"]


def test_fz0_is_least_at_the_true_tail():
    losses = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    var = stats.norm.isf(0.05)
    cvar = stats.norm.pdf(var) / 0.05

    def score(on_var, on_cvar):
        return fz0(
            pd.DataFrame({"loss": losses, "var": on_var * var, "cvar": on_cvar * cvar}), 0.05
        )

    assert score(1, 1) == pytest.approx(np.log(cvar), abs=1e-3)
    assert score(1, 1) < min(score(0.9, 1), score(1.1, 1), score(1, 0.9), score(1, 1.1))


def test_solve_gives_the_forecast_that_a_run_had_for_the_next_bar():
    prices = random_prices(bars=160)
    options = {"lag": 0, "cost_bps": 0, "risk_free": 0.05, "window": 60}
    track = backtest.run(prices, "saa", **QUICK | options).tracks["saa"]
    day = track.weights.index[-1]
    advice = backtest.solve(prices, "saa", end=day, **options)
    expected = track.next_bar[track.next_bar.index > day].iloc[0]
    assert [advice.next_bar.var, advice.next_bar.cvar] == pytest.approx(list(expected))


def test_it_is_stored_and_survives_a_comparison(tmp_path):
    prices = random_prices(bars=160)
    whole = backtest.run(prices, "saa", **QUICK)
    later = backtest.run(prices, "min_variance", start=prices.index[100], **QUICK)
    folder = whole.save(tmp_path, tearsheets=False)
    assert list(pd.read_csv(folder / "saa" / "next_bar.csv")) == ["date", "var", "cvar"]
    assert backtest.load(folder).tracks["saa"].next_bar.equals(whole.tracks["saa"].next_bar)
    cut = backtest.compare([folder, later]).tracks["saa"]
    assert cut.next_bar.equals(whole.tracks["saa"].next_bar.loc[cut.returns.index])


def test_the_band_holds_the_target_through_storms_and_pays_for_it():
    prices = stormy(700)
    alone, banded = (
        backtest.run(prices, "equal_weight", risk_target=TARGET, risk_band=band, **QUICK)
        for band in (None, 0.1)
    )

    def unevenness(result):
        volatility = result.returns["equal_weight"].resample("ME").std()
        return volatility.std() / volatility.mean()

    assert unevenness(banded) < 0.85 * unevenness(alone)
    assert banded.metrics.loc["equal_weight", "cvar"] == pytest.approx(TARGET, rel=0.2)
    assert banded.metrics["costs"].item() > 2 * alone.metrics["costs"].item()
    account = Rebuilt(banded, prices)
    assert np.abs(account.returns - account.track.returns).max() < 1e-9
    assert account.cash.min() > -1e-6


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_the_band_answers_a_shock_after_the_lag_and_leaves_a_halted_holding(lag):
    prices = random_prices(bars=88, assets=3)
    prices.iloc[75:] *= 0.85
    prices.iloc[74:84, 2] = np.nan
    options = {"risk_target": 0.03, "risk_band": 0.3, "rebalance": "never", "lag": lag}
    trades = backtest.run(prices, "equal_weight", **QUICK | options).tracks["equal_weight"].trades
    later = trades[trades["date"] > trades["date"].min()]
    answer = later[later["date"] == later["date"].min()]
    assert (answer["date"] == prices.index[75 + lag]).all()
    assert list(answer["asset"]) == ["A", "B"]
    assert (answer["shares"] < 0).all()


def test_a_band_under_a_target_that_never_binds_changes_nothing():
    prices = random_prices(bars=160)
    plain = backtest.run(prices, "saa", **QUICK)
    banded = backtest.run(prices, "saa", risk_target=0.5, risk_band=0.1, **QUICK)
    assert banded.returns.equals(plain.returns)


def test_a_sweep_point_equals_the_run_with_that_band():
    prices = stormy(200)
    options = {"window": 60, "risk_target": TARGET, "jobs": 1}
    found = backtest.sweep(prices, "saa", {"risk_band": [0.1, 0.3]}, **options)
    expected = backtest.run(prices, "saa", risk_band=0.3, baselines=False, **options)
    assert np.array_equal(found.returns[1], expected.returns["saa"])
    assert not np.array_equal(found.returns[0], found.returns[1])


def test_a_band_needs_a_target():
    with pytest.raises(ValueError, match=r"risk.target"):
        backtest.run(stormy(100), "saa", risk_band=0.1, **QUICK)


def one_storm():
    returns = random_prices(1, 170, 6).pct_change().fillna(0)
    returns.iloc[70:73] *= 10
    returns.iloc[73:] *= 0.3
    return 100 * (1 + returns).cumprod()


def test_the_band_cancels_no_sale_that_is_waiting_for_its_lag():
    prices = random_prices(1, 170, 6)
    options = {"window": 40, "rebalance": 10, "lag": 3, "risk_target": 0.006, "risk_band": 0.1}
    account = Rebuilt(backtest.run(prices, "saa:max_assets=3", **QUICK | options), prices)
    assert (account.weights > 1e-9).sum(axis=1).max() == 3


def test_the_band_buys_no_more_of_a_leaver():
    prices = random_prices(1, 170, 6)
    members = pd.DataFrame(1, prices.index, prices.columns)
    members.iloc[66:, 0] = 0
    options = {"window": 40, "members": members, "risk_target": 0.005, "risk_band": 0.1}
    trades = backtest.run(prices, "equal_weight", **QUICK | options).tracks["equal_weight"].trades
    purchases = trades[(trades["date"] > prices.index[66]) & (trades["shares"] > 0)]
    assert set(purchases["asset"]) == set("BCDEF")


HALVES = {"weights": {"A": 0.5, "B": 0.5}, "start": "2020-03-03", "rebalance": "never"}


@pytest.mark.parametrize("weight", [0.5, 0.25])
def test_under_a_cap_the_band_returns_to_full_size_in_several_steps(weight):
    prices = one_storm()
    volumes = pd.DataFrame(3e5, prices.index, prices.columns)
    volumes.iloc[:3] = 1e9
    options = HALVES | {"weights": {"A": weight, "B": weight}, "risk_target": 0.02}
    options |= {"volumes": volumes, "volume_units": "money", "max_participation": 0.1}
    result = backtest.run(prices, risk_band=0.1, **QUICK | options | {"window": 40})
    invested = Rebuilt(result, prices).weights.sum(axis=1)
    assert invested.min() < weight
    assert invested.iloc[-1] == pytest.approx(2 * weight, rel=0.15)


def test_the_cash_kept_back_from_a_halted_holding_does_not_go_to_the_others():
    prices = one_storm()
    prices.iloc[74:125, 0] = np.nan
    options = HALVES | {"window": 40, "risk_target": 0.02, "risk_band": 0.1}
    weights = Rebuilt(backtest.run(prices, **QUICK | options), prices).weights.iloc[2:]
    assert weights["B"].min() < 0.1
    grown = prices.ffill() / prices.loc["2020-03-04"]
    left_alone = grown["B"] / (grown["A"] + grown["B"])
    for date in prices.index[[124, -1]]:  # the halt's last bar, and long after it
        assert weights["B"][date] == pytest.approx(left_alone[date], abs=0.01)
