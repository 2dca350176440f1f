"""Linear maps that take each cone of a set onto itself, and so change only the set's scale.

The cones are listed as cvxpy lists them for Clarabel. They take the rows in turn: equalities,
non-negative rows, and then Lorentz, semidefinite, exponential and power cones.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

LEAST_SLACK = 1e-6  # a row that has less is an equality, and is scaled no further


def by_size(cones: Any, sizes: np.ndarray) -> sparse.csr_array:
    """Return the map that divides each linear row, and each cone, by the size of its rows.

    A matrix is scaled on both sides by the sizes of its diagonal. A size of zero is unknown.
    """
    triangles = [_triangle(order) for order in cones.psd]
    single = [1] * (cones.zero + cones.nonneg)
    lengths = np.array([*single, *cones.soc, *triangles, *[3] * (cones.exp + len(cones.p3d))])
    divisors = np.repeat(np.maximum.reduceat(sizes, lengths.cumsum() - lengths), lengths)
    start = len(single) + sum(cones.soc)
    for order, length in zip(cones.psd, triangles, strict=True):
        own = slice(start, start + length)
        columns, rows = np.tril_indices(order)
        diagonal = sizes[own][rows == columns]
        diagonal = np.where(diagonal > 0, diagonal, divisors[start])
        divisors[own] = np.sqrt(diagonal[rows] * diagonal[columns])
        start += length
    return sparse.diags_array(1 / np.where(divisors > 0, divisors, 1)).tocsr()


def linear_by_size(cones: Any, sizes: np.ndarray) -> sparse.csr_array:
    """Return the map that divides each linear row by its size, and leaves the cones alone."""
    return by_size(cones, sizes * (np.arange(len(sizes)) < cones.zero + cones.nonneg))


def around(cones: Any, slack: np.ndarray) -> sparse.csr_array:
    """Return the map that takes a point inside the cones to near their axes, at size 1."""
    lengths = [cones.zero, cones.nonneg, sum(cones.soc), *map(_triangle, cones.psd), 3 * cones.exp]
    _, linear, lorentz, *matrices, exponential, power = np.split(slack, np.cumsum(lengths))
    blocks = [
        sparse.eye_array(cones.zero),
        sparse.diags_array(1 / np.maximum(linear, LEAST_SLACK)),
        _lorentz(lorentz, np.array(cones.soc, dtype=int)),
        *map(_semidefinite, matrices, cones.psd),
        _exponential(exponential),
        _power(power, np.array(cones.p3d)),
    ]
    return sparse.block_diag(blocks, format="csr")


def symmetric(order: int) -> sparse.csr_array:
    """Return the map from Clarabel's scaled triangle to the entries of the whole matrix."""
    rows, columns = np.divmod(np.arange(order**2), order)
    far, near = np.maximum(rows, columns), np.minimum(rows, columns)
    factors = np.where(rows == columns, 1, math.sqrt(0.5))
    return sparse.csr_array((factors, (np.arange(order**2), _triangle(far) + near)))


def _triangle(order: Any) -> Any:
    return order * (order + 1) // 2


def _lorentz(slack: np.ndarray, lengths: np.ndarray) -> sparse.csr_array:
    """Return the map that takes a point in each Lorentz cone to near its axis, at size 1.

    A square or a root is a Lorentz cone whose first two rows nearly cancel. Their sum and their
    difference may be scaled apart, if the other rows get the geometric mean of those two factors.
    """
    first = lengths.cumsum() - lengths
    plus = 1 / np.maximum(slack[first] + slack[first + 1], LEAST_SLACK**2)
    minus = 1 / np.maximum(slack[first] - slack[first + 1], LEAST_SLACK**2)
    diagonal = np.repeat(np.sqrt(plus * minus), lengths)
    diagonal[first] = diagonal[first + 1] = (plus + minus) / 2
    mixing = sparse.csr_array(((plus - minus) / 2, (first, first + 1)), (len(slack), len(slack)))
    return sparse.diags_array(diagonal) + mixing + mixing.T


def _semidefinite(slack: np.ndarray, order: int) -> np.ndarray:
    """Return the map that takes the matrix ``slack`` of a semidefinite cone to the identity.

    It multiplies a matrix on both sides by the inverse of the square root of ``slack``.
    """
    whole = symmetric(order)
    values, vectors = np.linalg.eigh((whole @ slack).reshape(order, order))
    root = vectors / np.sqrt(np.maximum(values, LEAST_SLACK)) @ vectors.T
    return whole.T @ np.kron(root, root) @ whole


def _exponential(slack: np.ndarray) -> sparse.csr_array:
    """Return the map that takes a point in each exponential cone to y = z = 1.

    ``y exp(x / y) <= z`` keeps its form if z is scaled and a multiple of y is added to x.
    """
    _, y, z = np.maximum(slack, LEAST_SLACK).reshape(-1, 3).T
    first = 3 * np.arange(len(y))
    mixing = sparse.csr_array((np.log(y / z) / y, (first, first + 1)), (len(slack), len(slack)))
    return sparse.diags_array(1 / np.column_stack([y, y, z]).ravel()) + mixing


def _power(slack: np.ndarray, powers: np.ndarray) -> sparse.csr_array:
    """Return the map that takes a point in each power cone to x = y = 1.

    ``x^a y^(1 - a) >= |z|`` keeps its form if z is scaled as the left side is.
    """
    x, y, _ = np.maximum(slack, LEAST_SLACK).reshape(-1, 3).T
    return sparse.diags_array(1 / np.column_stack([x, y, x**powers * y ** (1 - powers)]).ravel())
