"""How often each test finds a difference where there is none. It should be 5%."""

from collections.abc import Iterator

import numpy as np

from backtest.statistics.differences import LEVEL, risk_difference, sharpe_difference
from benchmarks.common import print_table

MARKETS = ("normal", "fat-tailed", "clustered")


def twins(market: str, bars: int, random: np.random.Generator) -> np.ndarray:
    """Two series with one distribution and a correlation of 0.9, like a strategy and its twin."""
    shocks = random.standard_normal((bars, 2)) @ np.linalg.cholesky([[1, 0.9], [0.9, 1]]).T
    if market != "normal":
        shocks *= np.sqrt(3 / random.chisquare(5, (bars, 1)))  # Student's t with 5 degrees
    if market == "clustered":  # GARCH(1, 1), and a first autocorrelation of 0.1
        variance, last = np.ones(2), np.zeros(2)
        for row in shocks:
            row *= np.sqrt(variance)
            variance = 0.05 + 0.1 * row**2 + 0.85 * variance
            row += 0.1 * last
            last = row
    return 0.0005 + 0.01 * shocks


def rejections(market: str, bars: int, trials: int, resamples: int = 399) -> np.ndarray:
    """The share of trials in which the Sharpe, CVaR and mean-CVaR tests reject."""
    random = np.random.default_rng(bars)
    p_values = [
        [
            sharpe_difference(returns).p_value,
            risk_difference(returns, 0.0, 0.05, resamples=resamples).p_value,
            risk_difference(returns, 0.5, 0.05, resamples=resamples).p_value,
        ]
        for returns in (twins(market, bars, random) for _ in range(trials))
    ]
    return np.mean(np.array(p_values) <= LEVEL, axis=0)


def rows() -> Iterator[list[object]]:
    for market in MARKETS:
        for bars in (60, 120, 500, 2500):
            yield [market, bars, *(f"{share:.1%}" for share in rejections(market, bars, 2000))]


if __name__ == "__main__":
    print_table(["returns", "bars", "Sharpe", "CVaR", "mean-CVaR"], rows())
