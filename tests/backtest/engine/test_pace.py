"""A year is a year, however many bars it has."""

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from data_loaders import from_prices, from_returns

WEEKS = pd.date_range("2010", "2013", freq="W-FRI")
DAYS = pd.bdate_range("2013", "2016")
CALENDARS = {
    "four weeks": pd.date_range("2010", "2016", freq="4W-FRI"),
    "ten days": pd.date_range("2010", "2016", freq="10D"),
    "every 20th session": DAYS[::20],
    "fortnights, then weeks": WEEKS[::2].union(pd.date_range("2013", "2016", freq="W-FRI")),
    "weeks, then days": WEEKS.union(DAYS),
    "weeks, then a few days": WEEKS.union(DAYS[:120]),
    "four days, then five": DAYS[(DAYS.year > 2013) | (DAYS.day_of_week < 4)],
    "months, then days": pd.date_range("2010", "2013", freq="ME").union(DAYS),
}


def prices_on(dates):
    moves = np.random.default_rng(0).normal(0, 0.01, (len(dates), 2))
    return pd.DataFrame(100 * np.exp(moves.cumsum(0)), dates, ["A", "B"])


@pytest.mark.parametrize("name", CALENDARS)
def test_the_bars_of_each_year_add_up_to_its_days(name):
    prices = prices_on(CALENDARS[name])
    for market in (from_prices(prices), from_returns(prices.pct_change(), units="fraction")):
        dates = market.prices.index
        counted = market.bar_years(dates) * 365.25
        excess = pd.Series(counted - (dates[1:] - dates[:-1]).days).groupby(dates[1:].year).sum()
        assert excess.abs().max() <= 9


def test_a_short_first_bar_counts_its_days():
    dates = pd.date_range("2010", "2020", freq="YE").insert(0, pd.Timestamp("2010-11-12"))
    assert from_prices(prices_on(dates)).bar_years(dates)[0] == pytest.approx(49 / 365.25)


def test_decisions_follow_a_change_of_pace_without_foreseeing_it():
    def forecast_interest(dates):
        result = backtest.run(
            prices_on(dates), weights={"A": 1e-9}, risk_free=0.1, window=100, jobs=1, cost_bps=0
        )
        return -result.tracks["weights"].next_bar["cvar"]

    interest = forecast_interest(CALENDARS["weeks, then days"])
    assert interest["2012"].to_numpy() == pytest.approx(1.1 ** (1 / 52) - 1, rel=0.02)
    assert interest["2015"].to_numpy() == pytest.approx(1.1 ** (1 / 261) - 1, rel=0.02)


@pytest.mark.parametrize(
    ("dates", "which", "pace"),
    [
        (pd.date_range("2000", periods=40, freq="12W-FRI"), -1, 365.25 / 84),
        (pd.date_range("2010", periods=60, freq="10D"), 0, 36.5),
        (DAYS[:300].union(pd.date_range("2014-03", "2017", freq="ME")), -1, 12),
        (pd.date_range("2008", "2010", freq="ME").union(WEEKS), 0, 12),
    ],
    ids=["twelve weeks", "ten days", "days, then months", "months, then weeks"],
)
def test_a_decision_knows_the_pace_of_any_bars(dates, which, pace):
    seen = {}

    class Probe(strategies.Strategy):
        def allocate(self, returns, held=None, context=None):
            seen[returns.index[-1]] = context.periods_per_year
            return 0 * returns.mean()

    backtest.run(prices_on(dates), Probe(), window=12, rebalance=6, baselines=False, jobs=1)
    assert seen[sorted(seen)[which]] == pytest.approx(pace, rel=0.02)


@pytest.mark.parametrize("start", [None, "2012-03-30"])
def test_a_comparison_keeps_two_bars_of_one_month_apart(start):
    prices = prices_on(CALENDARS["four weeks"])
    options = {"window": 12, "rebalance": "yearly", "baselines": False, "jobs": 1}
    one = backtest.run(prices, "equal_weight", **options)
    two = backtest.run(prices, "min_variance", start=start, **options)
    track = backtest.compare([one, two]).tracks["min_variance"]
    pd.testing.assert_series_equal(
        track.returns, two.tracks["min_variance"].returns, check_freq=False
    )
    np.testing.assert_allclose(track.attribution.sum(axis="columns"), track.returns, atol=1e-12)


STEADY = pd.Series(1.1 ** ((DAYS - DAYS[0]).days / 365.25), DAYS).to_frame("A")
HELD = {"weights": {"A": 1}, "cost_bps": 0, "jobs": 1}


def test_a_comparison_leaves_out_a_month_that_only_one_run_finishes():
    runs = [
        backtest.run(STEADY[:end], resample="monthly", start="2013-08-01", **HELD)
        for end in ("2014-01-07", "2014-06-30")
    ]
    both = backtest.compare(runs)
    assert both.returns.index[-1] == pd.Timestamp("2013-12-31")
    assert both.metrics["cagr"].to_numpy() == pytest.approx(0.1, abs=0.002)


def test_a_hole_in_another_runs_returns_shortens_no_year():
    returns = STEADY.pct_change().drop(STEADY["2014-02":"2014-10"].index)
    runs = [backtest.run(STEADY, **HELD), backtest.run(returns=returns, units="fraction", **HELD)]
    assert backtest.compare(runs).metrics["cagr"].max() == pytest.approx(0.1, abs=0.001)
