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
    """Judge the trial with the best Sharpe ratio against the number of trials.

    Return None if there are too few bars, or not two distinct trials, to judge.
    """
    excess = _distinct_trials(returns.sub(risk_free, axis="index"))
    bars, trials = excess.shape
    if bars < LEAST_BARS or trials < 2:
        return None
    ratios = sharpe(excess.to_numpy())
    best = excess.iloc[:, ratios.argmax()]
    deflated = deflated_sharpe(
        ratio=ratios.max(),
        bars=bars,
        skew=scipy.stats.skew(best),
        kurtosis=scipy.stats.kurtosis(best, fisher=False),
        trials=trials,
        variance=ratios.var(ddof=1),
    )
    return Selection(
        best=int(best.name),
        trials=trials,
        deflated_sharpe=deflated,
        overfitting=overfitting(excess.to_numpy()),
    )


def _distinct_trials(excess: pd.DataFrame) -> pd.DataFrame:
    """The columns that have a Sharpe ratio, without those that repeat an earlier one."""
    has_ratio = ~np.isnan(sharpe(excess.to_numpy()))
    excess = excess.loc[:, has_ratio]
    fingerprints = excess.round(9).apply(lambda column: column.to_numpy().tobytes())
    return excess.loc[:, ~fingerprints.duplicated()]


def deflated_sharpe(
    ratio: float, bars: int, skew: float, kurtosis: float, trials: int, variance: float
) -> float:
    """Return the deflated Sharpe ratio of Bailey and López de Prado (2014).

    The ratio, and its variance over trials, are per bar.
    """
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
    counts = np.array([len(part) for part in parts])
    totals = np.array([part.sum(axis=0) for part in parts])
    squares = np.array([(part**2).sum(axis=0) for part in parts])

    def sharpe_ratios(half: np.ndarray) -> np.ndarray:
        count = counts[half].sum()
        total = totals[half].sum(axis=0)
        spread = count * squares[half].sum(axis=0) - total**2  # the variance, times count squared
        return total / np.sqrt(np.maximum(spread, 1e-30))

    below_median = []
    for chosen in itertools.combinations(range(slices), slices // 2):
        in_sample = np.isin(np.arange(slices), chosen)
        winner = sharpe_ratios(in_sample).argmax()
        out_of_sample = sharpe_ratios(~in_sample)
        wins_less_losses = np.sign(out_of_sample[winner] - out_of_sample).sum()
        below_median.append(np.heaviside(-wins_less_losses, 0.5))
    return float(np.mean(below_median))
