"""The worst-case distribution, as scenarios and probabilities."""

from __future__ import annotations

import numpy as np
import pandas as pd

from strategies.contract.strategy import WorstCase
from strategies.solvers.problem import NEGLIGIBLE, Moves, Problem


def distribution(
    returns: pd.DataFrame,
    problem: Problem,
    epsilon: float,
    weights: np.ndarray,
    certificate: float,
    moves: tuple[Moves, ...],
) -> WorstCase:
    """Apply a solver's moves, trimmed wherever its rounding left the support or the ball."""
    N = len(returns)
    weights = problem.mandate.exposures(weights)
    source, mass, shift = (
        np.concatenate([getattr(each, name) for each in moves])
        for name in ("source", "mass", "shift")
    )
    moved = (mass > NEGLIGIBLE / N) & (np.abs(shift).max(axis=1) > 1e-6 * problem.unit)
    source, mass, shift = source[moved], mass[moved], shift[moved]
    if problem.support is not None and len(source):
        inside = problem.support.reach(problem.returns[source], shift, np.ones(len(source)))
        shift *= inside[:, None]

    # Each sample keeps what it did not send away, so that it accounts for exactly 1 / N.
    sent = np.bincount(source, mass, minlength=N)
    stays = sent < (1 - 100 * NEGLIGIBLE) / N
    mass = np.where(stays[source], mass, mass / (N * sent[source]))
    distance = float(mass @ problem.norm.distance(shift)) / problem.norm.length
    if distance > epsilon:
        shift = shift * (epsilon / distance)
        distance = epsilon

    points = np.vstack([problem.returns[source] + shift, problem.returns[stays]])
    source = np.concatenate([source, np.flatnonzero(stays)])
    mass = np.concatenate([mass, 1 / N - sent[stays]])
    order = np.argsort(source, kind="stable")
    value = weighted_mean_cvar(-points @ weights, mass, problem.eta, problem.alpha)
    return WorstCase(
        scenarios=pd.DataFrame(points[order], returns.index[source[order]], returns.columns),
        probabilities=mass[order],
        weights=pd.Series(weights, returns.columns),
        distance=distance,
        value=value,
        certificate=float(certificate),
        attained=attains(value, certificate, problem.unit),
    )


def attains(value: float, certificate: float, unit: float) -> bool:
    """Whether a distribution's mean-CVaR reaches the certificate, as far as a solver can tell."""
    return bool(certificate - value <= 1e-4 * max(unit, abs(certificate)))


def weighted_mean_cvar(losses: np.ndarray, mass: np.ndarray, eta: float, alpha: float) -> float:
    """The mean-CVaR of losses that have these probabilities."""
    worst_first = np.argsort(-losses)
    in_tail = np.diff(np.minimum(mass[worst_first].cumsum(), alpha), prepend=0)
    return float(eta * mass @ losses + (1 - eta) * in_tail @ losses[worst_first] / alpha)
