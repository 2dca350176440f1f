"""The nearest that an account can come to limits that it cannot meet.

The turnover cap always holds. Money that the other limits leave no room for stays in cash. Of the
portfolios that remain, only those are allowed that exceed the limits least.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from strategies.errors import MandateError, SolveError
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate

ROOM = 1e-8  # an interior-point solver needs the feasible set to have an inside
NEW_BREACH = 100.0  # the price of exceeding a limit that holds today, over one that does not
IDLE_CASH = 1e-3  # the price of missing the net weight, over that of exceeding a limit


class Reached(NamedTuple):
    """A mandate that can be met, and a note for each limit that had to give way."""

    mandate: Mandate
    notes: tuple[str, ...] = ()


def reachable(formulation: Formulation, nearest: bool) -> Reached:
    """The mandate. If it cannot be met, the nearest one that can, or else an error."""
    mandate = formulation.mandate(formulation.net)
    conflict = mandate.conflict()
    if not conflict:
        return Reached(mandate)
    if not nearest:
        raise refusal(mandate, conflict)
    closest = _closest(formulation)
    note = (
        f"{' together with '.join(conflict)} could not be met in full, so the account comes as "
        "near as it can"
    )
    if closest.net < mandate.net - ROOM:
        note += ", and holds more cash"
    return Reached(closest, (note,))


def refusal(mandate: Mandate, conflict: list[str], detail: str = "") -> MandateError:
    kind = "fully invested portfolio" if mandate.net == 1 else f"portfolio with net {mandate.net:g}"
    which = "one of these limits" if len(conflict) > 1 else "that limit"
    return MandateError(
        f"No {kind} of the {mandate.assets} investable assets meets "
        f"{' together with '.join(conflict)}.{detail} Loosen {which}."
    )


def _closest(formulation: Formulation) -> Mandate:
    net = formulation.within_turnover(_reachable_net(formulation))
    strict = formulation.mandate(net)
    if not strict.conflict():
        return strict
    elastic = _elastic(strict, len(formulation.bounds))
    prices = np.concatenate([np.zeros(len(strict.cost)), _prices_of_excess(formulation)])
    least, _ = elastic.least(prices)
    return elastic.with_row("", prices, least + ROOM)


def _reachable_net(formulation: Formulation) -> float:
    """The sum of weights nearest to the one wanted, among those that exceed the limits least."""
    from scipy.optimize import linprog

    wanted = formulation.net
    without_turnover = formulation.bounds + formulation.definitions
    strict = replace(formulation.mandate(wanted), limits=without_turnover)
    elastic = _elastic(strict, len(formulation.bounds))
    matrix, bound = elastic.rows
    place = np.arange(len(elastic.cost))
    is_weight = place < strict.assets
    is_excess = place >= len(strict.cost)
    # Two more variables say how far the sum is below and above what is wanted.
    found = linprog(
        np.concatenate([is_excess, [IDLE_CASH, IDLE_CASH]]),
        A_ub=sparse.hstack([matrix, sparse.csr_array((len(bound), 2))]),
        b_ub=bound,
        A_eq=[[*is_weight, 1, -1]],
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
    limits = []
    start = 0
    for limit in mandate.limits:
        height = len(limit.bound)
        if start < extra:
            excess = sparse.eye_array(height, extra, k=start)
        else:
            excess = sparse.csr_array((height, extra))
        limits.append(replace(limit, matrix=sparse.hstack([limit.matrix, -excess], format="csr")))
        start += height
    return replace(mandate, limits=tuple(limits), cost=np.append(mandate.cost, np.zeros(extra)))


def _prices_of_excess(formulation: Formulation) -> np.ndarray:
    today = formulation.at_rest()
    breached = [limit.matrix @ today > limit.bound for limit in formulation.bounds]
    return np.where(np.concatenate(breached), 1.0, NEW_BREACH)
