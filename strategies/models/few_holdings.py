"""An optimiser's allocation under ``max_assets`` and ``min_position``, and what is proven of it."""

from __future__ import annotations

from dataclasses import replace

from strategies.backends.mixed import Progress
from strategies.cardinality.exact import proven_best
from strategies.cardinality.objectives import Found, Objective
from strategies.cardinality.search import good_choice
from strategies.cardinality.trials import is_below
from strategies.contract.strategy import Allocation
from strategies.errors import SolveError
from strategies.models.task import Task

TIMED_OUT = "the exact search stopped at its time limit"


def by_quick_search(task: Task, objective: Objective, uncapped: Allocation) -> Allocation:
    """Return a good allocation within the mandate's selection. The optimum without it bounds it."""
    found = _good_choice(task, objective, uncapped)
    return _bounded(_allocation(task, found, uncapped, "search"), _value(uncapped))


def by_exact_search(
    task: Task, objective: Objective, uncapped: Allocation, progress: Progress
) -> Allocation:
    """Return the best allocation within the mandate's selection, or the best by the deadline.

    If there is a deadline, the quick search comes first, so that the answer is never worse.
    """
    progress.bound = _value(uncapped)
    quick = _head_start(task, objective, uncapped) if task.has_deadline else None
    if quick is not None:
        progress.best = quick.value
    found = proven_best(objective, task.mandate, progress)
    if found is not None and not progress.timed_out:
        return _allocation(task, found, uncapped, "theorem1")
    candidates = [each for each in (quick, found) if each is not None]
    if not candidates:
        raise SolveError(f"{TIMED_OUT} before it found a choice of assets that meets the limits")
    best = min(candidates, key=lambda each: each.value)
    allocation = _allocation(task, best, uncapped, "theorem1")
    return _bounded(allocation, progress.bound, reason=f"{TIMED_OUT}, so its choice is ")


def _head_start(task: Task, objective: Objective, uncapped: Allocation) -> Found | None:
    try:
        return _good_choice(task, objective, uncapped)
    except SolveError:
        return None  # the exact search may yet find a choice, and says so if it does not


def _good_choice(task: Task, objective: Objective, uncapped: Allocation) -> Found:
    samples = task.samples[:, : task.mandate.assets]
    weights = uncapped.weights.to_numpy()
    start = Found(weights, _value(uncapped), support_binds=uncapped.support_binds)
    held = task.formulation.held if task.formulation.weighs_trades else None
    return good_choice(objective, task.mandate, samples, start, held)


def _allocation(task: Task, found: Found, uncapped: Allocation, method: str) -> Allocation:
    notes = (uncapped.note,) if uncapped.note else ()  # it has the task's own too
    return replace(task, notes=notes).solved(
        found.weights,
        found.failures,
        objective=found.value,
        epsilon=uncapped.epsilon,
        support_binds=found.support_binds,
        method=method,
    )


def _bounded(allocation: Allocation, bound: float, reason: str = "") -> Allocation:
    """Return the allocation with its bound, and with a note unless that proves it optimal."""
    value = _value(allocation)
    allocation = replace(allocation, bound=min(bound, value))
    if not is_below(bound, value):
        return allocation
    doubt = (
        f"{reason}not proven optimal: its objective is {value:.6g}, and none is below {bound:.6g}"
    )
    if allocation.note:
        return replace(allocation, note=f"{allocation.note}; {doubt}")
    return replace(allocation, status="unproven", note=doubt)


def _value(allocation: Allocation) -> float:
    assert allocation.objective is not None
    return allocation.objective
