import numpy as np
import pandas as pd
import pytest
from scipy import stats

from backtest.statistics.comparisons import holm
from backtest.statistics.differences import risk_difference, sharpe_difference
from benchmarks.size import MARKETS, rejections, twins
from tests.samples import mean_cvar


@pytest.mark.parametrize(
    ("funds", "prewhiten", "percent"),
    [("mutual", False, 6.3), ("mutual", True, 6.7), ("hedge", False, 14.7), ("hedge", True, 25.4)],
)
def test_ledoit_and_wolfs_p_values(real_data, funds, prewhiten, percent):
    table = pd.read_csv(real_data / "published" / "sharpe_test_funds.csv").filter(like=funds)
    found = sharpe_difference(table.to_numpy() / 100, prewhiten=prewhiten)
    assert round(100 * found.p_value, 1) == percent


def test_on_normal_returns_the_sharpe_error_is_memmels():
    returns = twins("normal", 20_000, np.random.default_rng(0))
    a, b = returns.mean(axis=0) / returns.std(axis=0)
    rho = np.corrcoef(returns.T)[0, 1]
    error = np.sqrt((2 - 2 * rho + (a**2 + b**2 - 2 * a * b * rho**2) / 2) / len(returns))
    found = sharpe_difference(returns)
    assert found.high - found.estimate == pytest.approx(1.96 * error, rel=0.03)


def test_on_the_mean_alone_the_bootstrap_is_a_paired_t_test():
    returns = twins("normal", 10_000, np.random.default_rng(1))
    expected = stats.ttest_rel(*-returns.T).confidence_interval()
    found = risk_difference(returns, eta=1, alpha=0.05)
    assert found.high - found.low == pytest.approx(expected.high - expected.low, rel=0.15)


@pytest.mark.parametrize("market", MARKETS)
def test_the_tests_hold_their_size(market):
    shares = rejections(market, bars=300, trials=300, resamples=99)
    assert shares.max() <= 0.085  # 5%, and 2.8 standard errors of the simulation
    assert shares.min() >= 0.01


def test_a_real_difference_is_found_and_covered():
    returns = twins("normal", 2001, np.random.default_rng(2)) * [1, 1.3] - [0, 0.001]
    found = risk_difference(returns, eta=0.3, alpha=0.05)
    literal = [mean_cvar(-column, 0.3, 0.05) for column in returns.T]
    tail = 0.01 * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    assert found.estimate == pytest.approx(literal[0] - literal[1])
    assert found.low < 0.3 * 0.0005 - 0.001 - 0.7 * 0.3 * tail < found.high < 0
    assert found.p_value < 0.001
    assert found == risk_difference(returns, eta=0.3, alpha=0.05)
    assert sharpe_difference(returns).p_value < 0.001


def test_equal_series_do_not_differ_and_short_ones_are_not_tested():
    returns = twins("normal", 100, np.random.default_rng(3))
    assert risk_difference(returns[:, [0, 0]], 0.5, 0.05).p_value == 1
    assert sharpe_difference(returns[:, [0, 0]]).p_value == 1
    assert np.isnan(risk_difference(returns[:50], 0.5, 0.05).p_value)
    assert np.isnan(sharpe_difference(returns[:20]).p_value)
    assert np.isnan(sharpe_difference(returns * [1, 0]).p_value)


def test_holms_correction_counts_only_what_was_tested():
    adjusted = holm(pd.Series([0.01, np.nan, 0.04, 0.03]))
    assert adjusted.tolist() == pytest.approx([0.03, np.nan, 0.06, 0.06], nan_ok=True)
