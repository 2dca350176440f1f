"""How much of the best result of a sweep is owed to having tried many."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from backtest.statistics.differences import LEAST_BARS
from backtest.statistics.metrics import sharpe

SLICES = 12


@dataclass(frozen=True)
class Selection:
    """The grid point with the highest Sharpe ratio, judged against the number of trials.

    Attributes:
        best: Its row in the sweep's table.
        trials: The number of points with distinct returns.
        deflated_sharpe: The confidence that its true Sharpe ratio is above what the best of as
            many worthless trials would show.
        overfitting: How often the winner on half of the data is below the median on the rest.
    """

    best: int
    trials: int
    deflated_sharpe: float
    overfitting: float


def selection(returns: pd.DataFrame, risk_free: pd.Series) -> Selection | None:
    """None if there are too few bars, or not two distinct trials, to judge."""
    excess = returns.sub(risk_free, axis="index")
    excess = excess.loc[:, ~np.isnan(sharpe(excess.to_numpy()))]
    excess = excess.loc[
        :, ~excess.round(9).apply(lambda column: column.to_numpy().tobytes()).duplicated()
    ]
    if len(excess) < LEAST_BARS or excess.shape[1] < 2:
        return None
    ratios = sharpe(excess.to_numpy())
    best = excess.iloc[:, ratios.argmax()]
    moments = scipy.stats.skew(best), scipy.stats.kurtosis(best, fisher=False)
    deflated = deflated_sharpe(ratios.max(), len(best), *moments, len(ratios), ratios.var(ddof=1))
    return Selection(int(best.name), len(ratios), deflated, overfitting(excess.to_numpy()))


def deflated_sharpe(
    ratio: float, bars: int, skew: float, kurtosis: float, trials: int, variance: float
) -> float:
    """Bailey and López de Prado (2014). The ratio, and its variance over trials, are per bar."""
    quantiles = scipy.stats.norm.isf([1 / trials, 1 / (trials * math.e)])
    by_luck = math.sqrt(variance) * quantiles @ [1 - np.euler_gamma, np.euler_gamma]
    error = math.sqrt((1 - skew * ratio + (kurtosis - 1) / 4 * ratio**2) / (bars - 1))
    return float(scipy.stats.norm.cdf((ratio - by_luck) / error))


def overfitting(excess: np.ndarray, slices: int = SLICES) -> float:
    """The probability of backtest overfitting, by Bailey, Borwein, López de Prado and Zhu (2017).

    Every half of the slices of time picks its best Sharpe ratio, which the other half then ranks.
    A rank exactly at the median counts as half.
    """
    parts = np.array_split(excess, slices)
    sums = np.array([[np.sum(part**power, axis=0) for part in parts] for power in (0, 1, 2)])

    def ratios(half: np.ndarray) -> np.ndarray:
        count, total, squares = sums[:, half].sum(axis=1)
        return total / np.sqrt(np.maximum(count * squares - total**2, 1e-30))

    below = []
    for chosen in itertools.combinations(range(slices), slices // 2):
        half = np.isin(np.arange(slices), chosen)
        later = ratios(~half)
        lead = np.sign(later[ratios(half).argmax()] - later).sum()
        below.append((1 - np.sign(lead)) / 2)
    return float(np.mean(below))
