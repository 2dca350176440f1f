"""The portfolio of least variance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from strategies.ambiguity.norms import Mahalanobis
from strategies.backends.convex import minimise
from strategies.backends.threads import one_thread
from strategies.errors import SolveError
from strategies.mandates.mandate import Mandate, Rows
from strategies.solvers.working_set import FIRST, Scale, WorkingSet

PRECISION = 1e-2  # of the variance of a typical asset, the unit in which the solver sees variance


@one_thread()
def least_variance(
    covariance: np.ndarray, mandate: Mandate
) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """Return the weights of least variance, that variance, and what went wrong on the way.

    Costs play no part.
    """
    riskless = _only_riskless(covariance, mandate) if mandate.is_linear else None
    if riskless is not None:
        # Every such portfolio has no variance, so the most even one is taken.
        weights, failures = _screened(Mahalanobis(np.eye(len(covariance))), riskless)
        return np.where(covariance.diagonal()[: mandate.assets] > 0, 0, weights), 0.0, failures
    typical = np.sqrt(covariance.diagonal().clip(min=0)).mean() ** 2 or 1.0
    norm = Mahalanobis(covariance / typical)
    without_costs = replace(mandate, cost=np.zeros(len(mandate.cost)))
    try:
        weights, failures = (_screened if mandate.is_linear else _whole)(norm, without_costs)
    except SolveError as error:
        weights, more = _whole(norm, mandate)
        failures = (f"{error}; used the whole program", *more)
    variance = norm.dual(mandate.exposures(weights)) ** 2 * typical
    return weights, float(variance), failures


def _only_riskless(covariance: np.ndarray, mandate: Mandate) -> Mandate | None:
    """The mandate with every risky asset barred, if it can then be met with no variance.

    A variance is so flat near zero that a solver stops at small weights, and not at none.
    """
    risky = covariance.diagonal() > 0
    if risky[: mandate.assets].all() or risky[mandate.assets :].any():
        return None
    each = sparse.eye_array(len(mandate.cost), format="csr")[np.flatnonzero(risky)]
    barred = Rows("", sparse.vstack([each, -each], format="csr"), np.zeros(2 * each.shape[0]))
    free = np.zeros(len(mandate.cost))
    riskless = replace(mandate, limits=(*mandate.limits, barred), cost=free)
    return None if riskless.in_highs().lowest(free) is None else riskless


def _screened(norm: Mahalanobis, mandate: Mandate) -> tuple[np.ndarray, tuple[str, ...]]:
    m = mandate.assets
    risks = np.sqrt(norm.variances)
    scale = Scale()
    inverse_variances = 1 / (norm.variances[:m] + 1e-12)
    guess = mandate.exposures(inverse_variances / inverse_variances.sum())
    assets = WorkingSet(mandate)
    assets.start(scores=norm.times(guess)[:m], size=FIRST)
    while True:
        part = assets.part()
        k = len(part.assets)
        covariance = norm.among(part.assets, part.benchmark).covariance
        quadratic, across = part.mandate.affine(covariance[:k])
        cost = np.append(2 * across, part.mandate.cost[k:])
        sizes = scale.sizes(part, risks, others=0)
        unit = PRECISION * scale.unit**2
        optimum = part.mandate.in_clarabel().minimise(cost, quadratic, sizes, unit)
        weights = part.weights(optimum.v)
        x = mandate.exposures(weights)
        gradient = np.append(norm.times(x)[:m], mandate.cost[m:])
        assets_joined = assets.revise(weights, gradient)
        rescaled = scale.revise(x, risks)
        if not (assets_joined or rescaled):
            return weights, optimum.failures


def _whole(norm: Mahalanobis, mandate: Mandate) -> tuple[np.ndarray, tuple[str, ...]]:
    import cvxpy as cp

    x, _, constraints = mandate.in_cvxpy()
    # The least variance may be far below the typical one, as with a money-market fund.
    covariance = cp.psd_wrap(norm.covariance / max(norm.variances.min(), 1e-6))
    _, failures = minimise(cp.quad_form(mandate.exposures(x), covariance), constraints)
    return x.value, failures
