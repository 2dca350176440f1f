"""Linear programs, in HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from strategies.backends.hinge import E, HingeOptimum, HingeProgram, T
from strategies.errors import SolveError

OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the data arrive scaled
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Simplex:
    """Solves the dual of a linear `HingeProgram`, which has a row per variable, not per sample.

        maximise    mu - bounds'y
        subject to  cost + price * [t] + hinge'p + rows'y - mu * [x] >= 0   (= 0 for e)
                    0 <= p <= weight,  y >= 0

    The primal solution is its row duals. The price is one right-hand side and a sample is one
    column, so both a new radius and a new sample start from the last basis.
    """

    def __init__(self, program: HingeProgram) -> None:
        self.program = program
        self.samples = np.zeros(0, dtype=int)
        self.highs = _new_model()
        n, m, rows = len(program.cost), program.assets, program.rows
        upper = np.full(n, np.inf)
        upper[E] = -program.cost[E]
        self.highs.addRows(n, -program.cost, upper, 0, [], [], [])
        self.highs.addCol(-1.0, -np.inf, np.inf, m, np.arange(m), -np.ones(m))
        self._add_columns(program.bounds, np.inf, rows.indptr[:-1], rows.indices, rows.data)

    def add(self, samples: np.ndarray) -> None:
        block = self.program.hinge[samples]
        sample, variable = np.nonzero(block)
        starts = np.searchsorted(sample, np.arange(len(samples)))
        free = np.zeros(len(samples))
        self._add_columns(free, self.program.weight, starts, variable, block[sample, variable])
        self.samples = np.concatenate([self.samples, samples])

    def solve(self, price: float) -> HingeOptimum:
        program = self.program
        self.highs.changeRowBounds(len(program.cost) + T, -program.cost[T] - price, np.inf)
        if (status := _run(self.highs)) != "Optimal":
            raise SolveError(f"HiGHS: {status}")
        solution = self.highs.getSolution()
        columns, split = np.array(solution.col_value), 1 + len(program.bounds)
        tail = np.zeros(len(program.hinge))
        tail[self.samples] = columns[split:]
        value = -self.highs.getObjectiveValue()
        return HingeOptimum(np.array(solution.row_dual), value, tail, columns[1:split])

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
        self.highs, (count, width) = _new_model(), rows.shape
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
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost / (np.abs(cost).max() or 1))
        status = _run(self.highs)
        if status == "Infeasible":
            return None
        if status != "Optimal":
            raise SolveError(f"HiGHS: {status}")
        return np.array(self.highs.getSolution().col_value)


def _new_model() -> Any:
    import highspy

    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def _run(highs: Any) -> str:
    highs.run()
    return highs.modelStatusToString(highs.getModelStatus())
