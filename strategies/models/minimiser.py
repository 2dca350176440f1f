"""Any convex objective, within the usual limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from strategies.backends.convex import convex_constraints
from strategies.cardinality.objectives import Convex, Objective
from strategies.contract.relay import offering
from strategies.contract.strategy import Allocation, Terms
from strategies.errors import InputError
from strategies.models.optimiser import Optimiser, Task
from strategies.risk import typical_size

SMALL = 1e-2  # of the solver's unit: an optimum below this is solved again in a smaller unit
LEAST_UNIT = 1e-6  # of the first unit, since an optimum may be zero


class Minimiser(Optimiser):
    """Minimises an objective of your own, on the scenarios and within the limits.

    A subclass defines `objective`. Its value is recorded, but is not taken for a certificate.

    >>> import cvxpy as cp
    >>> import strategies
    >>> class LeastDeviation(Minimiser):
    ...     def objective(self, weights, returns):
    ...         return cp.mean(cp.abs((returns - returns.mean()).to_numpy() @ weights))
    >>> strategies.check_strategy(LeastDeviation(max_weight=0.5))
    """

    takes_forecasts = True
    _hooks_called = ("scenarios_for", "objective")

    def objective(self, weights: Any, returns: pd.DataFrame) -> Any:
        """Return a convex cvxpy expression, or one and a list of the constraints that define it.

        To be given the `Context` too, add a parameter named ``context``.

        Args:
            weights: A cvxpy vector, with an entry for each column of ``returns``.
            returns: The scenarios. With ``relative``, the last column is the benchmark, whose
                weight is -1.
        """
        raise InputError(f"{type(self).__name__} must define objective(self, weights, returns).")

    def judged_by(self) -> Terms:
        return replace(super().judged_by(), objective=None)

    def _deciding_methods(self) -> list[Callable[..., Any]]:
        return [*super()._deciding_methods(), self.objective]

    def _solve_task(self, task: Task) -> Allocation:
        """Minimise the objective, and do so again in a smaller unit if the optimum is tiny.

        A solver's tolerances are absolute, and the size of the objective is not known beforehand.
        """
        unit = typical_size(task.samples)
        found = self._in_unit(task, unit).within(task.mandate)
        if abs(found.value) < SMALL * unit:
            found = self._in_unit(task, max(abs(found.value), LEAST_UNIT * unit)).within(
                task.mandate
            )
        return task.solved(found.weights, found.failures, objective=found.value)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        least = LEAST_UNIT * typical_size(task.samples)
        return self._in_unit(task, max(abs(uncapped.objective or 0.0), least))

    def _in_unit(self, task: Task, unit: float) -> Convex:
        return Convex(partial(self._stated_objective, task), task.scenarios.shape[1], unit)

    def _stated_objective(self, task: Task, weights: Any) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        name = f"{type(self).__name__}.objective"
        stated = offering(self.objective, weights, task.shown, context=task.context)
        value, constraints = stated if isinstance(stated, tuple) else (stated, [])
        if not isinstance(value, cp.Expression) or np.prod(value.shape) != 1:
            raise InputError(f"{name} must return one number as a cvxpy expression of the weights.")
        if not value.is_convex():
            raise InputError(
                f"{name} is not convex by cvxpy's rules. State a loss to minimise, with functions "
                "such as cp.norm and cp.sum_squares."
            )
        return value, convex_constraints(constraints, name)
