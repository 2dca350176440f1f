"""Tests of a difference between two series of returns on the same dates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from backtest.statistics.metrics import sharpe
from strategies.risk import mean_cvar

LEVEL = 0.05
RESAMPLES = 1999
SEED = 0
LEAST_BARS = 30
LEAST_TAIL = 3  # bars beyond the value at risk
_SAME = 1e-9  # returns this close differ only by solver error


@dataclass(frozen=True)
class Difference:
    """The first series' figure less the second's, its 95% interval, and the p-value of zero.

    The last three are NaN if there are too few bars for a test.
    """

    estimate: float
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


def sharpe_difference(excess: np.ndarray, *, prewhiten: bool = True) -> Difference:
    """Ledoit and Wolf's (2008) test, section 3.1, of two columns of excess returns. Per bar."""
    from arch.covariance.kernel import QuadraticSpectral

    estimate, T = float(np.subtract(*sharpe(excess))), len(excess)
    if T < LEAST_BARS or math.isnan(estimate):
        return Difference(estimate)
    if _same(excess):
        return Difference(estimate, estimate, estimate, 1.0)
    r = 100 * excess  # the bandwidth and the prewhitening depend on the unit; theirs is percent
    mu, gamma = r.mean(axis=0), (r**2).mean(axis=0)
    slope = np.array([1, -1]) / r.var(axis=0) ** 1.5
    gradient = np.concatenate([gamma * slope, -mu / 2 * slope])
    y = np.column_stack([r - mu, r**2 - gamma])
    if prewhiten:  # Andrews and Monahan (1992): a VAR(1) with singular values of at most 0.97
        u, singular, vt = np.linalg.svd(np.linalg.lstsq(y[:-1], y[1:])[0])
        A = u * singular.clip(max=0.97) @ vt
        y, gradient = y[1:] - y[:-1] @ A, np.linalg.solve(np.eye(4) - A, gradient)
    # arch's own sum over lags compiles for seconds, and only one direction of it is needed.
    kernel = QuadraticSpectral(y, bandwidth_method="andrews").kernel_weights
    z = y @ gradient
    autocovariance = scipy.signal.correlate(z, z)[len(z) - 1 :][: len(kernel)] / (len(z) - 4)
    error = math.sqrt(max(2 * kernel @ autocovariance - autocovariance[0], 1e-18) / T)
    margin = scipy.stats.norm.isf(LEVEL / 2) * error
    p_value = 2 * scipy.stats.norm.sf(abs(estimate) / error)
    return Difference(estimate, estimate - margin, estimate + margin, float(p_value))


def risk_difference(
    returns: np.ndarray, eta: float, alpha: float, *, resamples: int = RESAMPLES
) -> Difference:
    """A paired, studentised circular block bootstrap of the mean-CVaR of two columns.

    ``eta = 0`` gives CVaR. A sample's mean-CVaR is the mean of `_terms`, so each resample has a
    standard error of its own, from the sums of those terms over its blocks.
    """
    from arch.bootstrap import optimal_block_length

    estimate, T = float(np.subtract(*mean_cvar(-returns, eta, alpha))), len(returns)
    if T < LEAST_BARS or (eta < 1 and alpha * T < LEAST_TAIL):
        return Difference(estimate)
    if _same(returns):
        return Difference(estimate, estimate, estimate, 1.0)
    losses = np.ascontiguousarray(-returns.T)
    terms = _terms(losses, eta, alpha)
    if np.ptp(terms) < _SAME * 1e-3:  # a constant gap, such as a fee, leaves nothing to chance
        return Difference(estimate, estimate, estimate, float(abs(estimate) < _SAME))
    # Politis and White's length misses slow swings in volatility, which CVaR feels. Hence a floor.
    length = np.fmax(optimal_block_length(terms)["circular"].item(), math.sqrt(T))
    block = int(min(length, T / 10))
    # The mean over every block of the sample: the limit of the resamples' own estimate.
    sums = np.convolve(np.concatenate([terms, terms[: block - 1]]), np.ones(block), "valid")
    error = math.sqrt(sums.var() / block / T)

    blocks = T // block
    runs = np.lib.stride_tricks.sliding_window_view(np.tile(losses, 2), block, axis=1)
    starts = np.random.default_rng(SEED).integers(T, size=(resamples, blocks))
    ratios = []
    for some in np.array_split(starts, math.ceil(resamples * T / 50_000)):
        drawn = _terms(runs[:, some].reshape(2, len(some), -1), eta, alpha)
        means = drawn.reshape(len(some), blocks, block).mean(axis=2)
        errors = np.maximum(means.std(axis=1) / math.sqrt(blocks), 1e-6 * error)
        ratios.append(np.abs(means.mean(axis=1) - estimate) / errors)
    # A symmetric interval. One with equal tails rejects twice too often when volatility clusters.
    ordered = np.sort(np.concatenate(ratios))
    margin = error * float(ordered[math.ceil((1 - LEVEL) * (resamples + 1)) - 1])
    p_value = (1 + np.sum(ordered * error >= abs(estimate))) / (resamples + 1)
    return Difference(estimate, estimate - margin, estimate + margin, float(p_value))


def _terms(losses: np.ndarray, eta: float, alpha: float) -> np.ndarray:
    """Rockafellar and Uryasev's term at each bar, of ``losses[0]`` less that of ``losses[1]``."""
    place = losses.shape[-1] - math.ceil(alpha * losses.shape[-1])
    at_risk = np.partition(losses, place, axis=-1)[..., place, None]
    tail = at_risk + np.maximum(losses - at_risk, 0) / alpha
    return eta * (losses[0] - losses[1]) + (1 - eta) * (tail[0] - tail[1])


def _same(returns: np.ndarray) -> bool:
    return bool(np.abs(returns[:, 0] - returns[:, 1]).max() < _SAME)
