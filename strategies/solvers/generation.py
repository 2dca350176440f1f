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
from dataclasses import replace

import numpy as np

from strategies.ambiguity.norms import OneNorm
from strategies.errors import SolveError
from strategies.risk import cvar
from strategies.solvers.direct import direct_program
from strategies.solvers.gain_bounds import gain_bound
from strategies.solvers.problem import Moves, Problem, Solution
from strategies.solvers.slack import TOLERANCE, along_ray, to_one_point, transport_cost
from strategies.solvers.theorem import Optimum, program

TRIALS = np.array([0, 0.004, 0.03, 0.15, 0.5])  # lambdas, from the second slope to the first


def generate(problem: Problem, radius: float, guess: np.ndarray) -> Solution:
    """Solve exactly, starting from the tail of the portfolio ``guess``."""
    returns, N = problem.returns, len(problem.returns)
    spare = math.ceil(problem.alpha * N) + 4
    (a_1, b_1), _ = problem.pieces
    order, size = _likely_tail(problem, radius, guess, spare)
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


def _likely_tail(
    problem: Problem, radius: float, guess: np.ndarray, spare: int
) -> tuple[np.ndarray, int]:
    """The samples in some order, and how many of the first may be in the tail."""
    mandate, N = problem.mandate, len(problem.returns)
    even = np.full(len(guess), mandate.net / len(guess))  # a binding support spreads the weights
    guess, even = mandate.exposures(guess), mandate.exposures(even)
    worst_first = np.argsort(problem.returns @ guess)
    value, order = min((_trial(problem, radius, x) for x in (guess, even)), key=lambda t: t[0])
    if value == np.inf:
        return worst_first, min(2 * spare, N)
    # Under the 1-norm the worst case tends to take parts of more samples.
    tail = order[: 2 * spare if isinstance(problem.norm, OneNorm) else 3 * spare // 2]
    if radius * problem.pieces[0][0] * problem.norm.dual(even) < value:
        # Without the worst samples, the program would escape to a lambda at which nothing moves.
        tail = np.union1d(tail, worst_first[: math.ceil(problem.alpha * N)])
    return np.concatenate([tail, np.setdiff1d(order, tail)]), len(tail)


def _trial(problem: Problem, radius: float, x: np.ndarray) -> tuple[float, np.ndarray]:
    """The least of the objective at x over a few lambdas, and how the samples rank there."""
    (a_1, _), (a_2, _) = problem.pieces
    losses = -problem.returns @ x
    best, lead = np.inf, losses
    for lam in problem.norm.dual(x) * (a_2 + (a_1 - a_2) * TRIALS):
        gains = gain_bound(problem, problem.returns, a_1 * x, lam)
        if not np.isfinite(gains).all():
            break
        ahead = (a_1 - a_2) * losses + gains  # the first piece over the second
        value = lam * radius + a_2 * losses.mean() + problem.alpha * cvar(ahead, problem.alpha)
        if value >= best:  # it is convex in lambda
            break
        best, lead = value, ahead
    return best, np.argsort(-lead - 1e-6 * losses)  # under the 1-norm the leads can all tie


def _solve(problem: Problem, radius: float, order: np.ndarray, size: int, shared: bool) -> Optimum:
    points, N = problem.returns[order], len(order)
    probabilities = np.full(N, 1 / N)
    if shared and size < N:
        points = np.vstack([points[:size], points[size:].mean(axis=0)])
        probabilities = np.append(probabilities[:size], 1 - size / N)
    second = np.zeros(len(points), dtype=int) if shared else np.arange(N)
    arguments = problem, radius, points, probabilities, (np.arange(size), second)
    try:
        return direct_program(*arguments)
    except SolveError as error:  # cvxpy has more solvers to try
        optimum = program(*arguments)
        return replace(optimum, failures=(f"{error}; used cvxpy", *optimum.failures))


def _divided(problem: Problem, radius: float, optimum: Optimum, in_tail: Moves) -> Moves | None:
    N, shift = len(problem.returns), optimum.pieces[1].shifts[0]
    mass = (1 / N - np.bincount(in_tail.source, in_tail.mass, minlength=N)).clip(min=0)
    if (moves := along_ray(problem, mass, shift)) is not None:
        return moves
    moves = to_one_point(problem, mass, shift)
    within = transport_cost(problem, (in_tail, moves)) <= radius + TOLERANCE * problem.unit
    return moves if within else None
