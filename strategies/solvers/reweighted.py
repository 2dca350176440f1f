"""The worst mean-CVaR over a set of probabilities, written straight for Clarabel.

    minimise    b'y + N cost'v
    subject to  -a_k z + b_k e <= (A'y) at the probabilities,   (A'y) at the helpers = 0,
                z = returns x,   y in the dual cone,            v within the mandate

This is the program that `Reweighting.risk` states, without the time that cvxpy takes to compile it.
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from scipy import sparse

from strategies.ambiguity.conic_set import ConicSet
from strategies.backends.convex import by_clarabel
from strategies.errors import SolveError
from strategies.solvers.problem import Problem

Rows = tuple[list[Any], Any]  # the blocks of some rows, on v, z, e and y, and their right side


def least_worst_case(problem: Problem, ambiguity: ConicSet) -> tuple[np.ndarray, float]:
    """Return the optimal weights and their certificate. The mandate must be linear.

    Args:
        ambiguity: The set of the probabilities, each times their number N.

    Raises:
        SolveError: Clarabel did not reach an accurate optimum.
    """
    mandate = problem.mandate
    N = len(problem.returns)
    size = len(mandate.cost)
    weights = sparse.eye_array(mandate.assets, size, format="csr")
    earning, benchmark = mandate.affine(problem.returns / problem.unit)
    limits, bounds = mandate.rows
    floors = sparse.eye_array(size, format="csr")[np.flatnonzero(~mandate.free)]
    prices, helpers = ambiguity.prices
    each = sparse.eye_array(N)

    equal: list[Rows] = [
        ([sparse.csr_array([weights.sum(axis=0)]), None, None, None], [mandate.net]),
        ([-sparse.csr_array(earning) @ weights, each, None, None], benchmark),
        ([None, None, None, helpers], np.zeros(helpers.shape[0])),
    ]
    at_most: list[Rows] = [
        ([limits, None, None, None], bounds),
        ([-floors, None, None, None], np.zeros(floors.shape[0])),
        *(([None, -a * each, np.full((N, 1), b), -prices], np.zeros(N)) for a, b in problem.pieces),
    ]
    into_cone = ambiguity.from_dual_cone
    in_cone = ([None, None, None, -into_cone], np.zeros(into_cone.shape[0]))
    blocks, sides = zip(*equal, *at_most, in_cone, strict=True)

    cones = copy.copy(ambiguity.cones)
    cones.zero = sum(len(side) for _, side in equal)
    cones.nonneg += sum(len(side) for _, side in at_most)
    data = {
        "c": np.concatenate([N * mandate.cost / problem.unit, np.zeros(N + 1), ambiguity.b]),
        "A": sparse.block_array(blocks, format="csc"),
        "b": np.concatenate(sides),
        "dims": cones,
    }
    is_curved = cones.exp or cones.p3d  # full steps often stall on those cones
    found = by_clarabel(data, {"max_step_fraction": 0.8} if is_curved else {})
    if str(found.status) != "Solved":
        raise SolveError(f"Clarabel: {found.status}")
    return np.array(found.x[: mandate.assets]), found.obj_val * problem.unit / N
