"""The optimum without a support, which is an upper bound on the optimum with one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from strategies.solvers.problem import Problem

DUST = 1e-4  # an interior-point solver leaves up to this share of a sample in the wrong place


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An optimum of SAA plus ``radius * a_1 * dual_norm(x)``.

    Its worst case takes the probability ``mass[i]`` from each sample and moves it, so that the
    mean of the distribution shifts by ``shift``. Both are worked out on demand, since validation
    needs neither.

    Attributes:
        tail: The multiplier of each sample's excess over the value at risk.
        gradient: Gives the gradient of the norm's term, in the solvers' unit.
    """

    problem: Problem
    weights: np.ndarray
    objective: float
    tail: np.ndarray
    gradient: Callable[[], np.ndarray]
    failures: tuple[str, ...] = ()

    @property
    def mass(self) -> np.ndarray:
        N = len(self.problem.returns)
        a_1, a_2 = self.problem.a_1, self.problem.a_2
        if a_1 == a_2:  # eta is 1, and moving any sample is as good as moving the tail
            return np.full(N, 1 / N)
        shares = N * self.tail / (a_1 - a_2)
        return _rounded(shares, total=self.problem.alpha * N) / N

    @property
    def shift(self) -> np.ndarray:
        return -self.gradient() * self.problem.unit / self.problem.a_1


def _rounded(shares: np.ndarray, total: float) -> np.ndarray:
    """The shares without their dust at 0 and 1, if the others can make up the total."""
    whole = shares.round()
    partial = np.abs(shares - whole) > DUST
    missing = total - whole[~partial].sum()
    whole[partial] = shares[partial] * missing / (shares[partial].sum() or 1)
    in_range = whole.min() >= 0 and whole.max() <= 1
    adds_up = abs(whole.sum() - total) < 1e-12 * total
    return whole if in_range and adds_up else shares


def likely_losses(problem: Problem) -> np.ndarray:
    """A guess at how the samples will rank: the losses of an inverse-volatility portfolio."""
    returns = problem.returns
    mandate = problem.mandate
    x = 1 / (returns.std(axis=0) + problem.unit / 10)
    if mandate.relative:
        x[-1] = -x[:-1].sum() / (mandate.net or 1)
    return -(returns @ x)


def likely_tail(problem: Problem, losses: np.ndarray, spare: int) -> np.ndarray:
    """A generous guess at the samples in the tail, with ``spare`` more for those on its edge."""
    count = math.ceil(2.5 * problem.alpha * len(problem.returns)) + spare
    return np.argsort(-losses)[:count]
