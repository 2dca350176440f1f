"""The best choice of assets, with proof."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from strategies.backends.integer import UnknownCones
from strategies.backends.mixed import Progress
from strategies.cardinality.objectives import Found, Objective
from strategies.cardinality.trials import Trials
from strategies.errors import SolveError
from strategies.mandates.mandate import Mandate
from strategies.mandates.selection import Choice, Selection


def proven_best(objective: Objective, mandate: Mandate, progress: Progress) -> Found | None:
    """Return the optimum over every choice of assets that the mandate allows.

    The mixed-integer program chooses the assets, and the convex one makes the weights exact.

    At the deadline it sets ``progress.timed_out``, and returns the best so far, if there is any.
    """
    if not progress.seconds_left:
        progress.timed_out = True
        return None
    trials = Trials(objective, mandate)
    program = objective.in_cvxpy(mandate)
    progress.value_of = program.value_of
    try:
        choice = trials.selection.best(program.x, program.objective, program.constraints, progress)
    except UnknownCones:
        return _branch_and_bound(trials, progress)
    found = None if choice is None else trials.lowest(choice)
    if found is not None or progress.timed_out:
        return found
    # SCIP's tolerance may admit a choice that just misses a limit, or refuse the only one.
    return _branch_and_bound(trials, progress)


def _branch_and_bound(trials: Trials, progress: Progress) -> Found | None:
    """Return the best choice of assets by branch and bound, or the best so far at the deadline.

    The node of least value is always split, so that the first to meet the limits is the best.
    """
    selection = trials.selection
    order = itertools.count()
    nodes: list[tuple[float, int, Found, np.ndarray]] = []
    allowed: list[Found] = []

    def add(signs: np.ndarray) -> None:
        found = trials.lowest(_as_choice(selection, signs))
        if found is None:
            return
        heapq.heappush(nodes, (found.value, next(order), found, signs))
        if selection.allows(found.weights):
            allowed.append(found)
            progress.best = min(progress.best, found.value)

    add(np.full(len(selection.least), np.nan))
    while nodes:
        _, _, found, signs = heapq.heappop(nodes)
        if selection.allows(found.weights) or not _open(selection, signs).any():
            return found
        progress.bound = max(progress.bound, found.value)
        if not progress.seconds_left:
            progress.timed_out = True
            return min(allowed, key=lambda each: each.value, default=None)
        for child in _children(selection, signs, found.weights):
            add(child)
    raise SolveError("no choice of assets meets the limits")


def _open(selection: Selection, signs: np.ndarray) -> np.ndarray:
    """The assets that are undecided, which a sign of NaN marks, while there is room for one."""
    return np.isnan(signs) & (np.nansum(np.abs(signs)) < selection.most)


def _as_choice(selection: Selection, signs: np.ndarray) -> Choice:
    low, high = selection.on_sides(np.nan_to_num(signs))
    is_open = _open(selection, signs)
    return Choice(np.where(is_open, -np.inf, low), np.where(is_open, np.inf, high))


def _children(selection: Selection, signs: np.ndarray, weights: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the branches of a node, each of which decides on its largest open position.

    If only sizes are at fault, they decide on a position that is too small.
    """
    candidates = _open(selection, signs)
    too_small = candidates & selection.too_small(weights)
    if np.count_nonzero(weights) <= selection.most and too_small.any():
        candidates = too_small
    asset = np.argmax(np.where(candidates, np.abs(weights), -1))
    has_two_sides = selection.signed and selection.least[asset] > 0
    for sign in (0, 1, -1) if has_two_sides else (0, 1):
        child = signs.copy()
        child[asset] = sign
        yield child
