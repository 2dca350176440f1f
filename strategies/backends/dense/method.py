"""Mehrotra's predictor-corrector method, from a start that need not be feasible.

An answer is judged by its residuals and its duality gap alone, which prove that it is optimal
however it was reached.
"""

from __future__ import annotations

import numpy as np

from strategies.backends.dense.cones import Orthant, SecondOrderCone
from strategies.backends.dense.kkt import KKTSystem
from strategies.backends.dense.layout import Layout
from strategies.backends.dense.program import Point, Program
from strategies.errors import SolveError

TOLERANCE = 1e-8  # of the residuals and the gap, as in Clarabel
MOST_STEPS = 200  # most programs take under 20, but limits that leave almost no room take many more
STEP_FRACTION = 0.99  # the share of the way to a cone's boundary that a step may go
FIRST_SLACK = 0.1  # these two suit weights that sum to about 1, and an objective near 1
FIRST_GAP = 10.0


def minimise(program: Program) -> tuple[Point, float]:
    """Return a primal and dual optimum, and its value.

    Raises:
        SolveError: The steps did not reach an accurate optimum.
    """
    layout = Layout(program)
    point = _start(program)
    for _ in range(MOST_STEPS):
        Pv = layout.times_P(point.v)
        dual = Pv + program.q + layout.times_A_transposed(point.z)
        primal = layout.times_A(point.v) + point.s - program.b
        value = float(point.v @ (Pv / 2 + program.q))
        # The second is the primal value less the dual one, which residuals can make the greater.
        gap = max(point.s @ point.z, abs(point.v @ (Pv + program.q) + program.b @ point.z))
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
    """Return the first point.

    It has v = 0, and each inequality has slack and an equal share of the gap.
    """
    s = np.zeros(len(program.b))
    z = np.zeros(len(program.b))
    rows = program.inequalities
    s[rows] = np.maximum(program.b[rows], 0) + FIRST_SLACK
    z[rows] = FIRST_GAP / (len(s[rows]) * s[rows])
    if program.has_soc:
        first = program.soc.start
        s[program.soc] = program.b[program.soc]
        s[first] = 2 * np.linalg.norm(program.b[program.soc]) + FIRST_SLACK
        z[first] = max(np.abs(program.q).max(), 1)  # at the optimum, it is the price of the norm
    return Point(np.zeros(len(program.q)), s, z)


class _Step:
    """One predictor-corrector step, from a point with these primal and dual residuals."""

    def __init__(self, layout: Layout, point: Point, primal: np.ndarray, dual: np.ndarray) -> None:
        program = layout.program
        self.layout = layout
        self.point = point
        self.primal = primal
        self.dual = dual
        orthant = Orthant(point.s[program.inequalities], point.z[program.inequalities])
        self.cones: list[tuple[Orthant | SecondOrderCone, slice]] = [
            (orthant, program.inequalities)
        ]
        soc = None
        if program.has_soc:
            soc = SecondOrderCone(point.s[program.soc], point.z[program.soc])
            self.cones.append((soc, program.soc))
        self.kkt = KKTSystem(layout, orthant, soc)

    def taken(self, error: float) -> Point:
        """Return the next point.

        The KKT system is solved only as well as the present ``error`` needs.
        """
        point = self.point
        predictor = self._direction(-point.s, np.inf)
        centring = (1 - min(self._longest_step(predictor), 1)) ** 3
        degree = sum(cone.degree for cone, _ in self.cones)
        target = centring * (point.s @ point.z) / (degree or 1)

        change = -point.s
        for cone, rows in self.cones:
            second_order = cone.product(
                cone.unscale(predictor.s[rows]), cone.scale(predictor.z[rows])
            )
            change[rows] += cone.scale(cone.quotient(target * cone.identity - second_order))
        corrector = self._direction(change, error / 1000)
        return point.moved(corrector, min(STEP_FRACTION * self._longest_step(corrector), 1))

    def _direction(self, change: np.ndarray, error: float) -> Point:
        """Return the Newton direction that removes the residuals and has ``s + W^2 z = change``."""
        program = self.layout.program
        v, z = self.kkt.solve(-self.dual, -self.primal - change, error)
        # W^2 would magnify the rounding of z in the second-order cone, so its slack comes from v.
        s = -self.primal - self.layout.times_A(v)
        linear = slice(program.soc.start)
        s[linear] = change[linear] - self.kkt.w_squared * z[linear]
        return Point(v, s, z)

    def _longest_step(self, step: Point) -> float:
        """Return the length at which a step reaches the boundary of a cone."""
        inverse_step = 1e-9
        for cone, rows in self.cones:
            for scaled in (cone.unscale(step.s[rows]), cone.scale(step.z[rows])):
                inverse_step = max(inverse_step, cone.inverse_step(scaled))
        return 1 / inverse_step
