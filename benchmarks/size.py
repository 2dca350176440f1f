"""How often each test finds a difference where there is none, and where there is one."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import signal

from backtest.statistics.differences import LEVEL, risk_difference, sharpe_difference
from benchmarks.common import print_table
from strategies.risk import cvar

ALIKE = ("normal", "fat-tailed", "clustered", "crises", "regimes")  # one distribution for both
UNLIKE = ("one fat tail", "one clustered")
MARKETS = ALIKE + UNLIKE
ALPHA, ETAS = 0.05, (0.0, 0.5)
CALMER = 0.8  # for power, the first series is scaled by this
TRIALS, BATCH, BURN_IN = 2000, 500, 300


def twins(market: str, bars: int, trials: int, random: np.random.Generator) -> np.ndarray:
    """Returns by trial, bar and series. The two series have one mean, CVaR and Sharpe ratio."""
    shocks = _shocks(market, bars, trials, random).transpose(1, 0, 2)
    # With unequal volatilities, only a mean of zero gives equal Sharpe ratios too.
    return 0.0005 + 0.01 * shocks if market in ALIKE else 0.01 * shocks * _to_equal_cvar(market)


def _shocks(market: str, bars: int, trials: int, random: np.random.Generator) -> np.ndarray:
    """By bar, trial and series, with a correlation near 0.9, like a strategy and its twin."""
    one, both = (BURN_IN + bars, trials, 1), (BURN_IN + bars, trials, 2)
    normal = random.standard_normal(both) @ np.linalg.cholesky([[1, 0.9], [0.9, 1]]).T
    fat = normal * np.sqrt(3 / random.chisquare(5, one))  # Student's t with 5 degrees of freedom
    match market:
        case "normal":
            shocks = normal
        case "fat-tailed":
            shocks = fat
        case "clustered":
            shocks = signal.lfilter([1], [1, -0.1], _garch(fat), axis=0)
        case "crises":
            shocks = fat * _volatility(0.5, one, random)
        case "regimes":
            shocks = fat * _volatility(0.4, one, random) * _volatility(0.2, both, random)
        case "one fat tail":
            shocks = np.stack([normal[..., 0], fat[..., 1]], axis=-1)
        case "one clustered":
            shocks = np.stack([normal[..., 0], _garch(normal[..., 1])], axis=-1)
    return shocks[BURN_IN:]


def _garch(shocks: np.ndarray) -> np.ndarray:
    """GARCH(1, 1). Each series has a variance of its own."""
    scaled, variance = shocks.copy(), np.ones(shocks.shape[1:])
    for row in scaled:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return scaled


def _volatility(spread: float, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Its logarithm has this standard deviation, and a half-life of 34 bars."""
    memory, news = 0.98, random.normal(0, spread, shape)
    return np.exp(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], news, axis=0))


@cache
def _to_equal_cvar(market: str) -> np.ndarray:
    """The scale that gives each series the first one's CVaR, measured on four million bars."""
    tails = cvar(-_shocks(market, 2000, 2000, np.random.default_rng(0)).reshape(-1, 2), ALPHA)
    return tails[0] / tails


def rejections(market: str, bars: int, trials: int) -> np.ndarray:
    """The size of the Sharpe, CVaR and mean-CVaR tests, and then the power of the last two."""
    random, p_values = np.random.default_rng(bars), []
    for done in range(0, trials, BATCH):
        for equal in twins(market, bars, min(BATCH, trials - done), random):
            unequal = equal * [CALMER, 1]
            found = [risk_difference(each, eta, ALPHA) for each in (equal, unequal) for eta in ETAS]
            p_values.append([test.p_value for test in (sharpe_difference(equal), *found)])
    return np.mean(np.array(p_values) <= LEVEL, axis=0)


def rows() -> Iterator[list[object]]:
    for market in MARKETS:
        for bars in (60, 120, 500, 2500, 8000):
            shares = rejections(market, bars, TRIALS)
            size, power = (f"{x:.1%}" for x in shares[:3]), (f"{x:.0%}" for x in shares[3:])
            yield [market, bars, *size, *power]


if __name__ == "__main__":
    sizes = ["size: Sharpe", "CVaR", "mean-CVaR"]
    print_table(["returns", "bars", *sizes, "power: CVaR", "mean-CVaR"], rows())
