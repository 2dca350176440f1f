"""Theorem 1 of Du, Liu and Liu (2021), their program (9), for any conic support.

    minimise    lambda * epsilon + mean(s)
    subject to  -a_k x'r_i + b_k e + phi_ik'(A r_i + c) <= s_i
                dual_norm(a_k x - A'phi_ik) <= lambda
                B'phi_ik = 0,  phi_ik in K*                       for each sample i and piece k

The paper writes phi_i and psi_i for the multipliers of the two pieces.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from strategies.backends.convex import minimise
from strategies.solvers.problem import NEGLIGIBLE, Moves, Problem, Solution


@dataclass(frozen=True, eq=False)
class Piece:
    """The solution for one piece of the loss.

    Attributes:
        slopes, intercepts: Each multiplier's bound on this piece, as an affine function of r_i.
        mass: The probability that the worst case sends from each point to this piece.
        shifts: For each multiplier, the probability-weighted move of the points that use it.
    """

    slopes: np.ndarray
    intercepts: np.ndarray
    mass: np.ndarray
    shifts: np.ndarray

    def bound(self, returns: np.ndarray) -> np.ndarray:
        """Return, for each row of returns, the least of the multipliers' bounds on this piece.

        Each of those bounds is valid, since any multiplier is feasible for any sample.
        """
        return (returns @ self.slopes.T + self.intercepts).min(axis=1)

    def moves(self, source: np.ndarray, samples: int) -> Moves:
        """The moves when the points are the samples ``source``, each with its own multiplier."""
        real = self.mass > 100 * NEGLIGIBLE / samples
        mass = self.mass[real]
        # A shift without mass runs off to infinity, in a direction that the support allows from
        # any point. The samples that do have mass can make it instead.
        stray = self.shifts[~real].sum(axis=0) / (mass.sum() or np.inf)
        return Moves(source[real], mass, self.shifts[real] / mass[:, None] + stray)


@dataclass(frozen=True, eq=False)
class Optimum:
    """The program's variables at its optimum, in units of return. ``lam`` is lambda."""

    weights: np.ndarray
    objective: float
    e: float
    lam: float
    s: np.ndarray
    pieces: list[Piece]
    failures: tuple[str, ...]


class Statement(NamedTuple):
    """The program in cvxpy, in the solvers' unit. ``parts`` are what each `Piece` is read from."""

    weights: Any
    e: Any
    lam: Any
    s: Any
    objective: Any
    constraints: list[Any]
    parts: list[tuple[Any, ...]]


def stated(
    problem: Problem,
    radius: float,
    points: np.ndarray,
    probabilities: np.ndarray,
    users: tuple[np.ndarray, np.ndarray],
) -> Statement:
    """The program around the given distribution.

    Piece k applies to the first ``len(users[k])`` points, and point i uses its multiplier number
    ``users[k][i]``. The theorem itself has every sample, with a multiplier each.
    """
    import cvxpy as cp

    unit = problem.unit
    support = problem.conic
    weights, trading_cost, constraints = problem.mandate.in_cvxpy()
    x = problem.mandate.exposures(weights)
    e = cp.Variable()
    lam = cp.Variable()
    s = cp.Variable(len(points))

    parts = []
    for (a, b), user in zip(problem.pieces, users, strict=True):
        r = points[: len(user)]
        count = user.max() + 1  # of multipliers
        loss = -a * r / unit @ x + b * e
        slope = cp.outer(np.full(count, a), x)
        intercept = b * e * unit + np.zeros(count)
        if support is not None:
            phi = cp.Variable((count, len(support.c)))
            loss += cp.sum(cp.multiply(phi[user], support.image(r) / unit), axis=1)
            slope = slope - phi @ support.A
            intercept = intercept + phi @ support.c
            constraints += support.in_cone(phi)
            if support.needs_solver:
                constraints.append(phi @ support.B == 0)
        epigraph = loss <= s[: len(user)]
        lipschitz, gradient = problem.norm.bound_dual(slope, lam)
        constraints += [epigraph, *lipschitz]
        parts.append((slope, intercept, epigraph, gradient))

    objective = lam * radius / unit + probabilities @ s + trading_cost / unit
    return Statement(weights, e, lam, s, objective, constraints, parts)


def program(
    problem: Problem,
    radius: float,
    points: np.ndarray,
    probabilities: np.ndarray,
    users: tuple[np.ndarray, np.ndarray],
) -> Optimum:
    """Solve the program of Theorem 1 around the given distribution, as `stated` states it."""
    unit = problem.unit
    weights, e, lam, s, objective, constraints, parts = stated(
        problem, radius, points, probabilities, users
    )
    value, failures = minimise(objective, constraints)
    pieces = [
        Piece(-slope.value, intercept.value, epigraph.dual_value, -gradient() * unit)
        for slope, intercept, epigraph, gradient in parts
    ]
    return Optimum(
        weights=weights.value,
        objective=value * unit,
        e=float(e.value) * unit,
        lam=max(float(lam.value), 0),
        s=s.value * unit,
        pieces=pieces,
        failures=failures,
    )


def theorem1(problem: Problem, radius: float) -> Solution:
    """Solve Theorem 1 as it is printed, with multipliers for every sample."""
    N = len(problem.returns)
    each = np.arange(N)
    optimum = program(problem, radius, problem.returns, np.full(N, 1 / N), (each, each))
    moves = tuple(piece.moves(each, N) for piece in optimum.pieces)
    return Solution(
        optimum.weights, optimum.objective, "theorem1", moves, failures=optimum.failures
    )
