"""The portfolio of least variance."""

from __future__ import annotations

import numpy as np

from strategies.backends.convex import minimise
from strategies.mandates.mandate import Mandate


def least_variance(
    covariance: np.ndarray, mandate: Mandate
) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """The weights, their variance, and what went wrong on the way. Costs play no part."""
    import cvxpy as cp

    x, _, constraints = mandate.in_cvxpy()
    # The least variance may be far below the typical one, as with a money-market fund.
    variances = covariance.diagonal()
    unit = max(variances.min(), 1e-6 * np.sqrt(variances).mean() ** 2) or 1.0
    objective = cp.quad_form(mandate.exposures(x), cp.psd_wrap(covariance / unit))
    variance, failures = minimise(objective, constraints)
    return x.value, variance * unit, failures
