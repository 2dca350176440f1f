"""The equations of one step: ``P v + A'z = f`` and ``A v - W W z = g``.

The narrow rows, the helpers and the lone rows of the `layout` are eliminated by a division each,
and the ball by a formula. That leaves the core and the few joint rows, with a Cholesky factor each.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from strategies.backends.dense.cones import Ball, Orthant, reflected
from strategies.backends.dense.layout import Layout
from strategies.errors import SolveError

SHIFT = 1e-13  # added to the diagonals, so that a singular system still has factors
ROUNDING = 1e-14  # the same, as a share of each diagonal entry
REFINEMENTS = 5  # the most corrections that may undo those shifts


class Newton:
    """The equations at one scaling, factored."""

    def __init__(self, layout: Layout, orthant: Orthant, ball: Ball | None) -> None:
        self.layout = layout
        self.ball = ball
        self.softness = np.zeros(layout.program.ball.start)  # the diagonal of W W
        self.softness[layout.program.inequalities] = orthant.w**2

        # Without the narrow rows, each helper has an equation with one other variable in it.
        self.stiffness = 1 / self.softness[layout.narrow]
        diagonal = layout.squares @ self.stiffness
        ties = layout.ties @ self.stiffness
        self.pivots = diagonal[layout.helpers]
        self.follows = ties / self.pivots  # how far a helper falls as its owner rises
        diagonal = diagonal[layout.core] - layout.by_owner(ties * self.follows)

        # Without the helpers, the wide rows are softer, and on the owners instead.
        row, helper, value = layout.entries.row, layout.entries.col, layout.entries.data
        wide = layout.wide_core.copy()
        np.subtract.at(wide, (row, layout.owners[helper]), value * self.follows[helper])
        softness = self.softness[layout.wide]
        yielding = np.bincount(row, value**2 / self.pivots[helper], minlength=len(wide))
        self.lone_scale = (softness + yielding + SHIFT)[layout.lone] ** -0.5
        self.lone = wide[layout.lone] * self.lone_scale[:, None]

        self.core_factor = _cholesky(self._core_block(), diagonal)
        self.joint = blas.dtrsm(1.0, self.core_factor, wide[layout.joint].T, lower=True)
        among = self.joint.T @ self.joint
        among += layout.joint_helpers / self.pivots @ layout.joint_helpers.T
        self.joint_factor = _cholesky(among, softness[layout.joint])

    def solve(self, f: np.ndarray, g: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
        """v and z, corrected until the equations hold to within ``error``, if they can."""
        layout = self.layout
        wide = layout.wide
        v, z = self._roughly(f, g)
        if error == np.inf:
            return v, z
        for _ in range(REFINEMENTS):
            f_left = f - layout.curvature(v) - layout.columns(z)
            g_left = np.zeros(len(g))  # the other rows define their z, and so hold already
            g_left[wide] = (g - layout.rows(v))[wide] + self.softness[wide] * z[wide]
            if max(np.abs(f_left).max(), np.abs(g_left).max()) <= error:
                break
            more_v, more_z = self._roughly(f_left, g_left)
            v += more_v
            z += more_z
        return v, z

    def _roughly(self, f: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """v and z, without any correction."""
        layout = self.layout
        f = f + layout.columns(self._eliminated(g))
        on_helpers = f[layout.helpers]
        on_wide = g[layout.wide] - layout.wide_helpers @ (on_helpers / self.pivots)
        on_lone = on_wide[layout.lone] * self.lone_scale
        on_core = f[layout.core] - layout.by_owner(self.follows * on_helpers) + on_lone @ self.lone

        halfway = blas.dtrsv(self.core_factor, on_core, lower=True)
        on_joint = halfway @ self.joint - on_wide[layout.joint]
        joint, _ = lapack.dpotrs(self.joint_factor, on_joint, lower=True)
        core = blas.dtrsv(self.core_factor, halfway - self.joint @ joint, lower=True, trans=1)
        wide = np.concatenate([(self.lone @ core - on_lone) * self.lone_scale, joint])

        v = np.empty(len(f))
        v[layout.core] = core
        v[layout.helpers] = (on_helpers - layout.helpers_wide @ wide) / self.pivots
        v[layout.helpers] -= self.follows * core[layout.owners]
        z = self._eliminated(layout.rows(v) - g)
        z[layout.wide] = wide
        return v, z

    def _core_block(self) -> np.ndarray:
        """What P, the ball and the lone rows give the core. Only its lower triangle is right."""
        layout = self.layout
        if self.ball is None:
            block = np.zeros((len(layout.core),) * 2, order="F")
        else:
            stiffness = self.ball.size**-2
            normal = reflected(self.ball.w) @ layout.ball
            block = stiffness * layout.gram.T  # LAPACK works in place only on columns
            block = blas.dsyr(2 * stiffness, normal, a=block, lower=True, overwrite_a=True)
        if layout.quadratic is not None:
            block += layout.quadratic
        if len(self.lone):
            block = blas.dsyrk(1.0, self.lone.T, beta=1.0, c=block, lower=True, overwrite_c=True)
        return block

    def _eliminated(self, u: np.ndarray) -> np.ndarray:
        """u over W W in the narrow rows and the ball, and zero in the wide rows."""
        layout = self.layout
        z = np.zeros(len(u))
        z[layout.narrow] = u[layout.narrow] * self.stiffness
        if self.ball is not None:
            z[layout.program.ball] = self.ball.over(self.ball.over(u[layout.program.ball]))
        return z


def _cholesky(matrix: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """The lower factor of a matrix plus a diagonal. The matrix is overwritten."""
    np.fill_diagonal(matrix, (matrix.diagonal() + diagonal) * (1 + ROUNDING) + SHIFT)
    factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
    if failed:
        raise SolveError("a singular step")
    return factor
