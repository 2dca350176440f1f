"""Mixed-integer cone programs, in SCIP."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from strategies.backends import interrupts
from strategies.backends.mixed import MixedProgram, Outcome, Progress
from strategies.errors import SolveError

NEVER = 1e20  # seconds: the longest time limit that SCIP takes


def solve_mixed(program: MixedProgram, progress: Progress) -> Outcome:
    """Search until the optimum is proven, the deadline has passed, or Ctrl-C is pressed.

    Raises:
        SolveError: SCIP ended for any other reason.
    """
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)  # or it would keep the signal from Python
    variables = _variables(model, program)
    _constrain(model, program, variables)
    model.setParam("limits/time", min(progress.seconds_left, NEVER))
    # Unlike interruptSolve, a new time limit holds whether or not the search has begun.
    stop = partial(model.setParam, "limits/time", 0)
    return interrupts.in_thread(partial(_search, model, program, variables, progress), stop)


def _search(model: Any, program: MixedProgram, variables: list[Any], progress: Progress) -> Outcome:
    from pyscipopt import SCIP_EVENTTYPE

    model.attachEventHandlerCallback(
        lambda model, _: _note(model, program, progress), [SCIP_EVENTTYPE.LPEVENT]
    )
    try:
        model.optimizeNogil()
    except Exception as error:  # pyscipopt has no class of its own for SCIP's errors
        raise SolveError(str(error)) from None
    status = model.getStatus()
    _note(model, program, progress)
    v = np.array([model.getVal(each) for each in variables]) if model.getNSols() else None
    model.freeProb()  # its handler keeps the model alive until Python next sweeps up
    if status in ("infeasible", "inforunbd"):
        return Outcome("infeasible")
    if status not in ("optimal", "timelimit"):
        raise SolveError(f"SCIP: {status}")
    return Outcome("optimal" if status == "optimal" else "timed out", v)


def _note(model: Any, program: MixedProgram, progress: Progress) -> None:
    def value(objective: float) -> float:
        return math.inf if model.isInfinity(abs(objective)) else objective + program.constant

    progress.note(value(model.getPrimalbound()), value(model.getDualbound()))


def _variables(model: Any, program: MixedProgram) -> list[Any]:
    columns = zip(program.cost, program.lower, program.upper, program.is_binary, strict=True)
    return [
        model.addVar(
            obj=cost,
            vtype="B" if is_binary else "C",
            lb=lower if np.isfinite(lower) else None,
            ub=upper if np.isfinite(upper) else None,
        )
        for cost, lower, upper, is_binary in columns
    ]


def _constrain(model: Any, program: MixedProgram, variables: list[Any]) -> None:
    from pyscipopt import quicksum

    A = program.A
    b = program.b

    def product(row: int) -> Any:
        place = slice(A.indptr[row], A.indptr[row + 1])
        entries = zip(A.data[place].tolist(), A.indices[place].tolist(), strict=True)
        return quicksum(value * variables[column] for value, column in entries)

    top = program.equalities + program.inequalities
    for row in range(program.equalities):
        model.addCons(product(row) == b[row])
    for row in range(program.equalities, top):
        model.addCons(product(row) <= b[row])
    for size in program.balls:
        radius = model.addVar(lb=0)
        sides = [model.addVar(lb=None) for _ in range(size - 1)]
        for row, variable in enumerate([radius, *sides], start=top):
            model.addCons(variable + product(row) == b[row])
        model.addCons(quicksum(side * side for side in sides) <= radius * radius)
        top += size
