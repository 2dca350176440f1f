"""Small programs with the same optimum as Theorem 1. docs/solvers.md gives the arguments."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from strategies.ambiguity.norms import EuclideanNorm, PolyhedralNorm
from strategies.backends.highs import Simplex
from strategies.backends.hinge import E, HingeOptimum, HingeProgram, Screening
from strategies.backends.interior_point import InteriorPoint
from strategies.solvers.problem import Moves, Problem, Solution


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The optimum without a support, which is an upper bound on the optimum with one.

    Its worst case takes the probability ``mass[i]`` from each sample and moves it, so that the
    mean of the distribution shifts by ``shift``. Both are worked out on demand, since validation
    needs neither.
    """

    problem: Problem
    optimum: HingeOptimum
    slopes: np.ndarray | sparse.csr_array  # the rows that bound the dual norm

    @property
    def weights(self) -> np.ndarray:
        return self.optimum.v[: self.problem.mandate.assets]

    @property
    def objective(self) -> float:
        return self.optimum.value * self.problem.unit

    @property
    def mass(self) -> np.ndarray:
        ((a_1, _), (a_2, _)), N = self.problem.pieces, len(self.problem.returns)
        # When eta is 1 the pieces coincide, and moving any sample is as good as moving the tail.
        return self.optimum.tail / (a_1 - a_2) if a_1 > a_2 else np.full(N, 1 / N)

    @property
    def shift(self) -> np.ndarray:
        problem = self.problem
        gradient = self.slopes.T @ self.optimum.multipliers[len(problem.mandate.rows[1]) :]
        return -gradient * problem.unit / problem.pieces[0][0]


class Unbounded:
    """Shortcut 1: without a support the model is SAA plus ``radius * a_1 * dual_norm(x)``."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        N, m = problem.returns.shape
        R, width = problem.returns / problem.unit, len(problem.mandate.cost) + 2
        hinge = np.zeros((N, width))
        hinge[:, :m], hinge[:, E] = -R, -1
        norm, root = problem.norm, None
        if isinstance(norm, PolyhedralNorm):
            self.slopes = facets = norm.facets(m)
        else:
            assert isinstance(norm, EuclideanNorm)
            facets, root = sparse.csr_array((0, m)), norm.root
            self.slopes = root.T
        weight = (1 - problem.eta) / (problem.alpha * N)
        rows, bounds = _rows(problem, facets, width)
        program = HingeProgram(m, _cost(problem, width), hinge, weight, rows, bounds, root)
        engine = Simplex(program) if root is None else InteriorPoint(program)
        self.screening = Screening(program, engine, _likely_tail(problem))

    def solve(self, radius: float) -> Relaxation:
        problem, a_1 = self.problem, self.problem.pieces[0][0]
        return Relaxation(problem, self.screening.solve(a_1 * radius / problem.unit), self.slopes)


class Floored:
    """Shortcut 3: a box under the 1-norm, where all samples share their multipliers.

    With ``z_k >= a_k x - lambda`` and ``z_k >= 0``, piece k of sample i's loss is
    ``-a_k x'r_i + b_k e + z_k'(r_i - floor)``. Here ``lambda = a_1 t``.
    """

    def __init__(self, problem: Problem, floor: np.ndarray) -> None:
        self.problem = problem
        (N, m), ((a_1, a_2), _) = problem.returns.shape, zip(*problem.pieces, strict=True)
        bounded = np.isfinite(floor)
        self.room = np.where(bounded, problem.returns - floor, 1.0).clip(min=0)
        room, n = self.room[:, bounded] / problem.unit, len(problem.mandate.cost)
        width = n + 2 * room.shape[1] + 2

        cost = _cost(problem, width)
        cost[n + room.shape[1] : -2] = room.mean(axis=0)
        hinge = np.zeros((N, width))
        hinge[:, :m], hinge[:, E] = (a_2 - a_1) * problem.returns / problem.unit, a_2 - a_1
        hinge[:, n:-2] = np.hstack([room, -room])

        x, z = sparse.eye_array(m, n), sparse.eye_array(m, format="csc")[:, bounded]
        slopes = sparse.block_array([[a_1 * x, -z, None], [a_2 * x, None, -z]], format="csr") / a_1
        program = HingeProgram(m, cost, hinge, 1 / N, *_rows(problem, slopes, width))
        self.screening = Screening(program, Simplex(program), _likely_tail(problem))

    def solve(self, radius: float) -> Solution:
        problem = self.problem
        (N, m), a_1 = problem.returns.shape, problem.pieces[0][0]
        optimum = self.screening.solve(a_1 * radius / problem.unit)
        falls = optimum.multipliers[-2 * m :].reshape(2, m) * problem.unit / a_1
        moves = []
        for mass, fall in zip((optimum.tail, 1 / N - optimum.tail), falls, strict=True):
            # Each sample gives up the same share of its room above an asset's floor.
            room = mass @ self.room
            share = np.divide(fall, room, out=np.zeros(m), where=room > 0)
            moves.append(Moves(np.arange(N), mass, -share * self.room))
        return Solution(optimum.v[:m], optimum.value * problem.unit, "box", tuple(moves))


def _cost(problem: Problem, width: int) -> np.ndarray:
    """The trading cost, plus the mean of the loss's second piece."""
    cost = np.zeros(width)
    cost[: len(problem.mandate.cost)] = problem.mandate.cost / problem.unit
    cost[: problem.mandate.assets] -= problem.eta * problem.returns.mean(axis=0) / problem.unit
    cost[E] = 1 - problem.eta
    return cost


def _rows(
    problem: Problem, below_t: sparse.csr_array, width: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """The mandate's rows, then ``below_t @ v <= t``."""
    limits, bounds = problem.mandate.rows
    count, ends = below_t.shape[0], below_t.indptr[1:]
    # Assembled by hand: at this size scipy's hstack and vstack take longer than the solve.
    data = np.concatenate([limits.data, np.insert(below_t.data, ends, -1.0)])
    columns = np.concatenate([limits.indices, np.insert(below_t.indices, ends, width - 2)])
    starts = np.concatenate([limits.indptr, limits.nnz + ends + np.arange(1, count + 1)])
    rows = sparse.csr_array((data, columns, starts), shape=(len(bounds) + count, width))
    return rows, np.concatenate([bounds, np.zeros(count)])


def _likely_tail(problem: Problem) -> np.ndarray:
    """A generous guess at the tail: the worst samples of an inverse-volatility portfolio."""
    returns = problem.returns
    guess = returns @ (1 / (returns.std(axis=0) + problem.unit / 10))
    count = math.ceil(2.5 * problem.alpha * len(returns)) + min(returns.shape[1], 100)
    return np.argsort(guess)[:count]
