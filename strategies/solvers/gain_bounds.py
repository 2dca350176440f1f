"""Upper bounds on what the adversary gains by moving one sample, without a solver.

For the slope ``g = a_k x``, the gain ``sup_r g'(r_i - r) - lambda |r - r_i|`` over a norm ball is

    the minimum of  v'z_i + size * dual_of_ball_norm(v),   v = scale * (g - y),

over the y with ``dual_norm(y) <= lambda``. Every such y gives a valid bound, so a poor one costs
time and never exactness.
"""

from __future__ import annotations

import numpy as np

from strategies.ambiguity.norms import EuclideanNorm, OneNorm
from strategies.ambiguity.shapes import Budget, Ellipsoid
from strategies.solvers.problem import Problem

STEPS = 12


def gain_bound(problem: Problem, points: np.ndarray, g: np.ndarray, lam: float) -> np.ndarray:
    """Return an upper bound on what the adversary gains by moving each point.

    It is infinite where this pair of support and norm has no bound.
    """
    support = problem.support
    norm = problem.norm
    if isinstance(support, Budget) and isinstance(norm, OneNorm):
        return _budget(support, points, g, lam)
    if isinstance(support, Ellipsoid) and isinstance(norm, OneNorm | EuclideanNorm):
        return _ellipsoid(support, norm, points, g, lam)
    return np.full(len(points), np.inf)


def _budget(budget: Budget, points: np.ndarray, g: np.ndarray, lam: float) -> np.ndarray:
    """Return each point's exact gain, for a budget support under the 1-norm.

    Given ``max |v|``, each v_j goes to an end of its range, so every breakpoint is tried.
    """
    z = budget.standardised(points)
    scale = np.asarray(budget.scale)
    low, high = scale * (g - lam), scale * (g + lam)
    least_cap = max(low.max(), -high.min())
    breakpoints = np.abs([*low, *high, 0]).clip(min=least_cap)
    caps = np.unique(breakpoints)[:, None]
    above_center = z.clip(min=0) @ np.maximum(low, -caps).T
    below_center = z.clip(max=0) @ np.minimum(high, caps).T
    return (above_center + below_center + budget.size * caps.T).min(axis=1)


def _ellipsoid(
    ellipsoid: Ellipsoid,
    norm: OneNorm | EuclideanNorm,
    points: np.ndarray,
    g: np.ndarray,
    lam: float,
) -> np.ndarray:
    """Return a bound on each point's gain, for an ellipsoidal support.

    It takes projected gradient steps on u, where ``y = M u`` and u lies in a cube or a sphere.
    """
    z = ellipsoid.standardised(points)
    scale = np.ones(len(g)) * np.asarray(ellipsoid.scale)
    M = norm.whitened(np.eye(len(g))) if isinstance(norm, EuclideanNorm) else np.eye(len(g))
    SM = scale[:, None] * M
    curvature = ellipsoid.size * np.linalg.norm(SM, 2) ** 2 or 1.0
    u = np.zeros_like(z)
    best = np.full(len(z), np.inf)
    for _ in range(STEPS):
        v = scale * g - u @ SM.T
        length = np.linalg.norm(v, axis=1, keepdims=True)
        best = np.minimum(best, (v * z).sum(axis=1) + ellipsoid.size * length[:, 0])
        u += (length * z + ellipsoid.size * v) @ SM / curvature
        if isinstance(norm, OneNorm):
            u = u.clip(-lam, lam)
        else:
            u *= lam / np.linalg.norm(u, axis=1, keepdims=True).clip(min=lam or 1.0)
    return best
