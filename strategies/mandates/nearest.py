"""The nearest that an account can come to limits that it cannot meet.

The turnover cap always holds. Money that the other limits leave no room for stays in cash. Of the
portfolios that remain, only those are allowed that exceed the limits least.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from strategies.errors import SolveError
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Limit, Mandate

ROOM = 1e-8  # an interior-point solver needs the feasible set to have an inside
NEW_BREACH = 100.0  # the price of exceeding a limit that holds today, over one that does not
IDLE_CASH = 1e-3  # the price of missing the net weight, over that of exceeding a limit


def nearest(formulation: Formulation) -> Mandate:
    net = _reachable_net(formulation)
    if formulation.cap is not None and formulation.held is not None:
        net = max(net, min(formulation.held.sum() - formulation.cap, 1))
    strict, bounds = formulation.mandate(net), formulation.bounds
    if not strict.conflict():
        return strict
    elastic = _elastic(strict, len(bounds))
    prices = np.concatenate([np.zeros(len(strict.cost)), _prices(formulation, strict)])
    least, _ = elastic.least(prices)
    return bounded(elastic, "", prices, least + ROOM)


def bounded(mandate: Mandate, name: str, row: np.ndarray, bound: float) -> Mandate:
    """The mandate with ``row @ v <= bound`` as one more limit."""
    limit = Limit(name, sparse.csr_array([row]), np.array([bound]))
    return replace(mandate, limits=(*mandate.limits, limit))


def _reachable_net(formulation: Formulation) -> float:
    """The sum of weights nearest to the one wanted, among those that exceed the limits least."""
    from scipy.optimize import linprog

    wanted = formulation.net
    limits = formulation.bounds + formulation.definitions
    strict = replace(formulation.mandate(wanted), limits=limits)
    elastic = _elastic(strict, len(formulation.bounds))
    (rows, bound), place = elastic.rows, np.arange(len(elastic.cost))
    # Two more variables say how far the sum is below and above what is wanted.
    found = linprog(
        np.concatenate([place >= len(strict.cost), [IDLE_CASH, IDLE_CASH]]),
        A_ub=sparse.hstack([rows, sparse.csr_array((len(bound), 2))]),
        b_ub=bound,
        A_eq=[[*(place < strict.assets), 1, -1]],
        b_eq=[wanted],
        bounds=[
            *((None if free else 0, None) for free in elastic.free),
            (0, None),
            (0, 1 - wanted if strict.signed else 0),
        ],
    )
    if not found.success:
        raise SolveError(f"HiGHS: {found.message}")
    below, above = found.x[-2:]
    return float(wanted - below + above)


def _elastic(mandate: Mandate, count: int) -> Mandate:
    """The mandate with a variable for the excess over each row of its first ``count`` limits."""
    extra = sum(len(limit.bound) for limit in mandate.limits[:count])
    limits, start = [], 0
    for limit in mandate.limits:
        height = len(limit.bound)
        excess = (
            sparse.eye_array(height, extra, k=start)
            if start < extra
            else sparse.csr_array((height, extra))
        )
        limits.append(replace(limit, matrix=sparse.hstack([limit.matrix, -excess], format="csr")))
        start += height
    return replace(mandate, limits=tuple(limits), cost=np.append(mandate.cost, np.zeros(extra)))


def _prices(formulation: Formulation, mandate: Mandate) -> np.ndarray:
    held = np.zeros(mandate.assets) if formulation.held is None else formulation.held
    today = np.zeros(len(mandate.cost))
    today[: len(held)] = held
    if "short" in formulation.variables:
        today[-len(held) :] = (-held).clip(min=0)
    breached = [limit.matrix @ today > limit.bound for limit in formulation.bounds]
    return np.where(np.concatenate(breached), 1.0, NEW_BREACH)
