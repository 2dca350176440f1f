"""The program of Theorem 1, written straight into Clarabel.

On a few dozen samples cvxpy takes longer to state it than Clarabel takes to solve it. The
variables are the mandate's v, e, lambda and s, and then each piece's multipliers and helpers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from strategies.ambiguity.cones import Lorentz, NonNegative
from strategies.ambiguity.norms import EuclideanNorm, Facets, GroundNorm, PolyhedralNorm
from strategies.backends.interior_point import ConeOptimum, Entries, repeated
from strategies.solvers.problem import Problem
from strategies.solvers.theorem import Optimum, Piece, program


def direct_program(
    problem: Problem,
    radius: float,
    points: np.ndarray,
    probabilities: np.ndarray,
    users: tuple[np.ndarray, np.ndarray],
) -> Optimum:
    """The same as `program`, which it leaves semidefinite supports to."""
    assert problem.conic is not None
    if not all(isinstance(cone, NonNegative | Lorentz) for cone in problem.conic.cones):
        return program(problem, radius, points, probabilities, users)
    writer, unit = _Writer(problem, points), problem.unit
    places = [writer.add(a, b, user) for (a, b), user in zip(problem.pieces, users, strict=True)]
    cost = np.concatenate([problem.mandate.cost / unit, [0, radius / unit], probabilities])
    found = writer.program.minimise(np.pad(cost, (0, writer.width - len(cost))))
    return Optimum(
        weights=found.v[: problem.mandate.assets],
        objective=found.value * unit,
        e=found.v[writer.e] * unit,
        lam=max(found.v[writer.lam], 0),
        s=found.v[writer.s : len(cost)] * unit,
        pieces=[writer.read(place, found) for place in places],
        failures=found.failures,
    )


@dataclass(frozen=True)
class _Place:
    """One piece of the loss: its coefficients, its multipliers' columns and its rows."""

    a: float
    b: float
    phi: slice
    epigraph: slice
    lipschitz: slice


class _Writer:
    def __init__(self, problem: Problem, points: np.ndarray) -> None:
        assert problem.conic is not None
        self.problem, self.points, self.support = problem, points, problem.conic
        self.program = problem.mandate.in_clarabel()
        self.e, self.lam, self.s = (len(problem.mandate.cost) + place for place in range(3))
        self.width = self.s + len(points)
        self.kind, self.facets = _dual_norm(problem.norm, points.shape[1])

    def add(self, a: float, b: float, user: np.ndarray) -> _Place:
        """The constraints of one piece, for which point i uses the multiplier ``user[i]``."""
        program, support, facets = self.program, self.support, self.facets
        mandate, unit = self.problem.mandate, self.problem.unit
        r, count, rows = self.points[: len(user)], user.max() + 1, len(support.c)
        phi = self._new_variables(count * rows)
        helpers = self._new_variables(count * facets.on_helpers.shape[1])

        on_x, fixed = mandate.affine(-a * r / unit)
        point, row = np.indices((len(r), rows)).reshape(2, -1)
        on_phi = Entries(point, user[point] * rows + row, support.image(r).ravel() / unit)
        on_e, on_s = np.full((len(r), 1), b), -np.ones(len(r))
        epigraph = program.at_most(
            -fixed, (0, on_x), (self.e, on_e), (self.s, on_s), (phi.start, on_phi)
        )

        cones = [
            (
                "Lorentz" if isinstance(cone, Lorentz) and cone.size > 1 else "non-negative",
                cone.size,
            )
            for cone in support.cones
        ]
        program.within(cones * count, np.zeros(count * rows), (phi.start, -np.ones(count * rows)))
        if support.needs_solver:
            lifted = repeated(support.B.T, count, diagonally=True)
            program.equal(np.zeros(count * support.B.shape[1]), (phi.start, lifted))

        on_x, fixed = mandate.affine(a * facets.on_x.toarray())
        lipschitz = program.within(
            [(self.kind, len(facets.on_t))] * count,
            np.tile(-fixed, count),
            (0, repeated(on_x, count, diagonally=False)),
            (self.lam, repeated(-facets.on_t[:, None], count, diagonally=False)),
            (phi.start, repeated(-facets.on_x @ support.A.T, count, diagonally=True)),
            (helpers.start, repeated(facets.on_helpers, count, diagonally=True)),
        )
        program.non_negative(helpers.start, helpers.stop - helpers.start)
        return _Place(a, b, phi, epigraph, lipschitz)

    def read(self, place: _Place, found: ConeOptimum) -> Piece:
        mandate, support, unit = self.problem.mandate, self.support, self.problem.unit
        x = mandate.exposures(found.v[: mandate.assets])
        phi = found.v[place.phi].reshape(-1, len(support.c))
        gradients = found.multipliers[place.lipschitz].reshape(len(phi), -1) @ self.facets.on_x
        return Piece(
            slopes=phi @ support.A - place.a * x,
            intercepts=place.b * found.v[self.e] * unit + phi @ support.c,
            mass=found.multipliers[place.epigraph],
            shifts=-gradients * unit,
        )

    def _new_variables(self, count: int) -> slice:
        self.width += count
        return slice(self.width - count, self.width)


def _dual_norm(norm: GroundNorm, columns: int) -> tuple[str, Facets]:
    """A kind of cone, and rows whose slack lies in it when any vector's dual norm is at most t."""
    if isinstance(norm, PolyhedralNorm):
        return "non-negative", norm.facets(columns, signed=True, relative=False)
    assert isinstance(norm, EuclideanNorm)
    on_x = sparse.csr_array(np.vstack([np.zeros(columns), norm.root.T]))
    return "Lorentz", Facets(on_x, sparse.csr_array((1 + columns, 0)), np.eye(1, 1 + columns)[0])
