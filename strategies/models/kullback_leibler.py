"""Mean-CVaR over a Kullback-Leibler ball."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Strategy, WorstCase
from strategies.models.mean_cvar import MeanCVaR, sample_problem
from strategies.models.radius_cvar import CHI_SQUARED_95
from strategies.models.reweighting import Reweighting
from strategies.models.task import Task
from strategies.options import RadiusOptions
from strategies.parameters import parameter, reclaimable
from strategies.solvers.screened import least_risk
from strategies.solvers.working_set import FEW


class KullbackLeibler(Reweighting):
    """Worst-case mean-CVaR over the reweightings of the window within a KL divergence.

    For ``KL(p || uniform) <= epsilon``, the worst expectation of losses ``l`` is the minimum of
    ``mu + lambda * epsilon`` subject to ``mean(lambda * exp((l - mu) / lambda)) <= lambda``.
    That dual is used in place of the derived one, since it can leave out most of many assets.
    """

    name = "kl_dro"
    rule: Any = reclaimable(
        parameter("closed_form", RadiusOptions.parameters["rule"].help), by_assignment=True
    )
    _hooks_called = MeanCVaR._hooks_called
    _checks_raise = False

    def usual_radius(self, returns: pd.DataFrame) -> float:
        return CHI_SQUARED_95 / (2 * len(returns))

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        return self._dual_by_hand(returns.to_numpy() @ weights, returns)

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 else super().twin()

    def _dual_by_hand(self, portfolio_returns: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        N = len(returns)
        epsilon = self.radius(returns) or 0.0
        unit = float(returns.abs().to_numpy().max()) or 1.0  # exponential cones need losses near 1
        losses = self.losses(portfolio_returns / unit)
        if epsilon == 0:
            return unit * cp.mean(losses), []
        if epsilon >= math.log(N):  # the ball holds every reweighting
            return unit * cp.max(losses), []
        mu, lam, s, z = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(N), cp.Variable(N)
        constraints = [losses <= s, cp.ExpCone(s - mu, lam * np.ones(N), z), cp.mean(z) <= lam]
        return unit * (mu + lam * epsilon), constraints

    def worst_case_of(
        self,
        allocation: Allocation,
        returns: pd.DataFrame,
        held: pd.Series | None,
        context: Context,
    ) -> WorstCase | None:
        # A plug-in's method of that name may be about something else.
        if self._overrides("worst_case"):
            return None
        return super().worst_case_of(allocation, returns, held, context)

    @property
    def _has_radius(self) -> bool:
        return True

    def _scale_of_radius(self, scenarios: pd.DataFrame) -> float:
        return KullbackLeibler.usual_radius(self, scenarios)

    def _shrinks_to_sample(self, scenarios: pd.DataFrame) -> bool:
        return not self._overrides("risk")

    def _stated_ambiguity(self, p: Any, scenarios: pd.DataFrame, epsilon: float) -> list[Any]:
        import cvxpy as cp

        return [-cp.mean(cp.entr(len(scenarios) * p)) <= epsilon]

    def _solver_unit(self, scenarios: pd.DataFrame) -> float:
        return MeanCVaR._solver_unit(self, scenarios)

    @property
    def _sets_own_radius(self) -> bool:
        """Whether a plug-in's methods are to see epsilon as it was given, ``auto`` included."""
        is_ruled = self.epsilon == "auto" and self._has_chosen_rule
        return self._overrides("risk", "radius", "losses") and not is_ruled

    def _at_radius(self, epsilon: float | None) -> Self:
        return self if self._sets_own_radius else super()._at_radius(epsilon)

    def _solve_task(self, task: Task) -> Allocation:
        return self._solve_dual(task) if self._sets_own_radius else super()._solve_task(task)

    def _solve_dual(self, task: Task) -> Allocation:
        # A subclass's own risk may depend on more than the portfolio's returns.
        if task.mandate.assets <= FEW or self._overrides("risk"):
            return super()._solve_dual(task)
        weights, value, failures = least_risk(
            sample_problem(self, task), lambda earned: self._dual_by_hand(earned, task.shown)
        )
        return task.solved(weights, failures, objective=value, epsilon=self.radius(task.shown))
