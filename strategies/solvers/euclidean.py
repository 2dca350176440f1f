"""Shortcut 1 under the 2-norm or Mahalanobis, on working sets of both samples and assets."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from strategies.ambiguity.norms import EuclideanNorm, Mahalanobis
from strategies.backends.threads import one_thread
from strategies.solvers.problem import Problem
from strategies.solvers.relaxation import Relaxation, likely_losses, likely_tail
from strategies.solvers.sketch import Sketcher, calmest
from strategies.solvers.working_set import FEW, Part, Scale, WorkingSet

NEAR = 0.1  # a loss this close to the value at risk, over the losses' deviation, may end on it


class Edge:
    """The samples whose hinge ``max(0, loss - e)`` is in the program.

    For the others it is replaced by the side that they are expected on: ``loss - e`` if they are
    `deep` in the tail, and otherwise 0. That can only lower the optimum, and does not if each
    proves to be on its side.
    """

    def __init__(self, near: np.ndarray, deep: np.ndarray) -> None:
        self.near = near
        self.deep = deep

    @classmethod
    def around(cls, losses: np.ndarray, alpha: float, doubt: float) -> Edge:
        """Return the edge of the samples near the value at risk of roughly known losses.

        ``doubt`` widens the margin.
        """
        order = np.argsort(-losses)
        tail = alpha * len(losses)
        value_at_risk = losses[order[min(int(tail), len(losses) - 1)]]
        excess = losses - value_at_risk
        band = doubt * NEAR * losses.std()
        start = min(int(np.sum(excess > band)), int(tail))
        stop = max(int(np.sum(excess > -band)), math.ceil(tail))
        spare = math.ceil(doubt * 2 + (stop - start) / 10)
        start = max(start - spare, 0)
        return cls(near=order[start : stop + spare], deep=order[:start])

    def revise(self, excess: np.ndarray, tolerance: float) -> bool:
        """Admit the samples that are on the wrong side. False if there are none."""
        error = excess.copy()
        error[self.deep] *= -1
        error[self.near] = -np.inf
        missed = np.count_nonzero(error > tolerance)
        if not missed:
            return False
        # The runners-up are the likeliest to be missed next, so they go in too.
        count = min(2 * missed + 4, len(self.near) + 8, len(error) - len(self.near))
        joining = np.argsort(-error)[:count]
        self.near = np.append(self.near, joining)
        self.deep = np.setdiff1d(self.deep, joining)
        return True


class Euclidean:
    """Minimises SAA plus ``radius * a_1 * sqrt(x'Cx)``. Each radius starts from the last optimum.

    A round solves for some assets on some samples. Its optimum is that of the whole if no sample
    left out is on the wrong side, and no asset left out has a gradient worth following.
    """

    def __init__(self, problem: Problem, norm: EuclideanNorm) -> None:
        N = len(problem.returns)
        self.problem = problem
        self.norm = norm
        self.returns = problem.returns / problem.unit
        self.mean_loss = -problem.eta / N * self.returns.sum(axis=0)
        self.spreads = np.sqrt(np.einsum("ij,ij->j", self.returns, self.returns) / N)
        self.weight = (1 - problem.eta) / (problem.alpha * N)  # of each hinge
        self.assets = WorkingSet(problem.mandate)
        self.last: np.ndarray | None = None

    @one_thread()
    def solve(self, radius: float) -> Relaxation:
        problem = self.problem
        mandate = problem.mandate
        price = problem.a_1 * radius / problem.unit
        risks = self.spreads + price * np.sqrt(self.norm.variances)
        scale = Scale()
        edge = self._start(price)
        while True:
            found, value_at_risk = self._solve_part(self.assets.part(), edge, price, risks, scale)
            x = mandate.exposures(found.weights)
            slopes = self.mean_loss - found.tail @ self.returns + found.gradient()
            gradient = mandate.cost / problem.unit
            gradient[: mandate.assets] += slopes[: mandate.assets]
            excess = -(self.returns @ x) - value_at_risk
            samples_joined = self.weight > 0 and edge.revise(excess, 1e-9 * scale.unit)
            assets_joined = self.assets.revise(found.weights, gradient)
            rescaled = scale.revise(x, risks)
            if not (samples_joined or assets_joined or rescaled):
                self.last = found.weights
                return found

    def _start(self, price: float) -> Edge:
        """Choose the first round's assets, and return its samples."""
        problem = self.problem
        mandate = problem.mandate
        likely = self.last  # a guess at the weights
        doubt = 2.0
        if mandate.assets > FEW or problem.alpha * len(self.returns) > FEW:  # else it would not pay
            sketch = self._sketcher.sketch(price)
            held = int(np.count_nonzero(sketch.weights))
            self.assets.start(sketch.scores, held + 8 + held // 10, self.last)
            if not mandate.limits:
                likely = mandate.net * sketch.weights
                doubt = 1.0
            elif likely is None:
                likely = (mandate.net or 1) * sketch.weights
                doubt = 3.0
        if likely is None:
            near = likely_tail(problem, self._likely_losses(), spare=mandate.assets // 2)
            return Edge(near, deep=np.zeros(0, dtype=int))
        if isinstance(self.norm, Mahalanobis):  # beside a large covariance, samples cost little
            doubt *= max(self.assets.chosen.sum() / (2 * FEW), 1) ** 2
        losses = -(self.returns @ mandate.exposures(likely))
        return Edge.around(losses, problem.alpha, doubt)

    def _likely_losses(self) -> np.ndarray:
        mandate = self.problem.mandate
        weights = calmest(mandate, self.norm) if isinstance(self.norm, Mahalanobis) else None
        if weights is None:
            return likely_losses(self.problem)
        return -(self.returns @ mandate.exposures(weights))

    @cached_property
    def _sketcher(self) -> Sketcher:
        return Sketcher(self.problem, self.norm, self.returns)

    def _solve_part(
        self, part: Part, edge: Edge, price: float, risks: np.ndarray, scale: Scale
    ) -> tuple[Relaxation, float]:
        """The optimum, and its value at risk. The variables are v, t, e and the hinges."""
        problem = self.problem
        mandate = part.mandate
        k = len(edge.near)
        t = len(mandate.cost)
        e = t + 1
        first_hinge = e + 1

        norm = self.norm.among(part.assets, part.benchmark)
        losses, fixed_losses = mandate.affine(-part.returns(self.returns[edge.near]))
        on_t = max(price, 1.0)  # a large t would loosen the solver's tolerance on the limits
        root, fixed_root = mandate.affine(price / on_t * norm.root.T)
        linear = self.mean_loss - self.weight * self.returns[edge.deep].sum(axis=0)
        on_x, constant = mandate.affine(part.returns(linear))
        on_e = 1 - problem.eta - self.weight * len(edge.deep)
        cost = np.concatenate([mandate.cost / problem.unit, [on_t, on_e], np.full(k, self.weight)])
        cost[: mandate.assets] += on_x

        program = mandate.in_clarabel()
        program.non_negative(first_hinge, k)
        ones = np.ones(k)
        hinges = program.at_most(
            -fixed_losses, (0, losses), (e, -ones[:, None]), (first_hinge, -ones)
        )
        ball = program.norm_at_most(t, -fixed_root, root)
        sizes = scale.sizes(part, risks, 2 + k)
        optimum = program.minimise(cost, sizes=sizes, unit=scale.unit, equilibrate=False)

        tail = np.zeros(len(self.returns))
        tail[edge.near] = optimum.multipliers[hinges]
        tail[edge.deep] = self.weight
        # The multiplier on the part's root names a portfolio, whose covariances extend it to all.
        direction = part.exposures(norm.portfolio(optimum.multipliers[ball]))
        gradient = price / on_t * self.norm.times(direction)
        objective = float((optimum.value + constant) * problem.unit + part.cost)
        weights = part.weights(optimum.v)
        found = Relaxation(problem, weights, objective, tail, lambda: gradient, optimum.failures)
        return found, optimum.v[e]
