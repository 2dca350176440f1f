"""A convex set that cvxpy has stated, and the dual of its greatest linear function.

cvxpy writes the set as ``{z : b - A z in K}`` for a cone K. By conic duality, the greatest ``c'z``
in it is the least ``b'y`` over the y in the dual cone of K that have ``A'y = c``.

`cvxpy.suppfunc` derives the same dual, but takes the set's scale as its author wrote it. For sets
of probabilities that is often so poor that a solver fails, or reports a wrong value as optimal. So
the cones are first balanced here, at a point in the middle of the set.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from strategies.ambiguity.balance import around, by_size, linear_by_size, symmetric
from strategies.backends.convex import by_clarabel
from strategies.errors import InputError

EMPTY = ("PrimalInfeasible", "AlmostPrimalInfeasible")


class EmptySetError(InputError):
    """No point meets the constraints."""


class Dual(NamedTuple):
    """A bound on the greatest ``c'w``, which is exact where it is least.

    Attributes:
        constraints: The constraints that define the bound. The multipliers of the first are the
            best w.
    """

    bound: Any
    constraints: list[Any]


@dataclass(frozen=True)
class ConicSet:
    """The set of some variables w, which are never negative. Equal sets have equal digests.

    Attributes:
        cones: cvxpy's list of the cones of K. They take the rows in turn.
        places: Where the entries of w are in z. The other entries of z are helpers.
    """

    digest: bytes
    A: sparse.csr_array = field(compare=False)
    b: np.ndarray = field(compare=False)
    cones: Any = field(compare=False)
    places: np.ndarray = field(compare=False)

    @staticmethod
    def of(w: Any, constraints: list[Any]) -> ConicSet:
        """Return the balanced set of the values of a cvxpy vector that meet the constraints.

        Raises:
            EmptySetError: No value meets the constraints.
        """
        import cvxpy as cp

        marks = np.arange(1, w.size + 1)  # which show where cvxpy puts each entry
        data, _, _ = cp.Problem(cp.Minimize(marks @ w), constraints).get_problem_data("CLARABEL")
        if data["dims"].pnd:
            raise InputError("Its set has a power cone of over three rows. Give approx=True.")
        places = np.argsort(data["c"])[-w.size :]
        A = sparse.csr_array(data["A"])
        parts = (A.data, A.indices, A.indptr, data["b"], places, np.array(data["dims"].p3d))
        text = b"".join(part.tobytes() for part in parts) + repr(data["dims"]).encode()
        stated = ConicSet(hashlib.sha256(text).digest(), A, data["b"], data["dims"], places)
        return _balanced(stated)

    def dual(self, c: Any) -> Dual:
        """Return the dual of the greatest ``c'w``, for a convex cvxpy vector c."""
        import cvxpy as cp

        y = cp.Variable(len(self.b))
        prices, helpers = self.prices
        constraints = [c <= prices @ y, *self._in_cone(self.from_dual_cone @ y)]
        if helpers.shape[0]:
            constraints.append(helpers @ y == 0)
        return Dual(self.b @ y, constraints)

    @functools.cached_property
    def prices(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The rows of ``A'`` that belong to w, and those that belong to the helpers."""
        rows = self.A.T.tocsr()
        return rows[self.places], rows[np.delete(np.arange(rows.shape[0]), self.places)]

    @functools.cached_property
    def from_dual_cone(self) -> sparse.csr_array:
        """The map that takes the dual cone onto K, without the rows of the equalities.

        Only the exponential and the power cones are not their own duals.
        """
        cones = self.cones
        count = len(self.b)
        sources = np.arange(count)
        factors = np.ones(count)
        powers = np.array(cones.p3d)
        first_power = count - 3 * len(powers)
        x = first_power + 3 * np.arange(len(powers))
        factors[x], factors[x + 1] = 1 / powers, 1 / (1 - powers)
        x = first_power - 3 * np.arange(1, cones.exp + 1)
        sources[x], sources[x + 1] = x + 1, x
        factors[x], factors[x + 1], factors[x + 2] = -1, -1, math.e
        return sparse.csr_array((factors, (np.arange(count), sources)))[cones.zero :]

    def furthest(self, direction: np.ndarray) -> np.ndarray:
        """Return roughly the w that goes furthest in a direction."""
        cost = np.zeros(self.A.shape[1])
        cost[self.places] = -direction
        return np.array(self._solved(cost).x)[self.places]

    def _solved(self, cost: np.ndarray) -> Any:
        return by_clarabel({"c": cost, "A": self.A.tocsc(), "b": self.b, "dims": self.cones}, {})

    def _in_cone(self, y: Any) -> Iterator[Any]:
        """Yield the constraints that put y in K, without the rows of the equalities."""
        import cvxpy as cp

        cones = self.cones
        stop = 0

        def take(count: int, size: int) -> Any:
            """The next rows, as a column for each cone."""
            nonlocal stop
            stop += count * size
            return cp.reshape(y[stop - count * size : stop], (size, count), order="F")

        if cones.nonneg:
            yield take(cones.nonneg, 1) >= 0
        for size, alike in itertools.groupby(cones.soc):
            rows = take(len(list(alike)), size)
            yield cp.SOC(rows[0], rows[1:])
        for order in cones.psd:
            triangle = take(1, order * (order + 1) // 2)
            yield cp.reshape(symmetric(order) @ triangle, (order, order), order="F") >> 0
        if cones.exp:
            rows = take(cones.exp, 3)
            yield cp.ExpCone(rows[0], rows[1], rows[2])
        if cones.p3d:
            rows = take(len(cones.p3d), 3)
            yield cp.PowCone3D(rows[0], rows[1], rows[2], np.array(cones.p3d))


@functools.lru_cache(maxsize=128)  # most sets are the same at every date
def _balanced(stated: ConicSet) -> ConicSet:
    """Return the set, rescaled so that each cone's rows and each helper are near 1 in its middle.

    With nothing to minimise, an interior-point method ends near that middle. It first needs each
    cone in the units of w, which a set that is stated in powers of returns is far from.
    """
    rough = _mapped(stated, by_size(stated.cones, _largest(stated.A[:, stated.places], axis=1)))
    is_of_helpers = _largest(stated.A[:, stated.places], axis=1) == 0
    rough = _mapped(rough, linear_by_size(rough.cones, is_of_helpers * _largest(rough.A, axis=1)))
    balanced = _centred(rough)
    cones = stated.cones
    # Many small cones may lie below the solver's tolerance at first, and hide where the middle is.
    return _centred(balanced) if len(cones.soc) + cones.exp + len(cones.p3d) > 1 else balanced


def _centred(rough: ConicSet) -> ConicSet:
    middle = rough._solved(np.zeros(rough.A.shape[1]))
    if str(middle.status) in EMPTY:
        raise EmptySetError("Its set is empty.")
    slack = np.nan_to_num(middle.s, nan=1.0)
    # In a thin set, a sum over the scenarios nearly cancels. It is scaled by its terms instead.
    terms = abs(rough.A) @ np.abs(np.nan_to_num(middle.x)) / len(rough.places)
    linear = slice(rough.cones.zero, rough.cones.zero + rough.cones.nonneg)
    slack[linear] = np.maximum(slack[linear], terms[linear])
    return _mapped(rough, around(rough.cones, slack))


def _mapped(stated: ConicSet, rows: sparse.csr_array) -> ConicSet:
    """The set after a map of each cone onto itself, with each helper in a unit to match."""
    A = rows @ stated.A
    sizes = _largest(A, axis=0)
    sizes[stated.places] = 1
    return replace(stated, A=sparse.csr_array(A / np.where(sizes, sizes, 1)), b=rows @ stated.b)


def _largest(matrix: sparse.csr_array, axis: int) -> np.ndarray:
    return abs(matrix).max(axis=axis).toarray().ravel()
