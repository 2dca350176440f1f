"""Shortcut 2: showing that an upper bound is attained by a distribution on the support."""

from __future__ import annotations

import numpy as np

from strategies.solvers.problem import NEGLIGIBLE, Moves, Problem

TOLERANCE = 1e-7  # of the objective, in units of the returns' volatility


def along_ray(problem: Problem, mass: np.ndarray, shift: np.ndarray) -> Moves | None:
    """Shift the mean by ``shift``, moving ``mass[i]`` of each sample i in that one direction.

    Such moves cost the norm of ``shift``, which is the least possible. None if the support
    leaves too little room for them.
    """
    source = np.flatnonzero(mass > NEGLIGIBLE / len(mass))
    mass = mass[source]
    points = problem.returns[source]
    at_stake = problem.a_1 * np.abs(shift).max() / problem.unit
    if at_stake <= TOLERANCE:
        return Moves(source, mass, np.zeros_like(points))
    if not len(source):
        return None
    steps = np.full(len(source), 1 / mass.sum())
    support = problem.support
    if support is not None and not support.contains(points + steps[:, None] * shift).all():
        steps = support.reach(points, np.broadcast_to(shift, points.shape), limit=1 / mass)
        covered = mass @ steps
        if at_stake * (1 - covered) > TOLERANCE:
            return None
        steps /= max(covered, 1)
    return Moves(source, mass, steps[:, None] * shift)


def to_one_point(problem: Problem, mass: np.ndarray, shift: np.ndarray) -> Moves:
    """Shift the mean by ``shift``, gathering ``mass[i]`` of each sample i at a single point.

    This is dearer than `along_ray`, but stays in the support whenever any such shift can.
    """
    source = np.flatnonzero(mass > 0)
    point = (mass @ problem.returns + shift) / (mass.sum() or 1)
    return Moves(source, mass[source], point - problem.returns[source])


def transport_cost(problem: Problem, moves: tuple[Moves, ...]) -> float:
    return sum(float(each.mass @ problem.norm.distance(each.shift)) for each in moves)
