"""Solving a cvxpy problem to an accurate optimum, or not at all."""

from __future__ import annotations

import signal
import warnings
from typing import Any

import clarabel
from scipy import sparse

from strategies.backends.interior_point import run_clarabel
from strategies.errors import SolveError

SCS_INTERRUPTED = -5  # its status after Ctrl-C, which it catches itself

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
                _solve(problem, **options)
            status = problem.status
        except cp.SolverError:
            status = "solver error"
        if status == cp.OPTIMAL:
            if failures:
                failures.append(f"solved by {name}")
            return float(problem.value), tuple(failures)
        failures.append(f"{name}: {status}")
    raise SolveError("; ".join(failures))


def _solve(problem: Any, solver: str, **options: Any) -> None:
    """Do as ``problem.solve`` does, but never wait out Ctrl-C or take it for a solver's error."""
    data, chain, inverses = problem.get_problem_data(solver, solver_opts=options)
    if solver == "CLARABEL":
        solution = _by_clarabel(data, options)
    else:
        solution = chain.solve_via_data(problem, data, solver_opts=options)
    if solver == "SCS" and solution["info"]["status_val"] == SCS_INTERRUPTED:
        signal.raise_signal(signal.SIGINT)
    problem.unpack_results(solution, chain, inverses)


def _by_clarabel(data: dict[str, Any], options: dict[str, Any]) -> Any:
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for option, value in options.items():
        setattr(settings, option, value)
    cost = data["c"]
    quadratic = data.get("P", sparse.csc_array((len(cost), len(cost))))
    upper = sparse.triu(quadratic, format="csc")
    cones = dims_to_solver_cones(data["dims"])
    return run_clarabel(upper, cost, data["A"], data["b"], cones, settings)
