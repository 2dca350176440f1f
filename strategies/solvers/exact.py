"""The quickest exact route to the optimum of a `Problem`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from strategies.ambiguity.norms import EuclideanNorm, MaxNorm, OneNorm, PolyhedralNorm
from strategies.errors import SolveError
from strategies.solvers.euclidean import Euclidean
from strategies.solvers.generation import generate
from strategies.solvers.linear import Floored, Polyhedral
from strategies.solvers.problem import Moves, Problem, Solution
from strategies.solvers.relaxation import Relaxation
from strategies.solvers.slack import along_ray
from strategies.solvers.theorem import program, theorem1

BINDS = 1e-6  # a support binds if it lowers the optimum by more than this share of its scale


class Solver:
    """Solves one problem at any number of radii, each from where the last one ended.

    Without ``moves``, a solution may lack its worst case, which validation has no use for.
    """

    def __init__(self, problem: Problem, shortcuts: bool = True, moves: bool = True) -> None:
        self.problem = problem
        self.shortcuts = shortcuts
        self.moves = moves

    def solve(self, epsilon: float) -> Solution:
        """The optimum. If a shortcut's solver fails, Theorem 1 takes over, on the record."""
        radius = epsilon * self.problem.norm.length
        if not self.shortcuts:
            return self._by_theorem(radius, literally=True)
        try:
            return self._by_shortcuts(radius)
        except SolveError as error:
            try:
                solution = self._by_theorem(radius, literally=False)
            except SolveError as again:
                raise SolveError(f"{error}; then Theorem 1: {again}") from None
            return replace(solution, failures=(f"{error}; used Theorem 1", *solution.failures))

    def _by_shortcuts(self, radius: float) -> Solution:
        problem = self.problem
        bound = self._without_support(radius)
        if problem.support is None and not self.moves:
            return _as_solution(bound, "unbounded", moves=())
        method = "slack" if radius and problem.support is not None else "unbounded"
        solution = _attained(bound, method)
        if solution is not None:
            return solution
        if self._floored is not None:
            solution = self._floored.solve(radius)
        else:
            solution = generate(problem, radius, bound.weights)
        return self._beside(solution, bound)

    def _without_support(self, radius: float) -> Relaxation:
        problem = self.problem
        if problem.mandate.is_linear:
            return (self._unbounded if radius else self._sample_average).solve(radius)
        # The programs that are written by hand have only linear costs and limits.
        norm = problem.norm if radius else MaxNorm()
        relaxed = _relaxed(replace(problem, norm=norm, support=None), radius)
        return replace(relaxed, problem=problem)

    def _by_theorem(self, radius: float, literally: bool) -> Solution:
        unbounded = replace(self.problem, support=None)
        # A ball of radius 0 holds only the sample, and leaves the multipliers unbounded.
        if self.problem.support is not None and radius:
            return self._beside(theorem1(self.problem, radius), _relaxed(unbounded, radius))
        if not literally:
            solution = _attained(_relaxed(unbounded, radius), "theorem1")
            if solution is not None:
                return solution
        return theorem1(unbounded, radius)

    def _beside(self, solution: Solution, bound: Relaxation) -> Solution:
        """The solution, with whether the support made it lower than the bound without one."""
        gap = bound.objective - solution.objective
        binds = bool(gap > BINDS * max(self.problem.unit, abs(bound.objective)))
        return replace(solution, support_binds=binds, failures=solution.failures + bound.failures)

    @cached_property
    def _unbounded(self) -> Polyhedral | Euclidean:
        norm = self.problem.norm
        if isinstance(norm, PolyhedralNorm):
            return Polyhedral(self.problem, norm)
        assert isinstance(norm, EuclideanNorm)
        return Euclidean(self.problem, norm)

    @cached_property
    def _sample_average(self) -> Polyhedral:
        """The linear program that solves the problem at radius 0, where the norm plays no part.

        Every norm uses this one program, so that all give the same weights.
        """
        return Polyhedral(self.problem, MaxNorm())

    @cached_property
    def _floored(self) -> Floored | None:
        support = self.problem.support
        mandate = self.problem.mandate
        if support is None or not isinstance(self.problem.norm, OneNorm):
            return None
        if not mandate.is_linear:
            return None
        columns = self.problem.returns.shape[1]
        floor = support.floor(columns)
        # Only a short position is hurt by a rise.
        shorts = mandate.signed or mandate.relative
        ceiling = support.ceiling(columns) if shorts else np.full(columns, np.inf)
        if floor is None or ceiling is None:
            return None
        return Floored(self.problem, floor, ceiling)


def _attained(bound: Relaxation, method: str) -> Solution | None:
    """The bound as a solution, if the support has room for its worst case."""
    moves = along_ray(bound.problem, bound.mass, bound.shift)
    if moves is None:
        return None
    return _as_solution(bound, method, (moves,))


def _as_solution(bound: Relaxation, method: str, moves: tuple[Moves, ...]) -> Solution:
    return Solution(bound.weights, bound.objective, method, moves, failures=bound.failures)


def _relaxed(problem: Problem, radius: float) -> Relaxation:
    """Theorem 1 without a support, where the bound on the dual norm is one for all samples."""
    N = len(problem.returns)
    shared = np.zeros(N, dtype=int)
    found = program(problem, radius, problem.returns, np.full(N, 1 / N), (shared, shared))
    first, second = found.pieces
    gradient = -(problem.a_1 * first.shifts[0] + problem.a_2 * second.shifts[0])
    return Relaxation(
        problem,
        found.weights,
        found.objective,
        tail=(problem.a_1 - problem.a_2) * first.mass,
        gradient=lambda: gradient / problem.unit,
        failures=found.failures,
    )
