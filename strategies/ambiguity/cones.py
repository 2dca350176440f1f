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
    """A cone of a given size, which takes the next `rows` rows of ``A r + B u + c``."""

    size: int

    def __post_init__(self) -> None:
        if not isinstance(self.size, Integral) or self.size < 1:
            raise InputError(f"A cone's size must be a positive whole number, not {self.size!r}.")

    @property
    def rows(self) -> int:
        return self.size

    @abstractmethod
    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        """An equivalent real cone, and this cone's rows of ``[A B c]`` rewritten for it."""


class RealCone(Cone):
    """A cone that the solvers take as it is."""

    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        if np.iscomplexobj(block.data) and block.data.imag.any():
            raise InputError(f"The rows of {self} are complex. Use HermitianSemidefinite.")
        return self, block.real

    @property
    @abstractmethod
    def interior(self) -> np.ndarray:
        """A point e inside the cone."""

    @abstractmethod
    def margin(self, points: np.ndarray) -> np.ndarray:
        """For each row y, the largest t with ``y - t e`` in the cone."""

    @abstractmethod
    def holds(self, points: Any) -> list[Any]:
        """The constraints that put each row of a cvxpy expression in the cone."""


class NonNegative(RealCone):
    """``size`` rows, each at least zero."""

    @property
    def interior(self) -> np.ndarray:
        return np.ones(self.size)

    def margin(self, points: np.ndarray) -> np.ndarray:
        return points.min(axis=1)

    def holds(self, points: Any) -> list[Any]:
        return [points >= 0]


class Lorentz(RealCone):
    """``size`` rows, of which the first is at least the Euclidean norm of the others."""

    @property
    def interior(self) -> np.ndarray:
        return np.eye(1, self.size)[0]

    def margin(self, points: np.ndarray) -> np.ndarray:
        return points[:, 0] - np.linalg.norm(points[:, 1:], axis=1)

    def holds(self, points: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.SOC(points[:, 0], points[:, 1:], axis=1) if self.size > 1 else points >= 0]


class Semidefinite(RealCone):
    """``size ** 2`` rows that form, row by row, a symmetric positive semidefinite matrix."""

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
    """``size ** 2`` complex rows that form, row by row, a Hermitian semidefinite matrix."""

    @property
    def rows(self) -> int:
        return self.size**2

    def real_form(self, block: sparse.csr_array) -> tuple[RealCone, sparse.csr_array]:
        """X + iY is semidefinite exactly when the real matrix [[X, -Y], [Y, X]] is."""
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
