"""Linear programs, with or without binary variables, in HiGHS."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends import interrupts
from strategies.backends.mixed import MixedProgram, Outcome, Progress
from strategies.errors import SolveError

OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the data arrive scaled
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
MIXED_OPTIONS = {
    "output_flag": False,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,  # that of the linear programs which follow
}
T, E = -2, -1  # the places of t and e among a `HingeProgram`'s variables


@dataclass(frozen=True, eq=False)
class HingeProgram:
    """The form that the linear shortcuts share: a few variables, and one hinge term per sample.

        minimise    constant + cost'v + price * t + weight * sum_i max(0, hinge_i'v + offset_i)
        subject to  rows v <= bounds,  sum(x) = net

    ``v`` starts with the weights x and ends with t and e. Entries that are not ``free`` are
    non-negative.
    """

    assets: int
    net: float
    free: np.ndarray
    constant: float
    cost: np.ndarray
    hinge: np.ndarray
    offset: np.ndarray
    weight: float
    rows: sparse.csr_array
    bounds: np.ndarray


@dataclass(frozen=True, eq=False)
class HingeOptimum:
    """A primal and dual optimum.

    Attributes:
        tail: The multiplier of each hinge term, between 0 and ``weight``.
        multipliers: The multiplier of each of the program's ``rows``.
    """

    v: np.ndarray
    value: float
    tail: np.ndarray
    multipliers: np.ndarray


class Simplex:
    """Solves the dual of a `HingeProgram`, which has a row per variable, not per sample.

        maximise    net * mu - bounds'y + offset'p
        subject to  cost + price * [t] + hinge'p + rows'y - mu * [x] >= 0   (= 0 where v is free)
                    0 <= p <= weight,  y >= 0

    The primal solution is its row duals. The price is one right-hand side and a sample is one
    column, so both a new radius and a new sample start from the last basis.

    It starts with the samples ``first``. Leaving a hinge term out can only lower the optimum. So
    if every term left out is zero at the solution, that solution is optimal for the whole program;
    if not, the terms go back in.
    """

    def __init__(self, program: HingeProgram, first: np.ndarray) -> None:
        self.program = program
        self.samples = np.zeros(0, dtype=int)
        self.highs = _new_model()
        upper = np.where(program.free, -program.cost, np.inf)
        self.highs.addRows(len(program.cost), -program.cost, upper, 0, [], [], [])
        # The columns are mu, then y, then p for the samples in the order that they join.
        assets = program.assets
        self.highs.addCol(
            -program.net, -np.inf, np.inf, assets, np.arange(assets), -np.ones(assets)
        )
        rows = program.rows
        self._add_columns(program.bounds, np.inf, rows.indptr[:-1], rows.indices, rows.data)
        self._add(first)

    def solve(self, price: float) -> HingeOptimum:
        program = self.program
        while True:
            self.highs.changeRowBounds(len(program.cost) + T, -program.cost[T] - price, np.inf)
            _run(self.highs)
            solution = self.highs.getSolution()
            v = np.array(solution.row_dual)
            excess = program.hinge @ v + program.offset
            excess[self.samples] = -np.inf
            missed = np.count_nonzero(excess > 0)
            if not missed:
                break
            # The runners-up are the likeliest to be missed next, so they go in too.
            left_out = len(excess) - len(self.samples)
            count = min(2 * missed + 4, left_out)
            self._add(np.argsort(-excess)[:count])
        columns = np.array(solution.col_value)
        first_sample = 1 + len(program.bounds)
        tail = np.zeros(len(program.hinge))
        tail[self.samples] = columns[first_sample:]
        value = program.constant - self.highs.getObjectiveValue()
        return HingeOptimum(v, value, tail, multipliers=columns[1:first_sample])

    def _add(self, samples: np.ndarray) -> None:
        program = self.program
        block = program.hinge[samples]
        cost = -program.offset[samples]
        sample, variable = np.nonzero(block)
        starts = np.searchsorted(sample, np.arange(len(samples)))
        self._add_columns(cost, program.weight, starts, variable, block[sample, variable])
        self.samples = np.concatenate([self.samples, samples])

    def _add_columns(
        self, cost: np.ndarray, upper: float, starts: np.ndarray, at: np.ndarray, values: np.ndarray
    ) -> None:
        n = len(cost)
        self.highs.addCols(n, cost, np.zeros(n), np.full(n, upper), len(at), starts, at, values)


class Polyhedron:
    """The v with ``rows v <= bounds`` whose first ``assets`` entries sum to ``net``.

    Entries that are not ``free`` are non-negative. Each search starts from the last one's basis.
    """

    def __init__(
        self, rows: sparse.csr_array, bounds: np.ndarray, free: np.ndarray, assets: int, net: float
    ) -> None:
        count, width = rows.shape
        self.highs = _new_model()
        self.highs.setOptionValue("simplex_scale_strategy", 2)  # a user's limits come in any unit
        self.floor = np.where(free, -np.inf, 0.0)
        self.highs.addVars(width, self.floor, np.full(width, np.inf))
        self.highs.addRow(net, net, assets, np.arange(assets), np.ones(assets))
        lower = np.full(count, -np.inf)
        self.highs.addRows(
            count, lower, bounds, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )

    def lowest(self, cost: np.ndarray) -> np.ndarray | None:
        """A vertex at which ``cost @ v`` is least. None if the polyhedron is empty."""
        largest = np.abs(cost).max() or 1
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost / largest)
        if _run(self.highs, allowed="Infeasible") == "Infeasible":
            return None
        return np.array(self.highs.getSolution().col_value)

    def confine(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Keep v between these bounds too, in place of any earlier ones."""
        lower = np.maximum(lower, self.floor)
        self.highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def reduced_costs(self) -> np.ndarray:
        """Return the reduced costs of the last search, up to a positive factor."""
        return np.array(self.highs.getSolution().col_dual)


def solve_mixed(program: MixedProgram, gap: float, progress: Progress) -> Outcome:
    """Search until the relative gap is closed, the deadline has passed, or Ctrl-C is pressed.

    Raises:
        SolveError: HiGHS ended for any other reason.
    """
    import highspy

    highs = _new_model(MIXED_OPTIONS | {"mip_rel_gap": gap, "time_limit": progress.seconds_left})
    highs.passModel(_linear_program(program))

    def note(best: float, bound: float) -> None:
        progress.note(best + program.constant, bound + program.constant)

    stopped = threading.Event()

    def look_in(event: Any) -> None:
        note(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        if stopped.is_set():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(look_in)
    interrupts.in_thread(highs.run, stopped.set)
    status = highs.getModelStatus()
    known = highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
        return Outcome("infeasible")
    if status not in (known.kOptimal, known.kTimeLimit):
        raise SolveError(f"HiGHS: {highs.modelStatusToString(status)}")
    info = highs.getInfo()
    v = None
    if status == known.kOptimal or info.primal_solution_status == highspy.kSolutionStatusFeasible:
        v = np.array(highs.getSolution().col_value)
        note(info.objective_function_value, info.mip_dual_bound)
    return Outcome("optimal" if status == known.kOptimal else "timed out", v)


def _linear_program(program: MixedProgram) -> Any:
    import highspy

    A = program.A.tocsc()
    kinds = highspy.HighsVarType
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_ = program.cost
    lp.col_lower_ = program.lower
    lp.col_upper_ = program.upper
    lp.integrality_ = [kinds.kInteger if each else kinds.kContinuous for each in program.is_binary]
    lp.row_lower_ = np.append(program.b[: program.equalities], [-np.inf] * program.inequalities)
    lp.row_upper_ = program.b
    lp.a_matrix_.start_ = A.indptr
    lp.a_matrix_.index_ = A.indices
    lp.a_matrix_.value_ = A.data
    return lp


def _new_model(options: Mapping[str, object] = OPTIONS) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


def _run(highs: Any, allowed: str = "") -> str:
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus())
    if status not in ("Optimal", allowed):
        raise SolveError(f"HiGHS: {status}")
    return status
