"""Mehrotra's predictor and corrector, from a start that need not be feasible.

An answer is judged by its residuals and its duality gap alone, which prove that it is optimal
however it was reached.
"""

from __future__ import annotations

import numpy as np

from strategies.backends.dense.cones import Ball, Orthant
from strategies.backends.dense.layout import Layout
from strategies.backends.dense.newton import Newton
from strategies.backends.dense.program import Point, Program
from strategies.errors import SolveError

TOLERANCE = 1e-8  # of the residuals and the gap, as in Clarabel
MOST_STEPS = 200  # most programs take under 20, but limits that leave almost no room take many more
REACH = 0.99  # the share of the way to a cone's surface that a step may go
FIRST_ROOM = 0.1  # these two suit weights that sum to about 1, and an objective near 1
FIRST_GAP = 10.0


def minimise(program: Program) -> tuple[Point, float]:
    """A primal and dual optimum, and its value.

    Raises:
        SolveError: The steps did not reach an accurate optimum.
    """
    layout = Layout(program)
    point = _start(program)
    for _ in range(MOST_STEPS):
        curvature = layout.curvature(point.v)
        dual = curvature + program.q + layout.columns(point.z)
        primal = layout.rows(point.v) + point.s - program.b
        value = float(point.v @ (curvature / 2 + program.q))
        # The second is the primal value less the dual one, which residuals can make the greater.
        gap = max(point.s @ point.z, abs(point.v @ (curvature + program.q) + program.b @ point.z))
        errors = [
            np.abs(primal).max() / max(np.abs(point.v).max(), 1),
            np.abs(dual).max() / max(np.abs(point.z).max(), 1),
            gap / max(abs(value), 1),
        ]
        error = float(np.max(errors))  # unlike max, it never passes over a NaN
        if error <= TOLERANCE:
            return point, value
        point = _Step(layout, point, primal, dual).taken(error)
    raise SolveError("too many steps")


def _start(program: Program) -> Point:
    """No weight in anything, with room in every row, and an equal share of the gap in each."""
    s = np.zeros(len(program.b))
    z = np.zeros(len(program.b))
    rows = program.inequalities
    s[rows] = np.maximum(program.b[rows], 0) + FIRST_ROOM
    z[rows] = FIRST_GAP / (len(s[rows]) * s[rows])
    if program.has_ball:
        first = program.ball.start
        s[program.ball] = program.b[program.ball]
        s[first] = 2 * np.linalg.norm(program.b[program.ball]) + FIRST_ROOM
        z[first] = max(np.abs(program.q).max(), 1)  # at the optimum, it is the price of the norm
    return Point(np.zeros(len(program.q)), s, z)


class _Step:
    """One step from a point that has these residuals."""

    def __init__(self, layout: Layout, point: Point, primal: np.ndarray, dual: np.ndarray) -> None:
        program = layout.program
        self.layout = layout
        self.point = point
        self.primal = primal
        self.dual = dual
        orthant = Orthant(point.s[program.inequalities], point.z[program.inequalities])
        self.cones: list[tuple[Orthant | Ball, slice]] = [(orthant, program.inequalities)]
        ball = None
        if program.has_ball:
            ball = Ball(point.s[program.ball], point.z[program.ball])
            self.cones.append((ball, program.ball))
        self.newton = Newton(layout, orthant, ball)

    def taken(self, error: float) -> Point:
        """The next point. The equations are solved only as well as today's ``error`` needs."""
        point = self.point
        predictor = self._direction(-point.s, np.inf)
        centring = (1 - min(self._room(predictor), 1)) ** 3
        degree = sum(cone.degree for cone, _ in self.cones)
        target = centring * (point.s @ point.z) / (degree or 1)

        change = -point.s
        for cone, rows in self.cones:
            second_order = cone.product(cone.over(predictor.s[rows]), cone.times(predictor.z[rows]))
            change[rows] += cone.times(cone.quotient(target * cone.centre - second_order))
        corrector = self._direction(change, error / 1000)
        return point.moved(corrector, min(REACH * self._room(corrector), 1))

    def _direction(self, change: np.ndarray, error: float) -> Point:
        """The step that removes the residuals, and has ``s + W W z`` equal to ``change``."""
        program = self.layout.program
        v, z = self.newton.solve(-self.dual, -self.primal - change, error)
        # W W would magnify the rounding of the ball's multipliers, so its slack comes from v.
        s = -self.primal - self.layout.rows(v)
        linear = slice(program.ball.start)
        s[linear] = change[linear] - self.newton.softness * z[linear]
        return Point(v, s, z)

    def _room(self, step: Point) -> float:
        """The length at which a step reaches the surface of a cone."""
        overshoot = 1e-9
        for cone, rows in self.cones:
            for scaled in (cone.over(step.s[rows]), cone.times(step.z[rows])):
                overshoot = max(overshoot, cone.overshoot(scaled))
        return 1 / overshoot
