"""Solving a cvxpy problem to an accurate optimum, or not at all."""

from __future__ import annotations

import warnings
from typing import Any

from strategies.errors import SolveError

# In order of preference: a name for the record, and cvxpy's options.
ATTEMPTS: tuple[tuple[str, dict[str, Any]], ...] = (
    ("Clarabel", {"solver": "CLARABEL"}),
    (
        "Clarabel with shorter steps",
        {"solver": "CLARABEL", "max_step_fraction": 0.8, "equilibrate_enable": False},
    ),
    ("HiGHS", {"solver": "HIGHS"}),
    ("SCS", {"solver": "SCS", "eps": 1e-8, "max_iters": 50_000}),
)


def minimise(objective: Any, constraints: list[Any]) -> tuple[float, tuple[str, ...]]:
    """The optimal value, and what went wrong with each solver tried before one succeeded.

    Raises:
        SolveError: No solver reported an accurate optimum.
    """
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    exponential = any(isinstance(constraint, cp.ExpCone) for constraint in constraints)
    failures: list[str] = []
    for name, options in ATTEMPTS:
        if options["solver"] == "HIGHS" and not problem.is_lp():
            continue
        if options["solver"] == "CLARABEL" and exponential:  # full steps often stall on that cone
            options = {"max_step_fraction": 0.8} | options
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # see the status
                problem.solve(warm_start=False, **options)
            status = problem.status
        except cp.SolverError:
            status = "solver error"
        if status == cp.OPTIMAL:
            if failures:
                failures.append(f"solved by {name}")
            return float(problem.value), tuple(failures)
        failures.append(f"{name}: {status}")
    raise SolveError("; ".join(failures))
