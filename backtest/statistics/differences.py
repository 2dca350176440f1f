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
    first, second = sharpe(excess)
    estimate = float(first - second)
    if len(excess) < LEAST_BARS or math.isnan(estimate):
        return Difference(estimate)
    if _same(excess):
        return _certain(estimate, p_value=1.0)
    error = _sharpe_error(excess, prewhiten)
    margin = float(scipy.special.ndtri(1 - LEVEL / 2)) * error
    p_value = 2 * scipy.special.ndtr(-abs(estimate) / error)
    return Difference(estimate, estimate - margin, estimate + margin, float(p_value))


def _sharpe_error(excess: np.ndarray, prewhiten: bool) -> float:
    """The standard error of the difference, by the delta method on the first two moments."""
    r = 100 * excess  # the bandwidth and the prewhitening depend on the unit; theirs is percent
    mu = r.mean(axis=0)
    gamma = (r**2).mean(axis=0)
    slope = np.array([1, -1]) / r.var(axis=0) ** 1.5
    gradient = np.concatenate([gamma * slope, -mu / 2 * slope])
    y = np.column_stack([r - mu, r**2 - gamma])
    if prewhiten:
        A = _autoregression(y)
        y = y[1:] - y[:-1] @ A
        gradient = np.linalg.solve(np.eye(4) - A, gradient)
    autocovariance = _autocovariance(y @ gradient, estimated=4)
    variance = autocovariance[0] + 2 * _quadratic_spectral(y) @ autocovariance[1:]
    return math.sqrt(max(variance, 1e-18) / len(excess))


def _autoregression(y: np.ndarray) -> np.ndarray:
    """The matrix of a VAR(1), with singular values of at most 0.97 (Andrews and Monahan, 1992)."""
    fitted, *_ = np.linalg.lstsq(y[:-1], y[1:])
    u, singular, vt = np.linalg.svd(fitted)
    return u * singular.clip(max=0.97) @ vt


def _autocovariance(series: np.ndarray, estimated: int) -> np.ndarray:
    """Return the autocovariance of a series at every lag from 0.

    The series was centred with ``estimated`` parameters.
    """
    bars = len(series)
    spectrum = np.abs(np.fft.rfft(series, 2 * bars)) ** 2
    return np.fft.irfft(spectrum)[:bars] / (bars - estimated)


def _quadratic_spectral(y: np.ndarray) -> np.ndarray:
    """The kernel's weights from lag 1, at the bandwidth of Andrews (1991), (6.2) and (6.4)."""
    before = y[:-1] - y[:-1].mean(axis=0)
    after = y[1:] - y[1:].mean(axis=0)
    rho = (before * after).sum(axis=0) / np.maximum((before**2).sum(axis=0), _SAME**2)
    rho = rho.clip(max=1 - _SAME)
    residuals = after - rho * before
    weights = residuals.var(axis=0) ** 2 / (1 - rho) ** 4
    if not (weights * rho).any():
        return np.zeros(len(y) - 1)
    persistence = np.average(4 * rho**2 / (1 - rho) ** 4, weights=weights)
    bandwidth = min(1.3221 * (persistence * len(y)) ** (1 / 5), len(y) - 1)
    lags = np.arange(1, len(y))
    x = 6 * np.pi / 5 * lags / bandwidth
    return 3 / x**2 * (np.sin(x) / x - np.cos(x))


def risk_difference(returns: np.ndarray, eta: float, alpha: float) -> Difference:
    """A paired t-test of the mean-CVaR of two columns. ``eta = 0`` gives CVaR.

    A crisis scales both series, and their difference with them. So the test is of the difference
    over a common scale, which is zero exactly when the difference is. That scale is the geometric
    mean of the two columns' CVaR less mean loss, and is never negative.

    The standard error is the delta method's. It is read from the slowest cosine waves of each
    bar's influence, which allows for clustered volatility and leaves a Student's t statistic.
    """
    losses = -returns
    first, second = mean_cvar(losses, eta, alpha)
    estimate = float(first - second)
    bars = len(returns)
    too_few_in_tail = eta < 1 and alpha * bars < LEAST_TAIL
    if bars < LEAST_BARS or too_few_in_tail:
        return Difference(estimate)
    if _same(returns):
        return _certain(estimate, p_value=1.0)
    errors = _risk_errors(losses, eta, alpha)
    if np.abs(errors.difference).max() < 1e-6 * _SAME:  # a constant gap leaves nothing to chance
        return _certain(estimate, p_value=1.0 if abs(estimate) < _SAME else 0.0)
    return _t_test(estimate, errors)


@dataclass(frozen=True, eq=False)
class _Errors:
    """Vectors with an entry for each cosine wave, whose norms are standard errors."""

    difference: np.ndarray
    log_scale: np.ndarray


def _risk_errors(losses: np.ndarray, eta: float, alpha: float) -> _Errors:
    bars = len(losses)
    if eta < 1:
        root_n = math.sqrt(bars * min(alpha, _WIDEST_TAIL))
        widening = 1 + _WIDENING / root_n
    else:  # the measure is the mean loss, in which the tail has no part of its own
        root_n = math.sqrt(bars * _WIDEST_TAIL)
        widening = 0

    # Each bar's term in a figure, which is the mean of its terms.
    value_at_risk = np.sort(losses, axis=0)[bars - math.ceil(alpha * bars)]
    cvar_terms = value_at_risk + np.maximum(losses - value_at_risk, 0) / alpha
    risk_terms = eta * losses + (1 - eta) * widening * cvar_terms
    scale_terms = cvar_terms - losses
    scales = np.maximum(scale_terms.mean(axis=0), _SAME)

    on_difference = risk_terms[:, 0] - risk_terms[:, 1]
    on_log_scale = widening * (scale_terms / scales).mean(axis=1)
    waves = round(_WAVES * root_n)
    amplitudes = scipy.fft.dct([on_difference, on_log_scale], norm="ortho")
    slowest = amplitudes[:, 1 : waves + 1] / math.sqrt(waves * bars)
    return _Errors(difference=slowest[0], log_scale=slowest[1])


def _t_test(estimate: float, errors: _Errors) -> Difference:
    """The test of zero, and the interval of the differences that the same test would accept.

    The test that the true size is ``size - y`` has the margin ``|a - y b|``.
    """
    degrees = len(errors.difference)
    critical = scipy.special.stdtrit(degrees, 1 - LEVEL / 2)
    size = abs(estimate)
    sign = math.copysign(1, estimate)
    a = critical * sign * errors.difference
    b = critical * errors.log_scale

    margin_at_zero = math.hypot(*(a - size * b))
    statistic = critical * size / max(margin_at_zero, _SAME**2)
    p_value = 2 * scipy.special.stdtr(degrees, -statistic)

    inward = margin_at_zero
    if margin_at_zero < size:  # zero is rejected, so the interval ends sooner, where y = |a - y b|
        discriminant = (a @ b) ** 2 + (1 - b @ b) * (a @ a)
        inward = float(a @ a / (a @ b + math.sqrt(max(discriminant, 0))))
    # Away from zero that equation may have no root. One step toward it keeps the end finite.
    margin_at_estimate = math.hypot(*a)
    outward = math.hypot(*(a + margin_at_estimate * b))
    low, high = sorted([estimate - sign * inward, estimate + sign * outward])
    return Difference(estimate, low, high, float(p_value))


def _certain(estimate: float, p_value: float) -> Difference:
    return Difference(estimate, low=estimate, high=estimate, p_value=p_value)


def _same(returns: np.ndarray) -> bool:
    return bool(np.abs(returns[:, 0] - returns[:, 1]).max() < _SAME)
