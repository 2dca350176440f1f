"""The four cones of the paper's Remark 1. Each is its own dual."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from strategies.errors import InputError


@dataclass(frozen=True)
class Cone(ABC):
    """A cone of a given size, which takes the next `rows` rows of ``A r + B u + c``.

    Attributes:
        size: The number of rows, or for a cone of matrices the number of rows of the matrix.
    """

    size: int

    def __post_init__(self) -> None:
        if not isinstance(self.size, Integral) or self.size < 1:
            raise InputError(f"A cone's size must be a positive whole number, not {self.size!r}.")

    @property
    def rows(self) -> int:
        """The number of rows of ``A r + B u + c`` that the cone takes."""
        return self.size

    @abstractmethod
    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        """Return an equivalent real cone, and this cone's rows rewritten for it.

        Args:
            block: This cone's rows of the matrix ``[A B c]``.
        """


class RealCone(Cone):
    """A cone that the solvers take as it is."""

    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        if np.iscomplexobj(block.data) and block.data.imag.any():
            raise InputError(f"The rows of {self} are complex. Use HermitianSemidefinite.")
        return self, block.real

    @property
    @abstractmethod
    def interior(self) -> np.ndarray:
        """A point inside the cone, along which `margin` measures."""

    @abstractmethod
    def margin(self, points: np.ndarray) -> np.ndarray:
        """Return for each row y the largest t that leaves ``y - t * interior`` in the cone.

        Args:
            points: A row per point, and a column for each of the cone's rows.
        """

    @abstractmethod
    def holds(self, points: Any) -> list[Any]:
        """Return the cvxpy constraints that put each point in the cone.

        Args:
            points: A cvxpy expression with a row per point.
        """


class NonNegative(RealCone):
    """The cone of vectors whose entries are all at least zero.

    Attributes:
        size: The number of entries.
    """

    @property
    def interior(self) -> np.ndarray:
        return np.ones(self.size)

    def margin(self, points: np.ndarray) -> np.ndarray:
        return points.min(axis=1)

    def holds(self, points: Any) -> list[Any]:
        return [points >= 0]


class Lorentz(RealCone):
    """The cone of vectors whose first entry is at least the Euclidean norm of the others.

    Attributes:
        size: The number of entries, the first included.
    """

    @property
    def interior(self) -> np.ndarray:
        return np.eye(1, self.size)[0]

    def margin(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] - np.linalg.norm(points[:, 1:], axis=1)

    def holds(self, points: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.SOC(points[:, 0], points[:, 1:], axis=1) if self.size > 1 else points >= 0]


class Semidefinite(RealCone):
    """The cone of symmetric positive semidefinite matrices, which are written row by row.

    Attributes:
        size: The number of rows of the matrix. The cone takes ``size ** 2`` entries.
    """

    @property
    def rows(self) -> int:
        return self.size**2

    @property
    def interior(self) -> np.ndarray:
        return np.eye(self.size).ravel()

    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        cone, block = super().real_form(block)
        _require_self_adjoint(self, block, "symmetric")
        return cone, block

    def margin(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.eigvalsh(points.reshape(-1, self.size, self.size))[:, 0]

    def holds(self, points: Any) -> list[Any]:
        shape = (self.size, self.size)
        matrices = [points[i].reshape(shape, order="C") for i in range(points.shape[0])]
        return [matrix >> 0 for matrix in matrices]


class HermitianSemidefinite(Cone):
    """The cone of complex Hermitian semidefinite matrices, which are written row by row.

    Attributes:
        size: The number of rows of the matrix. The cone takes ``size ** 2`` entries.
    """

    @property
    def rows(self) -> int:
        return self.size**2

    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        # X + iY is semidefinite exactly when the real matrix [[X, -Y], [Y, X]] is.
        _require_self_adjoint(self, block, "Hermitian")
        X = np.arange(self.rows).reshape(self.size, self.size)
        Y, minus_Y = X + self.rows, X + 2 * self.rows
        parts = sparse.vstack([block.real, block.imag, -block.imag], format="csr")
        return Semidefinite(2 * self.size), parts[np.block([[X, minus_Y], [Y, X]]).ravel()]


def _require_self_adjoint(cone: Cone, block: sparse.csr_array, word: str) -> None:
    transposed = block[np.arange(cone.rows).reshape(cone.size, cone.size).T.ravel()]
    if abs(block - transposed.conj()).max() > 1e-12 * abs(block).max():
        raise InputError(
            f"The matrices of {cone} are not {word}. Set entry (j, i) wherever (i, j) is set."
        )
