"""The form that the linear shortcuts share: a few variables, and one hinge term per sample.

    minimise    constant + cost'v + price * t + weight * sum_i max(0, hinge_i'v + offset_i)
    subject to  rows v <= bounds,  sum(x) = net

``v`` starts with the weights x and ends with t and e. Entries that are not free are non-negative.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

T, E = -2, -1  # the places of t and e in v


@dataclass(frozen=True, eq=False)
class HingeProgram:
    assets: int
    net: float
    free: np.ndarray
    constant: float
    cost: np.ndarray
    hinge: np.ndarray
    offset: np.ndarray
    weight: float
    rows: sparse.csr_array
    bounds: np.ndarray


@dataclass(frozen=True, eq=False)
class HingeOptimum:
    """A primal and dual optimum.

    Attributes:
        tail: The multiplier of each hinge term, between 0 and ``weight``.
        multipliers: Those of ``rows``.
    """

    v: np.ndarray
    value: float
    tail: np.ndarray
    multipliers: np.ndarray
