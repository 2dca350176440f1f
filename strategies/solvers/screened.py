"""Any convex risk of the portfolio's returns, minimised over a working set of assets."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from strategies.ambiguity.norms import TwoNorm
from strategies.backends.convex import minimise
from strategies.backends.threads import one_thread
from strategies.solvers.problem import Problem
from strategies.solvers.sketch import Sketcher
from strategies.solvers.working_set import WorkingSet

# From a cvxpy vector of the portfolio's returns to their risk, and the constraints that define it.
Risk = Callable[[Any], tuple[Any, list[Any]]]


@one_thread()
def least_risk(problem: Problem, risk: Risk) -> tuple[np.ndarray, float, tuple[str, ...]]:
    """The weights of least risk plus cost, that minimum, and what went wrong on the way.

    The problem's mean-CVaR only suggests the first assets, and its norm and support play no part.
    """
    import cvxpy as cp

    mandate = problem.mandate
    unit = problem.unit
    returns = problem.returns / unit
    sketch = Sketcher(problem, TwoNorm(np.ones(returns.shape[1])), returns).sketch(price=0)
    held = int(np.count_nonzero(sketch.weights))
    assets = WorkingSet(mandate)
    assets.start(sketch.scores, size=3 * held // 2 + 10)
    while True:
        part = assets.part()
        portfolio = cp.Variable(len(returns))
        x, costs, constraints = part.mandate.in_cvxpy()
        earned = part.returns(returns) @ part.mandate.exposures(x) == portfolio
        objective, definition = risk(unit * portfolio)
        value, failures = minimise((objective + costs) / unit, [*constraints, earned, *definition])
        weights = part.weights(x.value)
        gradient = mandate.cost / unit
        gradient[: mandate.assets] += earned.dual_value @ returns[:, : mandate.assets]
        if not assets.revise(weights, gradient):
            return weights, value * unit + part.cost, failures
