"""Ground norms: what it costs to move a sample, and the dual norm that prices a portfolio."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from strategies.risk import ledoit_wolf, square_root, typical_size

# cvxpy constraints, and a function that reads their multipliers as a vector for each row.
Bound = tuple[list[Any], Callable[[], np.ndarray]]


class GroundNorm(ABC):
    """A norm on returns. Distances are in return units; a radius of 1 is `length` of them."""

    length = 1.0

    @abstractmethod
    def distance(self, moves: np.ndarray) -> np.ndarray:
        """The norm of each row."""

    @abstractmethod
    def dual(self, x: np.ndarray) -> float:
        """The dual norm of a long-only x."""

    @abstractmethod
    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        """Constrain the dual norm of each row of a cvxpy expression to at most ``limit``."""


class PolyhedralNorm(GroundNorm):
    """A norm that keeps the model a linear program."""

    @abstractmethod
    def facets(self, assets: int) -> sparse.csr_array:
        """F such that the dual norm of a long-only x is ``max(F @ x)``."""

    def dual(self, x: np.ndarray) -> float:
        return float((self.facets(len(x)) @ x).max())


class OneNorm(PolyhedralNorm):
    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.abs(moves).sum(axis=-1)

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        upper, lower = rows <= limit, -rows <= limit
        return [upper, lower], lambda: upper.dual_value - lower.dual_value

    @staticmethod
    @functools.lru_cache(maxsize=8)  # every fold of every window asks for it
    def facets(assets: int) -> sparse.csr_array:
        return sparse.eye_array(assets, format="csr")


class MaxNorm(PolyhedralNorm):
    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.abs(moves).max(axis=-1)

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        import cvxpy as cp

        size = cp.Variable(rows.shape)
        upper, lower = rows <= size, -rows <= size
        constraints = [upper, lower, cp.sum(size, axis=1) <= limit]
        return constraints, lambda: upper.dual_value - lower.dual_value

    def facets(self, assets: int) -> sparse.csr_array:
        return sparse.csr_array(np.ones((1, assets)))


class EuclideanNorm(GroundNorm):
    """The norm whose dual is ``|L'x|``: the 2-norm if L is the identity, else Mahalanobis."""

    def __init__(self, root: np.ndarray, length: float = 1.0) -> None:
        self.root = root
        self.length = length

    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.linalg.norm(moves @ np.linalg.pinv(self.root).T, axis=-1)

    def dual(self, x: np.ndarray) -> float:
        return float(np.linalg.norm(x @ self.root))

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        import cvxpy as cp

        cone = cp.SOC(limit * np.ones(rows.shape[0]), rows @ sparse.csc_array(self.root), axis=1)
        return [cone], lambda: -cone.dual_value[1].reshape(rows.shape) @ self.root.T


def ground_norm(name: str, samples: np.ndarray, covariance: np.ndarray | None = None) -> GroundNorm:
    """The named norm. Mahalanobis is on ``covariance``, by default Ledoit and Wolf's."""
    if name == "mahalanobis":
        length = typical_size(samples)
        if covariance is None:
            covariance = ledoit_wolf(samples)
        return EuclideanNorm(square_root(covariance / length**2), length)
    if name == "2":
        return EuclideanNorm(np.eye(samples.shape[1]))
    return OneNorm() if name == "1" else MaxNorm()
