"""Solving a cvxpy problem to an accurate optimum, or not at all."""

from __future__ import annotations

import contextlib
import signal
import warnings
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from strategies.backends.interior_point import run_clarabel
from strategies.errors import InputError, SolveError

SCS_INTERRUPTED = -5  # its status after Ctrl-C, which it catches itself
NUDGE = 1e-3  # of a weight
NUDGES = 4
ROUNDING = 1e-16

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
    exponential = any(isinstance(each, cp.ExpCone | cp.PowCone3D) for each in constraints)
    failures: list[str] = []
    for name, options in ATTEMPTS:
        if options["solver"] == "HIGHS" and not problem.is_lp():
            continue
        if options["solver"] == "CLARABEL" and exponential:  # full steps often stall on those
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


def is_feasible(constraints: list[Any]) -> bool:
    """Return False only if Clarabel finds that the constraints cannot be met together."""
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(0), constraints)
    with contextlib.suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
        _solve(problem, "CLARABEL")
    return problem.status not in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE)


def convex_constraints(stated: Any, method: str) -> list[Any]:
    """Return what a plug-in's method gave as a list of constraints, if they are all convex."""
    import cvxpy as cp

    constraints = list(stated) if isinstance(stated, list | tuple) else [stated]
    for number, each in enumerate(constraints, start=1):
        if not isinstance(each, cp.Constraint):
            raise InputError(
                f"{method} gave a {type(each).__name__} in place of a constraint. Return a list "
                "of cvxpy constraints, such as [cp.norm(x) <= 1]."
            )
        is_integer = any(
            v.attributes["integer"] or v.attributes["boolean"] for v in each.variables()
        )
        if is_integer or not each.is_dcp():
            raise InputError(
                f"Constraint {number} of {method} is not convex by cvxpy's rules. Write it as "
                "convex <= concave or affine == affine, with no integer variables."
            )
    return constraints


def require_met(constraints: list[Any], weights: Any) -> None:
    """Raise `SolveError` if solved cvxpy weights miss a plug-in's constraint by more than a nudge.

    A solver's tolerance is absolute, so it may pass over a constraint whose sides are tiny. This
    test has no units. It leaves out cones, and constraints with variables of their own.
    """
    import cvxpy as cp

    [variable] = weights.variables()
    solved = variable.value
    nudges = NUDGE * np.random.default_rng(0).normal(size=(NUDGES, len(solved)))
    nudges = np.vstack([nudges, np.abs(nudges[0])])  # the last stays in the domain of a root

    def excess(constraint: Any, at: np.ndarray) -> np.ndarray:
        variable.save_value(at)
        with np.errstate(all="ignore"):
            return np.asarray(constraint.expr.value)

    for each in constraints:
        is_plain = isinstance(each, cp.constraints.Inequality | cp.constraints.Equality)
        if not is_plain or [used.id for used in each.variables()] != [variable.id]:
            continue
        nearby = np.array([excess(each, solved + nudge) for nudge in nudges])
        found = excess(each, solved)  # last, so that the variable keeps its value
        slack = np.nan_to_num(np.abs(nearby - found)).max(axis=0)
        missed = np.abs(found) if isinstance(each, cp.constraints.Equality) else found
        if ((missed > slack + ROUNDING) & (slack > 0)).any():
            raise SolveError(
                "The solver's weights break one of its own constraints, whose numbers may be too "
                "small for a solver. State it in units near 1, such as 100 * returns."
            )


def _solve(problem: Any, solver: str, **options: Any) -> None:
    """Do as ``problem.solve`` does, but never wait out Ctrl-C or take it for a solver's error."""
    data, chain, inverses = problem.get_problem_data(solver, solver_opts=options)
    if solver == "CLARABEL":
        solution = by_clarabel(data, options)
    else:
        solution = chain.solve_via_data(problem, data, solver_opts=options)
    if solver == "SCS" and solution["info"]["status_val"] == SCS_INTERRUPTED:
        signal.raise_signal(signal.SIGINT)
    problem.unpack_results(solution, chain, inverses)


def by_clarabel(data: dict[str, Any], options: dict[str, Any]) -> Any:
    """Return Clarabel's solution of a problem in the form that cvxpy makes for it."""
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
