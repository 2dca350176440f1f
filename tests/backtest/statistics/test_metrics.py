from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.statistics.metrics import (
    drawdown,
    drawdown_periods,
    episodes,
    returns_over,
    rolling_cvar,
)
from tests.reports.pages.literal_sheet import falls
from tests.samples import mean_cvar, random_prices, random_returns


@pytest.fixture(scope="module")
def result():
    prices = random_prices(bars=400)
    return backtest.run(prices, "wdro", window=40, risk_free=0.04, cost_bps=20, jobs=1)


def test_the_metrics_are_the_textbooks(result):
    returns, row = result.returns["saa"], result.metrics.loc["saa"]
    excess, years = (
        returns - (1.04 ** (1 / result.periods_per_year) - 1),
        len(returns) / result.periods_per_year,
    )
    value = np.r_[1, np.cumprod(1 + returns)]
    assert row["cagr"] == pytest.approx(value[-1] ** (1 / years) - 1)
    assert row["sharpe"] == pytest.approx(
        excess.mean() / excess.std() * result.periods_per_year**0.5
    )
    assert row["max_drawdown"] == pytest.approx(
        min(v / value[: t + 1].max() - 1 for t, v in enumerate(value))
    )
    assert row["cvar"] == pytest.approx(mean_cvar(-returns, 0, 0.05))
    assert row["mean_cvar"] == pytest.approx(mean_cvar(-returns, 0.5, 0.05))
    assert row["costs"] == pytest.approx(0.002 * row["turnover"])
    assert result.metrics.loc["equal_weight", "effective_assets"] == pytest.approx(4)


def test_buying_once_is_a_turnover_of_one():
    once = backtest.run(
        random_prices(bars=100), "equal_weight", window=40, rebalance=999, cost_bps=0
    )
    assert once.metrics["turnover"].item() * len(once.returns) / 252 == pytest.approx(1)


def test_a_loss_on_the_first_bar_is_a_drawdown():
    assert drawdown(pd.Series([-0.1, 0.05, 0.2])).tolist() == pytest.approx([-0.1, -0.055, 0])


def test_rolling_cvar_uses_the_bars_up_to_each_date():
    returns = random_returns()
    expected = (-returns).rolling(30).apply(lambda losses: mean_cvar(losses, 0, 0.05)).dropna()
    pd.testing.assert_frame_equal(rolling_cvar(returns, 30, 0.05), expected)


def test_episodes_run_from_the_first_loss_to_the_trough():
    market = pd.Series([0.1, -0.1, 0.02, -0.1, 0.5, -0.3, 0.1, 0.5, -0.01])
    assert episodes(market, most=2) == [(5, 5), (1, 3)]


def test_a_drawdown_may_start_on_the_first_bar_and_be_open_on_the_last():
    returns = pd.Series([-0.2, 0.25, -0.1, -0.5, 0.1])
    assert drawdown_periods(returns) == [
        (2, 3, None, pytest.approx(-0.55)),
        (0, 0, 1, pytest.approx(-0.2)),
    ]
    assert drawdown_periods(pd.Series([0.0, 0.1, -1e-15])) == []


@pytest.mark.parametrize("seed", range(5))
def test_drawdowns_and_episodes_have_the_dates_of_a_plain_loop(seed):
    market = random_returns(seed, 200, 1).iloc[:, 0]
    right = falls(market)
    assert drawdown_periods(market) == [
        (fall.start, fall.trough, fall.end if fall.recovered else None, pytest.approx(fall.depth))
        for fall in right
    ]
    spans = episodes(market)
    assert spans == [(fall.start, fall.trough) for fall in right[:5]]
    lost = returns_over(market.to_frame(), spans).iloc[:, 0]
    assert lost.tolist() == pytest.approx([fall.depth for fall in right[:5]])


def test_a_certificate_is_judged_on_the_bars_that_its_weights_were_held(result):
    tables = result._tables().strategies
    found, returns = tables["wdro"].certificates, result.returns["wdro"]
    assert list(found.index[:2].strftime("%F")) == ["2020-02-28", "2020-03-31"]
    held = returns["2020-03-03":"2020-04-01"]  # each decision trades at the next close
    assert found["realised"].iloc[0] == pytest.approx(mean_cvar(-held, 0.5, 0.05))
    assert tables["equal_weight"].certificates.empty


@pytest.mark.parametrize(
    ("factor", "verdict"), [(0.5, "better"), (2, "worse"), (1, "no evidence of a difference")]
)
def test_the_verdict_follows_the_results(result, factor, verdict):
    robust = replace(result.tracks["wdro"], returns=factor * result.returns["saa"])
    table = replace(result, tracks=result.tracks | {"wdro": robust}).comparisons
    assert list(table["baseline"].unique()) == ["saa", "equal_weight"]
    assert (table.loc[0, "measure"], table.loc[0, "verdict"]) == ("mean_cvar", verdict)
    assert (table["p_adjusted"] >= table["p_value"]).all()
