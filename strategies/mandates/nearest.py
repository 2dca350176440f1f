"""The nearest that an account can come to limits that it cannot meet.

The turnover cap always holds. Money that the other limits leave no room for stays in cash. Of the
portfolios that remain, only those are allowed that exceed the limits least. The limits on which
assets are held give way only if the account is already past them, and cannot trade its way back.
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
CASH_STEPS = 5  # how many sums of weights are tried, from the one wanted to that of today
IDLE_CASH = 1e-3  # the price of missing the net weight, over that of exceeding a limit


class Reached(NamedTuple):
    """A mandate that can be met, and a note for each limit that had to give way."""

    mandate: Mandate
    notes: tuple[str, ...] = ()


def reachable(formulation: Formulation, nearest: bool) -> Reached:
    """Return a decision's mandate.

    If it cannot be met, return the nearest one that can when ``nearest`` is set, and otherwise
    raise an error.
    """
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
    if strict.selection is not None:
        strict = _with_reachable_selection(formulation, net)
        if not strict.conflict():
            return strict
    elastic = _elastic(strict, len(formulation.bounds))
    prices = np.concatenate([np.zeros(len(strict.cost)), _prices_of_excess(formulation)])
    least, _ = elastic.least(prices)
    return elastic.with_row("", prices, least + ROOM)


def _with_reachable_selection(formulation: Formulation, net: float) -> Mandate:
    """A mandate whose selection can be met. Money stays in cash rather than add a holding."""
    invested = float(formulation.at_rest()[: len(formulation.assets)].sum())
    for each in np.linspace(net, min(invested, 1), CASH_STEPS).tolist():
        if not _eased(formulation, each).conflict():
            return formulation.mandate(each)
    eased = _eased(formulation, net)
    assert eased.selection is not None
    v, constraints = eased.variables_in_cvxpy()
    selection = eased.selection.loosened(v[: eased.assets], constraints)
    return replace(formulation.mandate(net), selection=selection)


def _eased(formulation: Formulation, net: float) -> Mandate:
    """The mandate with no bound nearer than today's holdings, or if need be with none at all."""
    today = formulation.at_rest()
    mandate = formulation.mandate(net)
    on_trades = mandate.limits[len(formulation.bounds) :]
    bounds = [
        replace(limit, bound=np.maximum(limit.bound, limit.matrix @ today))
        for limit in formulation.bounds
    ]
    eased = replace(mandate, limits=(*bounds, *on_trades))
    return (
        replace(mandate, limits=on_trades) if replace(eased, selection=None).conflict() else eased
    )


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
    prices = np.concatenate([is_excess, [IDLE_CASH, IDLE_CASH]])
    matrix = sparse.hstack([matrix, sparse.csr_array((len(bound), 2))])
    total = np.append(is_weight, [1, -1])
    low = np.append(np.where(elastic.free, -np.inf, 0), [0, 0])
    high = np.append(np.full(len(place) + 1, np.inf), 1 - wanted if strict.signed else 0)
    if strict.selection is not None:
        import cvxpy as cp

        v = cp.Variable(len(prices), bounds=[low, high])
        constraints = [total @ v == wanted, *([matrix @ v <= bound] if len(bound) else [])]
        choice = strict.selection.best(v[: strict.assets], prices / IDLE_CASH @ v, constraints)
        if choice is None:
            raise SolveError("HiGHS: Infeasible")
        low[: strict.assets] = np.maximum(low[: strict.assets], choice.low)
        high[: strict.assets] = choice.high
    ranges = np.column_stack([low, high])
    found = linprog(prices, A_ub=matrix, b_ub=bound, A_eq=[total], b_eq=[wanted], bounds=ranges)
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
