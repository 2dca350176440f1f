"""Estimates of covariance, for the Mahalanobis norm and for minimum variance."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

FLAT = 1e-12  # a volatility this small is rounding: the asset is constant
FAR_APART = 5  # the greatest volatility over the least
OVERSTATED = 1.1  # the calmest asset's volatility after shrinkage, over its own


def covariance(samples: np.ndarray, shrinkage: str, relevance: np.ndarray) -> np.ndarray:
    """Return the estimate of covariance that ``shrinkage`` names.

    Only shrunk correlations weigh the samples by their relevance.
    """
    if shrinkage == "correlation":
        return shrunk_correlation(samples, relevance)
    if shrinkage == "none":
        return np.atleast_2d(np.cov(samples, rowvar=False, bias=True))
    return ledoit_wolf(samples)


def sparing_riskless(samples: np.ndarray, shrinkage: str, relevance: np.ndarray) -> np.ndarray:
    """Estimate the covariance so that a constant asset, such as a deposit, has no variance."""
    moving = samples.std(axis=0) > FLAT
    if moving.all():
        return covariance(samples, shrinkage, relevance)
    estimate = np.zeros((len(moving), len(moving)))
    if moving.any():
        estimate[np.ix_(moving, moving)] = covariance(samples[:, moving], shrinkage, relevance)
    return estimate


def ledoit_wolf(samples: np.ndarray) -> np.ndarray:
    """Ledoit and Wolf's (2004) covariance, shrunk toward a multiple of the identity."""
    return _shrunk(samples - samples.mean(axis=0), np.full(len(samples), 1 / len(samples)))


def shrunk_correlation(samples: np.ndarray, relevance: np.ndarray) -> np.ndarray:
    """The samples' own variances, with their correlations shrunk toward zero."""
    volatility, weights = samples.std(axis=0), relevance / relevance.sum()
    moving = volatility > FLAT
    correlation = np.zeros((len(volatility),) * 2)
    if moving.any():
        centred = samples[:, moving] - weights @ samples[:, moving]
        standardised = centred / np.sqrt(weights @ centred**2)
        correlation[np.ix_(moving, moving)] = _shrunk(standardised, weights)
    return correlation * np.outer(volatility, volatility)


def ledoit_wolf_caution(windows: Iterable[np.ndarray]) -> str:
    """Return a warning if Ledoit-Wolf shrinkage misjudges the calmest asset on most windows."""
    spreads, overstated = [], []
    for samples in windows:
        volatility = samples.std(axis=0)
        calmest = np.argmin(np.where(volatility > FLAT, volatility, np.inf))
        least = max(volatility[calmest], FLAT)
        spreads.append(volatility.max() / least)
        overstated.append(np.sqrt(ledoit_wolf(samples)[calmest, calmest]) / least)
    if not spreads or np.median(spreads) < FAR_APART or np.median(overstated) < OVERSTATED:
        return ""
    return (
        f"the volatilities differ by a factor of {np.median(spreads):,.0f}, and Ledoit-Wolf "
        f"shrinkage puts the calmest asset's at {np.median(overstated):,.1f} times what it is. "
        "Use shrinkage=correlation, which keeps each asset's own."
    )


def _shrunk(centred: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted second moments, shrunk with Ledoit and Wolf's intensity.

    That is their sampling error over their distance from the target. The effective number of
    samples is one over the sum of the squared weights.
    """
    scaled = centred * np.sqrt(weights)[:, None]
    moments, assets = scaled.T @ scaled, centred.shape[1]
    level, size = np.trace(moments) / assets, np.vdot(moments, moments)
    error = (weights @ np.einsum("ij,ij->i", centred, centred) ** 2 - size) * (weights @ weights)
    distance = size - assets * level**2
    intensity = np.clip(error / distance, 0, 1) if distance > 0 else 0.0
    moments *= 1 - intensity
    moments[np.diag_indices(assets)] += intensity * level
    return moments
