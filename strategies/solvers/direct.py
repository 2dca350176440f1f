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
    """Solve the program of Theorem 1 around the given distribution, straight in Clarabel.

    Semidefinite supports and mandates that are not linear are left to `program`, which takes the
    same arguments and uses cvxpy.
    """
    assert problem.conic is not None
    has_plain_cones = all(isinstance(cone, NonNegative | Lorentz) for cone in problem.conic.cones)
    if not has_plain_cones or not problem.mandate.is_linear:
        return program(problem, radius, points, probabilities, users)
    unit = problem.unit
    writer = _Writer(problem, points)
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
        self.problem = problem
        self.points = points
        self.support = problem.conic
        self.program = problem.mandate.in_clarabel()
        # The columns at which these variables start.
        self.e = len(problem.mandate.cost)
        self.lam = self.e + 1
        self.s = self.lam + 1
        self.width = self.s + len(points)
        self.kind, self.facets = _dual_norm(problem.norm, points.shape[1])

    def add(self, a: float, b: float, user: np.ndarray) -> _Place:
        """The constraints of one piece, for which point i uses the multiplier ``user[i]``."""
        count = user.max() + 1  # of multipliers
        phi = self._new_variables(count * len(self.support.c))
        epigraph = self._bound_losses(a, b, user, phi)
        self._keep_in_dual_cone(phi, count)
        lipschitz = self._bound_dual_norms(a, phi, count)
        return _Place(a, b, phi, epigraph, lipschitz)

    def _bound_losses(self, a: float, b: float, user: np.ndarray, phi: slice) -> slice:
        """``-a x'r_i + b e + phi_i'(A r_i + c) <= s_i``."""
        unit = self.problem.unit
        r = self.points[: len(user)]
        rows = len(self.support.c)
        on_x, fixed = self.problem.mandate.affine(-a * r / unit)
        on_e = np.full((len(r), 1), b)
        on_s = -np.ones(len(r))
        point, row = np.indices((len(r), rows)).reshape(2, -1)
        on_phi = Entries(point, user[point] * rows + row, self.support.image(r).ravel() / unit)
        return self.program.at_most(
            -fixed, (0, on_x), (self.e, on_e), (self.s, on_s), (phi.start, on_phi)
        )

    def _keep_in_dual_cone(self, phi: slice, count: int) -> None:
        """``phi_i in K*`` and ``B'phi_i = 0``."""
        support = self.support
        cones = []
        for cone in support.cones:
            is_ball = isinstance(cone, Lorentz) and cone.size > 1
            cones.append(("Lorentz" if is_ball else "non-negative", cone.size))
        size = phi.stop - phi.start
        self.program.within(cones * count, np.zeros(size), (phi.start, -np.ones(size)))
        if support.needs_solver:
            lifted = repeated(support.B.T, count, diagonally=True)
            self.program.equal(np.zeros(count * support.B.shape[1]), (phi.start, lifted))

    def _bound_dual_norms(self, a: float, phi: slice, count: int) -> slice:
        """``dual_norm(a x - A'phi_i) <= lambda``."""
        facets = self.facets
        helpers = self._new_variables(count * facets.on_helpers.shape[1])
        on_x, fixed = self.problem.mandate.affine(a * facets.on_x.toarray())
        lipschitz = self.program.within(
            [(self.kind, len(facets.on_t))] * count,
            np.tile(-fixed, count),
            (0, repeated(on_x, count, diagonally=False)),
            (self.lam, repeated(-facets.on_t[:, None], count, diagonally=False)),
            (phi.start, repeated(-facets.on_x @ self.support.A.T, count, diagonally=True)),
            (helpers.start, repeated(facets.on_helpers, count, diagonally=True)),
        )
        self.program.non_negative(helpers.start, helpers.stop - helpers.start)
        return lipschitz

    def read(self, place: _Place, found: ConeOptimum) -> Piece:
        mandate = self.problem.mandate
        support = self.support
        unit = self.problem.unit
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
    no_helpers = sparse.csr_array((1 + columns, 0))
    on_t = np.append(1.0, np.zeros(columns))
    return "Lorentz", Facets(on_x, no_helpers, on_t)
