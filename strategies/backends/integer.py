"""Mixed-integer programs: in HiGHS if they are linear, and otherwise in SCIP."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np

from strategies.errors import InputError, SolveError

EXACT = 1e-7  # the relative gap at which an optimum counts as proven


class UnknownCones(Exception):
    """The program has cones that cvxpy cannot hand to SCIP, such as exponential ones."""


def minimise_mixed(objective: Any, constraints: list[Any], gap: float = EXACT) -> bool:
    """Leave the optimum in the variables. False if the program is infeasible.

    Raises:
        InputError: It needs SCIP, which is not installed.
        SolveError: The solver reached no optimum.
    """
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    options: dict[str, Any]
    if problem.is_lp():
        options = {"solver": "HIGHS", "mip_rel_gap": gap, "mip_abs_gap": 1e-9}
        options["mip_feasibility_tolerance"] = 1e-9  # that of the linear programs which follow
    else:
        _require_scip(problem)
        options = {"solver": "SCIP"}
    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero
            problem.solve(**options)
    except cp.SolverError as error:
        raise SolveError(f"{options['solver']}: {error}") from None
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return False
    if problem.status != cp.OPTIMAL:
        raise SolveError(f"{options['solver']}: {problem.status}")
    return True


def _require_scip(problem: Any) -> None:
    import cvxpy as cp

    relaxed = cp.Problem(problem.objective, [c for c in problem.constraints if not _is_mixed(c)])
    cones = relaxed.get_problem_data("CLARABEL")[0]["dims"]
    if cones.exp or cones.psd or cones.p3d or cones.pnd:
        raise UnknownCones
    if importlib.util.find_spec("pyscipopt") is None:
        raise InputError(
            "method=theorem1 needs the SCIP solver to limit the holdings of a model that is not "
            "linear. Install it with `pip install pyscipopt`, or use method=auto."
        )


def _is_mixed(constraint: Any) -> bool:
    variables = constraint.variables()
    return any(each.attributes["boolean"] or each.attributes["integer"] for each in variables)
