"""Mean-CVaR over a Kullback-Leibler ball."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from strategies.ambiguity.norms import MaxNorm
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.models.mean_cvar import MeanCVaR
from strategies.models.task import Task
from strategies.parameters import parameter
from strategies.solvers.problem import Problem
from strategies.solvers.screened import least_risk
from strategies.solvers.working_set import FEW


class KullbackLeibler(MeanCVaR):
    """Worst-case mean-CVaR over the reweightings of the window within a KL divergence.

    For ``KL(p || uniform) <= epsilon``, the worst expectation of losses ``l`` is the minimum of
    ``mu + lambda * epsilon`` subject to ``mean(lambda * exp((l - mu) / lambda)) <= lambda``.
    """

    name = "kl_dro"
    epsilon: float | Literal["auto"] = parameter(
        "auto", "divergence in nats; auto is the 95% chi-squared quantile over 2 N", at_least=0
    )

    def radius(self, returns: pd.DataFrame) -> float:
        return 3.841459 / (2 * len(returns)) if self.epsilon == "auto" else self.epsilon

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        return self._worst_reweighting(returns.to_numpy() @ weights, returns)

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()

    def _worst_reweighting(
        self, portfolio_returns: Any, returns: pd.DataFrame
    ) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        N = len(returns)
        epsilon = self.radius(returns)
        unit = float(returns.abs().to_numpy().max()) or 1.0  # exponential cones need losses near 1
        losses = self.losses(portfolio_returns / unit)
        if epsilon == 0:
            return unit * cp.mean(losses), []
        if epsilon >= math.log(N):  # the ball holds every reweighting
            return unit * cp.max(losses), []
        mu, lam, s, z = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(N), cp.Variable(N)
        constraints = [losses <= s, cp.ExpCone(s - mu, lam * np.ones(N), z), cp.mean(z) <= lam]
        return unit * (mu + lam * epsilon), constraints

    def _solve_task(self, task: Task) -> Allocation:
        # A subclass's own risk may depend on more than the portfolio's returns.
        if task.mandate.assets <= FEW or type(self).risk is not KullbackLeibler.risk:
            return super()._solve_task(task)
        samples = samples_of(task.scenarios)
        problem = Problem(samples, self.eta, self.alpha, MaxNorm(), None, task.mandate)
        weights, value, failures = least_risk(
            problem, lambda earned: self._worst_reweighting(earned, task.scenarios)
        )
        return task.solved(weights, failures, objective=value, epsilon=self.radius(task.scenarios))
