"""Shortcut 4: Theorem 1 with multipliers for only the samples that need them.

The first piece of the loss is kept only for samples near the tail, which have a multiplier each.
For the second piece all samples share one multiplier, so that those outside the tail collapse
into their mean. The solution is optimal for the whole theorem if it passes two tests:

1. It is feasible: for each sample outside the tail, one of the tail's multipliers keeps the
   first piece below the second. Samples that fail join the tail.
2. It is attained: the move that the dual makes with the shared multiplier can be divided among
   the samples, inside the support and within the radius. If not, they stop sharing.

Each failed test enlarges the program, which at worst becomes the whole theorem.
"""

from __future__ import annotations

import math

import numpy as np

from strategies.risk import cvar
from strategies.solvers.problem import Moves, Problem, Solution
from strategies.solvers.shortcuts.gain_bounds import gain_bound
from strategies.solvers.shortcuts.slack import TOLERANCE, along_ray, to_one_point, transport_cost
from strategies.solvers.theorem import Optimum, program


def generate(problem: Problem, radius: float, guess: np.ndarray) -> Solution:
    """Solve exactly, starting from the tail of the portfolio ``guess``."""
    returns, N = problem.returns, len(problem.returns)
    spare = math.ceil(problem.alpha * N) + 4
    (a_1, b_1), _ = problem.pieces
    order, size = _likely_order(problem, radius, guess), min(2 * spare, N)
    shared = True  # the tail is order[:size]
    failures: tuple[str, ...] = ()
    while True:
        optimum = _solve(problem, radius, order, size, shared)
        failures += optimum.failures
        first, second = optimum.pieces
        rest = returns[order[size:]]
        slope = a_1 * problem.mandate.exposures(optimum.weights)
        moved = b_1 * optimum.e - rest @ slope + gain_bound(problem, rest, slope, optimum.lam)
        bound = np.minimum(moved, first.bound(rest))
        excess = bound - (second.bound(rest) if shared else optimum.s[size:])
        if missed := int(np.sum(excess > TOLERANCE * problem.unit)):
            order[size:] = order[size:][np.argsort(-excess)]
            size = min(size + min(missed, size) + spare // 2, N)
            continue
        in_tail = first.moves(order[:size], N)
        others = _divided(problem, radius, optimum, in_tail) if shared else second.moves(order, N)
        if others is not None:
            found = optimum.weights, optimum.objective, "generated", (in_tail, others)
            return Solution(*found, failures=failures)
        shared = False


def _likely_order(problem: Problem, radius: float, guess: np.ndarray) -> np.ndarray:
    """The samples, likeliest to be in the tail first, at the best of a few trial x and lambda."""
    (a_1, _), (a_2, _) = problem.pieces
    even = np.full(len(guess), problem.mandate.net / len(guess))
    guess, even = problem.mandate.exposures(guess), problem.mandate.exposures(even)
    best, order = np.inf, np.argsort(problem.returns @ guess)
    for x in (guess, even):  # a binding support spreads the weights
        losses = -problem.returns @ x
        for lam in problem.norm.dual(x) * np.geomspace(max(a_2, a_1 / 100), a_1 / 2, 4):
            gains = gain_bound(problem, problem.returns, a_1 * x, lam)
            if not np.isfinite(gains).all():
                return order
            lead = (a_1 - a_2) * losses + gains  # of the first piece over the second
            value = lam * radius + a_2 * losses.mean() + problem.alpha * cvar(lead, problem.alpha)
            if value < best:
                best, order = value, np.argsort(-lead)
    return order


def _solve(problem: Problem, radius: float, order: np.ndarray, size: int, shared: bool) -> Optimum:
    points, N = problem.returns[order], len(order)
    probabilities = np.full(N, 1 / N)
    if shared and size < N:
        points = np.vstack([points[:size], points[size:].mean(axis=0)])
        probabilities = np.append(probabilities[:size], 1 - size / N)
    second = np.zeros(len(points), dtype=int) if shared else np.arange(N)
    return program(problem, radius, points, probabilities, (np.arange(size), second))


def _divided(problem: Problem, radius: float, optimum: Optimum, in_tail: Moves) -> Moves | None:
    N, shift = len(problem.returns), optimum.pieces[1].shifts[0]
    mass = (1 / N - np.bincount(in_tail.source, in_tail.mass, minlength=N)).clip(min=0)
    if (moves := along_ray(problem, mass, shift)) is not None:
        return moves
    moves = to_one_point(problem, mass, shift)
    within = transport_cost(problem, (in_tail, moves)) <= radius + TOLERANCE * problem.unit
    return moves if within else None
