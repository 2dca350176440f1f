"""Ground norms: what it costs to move a sample, and the dual norm that prices a portfolio."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from strategies.ambiguity.covariance import ledoit_wolf
from strategies.risk import typical_size

# cvxpy constraints, and a function that reads their multipliers as a vector for each row.
Bound = tuple[list[Any], Callable[[], np.ndarray]]

SMALLEST_PIVOT = 1e-5  # below this, a Cholesky factor of correlations may be mostly rounding


class GroundNorm(ABC):
    """A norm on returns. Distances are in return units; a radius of 1 is `length` of them."""

    length = 1.0

    @abstractmethod
    def distance(self, moves: np.ndarray) -> np.ndarray:
        """The norm of each row."""

    @abstractmethod
    def dual(self, x: np.ndarray) -> float:
        """The dual norm of x."""

    @abstractmethod
    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        """Constrain the dual norm of each row of a cvxpy expression to at most ``limit``."""


@dataclass(frozen=True, eq=False)
class Facets:
    """Rows ``on_x @ x + on_helpers @ h <= on_t * t``, with helpers ``h >= 0``.

    They can be met exactly when the dual norm of x is at most t.
    """

    on_x: sparse.csr_array
    on_helpers: sparse.csr_array
    on_t: np.ndarray

    @classmethod
    def plain(cls, on_x: sparse.csr_array) -> Facets:
        """The facets of ``max(on_x @ x)``."""
        return cls(on_x, sparse.csr_array((on_x.shape[0], 0)), np.ones(on_x.shape[0]))


class PolyhedralNorm(GroundNorm):
    """A norm that keeps the model a linear program."""

    @staticmethod
    @abstractmethod
    def facets(assets: int, signed: bool, relative: bool) -> Facets:
        """Return the facets of the dual norm of the weights, and of a benchmark's -1 if relative.

        The weights are negative only if ``signed``.
        """


class OneNorm(PolyhedralNorm):
    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.abs(moves).sum(axis=-1)

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        upper, lower = rows <= limit, -rows <= limit
        return [upper, lower], lambda: upper.dual_value - lower.dual_value

    def dual(self, x: np.ndarray) -> float:
        return float(np.abs(x).max())

    @staticmethod
    @functools.lru_cache(maxsize=8)  # every fold of every window asks for it
    def facets(assets: int, signed: bool, relative: bool) -> Facets:
        """Return a facet for each sign that each weight can take, the positive ones first."""
        each = sparse.eye_array(assets + relative, format="csr")
        negative = each if signed else each[assets:]
        return Facets.plain(sparse.vstack([each[:assets], -negative], format="csr"))


class MaxNorm(PolyhedralNorm):
    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.abs(moves).max(axis=-1)

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        import cvxpy as cp

        size = cp.Variable(rows.shape)
        upper, lower = rows <= size, -rows <= size
        constraints = [upper, lower, cp.sum(size, axis=1) <= limit]
        return constraints, lambda: upper.dual_value - lower.dual_value

    def dual(self, x: np.ndarray) -> float:
        return float(np.abs(x).sum())

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def facets(assets: int, signed: bool, relative: bool) -> Facets:
        """Return the facets of the sum of the absolute weights.

        That is the sum of the weights plus twice their short parts.
        """
        total = sparse.csr_array([np.repeat([1.0, -1.0], [assets, relative])])
        if not signed:
            return Facets.plain(total)
        return Facets(
            sparse.vstack([total, -sparse.eye_array(assets, assets + relative)], format="csr"),
            sparse.vstack([np.full((1, assets), 2.0), -sparse.eye_array(assets)], format="csr"),
            np.eye(1, 1 + assets)[0],
        )


class EuclideanNorm(GroundNorm):
    """A norm whose dual is ``sqrt(x'Cx)``, or ``|L'x|`` for a root L of C."""

    variances: np.ndarray  # the diagonal of C

    @property
    @abstractmethod
    def root(self) -> np.ndarray:
        """Return a root L of the norm's matrix C, so that ``L @ L.T == C``."""

    @abstractmethod
    def times(self, x: np.ndarray) -> np.ndarray:
        """Return ``C @ x``, for the norm's matrix C."""

    @abstractmethod
    def whitened(self, moves: np.ndarray) -> np.ndarray:
        """Return, for each row, the shortest u with ``root @ u`` equal to that row."""

    @abstractmethod
    def portfolio(self, u: np.ndarray) -> np.ndarray:
        """Return an x with ``C @ x == L @ u``, for the norm's matrix C and its root L."""

    @abstractmethod
    def among(self, columns: np.ndarray, other: np.ndarray | None) -> EuclideanNorm:
        """The norm on some columns, followed by a portfolio of the others if there is one."""

    def distance(self, moves: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.whitened(moves), axis=-1)

    def dual(self, x: np.ndarray) -> float:
        return float(np.sqrt(max(x @ self.times(x), 0)))

    def bound_dual(self, rows: Any, limit: Any) -> Bound:
        import cvxpy as cp

        cone = cp.SOC(limit * np.ones(rows.shape[0]), rows @ sparse.csc_array(self.root), axis=1)
        return [cone], lambda: -cone.dual_value[1].reshape(rows.shape) @ self.root.T


class TwoNorm(EuclideanNorm):
    """The norm of a diagonal C with positive entries, which is the 2-norm if they are 1."""

    def __init__(self, variances: np.ndarray) -> None:
        self.variances = variances

    @property
    def root(self) -> np.ndarray:
        return np.diag(np.sqrt(self.variances))

    def times(self, x: np.ndarray) -> np.ndarray:
        return self.variances * x

    def whitened(self, moves: np.ndarray) -> np.ndarray:
        return moves / np.sqrt(self.variances)

    def portfolio(self, u: np.ndarray) -> np.ndarray:
        return self.whitened(u)

    def among(self, columns: np.ndarray, other: np.ndarray | None) -> TwoNorm:
        last = [] if other is None else [other @ self.times(other)]
        return TwoNorm(np.append(self.variances[columns], last))


class Mahalanobis(EuclideanNorm):
    """The norm of a covariance. If that is singular, samples can move only within its range."""

    def __init__(self, covariance: np.ndarray, length: float = 1.0) -> None:
        self.covariance, self.length = covariance, length
        self.variances = covariance.diagonal().clip(min=0)

    @property
    def root(self) -> np.ndarray:
        return self._factors[0]

    def times(self, x: np.ndarray) -> np.ndarray:
        return self.covariance @ x

    def whitened(self, moves: np.ndarray) -> np.ndarray:
        return moves @ self._factors[1].T

    def portfolio(self, u: np.ndarray) -> np.ndarray:
        return u @ self._factors[1]

    def among(self, columns: np.ndarray, other: np.ndarray | None) -> Mahalanobis:
        if other is None and np.array_equal(columns, np.arange(len(self.variances))):
            return self  # which may have been factored already
        block = self.covariance[columns][:, columns]
        if other is not None:
            across = self.times(other)
            block = np.block([[block, across[columns, None]], [across[columns], across @ other]])
        return Mahalanobis(block, self.length)

    @functools.cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a root of the covariance, and its inverse.

        They come from the correlations, so that rounding spares a quiet asset.
        """
        deviations = np.sqrt(self.variances)
        reciprocals = np.divide(1, deviations, out=np.zeros_like(deviations), where=deviations > 0)
        correlation = self.covariance * reciprocals * reciprocals[:, None]
        np.fill_diagonal(correlation, 1)
        root, failed = linalg.lapack.dpotrf(correlation, lower=True)
        if not failed and root.diagonal().min() > SMALLEST_PIVOT:
            inverse = linalg.lapack.dtrtri(root, lower=True)[0]
        else:
            values, vectors = np.linalg.eigh(correlation)
            real = values > len(values) * np.finfo(float).eps * values[-1]
            lengths = np.sqrt(np.where(real, values, 1))
            root, inverse = real * vectors * lengths, (real * vectors / lengths).T
        return deviations[:, None] * root, inverse * reciprocals


def ground_norm(name: str, samples: np.ndarray, covariance: np.ndarray | None = None) -> GroundNorm:
    """The named norm. Mahalanobis is on ``covariance``, by default Ledoit and Wolf's."""
    if name == "mahalanobis":
        length = typical_size(samples)
        if covariance is None:
            covariance = ledoit_wolf(samples)
        return Mahalanobis(covariance / length**2, length)
    if name == "2":
        return TwoNorm(np.ones(samples.shape[1]))
    return OneNorm() if name == "1" else MaxNorm()
