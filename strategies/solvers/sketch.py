"""A rough optimum in a few cheap steps, to tell which assets and samples will matter.

The steps are accelerated projected gradient steps on a smoothed CVaR, over long-only weights and
with no other limit. A problem too small to repay them may start from `calmest`. A poor
sketch costs time and never exactness.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from strategies.ambiguity.norms import EuclideanNorm, Mahalanobis
from strategies.mandates.mandate import Mandate
from strategies.solvers.problem import Problem

WIDTHS = np.geomspace(0.3, 0.03, 36)  # of the smoothing at each step, over the losses' deviation
TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Sketch:
    """Weights that sum to 1, and scores that are least for the assets likeliest to be held."""

    weights: np.ndarray
    scores: np.ndarray


class Sketcher:
    """Sketches one problem at any price of the norm, each from the last one's weights."""

    def __init__(self, problem: Problem, norm: EuclideanNorm, returns: np.ndarray) -> None:
        self.problem = problem
        self.norm = norm
        self.returns = returns.astype(np.float32)  # the steps are bound by memory, not precision
        self.weights = np.full(problem.mandate.assets, 1 / problem.mandate.assets)

    def sketch(self, price: float) -> Sketch:
        x = self.weights
        ahead = x  # where momentum would carry the weights, and the gradient is taken
        step = 1 / len(x)
        gradient = self._gradient(x, price, WIDTHS[0])
        for count, width in enumerate(WIDTHS):
            last_x, last_ahead, last_gradient = x, ahead, gradient
            x = _onto_simplex(ahead - step * gradient)
            momentum = min(count / (count + 3), 0.9)
            ahead = x + momentum * (x - last_x)
            gradient = self._gradient(ahead, price, width)
            move = ahead - last_ahead
            curvature = move @ (gradient - last_gradient)
            if curvature > TINY:
                step = min(1.3 * step, move @ move / curvature / 2)
        self.weights = x
        return Sketch(weights=x, scores=gradient - x / step)

    def _gradient(self, weights: np.ndarray, price: float, width: float) -> np.ndarray:
        problem = self.problem
        mandate = problem.mandate
        x = mandate.exposures((mandate.net or 1) * weights)
        tail = _smooth_tail(self.returns @ -x.astype(np.float32), problem.alpha, width)
        probabilities = (1 - problem.eta) * tail + problem.eta / len(tail)
        covariances = self.norm.times(x)
        penalty = price / np.sqrt(max(x @ covariances, TINY)) * covariances
        return (penalty - probabilities.astype(np.float32) @ self.returns)[: mandate.assets]


def calmest(mandate: Mandate, norm: Mahalanobis) -> np.ndarray | None:
    """Roughly the weights of least variance, which this norm pulls toward. It takes no steps.

    None if they may break a limit, since the optimum can then be far from them.
    """
    m = mandate.assets
    if len(mandate.cost) > m:
        return None
    covariance, across = mandate.affine(norm.covariance[:m])
    variances = norm.variances[:m]
    covariance = covariance + np.diag(variances / 10 + (variances.mean() or 1) / 100)

    def holding(assets: np.ndarray) -> np.ndarray:
        sides = np.column_stack([np.ones(len(assets)), -across[assets]])
        invested, hedge = np.linalg.solve(covariance[assets][:, assets], sides).T
        x = np.zeros(m)
        x[assets] = hedge + invested * (mandate.net - hedge.sum()) / invested.sum()
        return x

    x = holding(np.arange(m))
    if not mandate.signed and x.min() < 0 < x.max():
        x = holding(np.flatnonzero(x > 0)).clip(min=0)
    if any((limit.matrix @ x > limit.bound).any() for limit in mandate.limits):
        return None
    return x


def _smooth_tail(losses: np.ndarray, alpha: float, width: float) -> np.ndarray:
    """Probabilities that are nearly equal on the worst ``alpha`` of the losses, and 0 elsewhere."""
    N = len(losses)
    losses = losses.astype(float)
    losses -= losses.sum() / N
    losses /= width * np.sqrt(losses @ losses / N) + TINY
    edge = max(N - 1 - int(alpha * N), 0)
    losses -= np.partition(losses, edge)[edge]
    for _ in range(2):  # Newton's steps toward the threshold that leaves alpha beyond it
        share = expit(losses)
        total = share.sum()
        slope = total - share @ share + TINY
        step = (total - alpha * N) / slope
        losses -= min(max(step, -2), 2)
    share = expit(np.maximum(losses, -30))
    return share / share.sum()


def _onto_simplex(point: np.ndarray) -> np.ndarray:
    """The nearest non-negative weights that sum to 1."""
    shifts = (np.sort(point)[::-1].cumsum() - 1) / np.arange(1, len(point) + 1)
    return np.maximum(point - shifts.max(), 0)
