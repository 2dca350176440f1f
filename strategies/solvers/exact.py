"""The quickest exact route to the optimum of a `Problem`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from strategies.ambiguity.norms import EuclideanNorm, MaxNorm, OneNorm, PolyhedralNorm
from strategies.errors import SolveError
from strategies.solvers.problem import Problem, Solution
from strategies.solvers.shortcuts.euclidean import Euclidean
from strategies.solvers.shortcuts.generation import generate
from strategies.solvers.shortcuts.linear import Floored, Polyhedral
from strategies.solvers.shortcuts.slack import along_ray
from strategies.solvers.theorem import program, theorem1

BINDS = 1e-6  # a support binds if it lowers the optimum by more than this share of its scale


class Solver:
    """Solves one problem at any number of radii, each from where the last one ended.

    Without ``moves``, a solution may lack its worst case, which validation has no use for.
    """

    def __init__(self, problem: Problem, shortcuts: bool = True, moves: bool = True) -> None:
        self.problem, self.shortcuts, self.moves = problem, shortcuts, moves

    def solve(self, epsilon: float) -> Solution:
        """The optimum. If a shortcut's solver fails, Theorem 1 takes over, on the record."""
        radius = epsilon * self.problem.norm.length
        if not self.shortcuts:
            return self._by_theorem(radius)
        try:
            return self._by_shortcuts(radius)
        except SolveError as error:
            try:
                solution = self._by_theorem(radius)
            except SolveError as again:
                raise SolveError(f"{error}; then Theorem 1: {again}") from None
            return replace(solution, failures=(f"{error}; used Theorem 1", *solution.failures))

    def _by_shortcuts(self, radius: float) -> Solution:
        problem = self.problem
        bound = (self._unbounded if radius else self._sample_average).solve(radius)
        if problem.support is None and not self.moves:
            return Solution(bound.weights, bound.objective, "unbounded", ())
        moves = along_ray(problem, bound.mass, bound.shift)
        if moves is not None:
            method = "slack" if radius and problem.support is not None else "unbounded"
            return Solution(bound.weights, bound.objective, method, (moves,))
        if self._floored is not None:
            solution = self._floored.solve(radius)
        else:
            solution = generate(problem, radius, bound.weights)
        return replace(solution, support_binds=self._binds(solution, bound.objective))

    def _by_theorem(self, radius: float) -> Solution:
        # A ball of radius 0 holds only the sample, and leaves the multipliers unbounded.
        unbounded = replace(self.problem, support=None)
        if self.problem.support is None or not radius:
            return theorem1(unbounded, radius)
        solution = theorem1(self.problem, radius)
        N = len(unbounded.returns)
        shared = np.zeros(N, dtype=int)
        bound = program(unbounded, radius, unbounded.returns, np.full(N, 1 / N), (shared, shared))
        binds = self._binds(solution, bound.objective)
        return replace(solution, support_binds=binds, failures=solution.failures + bound.failures)

    def _binds(self, solution: Solution, bound: float) -> bool:
        return bound - solution.objective > BINDS * max(self.problem.unit, abs(bound))

    @cached_property
    def _unbounded(self) -> Polyhedral | Euclidean:
        norm = self.problem.norm
        if isinstance(norm, PolyhedralNorm):
            return Polyhedral(self.problem, norm)
        assert isinstance(norm, EuclideanNorm)
        return Euclidean(self.problem, norm)

    @cached_property
    def _sample_average(self) -> Polyhedral:
        """At radius 0 the norm plays no part. One program for all gives all the same weights."""
        return Polyhedral(self.problem, MaxNorm())

    @cached_property
    def _floored(self) -> Floored | None:
        support, mandate = self.problem.support, self.problem.mandate
        if support is None or not isinstance(self.problem.norm, OneNorm):
            return None
        columns = self.problem.returns.shape[1]
        floor = support.floor(columns)
        # Only a short position is hurt by a rise.
        shorts = mandate.signed or mandate.relative
        ceiling = support.ceiling(columns) if shorts else np.full(columns, np.inf)
        return None if floor is None or ceiling is None else Floored(self.problem, floor, ceiling)
