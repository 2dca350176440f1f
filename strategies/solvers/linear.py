"""The shortcuts that are linear programs."""

from __future__ import annotations

import functools

import numpy as np
from scipy import sparse

from strategies.ambiguity.norms import Facets, OneNorm, PolyhedralNorm
from strategies.backends.highs import E, HingeProgram, Simplex, T
from strategies.mandates.mandate import Mandate
from strategies.solvers.problem import Moves, Problem, Solution
from strategies.solvers.relaxation import Relaxation, likely_losses, likely_tail


class Polyhedral:
    """Shortcut 1: without a support the model is SAA plus ``radius * a_1 * dual_norm(x)``."""

    def __init__(self, problem: Problem, norm: PolyhedralNorm) -> None:
        mandate = problem.mandate
        N = len(problem.returns)
        self.problem = problem
        self.facets = norm.facets(mandate.assets, mandate.signed, mandate.relative)
        helpers = self.facets.on_helpers.shape[1]
        self.simplex = _simplex(
            problem,
            self.facets,
            helper_cost=np.zeros(helpers),
            on_x=-(problem.returns / problem.unit),
            on_helpers=np.zeros((N, helpers)),
            on_e=-1,
            weight=(1 - problem.eta) / (problem.alpha * N),
        )

    def solve(self, radius: float) -> Relaxation:
        problem = self.problem
        on_x = self.facets.on_x
        optimum = self.simplex.solve(price=problem.a_1 * radius / problem.unit)
        facet_multipliers = optimum.multipliers[-on_x.shape[0] :]
        return Relaxation(
            problem,
            weights=optimum.v[: problem.mandate.assets],
            objective=optimum.value * problem.unit,
            tail=optimum.tail,
            gradient=lambda: facet_multipliers @ on_x,
        )


class Floored:
    """Shortcut 3: a box under the 1-norm, where all samples share their multipliers.

    A long position is hurt by a fall to the floor, and a short one by a rise to the ceiling. Each
    such side has a row of F, so that ``F x`` are the positions' sizes, and each sample has some
    room on it. With ``z_k >= a_k F x - lambda`` and ``z_k >= 0``, piece k of sample i's loss is
    ``-a_k x'r_i + b_k e + z_k'room_i``. Here ``lambda = a_1 t``.
    """

    def __init__(self, problem: Problem, floor: np.ndarray, ceiling: np.ndarray) -> None:
        mandate = problem.mandate
        a_1, a_2 = problem.a_1, problem.a_2
        sides = OneNorm.facets(mandate.assets, mandate.signed, mandate.relative)
        F = sides.on_x
        self.problem = problem
        self.sides = F
        walls = np.where(F.data > 0, floor[F.indices], ceiling[F.indices])
        bounded = np.isfinite(walls)
        room = F.data * (problem.returns.take(F.indices, axis=1) - walls)
        self.room = np.where(bounded, room, 1.0).clip(min=0)
        room = self.room[:, bounded] / problem.unit

        self.simplex = _simplex(
            problem,
            _side_facets(sides, tuple(bounded), a_1, a_2),
            helper_cost=np.concatenate([np.zeros(room.shape[1]), room.mean(axis=0)]),
            on_x=(a_2 - a_1) * problem.returns / problem.unit,
            on_helpers=np.hstack([room, -room]),
            on_e=a_2 - a_1,
            weight=1 / len(room),
        )

    def solve(self, radius: float) -> Solution:
        problem = self.problem
        N, sides = self.room.shape
        optimum = self.simplex.solve(price=problem.a_1 * radius / problem.unit)
        facet_multipliers = optimum.multipliers[-2 * sides :].reshape(2, sides)
        falls = facet_multipliers * problem.unit / problem.a_1
        moves = []
        for mass, fall in zip((optimum.tail, 1 / N - optimum.tail), falls, strict=True):
            # Each sample gives up the same share of its room on a side.
            room = mass @ self.room
            share = np.divide(fall, room, out=np.zeros(sides), where=room > 0)
            moves.append(Moves(np.arange(N), mass, -share * self.room @ self.sides))
        weights = optimum.v[: problem.mandate.assets]
        return Solution(weights, optimum.value * problem.unit, "box", tuple(moves))


@functools.lru_cache(maxsize=8)
def _side_facets(sides: Facets, bounded: tuple[bool, ...], a_1: float, a_2: float) -> Facets:
    """``a_k F x - z_k <= lambda`` for both pieces. A side without a wall has no z."""
    F = sides.on_x
    z = sparse.eye_array(len(bounded), format="csc")[:, np.flatnonzero(bounded)]
    return Facets(
        sparse.vstack([a_1 * F, a_2 * F], format="csr") / a_1,
        sparse.block_diag([-z, -z], format="csr") / a_1,
        np.ones(2 * len(bounded)),
    )


def _simplex(
    problem: Problem,
    facets: Facets,
    helper_cost: np.ndarray,
    on_x: np.ndarray,
    on_helpers: np.ndarray,
    on_e: float,
    weight: float,
) -> Simplex:
    """The program in the mandate's v, the facets' helpers, t and e, given its hinge terms' parts.

    Its cost is the mandate's, plus the mean of the loss's second piece.
    """
    mandate = problem.mandate
    m = mandate.assets
    n = len(mandate.cost)
    cost = np.concatenate([mandate.cost / problem.unit, helper_cost, [0, 1 - problem.eta]])
    means, constant = mandate.affine(-problem.eta * problem.returns.mean(axis=0) / problem.unit)
    cost[:m] += means
    hinge = np.zeros((len(on_x), len(cost)))
    on_weights, offset = mandate.affine(on_x)
    hinge[:, :m] = on_weights
    hinge[:, n:T] = on_helpers
    hinge[:, E] = on_e
    free = np.zeros(len(cost), dtype=bool)
    free[:n] = mandate.free
    free[E] = True
    rows, bounds = _rows(mandate, facets, len(cost))
    program = HingeProgram(
        assets=m,
        net=mandate.net,
        free=free,
        constant=float(constant),
        cost=cost,
        hinge=hinge,
        offset=offset,
        weight=weight,
        rows=rows,
        bounds=bounds,
    )
    return Simplex(program, likely_tail(problem, likely_losses(problem), spare=min(m, 100)))


def _rows(mandate: Mandate, facets: Facets, width: int) -> tuple[sparse.csr_array, np.ndarray]:
    """The mandate's rows, then the facets."""
    own, own_bounds = _facet_rows(facets, mandate.assets, len(mandate.cost))
    if not mandate.limits:
        return own, own_bounds
    # Stacked by hand: at this size scipy's vstack takes longer than the solve.
    limits, bounds = mandate.rows
    parts = (
        np.concatenate([limits.data, own.data]),
        np.concatenate([limits.indices, own.indices]),
        np.concatenate([limits.indptr, limits.nnz + own.indptr[1:]]),
    )
    bounds = np.concatenate([bounds, own_bounds])
    return sparse.csr_array(parts, shape=(len(bounds), width)), bounds


@functools.lru_cache(maxsize=8)  # every fold of every window asks for the same
def _facet_rows(facets: Facets, assets: int, variables: int) -> tuple[sparse.csr_array, np.ndarray]:
    count = len(facets.on_t)
    blocks = [
        facets.on_x[:, :assets],
        sparse.csr_array((count, variables - assets)),
        facets.on_helpers,
        sparse.csr_array(np.column_stack([-facets.on_t, np.zeros(count)])),
    ]
    return sparse.hstack(blocks, format="csr"), facets.on_x[:, assets:].sum(axis=1)
