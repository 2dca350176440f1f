import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import InputError, SolveError, Strategy
from strategies.contract.strategy import STRATEGIES
from tests.backtest.engine.test_simulation import ragged
from tests.backtest.storage.test_resuming import until
from tests.samples import random_prices, random_returns

PRICES = random_prices(bars=330)  # 2020-01-01 to 2021-04-06


def track(strategy="equal_weight", prices=PRICES, **settings):
    result = backtest.run(prices, strategy, baselines=False, **({"window": 20} | settings))
    return next(iter(result.tracks.values()))


def days(index):
    return [f"{date:%Y-%m-%d}" for date in index]


@pytest.mark.parametrize(
    ("settings", "first"),
    [
        ({}, ["2020-01-31", "2020-02-28", "2020-03-31"]),
        ({"window": 23}, ["2020-02-28", "2020-03-31"]),
        ({"rebalance": "daily"}, ["2020-01-29", "2020-01-30"]),
        ({"rebalance": "weekly"}, ["2020-01-31", "2020-02-07"]),
        ({"rebalance": "quarterly"}, ["2020-03-31", "2020-06-30"]),
        ({"rebalance": "yearly"}, ["2020-12-31"]),
        ({"rebalance": 10}, ["2020-01-29", "2020-02-12"]),
        ({"start": "2020-06-15"}, ["2020-06-12", "2020-06-30"]),
    ],
)
def test_decisions_fall_on_the_schedule_and_trade_a_bar_later(settings, first):
    found = track(**settings)
    assert days(found.weights.index[: len(first)]) == first
    next_bar = PRICES.index[PRICES.index.get_loc(first[0]) + 1]
    assert found.returns.index[0] == found.trades["date"].iloc[0] == next_bar


def test_the_span_is_inclusive():
    found = track(start="2020-06-15", end="2020-09-15")
    assert days(found.returns.index[[0, -1]]) == ["2020-06-15", "2020-09-15"]


@pytest.mark.parametrize("expanding", [False, True])
def test_a_decision_sees_the_returns_up_to_its_own_bar(expanding):
    strategy = strategies.create("wdro_box")
    found = track(strategy, expanding=expanding)
    history = PRICES.pct_change().loc["2020-01-02":"2020-08-31"]
    expected = strategy.allocate(history if expanding else history.tail(20))
    assert np.allclose(found.weights.loc["2020-08-31"], expected.weights, atol=1e-10)
    assert found.diagnostics.loc["2020-08-31", "epsilon"] == pytest.approx(expected.epsilon)


@pytest.mark.parametrize("parameters", [{}, {"trade_cost": "auto", "max_turnover": 0.6}])
@pytest.mark.parametrize("cut", [39, 61, 72, 91, 104])
def test_nothing_after_a_decision_changes_it(cut, parameters):
    prices = ragged(0)
    other = prices.copy()
    other.iloc[cut + 1 :] = random_prices(9, bars=160, assets=6).iloc[cut + 1 :]
    other.iloc[cut + 1 :, 0] = np.nan  # those that were to stop go on, and another stops
    strategy = strategies.create("wdro_box", **parameters)
    one, two = (track(strategy, p, rebalance="weekly", delist_after=20) for p in (prices, other))
    known = slice(None, prices.index[cut])
    assert one.weights.loc[known].equals(two.weights.loc[known])
    assert np.allclose(one.returns.loc[known], two.returns.loc[known], rtol=0, atol=1e-15)
    assert not one.weights.equals(two.weights)


def test_held_is_the_drifted_portfolio():
    class Keep(Strategy):
        needs_held = True

        def allocate(self, returns, held=None):
            return held if held.any() else pd.Series(0.25, returns.columns)

    found = track(Keep(), lag=0)
    growth = PRICES.loc[found.weights.index] / PRICES.loc[found.weights.index[0]]
    assert np.allclose(found.weights, growth.div(growth.sum(axis=1), axis=0), atol=1e-13)
    assert found.trades["value"].abs().iloc[4:].sum() < 1e-6


def test_a_turnover_cap_holds_in_the_simulation_and_in_the_twin():
    strategy = strategies.create("wdro_box", max_turnover=0.1, trade_cost="auto")
    result = backtest.run(PRICES, strategy, window=20, lag=0, rebalance=20, cost_bps=10)
    for label in ("wdro_box", "saa"):
        traded = result.tracks[label].trades.groupby("date")["weight"].agg(lambda w: w.abs().sum())
        assert traded.iloc[1:].max() == pytest.approx(0.1, abs=2e-4)
        assert result.tracks[label].parameters["trade_cost"] == pytest.approx(0.001 / 20)


def test_a_strategy_cannot_alter_the_history_that_others_see():
    class Vandal(Strategy):
        def allocate(self, returns, held=None):
            returns.iloc[:] = 0.5
            return pd.Series(0.25, returns.columns)

    before = PRICES.copy()
    both = backtest.run(PRICES, [Vandal(), "saa"], window=20, jobs=1)
    assert both.tracks["saa"].weights.equals(track("saa").weights)
    assert PRICES.equals(before)


@pytest.mark.slow
def test_the_earliest_error_is_reported_though_a_later_one_arrives_first(tmp_path):
    class Broken(Strategy):
        def allocate(self, returns, held=None):
            # The other worker starts on April only after it has sent back February's error.
            month = returns.index[-1].month
            (tmp_path / str(month)).touch()
            if month == 1:
                until((tmp_path / "4").exists)
            raise KeyError(month)

    with pytest.raises(InputError, match="on 2020-01-31: KeyError: 1"):
        track(Broken(), jobs=2)
    (tmp_path / "4").unlink()
    found = backtest.sweep(PRICES, [Broken(), "saa"], {"window": [20]}, jobs=2)
    assert "on 2020-01-31" in found.table["error"][0]


def test_a_failed_solve_keeps_the_holdings_and_is_reported():
    class Shaky(Strategy):
        def allocate(self, returns, held=None):
            if returns.index[-1].month == 6:
                raise SolveError("Clarabel: user_limit")
            return pd.Series(0.25, returns.columns)

    result = backtest.run(PRICES, Shaky(), window=20)
    found = result.tracks["Shaky"]
    assert days(found.diagnostics.query("status == 'failed'").index) == ["2020-06-30"]
    assert not found.trades["date"].between("2020-06-30", "2020-07-31").any()
    drifted = PRICES.loc["2020-06-30"] / PRICES.loc["2020-06-01"]
    assert np.allclose(found.weights.loc["2020-06-30"], drifted / drifted.sum())
    assert any("1 of 15 decisions failed" in w and "user_limit" in w for w in result.warnings)


def test_a_radius_rule_that_settles_is_reported_and_blames_no_solver():
    prices = random_prices(bars=100, assets=40)
    prices.iloc[50:] /= 2  # no radius on the grid covers this crash in the resamples that miss it
    result = backtest.run(prices, strategies.create("wdro", rule="bootstrap"), window=80)
    [warning] = (w for w in result.warnings if "1 of 1 decisions needed a fallback" in w)
    assert "no radius on the grid was reliable" in warning
    assert "solver" not in warning


def test_one_infeasible_window_does_not_end_the_run():
    prices = PRICES.copy()
    prices.iloc[:30, :2] = np.nan
    found = track(strategies.create("saa", max_weight=0.3), prices)
    assert list(found.diagnostics["status"][:3]) == ["failed", "failed", "optimal"]
    assert "max_weight 0.3" in found.diagnostics["note"].iloc[0]
    with pytest.raises(InputError, match=r"max_weight 0\.2"):
        track(strategies.create("saa", max_weight=0.2), prices)


def test_each_robust_strategy_gets_its_twin_once():
    chosen = [
        "wdro_box",
        strategies.create("wdro", norm=2, epsilon=1e-3),
        strategies.create("kl_dro", alpha=0.2),
        strategies.create("equal_weight", label="naive"),
    ]
    result = backtest.run(PRICES, chosen, window=20, rebalance="quarterly")
    twins = {label: each.twin for label, each in result.tracks.items() if each.twin}
    assert twins == {"wdro_box": "saa", "wdro": "saa", "kl_dro": "saa_2"}
    assert list(result.returns) == ["wdro_box", "wdro", "kl_dro", "naive", "saa", "saa_2"]
    assert result.tracks["saa_2"].parameters["alpha"] == 0.2


def test_identical_weights_are_explained():
    result = backtest.run(PRICES, ["wdro_box", "wdro_budget"], window=60, rebalance="quarterly")
    assert any("identical weights" in warning for warning in result.warnings)


def test_balls_of_two_orders_are_not_called_the_same_model():
    lineup = ["wdro:norm=2", "wdro_order2"]
    result = backtest.run(PRICES, lineup, epsilon=1e-9, window=60, rebalance="quarterly")
    assert not any("same model" in warning for warning in result.warnings)


def test_a_plug_in_is_known_by_its_ball_and_not_by_its_name(monkeypatch):
    monkeypatch.setattr(STRATEGIES, "classes", dict(STRATEGIES.classes))

    class Heir(strategies.available()["wdro_order2"]):
        name = "heir"

    lineup = ["wdro:norm=2", "wdro_order2", Heir()]
    result = backtest.run(PRICES, lineup, epsilon=1e-9, window=60, rebalance="quarterly")
    [warning] = [each for each in result.warnings if "same model" in each]
    assert warning.startswith("wdro_order2 and heir have identical weights")


def test_two_radii_that_both_give_equal_weights_are_not_called_the_same_model():
    lineup = ["wdro:epsilon=1,label=wide", "wdro:epsilon=2,label=wider"]
    result = backtest.run(PRICES, lineup, window=60, rebalance="quarterly")
    assert np.allclose(result.tracks["wide"].weights, result.tracks["wider"].weights)
    assert not any("same model" in warning for warning in result.warnings)


@pytest.mark.parametrize(("freq", "per_year"), [("D", 365), ("W-FRI", 52), ("ME", 12)])
def test_annualisation_follows_the_bars(freq, per_year):
    prices = (1 + random_returns(bars=400, freq=freq)).cumprod()
    result = backtest.run(prices, "equal_weight")
    returns = result.returns["equal_weight"]
    sharpe = returns.mean() / returns.std() * np.sqrt(per_year)
    assert result.metrics.loc["equal_weight", "sharpe"] == pytest.approx(sharpe)
    assert result.settings["lag"] == (freq == "D")


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_jobs():
    chosen = ["wdro_box", strategies.create("wdro", norm="mahalanobis", trade_cost="auto")]
    one, two = (backtest.run(PRICES, chosen, window=40, jobs=jobs) for jobs in (1, 2))
    assert one.returns.equals(two.returns)
