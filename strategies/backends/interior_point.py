"""Second-order cone programs, handed straight to Clarabel."""

from __future__ import annotations

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from strategies.backends.hinge import HingeOptimum, HingeProgram, T
from strategies.errors import SolveError


class InteriorPoint:
    """Solves a `HingeProgram` that has a root, with a variable ``s_i`` for each hinge term."""

    def __init__(self, program: HingeProgram) -> None:
        self.program = program
        self.samples = np.zeros(0, dtype=int)
        self.solver: Any = None

    def add(self, samples: np.ndarray) -> None:
        self.samples = np.concatenate([self.samples, samples])
        self.solver = None

    def solve(self, price: float) -> HingeOptimum:
        program, k = self.program, len(self.samples)
        cost = np.concatenate([program.cost, np.full(k, program.weight)])
        cost[len(program.cost) + T] += price
        if self.solver is None:
            self.solver = self._build(cost)
        else:
            self.solver.update(q=cost)
        solution = self.solver.solve()
        if solution.status != clarabel.SolverStatus.Solved:
            raise SolveError(f"Clarabel: {solution.status}")
        z = np.array(solution.z)
        tail = np.zeros(len(program.hinge))
        tail[self.samples] = z[1 : 1 + k]
        multipliers = np.concatenate([z[1 + k :][: len(program.bounds)], -z[-program.assets :]])
        v = np.array(solution.x[: len(program.cost)])
        return HingeOptimum(v, solution.obj_val, tail, multipliers)

    def _build(self, cost: np.ndarray) -> Any:
        """Clarabel's ``b - A [v s] in K``, laid out a block of rows at a time."""
        program = self.program
        assert program.root is not None
        m, n, k = program.assets, len(program.cost), len(self.samples)
        s, signed = n + np.arange(k), np.delete(np.arange(n + k), [n + T, n - 1])
        limits = program.rows.tocoo()
        hinge, root = _entries(program.hinge[self.samples]), _entries(-program.root.T)
        blocks = [  # height, then the rows, columns and values of each part
            (1, [(np.zeros(m, dtype=int), np.arange(m), np.ones(m))]),  # sum(x) = 1
            (k, [hinge, _minus(s)]),  # hinge'v <= s
            (len(program.bounds), [(limits.row, limits.col, limits.data)]),
            (len(signed), [_minus(signed)]),  # all but t and e are non-negative
            (1, [_minus(np.array([n + T]))]),  # t >= ...
            (m, [root]),  # ... |root'x|
        ]
        tops = np.cumsum([0, *(height for height, _ in blocks)])
        parts = [
            (top + i, j, a) for top, (_, b) in zip(tops, blocks, strict=False) for i, j, a in b
        ]
        rows, columns, values = (np.concatenate(each) for each in zip(*parts, strict=True))
        A = sparse.csc_array((values, (rows, columns)), shape=(tops[-1], n + k))
        b = np.zeros(tops[-1])
        b[0], b[tops[2] : tops[3]] = 1, program.bounds
        cones = [
            clarabel.ZeroConeT(1),
            clarabel.NonnegativeConeT(tops[4] - 1),
            clarabel.SecondOrderConeT(1 + m),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = False
        settings.max_threads = 1
        return clarabel.DefaultSolver(sparse.csc_array((n + k, n + k)), cost, A, b, cones, settings)


def _entries(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


def _minus(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each of these variables, with -1 in its column."""
    return np.arange(len(columns)), columns, -np.ones(len(columns))
