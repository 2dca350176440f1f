import numpy as np
import pandas as pd
import pytest
from scipy import stats

from backtest.statistics import comparisons
from backtest.statistics.comparisons import Pair, holm
from backtest.statistics.differences import risk_difference, sharpe_difference
from benchmarks.size import MARKETS, rejections, twins
from tests.samples import mean_cvar, random_returns


def draws(market, bars, trials=1, seed=0):
    return twins(market, bars, trials, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("funds", "prewhiten", "percent"),
    [("mutual", False, 6.3), ("mutual", True, 6.7), ("hedge", False, 14.7), ("hedge", True, 25.4)],
)
def test_ledoit_and_wolfs_p_values(real_data, funds, prewhiten, percent):
    table = pd.read_csv(real_data / "published" / "sharpe_test_funds.csv").filter(like=funds)
    found = sharpe_difference(table.to_numpy() / 100, prewhiten=prewhiten)
    assert round(100 * found.p_value, 1) == percent


def test_on_normal_returns_the_sharpe_error_is_memmels():
    [returns] = draws("normal", 20_000)
    a, b = returns.mean(axis=0) / returns.std(axis=0)
    rho = np.corrcoef(returns.T)[0, 1]
    error = np.sqrt((2 - 2 * rho + (a**2 + b**2 - 2 * a * b * rho**2) / 2) / len(returns))
    found = sharpe_difference(returns)
    assert found.high - found.estimate == pytest.approx(1.96 * error, rel=0.03)


def test_on_the_mean_alone_the_p_values_of_normal_returns_are_uniform():
    found = [risk_difference(each, 1, 0.05).p_value for each in draws("normal", 100, 1000)]
    assert stats.kstest(found, "uniform").pvalue > 0.05


@pytest.mark.parametrize("bars", [60, 500])
@pytest.mark.parametrize("market", [name for name in MARKETS if name != "regimes"])
@pytest.mark.slow
def test_the_test_of_risk_holds_its_size(market, bars):
    found = [risk_difference(each, 0, 0.05).p_value for each in draws(market, bars, 600)]
    assert 0.005 <= np.mean(np.array(found) <= 0.05) <= 0.085  # 7%, and the simulation's error


@pytest.mark.parametrize("market", ["normal", "clustered"])
def test_the_test_of_sharpe_ratios_holds_its_size(market):
    found = [sharpe_difference(each).p_value for each in draws(market, 300, 400)]
    assert 0.02 <= np.mean(np.array(found) <= 0.05) <= 0.085


def test_a_fifth_less_risk_is_found_through_crises():
    assert rejections("crises", 2500, trials=100)[3:].min() > 0.9


def test_a_far_higher_mean_can_make_up_for_a_worse_tail():
    """Mean-CVaR is negative here, and equal, so that a ratio of the two would mean nothing."""
    eta, tail = 0.9, 0.01 * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    lead = (1 - eta) * tail / 2
    pairs = (draws("normal", 500, 400) - 0.0005) * [1, 1.5] + [0.003, 0.003 + lead]
    assert mean_cvar(-pairs[:4, :, 0].ravel(), eta, 0.05) < 0
    assert np.mean([risk_difference(each, eta, 0.05).p_value <= 0.05 for each in pairs]) <= 0.07
    behind = pairs + np.array([0, 0.002])
    assert np.mean([risk_difference(each, eta, 0.05).low > 0 for each in behind]) > 0.9


@pytest.mark.parametrize("bars", [60, 250, 2500])
def test_the_interval_covers_the_truth_and_agrees_with_the_p_value(bars):
    tail = 0.01 * np.sqrt(3 / 5) * stats.t(5).expect(lb=stats.t(5).isf(0.05), conditional=True)
    covered = []
    for scale, each in zip(np.linspace(0.5, 2, 300), draws("fat-tailed", bars, 300), strict=True):
        found = risk_difference(each * [scale, 1], 0.5, 0.05)
        assert -1 < found.low < found.estimate < found.high < 1
        assert (found.low < 0 < found.high) == (found.p_value > 0.05)
        covered.append(found.low < (scale - 1) * (tail / 2 - 0.0005) < found.high)
    assert np.mean(covered) >= 0.93


def test_the_end_nearer_zero_is_the_fee_that_makes_the_test_undecided():
    [returns] = draws("crises", 2500) * [0.6, 1]
    fee = -risk_difference(returns, 0.5, 0.05).high
    assert risk_difference(returns - [fee, 0], 0.5, 0.05).p_value == pytest.approx(0.05)


def test_the_order_and_the_unit_of_the_series_do_not_matter():
    [returns] = draws("clustered", 700) * [0.7, 1]
    found, other = (risk_difference(each, 0.5, 0.05) for each in (returns, 3 * returns[:, ::-1]))
    assert other.p_value == pytest.approx(found.p_value)
    assert (other.low, other.high) == pytest.approx((-3 * found.high, -3 * found.low))


def test_cash_is_safer_than_shares_and_one_ruinous_bar_proves_nothing():
    [returns] = draws("fat-tailed", 500)
    assert risk_difference(returns * [0, 1] + [1e-4, 0], 0, 0.05).p_value < 0.001
    returns[-2:, 0] = -1, 0
    assert risk_difference(returns, 0, 0.05).p_value > 0.05


def test_a_constant_fee_is_a_certain_difference():
    [returns] = draws("normal", 100)
    found = risk_difference(returns[:, [0, 0]] - [1e-4, 0], 0.5, 0.05)
    assert (found.low, found.high, found.p_value) == pytest.approx((1e-4, 1e-4, 0))


def test_a_real_difference_is_found_and_covered():
    [returns] = draws("normal", 2001, seed=2) * [1, 1.3] - [0, 0.001]
    found = risk_difference(returns, eta=0.3, alpha=0.05)
    literal = [mean_cvar(-column, 0.3, 0.05) for column in returns.T]
    tail = 0.01 * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    assert found.estimate == pytest.approx(literal[0] - literal[1])
    assert found.low < 0.3 * 0.0005 - 0.001 - 0.7 * 0.3 * tail < found.high < 0
    assert found.p_value < 0.001
    assert sharpe_difference(returns).p_value < 0.001


def test_equal_series_do_not_differ_and_short_ones_are_not_tested():
    [returns] = draws("normal", 100)
    assert risk_difference(returns[:, [0, 0]], 0.5, 0.05).p_value == 1
    assert sharpe_difference(returns[:, [0, 0]]).p_value == 1
    assert np.isnan(risk_difference(returns[:50], 0.5, 0.05).p_value)
    assert np.isnan(sharpe_difference(returns[:20]).p_value)
    assert np.isnan(sharpe_difference(returns * [1, 0]).p_value)


def test_holms_correction_counts_only_what_was_tested():
    adjusted = holm(pd.Series([0.01, np.nan, 0.04, 0.03]))
    assert adjusted.tolist() == pytest.approx([0.03, np.nan, 0.06, 0.06], nan_ok=True)
    assert holm(pd.Series([0.6, 0.7])).tolist() == [1, 1]


def test_pairs_may_be_tested_apart_and_adjusted_together():
    returns = random_returns(bars=900)[["A", "A", "B"]].set_axis(["calm", "base", "other"], axis=1)
    returns["calm"] *= 0.5
    pairs, rate = (
        [Pair("calm", "base", 0.5, 0.05), Pair("other", "base", 0, 0.001)],
        0 * returns.base,
    )
    table = comparisons.adjusted(
        row for pair in pairs for row in comparisons.tested(returns, rate, pair, 252)
    )
    rows = [row for pair in pairs for row in comparisons.tested(returns, rate, pair, 252)]
    assert table.equals(comparisons.adjusted(rows))
    verdicts = table.query("measure == 'cvar'")["verdict"]
    assert verdicts.tolist() == ["better", "too little data to tell"]
    assert list(comparisons.adjusted([])) == list(table)
