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
from dataclasses import dataclass, replace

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
    N = len(problem.returns)
    spare = math.ceil(problem.alpha * N) + 4
    order, size = _likely_tail(problem, radius, guess, spare)  # the tail is order[:size]
    shared = True
    failures: tuple[str, ...] = ()
    while True:
        optimum = _solve(problem, radius, order, size, shared)
        failures += optimum.failures
        first, second = optimum.pieces

        outside = order[size:]
        rest = problem.returns[outside]
        allowed = second.bound(rest) if shared else optimum.s[size:]
        excess = _first_piece_bound(problem, optimum, rest) - allowed
        missed = int(np.sum(excess > TOLERANCE * problem.unit))
        if missed:
            order[size:] = outside[np.argsort(-excess)]
            joining = min(missed, size) + spare // 2
            size = min(size + joining, N)
            continue

        in_tail = first.moves(order[:size], N)
        others = _divided(problem, radius, optimum, in_tail) if shared else second.moves(order, N)
        if others is not None:
            moves = (in_tail, others)
            return Solution(
                optimum.weights, optimum.objective, "generated", moves, failures=failures
            )
        shared = False


def _first_piece_bound(problem: Problem, optimum: Optimum, points: np.ndarray) -> np.ndarray:
    """An upper bound on the first piece of the loss, for points without a multiplier."""
    (a_1, b_1), _ = problem.pieces
    first, _ = optimum.pieces
    slope = a_1 * problem.mandate.exposures(optimum.weights)
    unmoved = b_1 * optimum.e - points @ slope
    moved = unmoved + gain_bound(problem, points, slope, optimum.lam)
    return np.minimum(moved, first.bound(points))


def _likely_tail(
    problem: Problem, radius: float, guess: np.ndarray, spare: int
) -> tuple[np.ndarray, int]:
    """The samples in some order, and how many of the first may be in the tail."""
    mandate = problem.mandate
    N = len(problem.returns)
    # A binding support spreads the weights, so even ones are tried beside the guess.
    even = mandate.exposures(np.full(len(guess), mandate.net / len(guess)))
    guess = mandate.exposures(guess)
    worst_first = np.argsort(problem.returns @ guess)
    trials = [_trial(problem, radius, x) for x in (guess, even)]
    best = min(trials, key=lambda trial: trial.objective)
    if best.objective == np.inf:
        return worst_first, min(2 * spare, N)
    # Under the 1-norm the worst case tends to take parts of more samples.
    size = 2 * spare if isinstance(problem.norm, OneNorm) else 3 * spare // 2
    tail = best.order[:size]
    if radius * problem.a_1 * problem.norm.dual(even) < best.objective:
        # Without the worst samples, the program would escape to a lambda at which nothing moves.
        tail = np.union1d(tail, worst_first[: math.ceil(problem.alpha * N)])
    others = np.setdiff1d(best.order, tail)
    return np.concatenate([tail, others]), len(tail)


@dataclass(frozen=True, eq=False)
class _Trial:
    """A portfolio's least objective over a few lambdas, and how the samples rank there."""

    objective: float
    order: np.ndarray


def _trial(problem: Problem, radius: float, x: np.ndarray) -> _Trial:
    a_1, a_2 = problem.a_1, problem.a_2
    losses = -problem.returns @ x
    best = np.inf
    lead = losses
    for lam in problem.norm.dual(x) * (a_2 + (a_1 - a_2) * TRIALS):
        gains = gain_bound(problem, problem.returns, a_1 * x, lam)
        if not np.isfinite(gains).all():
            break
        ahead = (a_1 - a_2) * losses + gains  # the first piece over the second
        value = lam * radius + a_2 * losses.mean() + problem.alpha * cvar(ahead, problem.alpha)
        if value >= best:  # it is convex in lambda
            break
        best = value
        lead = ahead
    order = np.argsort(-lead - 1e-6 * losses)  # under the 1-norm the leads can all tie
    return _Trial(best, order)


def _solve(problem: Problem, radius: float, order: np.ndarray, size: int, shared: bool) -> Optimum:
    N = len(order)
    points = problem.returns[order]
    probabilities = np.full(N, 1 / N)
    if shared and size < N:
        points = np.vstack([points[:size], points[size:].mean(axis=0)])
        probabilities = np.append(probabilities[:size], 1 - size / N)
    second = np.zeros(len(points), dtype=int) if shared else np.arange(N)
    users = (np.arange(size), second)
    try:
        return direct_program(problem, radius, points, probabilities, users)
    except SolveError as error:  # cvxpy has more solvers to try
        optimum = program(problem, radius, points, probabilities, users)
        return replace(optimum, failures=(f"{error}; used cvxpy", *optimum.failures))


def _divided(problem: Problem, radius: float, optimum: Optimum, in_tail: Moves) -> Moves | None:
    """The shared multiplier's move, divided among the samples. None if that cannot be done."""
    N = len(problem.returns)
    _, second = optimum.pieces
    shift = second.shifts[0]
    taken = np.bincount(in_tail.source, in_tail.mass, minlength=N)
    mass = (1 / N - taken).clip(min=0)
    moves = along_ray(problem, mass, shift)
    if moves is not None:
        return moves
    moves = to_one_point(problem, mass, shift)
    within = transport_cost(problem, (in_tail, moves)) <= radius + TOLERANCE * problem.unit
    return moves if within else None
