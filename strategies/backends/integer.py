"""Mixed-integer programs: in HiGHS if they are linear, and otherwise in SCIP."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends import highs, scip
from strategies.backends.mixed import MixedProgram, Progress
from strategies.errors import InputError, SolveError

EXACT = 1e-7  # the relative gap at which an optimum counts as proven


class UnknownCones(Exception):
    """The program has cones that cvxpy cannot hand to SCIP, such as exponential ones."""


def minimise_mixed(
    objective: Any, constraints: list[Any], gap: float = EXACT, progress: Progress | None = None
) -> bool:
    """Leave the optimum in the variables, and return whether there is one.

    cvxpy only states the program, since it has no way to watch a solver or to stop it. At the
    deadline of ``progress``, the best solution so far takes the optimum's place.

    Raises:
        InputError: It needs SCIP, which is not installed.
        SolveError: The solver reached no optimum.
    """
    import cvxpy as cp

    progress = progress or Progress()
    problem = cp.Problem(cp.Minimize(objective), constraints)
    is_linear = problem.is_lp()
    if not is_linear:
        _require_scip(problem)
    solver = "HIGHS" if is_linear else "SCIP"
    try:
        with np.errstate(invalid="ignore"):  # cvxpy multiplies infinite bounds by zero
            data, chain, inverses = problem.get_problem_data(solver, solver_opts={})
    except cp.SolverError as error:
        raise SolveError(f"{solver}: {error}") from None
    program = _standard_form(data, constant=float(inverses[-1][cp.settings.OFFSET]))
    if is_linear:
        outcome = highs.solve_mixed(program, gap, progress)
    else:
        outcome = scip.solve_mixed(program, progress)
    progress.timed_out = outcome.status == "timed out"
    if outcome.v is None:
        return False
    value = float(program.cost @ outcome.v + program.constant)
    problem.unpack(_as_solution(outcome.v, value, chain, inverses))
    return True


def _standard_form(data: dict[str, Any], constant: float) -> MixedProgram:
    """Return the program that cvxpy's data state. Its only integer variables are binary."""
    from cvxpy import settings

    cost = data[settings.C]
    is_binary = np.isin(np.arange(len(cost)), list(data[settings.BOOL_IDX]))
    lower = data.get(settings.LOWER_BOUNDS)
    upper = data.get(settings.UPPER_BOUNDS)
    lower = np.full(len(cost), -np.inf) if lower is None else lower
    upper = np.full(len(cost), np.inf) if upper is None else upper
    cones = data[settings.DIMS]
    return MixedProgram(
        cost=cost,
        constant=constant,
        A=sparse.csr_array(data[settings.A]),
        b=data[settings.B],
        equalities=cones.zero,
        inequalities=cones.nonneg,
        balls=tuple(cones.soc),
        lower=np.where(is_binary, np.maximum(lower, 0), lower),
        upper=np.where(is_binary, np.minimum(upper, 1), upper),
        is_binary=is_binary,
    )


def _as_solution(v: np.ndarray, value: float, chain: Any, inverses: list[Any]) -> Any:
    """Return the solution in the problem's own variables, by undoing cvxpy's reductions."""
    import cvxpy as cp
    from cvxpy.reductions.solution import Solution

    primal = {inverses[-1][chain.solver.VAR_ID]: v}
    solution = Solution(cp.OPTIMAL, value, primal, dual_vars=None, attr={})
    steps = list(zip(chain.reductions, inverses, strict=True))
    for reduction, inverse in reversed(steps[:-1]):  # the last is the solver itself
        solution = reduction.invert(solution, inverse)
    return solution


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
