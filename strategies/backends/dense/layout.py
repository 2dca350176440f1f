"""The partition of a program's variables and rows into the blocks that `kkt` eliminates.

An *auxiliary* variable has a simple bound, and no part in P or in the second-order cone. A hinge
and an amount traded are examples. The other variables, such as the weights, are *primary*.

A *bound* row is an inequality on at most one variable of each kind. All the bound rows of an
auxiliary variable link it to the same primary variable, its *parent*, or to none.

The other linear rows are *general*. A general inequality is *separable* if none of its auxiliary
variables is in another general row. The remaining general rows, which include the equalities, are
the *coupling* rows.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from strategies.backends.dense.program import Program


class Layout:
    """The blocks of a program's matrices, and products that are quicker by block than with A."""

    def __init__(self, program: Program) -> None:
        self.program = program
        is_auxiliary = _is_auxiliary(program)
        self.primary = np.flatnonzero(~is_auxiliary)
        self.auxiliary = np.flatnonzero(is_auxiliary)
        linear = program.A[: program.soc.start]
        on_primary = linear[:, self.primary]
        on_auxiliary = linear[:, self.auxiliary]
        is_inequality = np.arange(program.soc.start) >= program.inequalities.start

        is_bound, self.parents = _bound_rows(on_primary, on_auxiliary, is_inequality)
        self.bounds = np.flatnonzero(is_bound)
        self.bound_rows = linear[self.bounds]
        self.bound_columns = self.bound_rows.T
        self.bound_squares = self.bound_columns.power(2)
        # In each bound row, the auxiliary variable's coefficient times its parent's.
        self.cross_terms = (
            on_auxiliary[self.bounds].T.multiply(on_primary[self.bounds].sum(axis=1)).tocsr()
        )

        is_separable = is_inequality & ~is_bound & ~_shares_auxiliary(on_auxiliary, ~is_bound)
        is_coupling = ~is_bound & ~is_separable
        self.general = np.concatenate([np.flatnonzero(is_separable), np.flatnonzero(is_coupling)])
        # These two slices are places among the general rows.
        self.separable = slice(0, np.count_nonzero(is_separable))
        self.coupling = slice(self.separable.stop, None)
        self.general_primary = on_primary[self.general].toarray()
        self.general_auxiliary = on_auxiliary[self.general]
        self.auxiliary_general = self.general_auxiliary.T
        self.entries = self.general_auxiliary.tocoo()
        self.coupling_auxiliary = on_auxiliary[is_coupling].toarray()

        self.soc = program.A[program.soc].toarray()[:, self.primary]
        self.gram = np.zeros((0, 0))  # -A'JA over the rows of the second-order cone
        if program.has_soc:
            self.gram = self.soc[1:].T @ self.soc[1:] - np.outer(self.soc[0], self.soc[0])
        self.quadratic = None
        if program.P.nnz:
            self.quadratic = program.P[self.primary][:, self.primary].toarray(order="F")

    def times_A(self, v: np.ndarray) -> np.ndarray:
        """Return ``A v``."""
        primary = v[self.primary]
        rows = np.empty(len(self.program.b))
        rows[self.bounds] = self.bound_rows @ v
        rows[self.general] = (
            self.general_primary @ primary + self.general_auxiliary @ v[self.auxiliary]
        )
        rows[self.program.soc] = self.soc @ primary
        return rows

    def times_A_transposed(self, z: np.ndarray) -> np.ndarray:
        """Return ``A'z``."""
        columns = self.bound_columns @ z[self.bounds]
        columns[self.primary] += (
            z[self.general] @ self.general_primary + z[self.program.soc] @ self.soc
        )
        columns[self.auxiliary] += self.auxiliary_general @ z[self.general]
        return columns

    def times_P(self, v: np.ndarray) -> np.ndarray:
        """Return ``P v``."""
        Pv = np.zeros(len(v))
        if self.quadratic is not None:
            Pv[self.primary] = self.quadratic @ v[self.primary]
        return Pv

    def sum_by_parent(self, values: np.ndarray) -> np.ndarray:
        """Return, for each primary variable, the sum of its auxiliary variables' values."""
        return np.bincount(self.parents, values, minlength=len(self.primary))


def _is_auxiliary(program: Program) -> np.ndarray:
    """Return whether each variable is auxiliary."""
    inequalities = program.A[program.inequalities]
    simple_bounds = inequalities[np.diff(inequalities.indptr) == 1]
    is_auxiliary = np.zeros(len(program.q), dtype=bool)
    is_auxiliary[simple_bounds.indices] = True
    is_auxiliary[program.A[program.soc].indices] = False
    is_auxiliary[program.P.indices] = False
    return is_auxiliary


def _bound_rows(
    on_primary: sparse.csr_array, on_auxiliary: sparse.csr_array, is_inequality: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each row is a bound row, and the parent of each auxiliary variable.

    An auxiliary variable that no bound row links to a primary one gets the first as its parent.
    """
    in_primary = np.diff(on_primary.indptr)
    in_auxiliary = np.diff(on_auxiliary.indptr)
    is_bound = is_inequality & (in_primary <= 1) & (in_auxiliary <= 1)
    is_link = is_bound & (in_primary + in_auxiliary == 2)
    primary = on_primary[is_link].indices
    auxiliary = on_auxiliary[is_link].indices
    parents = np.zeros(on_auxiliary.shape[1], dtype=int)
    parents[auxiliary] = primary
    is_bound[is_link] = parents[auxiliary] == primary
    return is_bound, parents


def _shares_auxiliary(on_auxiliary: sparse.csr_array, is_general: np.ndarray) -> np.ndarray:
    """Return whether each row has an auxiliary variable that is in more than one general row."""
    uses = np.bincount(on_auxiliary[is_general].indices, minlength=on_auxiliary.shape[1])
    return abs(on_auxiliary) @ (uses > 1) > 0
