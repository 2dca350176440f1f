"""The KKT system of one step, solved by block elimination and iterative refinement.

    P v + A'z   = f
    A v - W^2 z = g

W is the Nesterov-Todd scaling, and is zero in the equalities. `layout` defines the blocks. Below,
the subscripts p and a stand for the primary and the auxiliary variables, and s and c for the
separable and the coupling rows.

1. The bound rows and the second-order cone, together B, give ``z = W^-2 (B v - g)``. Substituting
   that turns P into ``K = P + B'W^-2 B``.
2. ``D = K_aa`` is diagonal, and each row of ``L = D^-1 K_ap`` has at most one entry. Eliminating
   the auxiliary variables leaves the Schur complement ``[H G'; G -R]``. For the general rows C,

       H = K_pp - K_pa L,    G = C_p - C_a L,    R = W^2 + C_a D^-1 C_a'.

3. R is diagonal in the separable rows. Eliminating them turns H into ``M = H + G_s'R_s^-1 G_s``.
4. M is dense, and gets a Cholesky factor. So does ``S = R_c + G_c M^-1 G_c'``, the Schur complement
   for the few coupling rows.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from strategies.backends.dense.cones import Orthant, SecondOrderCone, reflect
from strategies.backends.dense.layout import Layout
from strategies.errors import SolveError

REGULARISATION = 1e-13  # added to the diagonals, so that a singular system still has factors
RELATIVE_REGULARISATION = 1e-14  # the share of each diagonal entry that is added as well
REFINEMENTS = 5  # the most steps of iterative refinement, which undo the regularisation


class KKTSystem:
    """The KKT system at one Nesterov-Todd scaling, factored by block elimination."""

    def __init__(self, layout: Layout, orthant: Orthant, soc: SecondOrderCone | None) -> None:
        self.layout = layout
        self.soc = soc
        self.w_squared = np.zeros(layout.program.soc.start)  # the diagonal of W^2
        self.w_squared[layout.program.inequalities] = orthant.w**2

        # Steps 1 and 2: the pivots D, the ratios L, and the diagonal that the bounds give H.
        self.inverse_w_squared = 1 / self.w_squared[layout.bounds]
        diagonal = layout.bound_squares @ self.inverse_w_squared
        cross_terms = layout.cross_terms @ self.inverse_w_squared
        self.pivots = diagonal[layout.auxiliary]
        self.ratios = cross_terms / self.pivots
        diagonal = diagonal[layout.primary] - layout.sum_by_parent(cross_terms * self.ratios)

        # Steps 2 and 3: G, the diagonal of R, and the separable rows of G divided by sqrt(R).
        row, auxiliary, value = layout.entries.row, layout.entries.col, layout.entries.data
        general = layout.general_primary.copy()
        np.subtract.at(general, (row, layout.parents[auxiliary]), value * self.ratios[auxiliary])
        w_squared = self.w_squared[layout.general]
        from_auxiliary = np.bincount(row, value**2 / self.pivots[auxiliary], minlength=len(general))
        R_diagonal = w_squared + from_auxiliary + REGULARISATION
        self.separable_scale = R_diagonal[layout.separable] ** -0.5
        self.separable = general[layout.separable] * self.separable_scale[:, None]

        # Step 4: the Cholesky factors of M and of its Schur complement S.
        self.primary_factor = _cholesky(self._primary_block(), diagonal)
        self.coupling = blas.dtrsm(1.0, self.primary_factor, general[layout.coupling].T, lower=True)
        schur = self.coupling.T @ self.coupling
        schur += layout.coupling_auxiliary / self.pivots @ layout.coupling_auxiliary.T
        self.schur_factor = _cholesky(schur, w_squared[layout.coupling])

    def solve(self, f: np.ndarray, g: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
        """Return v and z, refined until the residuals are within ``error``, if they can be."""
        layout = self.layout
        general = layout.general
        v, z = self._solve_factored(f, g)
        if error == np.inf:
            return v, z
        for _ in range(REFINEMENTS):
            f_residual = f - layout.times_P(v) - layout.times_A_transposed(z)
            g_residual = np.zeros(len(g))  # the other rows define their z, and so hold already
            g_residual[general] = (g - layout.times_A(v))[general]
            g_residual[general] += self.w_squared[general] * z[general]
            if max(np.abs(f_residual).max(), np.abs(g_residual).max()) <= error:
                break
            v_correction, z_correction = self._solve_factored(f_residual, g_residual)
            v += v_correction
            z += z_correction
        return v, z

    def _solve_factored(self, f: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return v and z by forward and back substitution, without iterative refinement."""
        layout = self.layout
        f = f + layout.times_A_transposed(self._inverse_scaled(g))
        on_auxiliary = f[layout.auxiliary]
        on_general = g[layout.general] - layout.general_auxiliary @ (on_auxiliary / self.pivots)
        on_separable = on_general[layout.separable] * self.separable_scale
        on_primary = (
            f[layout.primary]
            - layout.sum_by_parent(self.ratios * on_auxiliary)
            + on_separable @ self.separable
        )

        forward = blas.dtrsv(self.primary_factor, on_primary, lower=True)
        on_coupling = forward @ self.coupling - on_general[layout.coupling]
        coupling, _ = lapack.dpotrs(self.schur_factor, on_coupling, lower=True)
        primary = blas.dtrsv(
            self.primary_factor, forward - self.coupling @ coupling, lower=True, trans=1
        )
        general = np.concatenate(
            [(self.separable @ primary - on_separable) * self.separable_scale, coupling]
        )

        v = np.empty(len(f))
        v[layout.primary] = primary
        v[layout.auxiliary] = (on_auxiliary - layout.auxiliary_general @ general) / self.pivots
        v[layout.auxiliary] -= self.ratios * primary[layout.parents]
        z = self._inverse_scaled(layout.times_A(v) - g)
        z[layout.general] = general
        return v, z

    def _primary_block(self) -> np.ndarray:
        """Return what P, the second-order cone and the separable rows add to the primary block M.

        Only the lower triangle is right.
        """
        layout = self.layout
        if self.soc is None:
            block = np.zeros((len(layout.primary),) * 2, order="F")
        else:
            weight = self.soc.beta**-2
            normal = reflect(self.soc.w) @ layout.soc
            block = weight * layout.gram.T  # LAPACK works in place only on columns
            block = blas.dsyr(2 * weight, normal, a=block, lower=True, overwrite_a=True)
        if layout.quadratic is not None:
            block += layout.quadratic
        if len(self.separable):
            block = blas.dsyrk(
                1.0, self.separable.T, beta=1.0, c=block, lower=True, overwrite_c=True
            )
        return block

    def _inverse_scaled(self, u: np.ndarray) -> np.ndarray:
        """Return ``W^-2 u`` in the bound rows and the second-order cone, and zero elsewhere."""
        layout = self.layout
        z = np.zeros(len(u))
        z[layout.bounds] = u[layout.bounds] * self.inverse_w_squared
        if self.soc is not None:
            z[layout.program.soc] = self.soc.unscale(self.soc.unscale(u[layout.program.soc]))
        return z


def _cholesky(matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Return the lower Cholesky factor of a matrix plus a diagonal, after regularisation.

    The matrix is overwritten.
    """
    total = matrix.diagonal() + diagonal
    np.fill_diagonal(matrix, total * (1 + RELATIVE_REGULARISATION) + REGULARISATION)
    factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise SolveError("a singular step")
    return factor
