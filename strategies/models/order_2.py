"""Mean-CVaR over a Wasserstein ball of order 2."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from strategies.contract.strategy import WorstCase
from strategies.errors import InputError
from strategies.models.task import Task
from strategies.models.wasserstein import Solved, WassersteinCVaR
from strategies.risk import loss_pieces, tail_shares
from strategies.solvers.problem import Moves
from strategies.solvers.worst_case import distribution


class SecondOrderCVaR(WassersteinCVaR):
    """Mean-CVaR over the order-2 Wasserstein ball, with no support.

    Its worst case moves every scenario in one direction, each in proportion to the slope of the
    loss there: ``a_1`` in the tail, and ``a_2`` outside it. That adds ``epsilon`` times the root
    mean square of those slopes times the dual norm of the weights, where order 1 has ``a_1``.
    """

    name = "wdro_order2"
    yields_name = True
    norm = "2"

    def __post_init__(self) -> None:
        super().__post_init__()
        if type(self).support is not WassersteinCVaR.support:
            raise InputError("The ball of order 2 takes no support. Subclass WassersteinCVaR.")

    @property
    def _order_1_radius(self) -> float:
        (a_1, _), (a_2, _) = loss_pieces(self.eta, self.alpha)
        return math.sqrt(self.alpha * a_1**2 + (1 - self.alpha) * a_2**2) / a_1

    def _as_worst_case(
        self, task: Task, solved: Solved, weights: np.ndarray, certificate: float
    ) -> WorstCase:
        problem = solved.problem
        N = len(problem.returns)
        # The worst case of order 1 shifts the mean in the right direction, by its own radius.
        mean_shift = sum(each.mass @ each.shift for each in solved.solution.moves)
        step = mean_shift / self._order_1_radius**2 / problem.a_1
        losses = -problem.returns @ problem.mandate.exposures(weights)
        in_tail = self.alpha * tail_shares(losses, self.alpha)
        moves = tuple(
            Moves(np.arange(N), mass, np.tile(slope * step, (N, 1)))
            for mass, slope in ((in_tail, problem.a_1), (1 / N - in_tail, problem.a_2))
        )
        worst = distribution(task.scenarios, problem, solved.epsilon, weights, certificate, moves)
        squares = sum(each.mass @ problem.norm.distance(each.shift) ** 2 for each in moves)
        return replace(
            worst, distance=min(math.sqrt(squares) / problem.norm.length, solved.epsilon)
        )
