"""Tests of a difference between two series of returns on the same dates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from backtest.statistics.metrics import sharpe
from strategies.risk import mean_cvar

LEVEL = 0.05
LEAST_BARS = 30
LEAST_TAIL = 3  # bars beyond the value at risk
_SAME = 1e-9  # returns this close differ only by solver error
# A short sample seldom shows how wild its tail can be, or how long a calm spell can last. These
# two were set by the simulations of benchmarks/size.py. With n bars in the tail:
_WAVES = 1.5  # times the root of n, the degrees of freedom
_WIDENING = 2.5  # over the root of n, the share that is added to the tail's standard error
_WIDEST_TAIL = 0.05  # a wider tail holds more bars, but no more crises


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
    z = y @ gradient
    spectrum = np.abs(np.fft.rfft(z, 2 * len(z))) ** 2
    autocovariance = np.fft.irfft(spectrum)[: len(z)] / (len(z) - 4)
    variance = autocovariance[0] + 2 * _quadratic_spectral(y) @ autocovariance[1:]
    error = math.sqrt(max(variance, 1e-18) / T)
    margin = float(scipy.special.ndtri(1 - LEVEL / 2)) * error
    p_value = 2 * scipy.special.ndtr(-abs(estimate) / error)
    return Difference(estimate, estimate - margin, estimate + margin, float(p_value))


def _quadratic_spectral(y: np.ndarray) -> np.ndarray:
    """The kernel's weights from lag 1, at the bandwidth of Andrews (1991), (6.2) and (6.4)."""
    before, after = y[:-1] - y[:-1].mean(axis=0), y[1:] - y[1:].mean(axis=0)
    rho = (before * after).sum(axis=0) / np.maximum((before**2).sum(axis=0), _SAME**2)
    rho = rho.clip(max=1 - _SAME)
    weights = (after - rho * before).var(axis=0) ** 2 / (1 - rho) ** 4
    if not (weights * rho).any():
        return np.zeros(len(y) - 1)
    persistence = np.average(4 * rho**2 / (1 - rho) ** 4, weights=weights)
    bandwidth = min(1.3221 * (persistence * len(y)) ** (1 / 5), len(y) - 1)
    x = 6 * np.pi / 5 * np.arange(1, len(y)) / bandwidth
    return 3 / x**2 * (np.sin(x) / x - np.cos(x))


def risk_difference(returns: np.ndarray, eta: float, alpha: float) -> Difference:
    """A paired t-test of the mean-CVaR of two columns. ``eta = 0`` gives CVaR.

    A crisis scales both series, and their difference with them. So the test is of the difference
    over a common scale, which is zero exactly when the difference is. That scale is the geometric
    mean of the two columns' CVaR less mean loss, and is never negative.

    The standard error is the delta method's. It is read from the slowest cosine waves of each
    bar's influence, which allows for clustered volatility and leaves a Student's t statistic.
    """
    losses, T = -returns, len(returns)
    estimate = float(np.subtract(*mean_cvar(losses, eta, alpha)))
    if T < LEAST_BARS or (eta < 1 and alpha * T < LEAST_TAIL):
        return Difference(estimate)
    if _same(returns):
        return Difference(estimate, estimate, estimate, 1.0)
    of_difference, of_log_scale = _errors(losses, eta, alpha)
    if np.abs(of_difference).max() < 1e-6 * _SAME:  # a constant gap leaves nothing to chance
        return Difference(estimate, estimate, estimate, float(abs(estimate) < _SAME))
    degrees = len(of_difference)
    critical = scipy.special.stdtrit(degrees, 1 - LEVEL / 2)
    size, sign = abs(estimate), math.copysign(1, estimate)
    # The test that the true size is ``size - y`` has the margin |a - y b|.
    a, b = critical * sign * of_difference, critical * of_log_scale
    inward = math.hypot(*a - size * b)
    p_value = 2 * scipy.special.stdtr(degrees, -critical * size / max(inward, _SAME**2))
    if inward < size:  # zero is rejected, so the interval ends sooner, where y = |a - y b|
        inward = float(a @ a / (a @ b + math.sqrt(max((a @ b) ** 2 + (1 - b @ b) * (a @ a), 0))))
    # Away from zero that equation may have no root. One step toward it keeps the end finite.
    outward = math.hypot(*a + math.hypot(*a) * b)
    low, high = sorted([estimate - sign * inward, estimate + sign * outward])
    return Difference(estimate, low, high, float(p_value))


def _errors(losses: np.ndarray, eta: float, alpha: float) -> np.ndarray:
    """Two vectors whose norms are the standard errors of the difference and of the log scale."""
    T = len(losses)
    at_risk = np.sort(losses, axis=0)[T - math.ceil(alpha * T)]
    tail = at_risk + np.maximum(losses - at_risk, 0) / alpha  # its mean is the CVaR
    root_n = math.sqrt(T * (min(alpha, _WIDEST_TAIL) if eta < 1 else _WIDEST_TAIL))
    widening = 1 + _WIDENING / root_n if eta < 1 else 0
    terms = eta * losses + (1 - eta) * widening * tail
    scales = (tail - losses) / np.maximum((tail - losses).mean(axis=0), _SAME)
    influences = [terms[:, 0] - terms[:, 1], widening * scales.mean(axis=1)]
    waves = round(_WAVES * root_n)
    return scipy.fft.dct(influences, norm="ortho")[:, 1 : waves + 1] / math.sqrt(waves * T)


def _same(returns: np.ndarray) -> bool:
    return bool(np.abs(returns[:, 0] - returns[:, 1]).max() < _SAME)
