"""A program's matrices, cut into blocks by how each can be eliminated from a step's equations.

A *helper* is a variable with a bound of its own and no part in the norm or in P, such as a hinge
or an amount traded. The other variables are the *core*.

A *narrow* row is an inequality on at most one of each, and ties a helper to no core variable but
its *owner*. The other linear rows are *wide*. A wide inequality is *lone* if no other wide row has
any of its helpers, and the remaining wide rows are *joint*.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from strategies.backends.dense.program import Program


class Layout:
    """The blocks that every step needs, and products with them that are quicker than with A."""

    def __init__(self, program: Program) -> None:
        self.program = program
        is_helper = _helpers(program)
        self.core = np.flatnonzero(~is_helper)
        self.helpers = np.flatnonzero(is_helper)
        linear = program.A[: program.ball.start]
        on_core = linear[:, self.core]
        on_helpers = linear[:, self.helpers]
        is_inequality = np.arange(program.ball.start) >= program.inequalities.start

        is_narrow, self.owners = _narrow_rows(on_core, on_helpers, is_inequality)
        self.narrow = np.flatnonzero(is_narrow)
        self.narrow_rows = linear[self.narrow]
        self.narrow_columns = self.narrow_rows.T
        self.squares = self.narrow_columns.power(2)
        # For each helper and narrow row, its entry times its owner's.
        self.ties = on_helpers[self.narrow].T.multiply(on_core[self.narrow].sum(axis=1)).tocsr()

        is_lone = is_inequality & ~is_narrow & ~_share_a_helper(on_helpers, ~is_narrow)
        is_joint = ~is_narrow & ~is_lone
        self.wide = np.concatenate([np.flatnonzero(is_lone), np.flatnonzero(is_joint)])
        self.lone = slice(0, np.count_nonzero(is_lone))  # these two are places among the wide rows
        self.joint = slice(self.lone.stop, None)
        self.wide_core = on_core[self.wide].toarray()
        self.wide_helpers = on_helpers[self.wide]
        self.helpers_wide = self.wide_helpers.T
        self.entries = self.wide_helpers.tocoo()
        self.joint_helpers = on_helpers[is_joint].toarray()

        self.ball = program.A[program.ball].toarray()[:, self.core]
        self.gram = np.zeros((0, 0))  # minus A'JA over the ball's rows
        if program.has_ball:
            self.gram = self.ball[1:].T @ self.ball[1:] - np.outer(self.ball[0], self.ball[0])
        self.quadratic = None
        if program.P.nnz:
            self.quadratic = program.P[self.core][:, self.core].toarray(order="F")

    def rows(self, v: np.ndarray) -> np.ndarray:
        """``A v``."""
        core = v[self.core]
        rows = np.empty(len(self.program.b))
        rows[self.narrow] = self.narrow_rows @ v
        rows[self.wide] = self.wide_core @ core + self.wide_helpers @ v[self.helpers]
        rows[self.program.ball] = self.ball @ core
        return rows

    def columns(self, z: np.ndarray) -> np.ndarray:
        """``A'z``."""
        columns = self.narrow_columns @ z[self.narrow]
        columns[self.core] += z[self.wide] @ self.wide_core + z[self.program.ball] @ self.ball
        columns[self.helpers] += self.helpers_wide @ z[self.wide]
        return columns

    def curvature(self, v: np.ndarray) -> np.ndarray:
        """``P v``."""
        curvature = np.zeros(len(v))
        if self.quadratic is not None:
            curvature[self.core] = self.quadratic @ v[self.core]
        return curvature

    def by_owner(self, values: np.ndarray) -> np.ndarray:
        """For each core variable, the sum of a value over its helpers."""
        return np.bincount(self.owners, values, minlength=len(self.core))


def _helpers(program: Program) -> np.ndarray:
    """Which variables are helpers."""
    inequalities = program.A[program.inequalities]
    bounds = inequalities[np.diff(inequalities.indptr) == 1]
    is_helper = np.zeros(len(program.q), dtype=bool)
    is_helper[bounds.indices] = True
    is_helper[program.A[program.ball].indices] = False
    is_helper[program.P.indices] = False
    return is_helper


def _narrow_rows(
    on_core: sparse.csr_array, on_helpers: sparse.csr_array, is_inequality: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are narrow, and each helper's owner. One that is tied to none gets the first."""
    in_core = np.diff(on_core.indptr)
    in_helpers = np.diff(on_helpers.indptr)
    is_narrow = is_inequality & (in_core <= 1) & (in_helpers <= 1)
    ties = is_narrow & (in_core + in_helpers == 2)
    variable = on_core[ties].indices
    helper = on_helpers[ties].indices
    owners = np.zeros(on_helpers.shape[1], dtype=int)
    owners[helper] = variable
    is_narrow[ties] = owners[helper] == variable
    return is_narrow, owners


def _share_a_helper(on_helpers: sparse.csr_array, is_wide: np.ndarray) -> np.ndarray:
    """Which rows have a helper that is in more than one wide row."""
    uses = np.bincount(on_helpers[is_wide].indices, minlength=on_helpers.shape[1])
    return abs(on_helpers) @ (uses > 1) > 0
