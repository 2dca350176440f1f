"""The paper's three supports, and polytopes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from strategies.ambiguity.cones import Lorentz, NonNegative
from strategies.ambiguity.supports import ON_BOUNDARY, ConicSupport, Support
from strategies.contract.strategy import day
from strategies.errors import InputError


class Polytope(ConicSupport):
    """The support ``{r : C r <= d}``, bounded or not.

    Args:
        C: A matrix with a row per constraint and a column per asset.
        d: The bound of each constraint.
    """

    def __init__(self, C: ArrayLike, d: ArrayLike) -> None:
        C, d = np.asarray(C, dtype=float), np.asarray(d, dtype=float)
        if C.ndim != 2 or d.shape != C.shape[:1]:
            raise InputError(
                "Polytope needs C with a row per constraint and a column per asset, and d with "
                f"an entry per row. C has the shape {C.shape} and d has {d.shape}."
            )
        super().__init__(A=-C, c=d, cone=NonNegative(len(d)))


@dataclass(frozen=True, eq=False)
class NormBall(Support):
    """``{r : |z| <= size}`` in some norm, with ``z = (r - center) / scale``.

    ``center`` and ``scale`` are numbers, or have an entry per asset in the window's order.

    Attributes:
        order: The order of the norm: 1, 2 or infinity.
    """

    order: ClassVar[float]

    size: float
    center: Any = 0.0
    scale: Any = 1.0

    def __post_init__(self) -> None:
        name = type(self).__name__
        if not 0 <= self.size < math.inf:
            raise InputError(f"{name} of size {self.size} is empty or unbounded. Give a size > 0.")
        if not np.isfinite(self.center).all():
            raise InputError(f"The center of {name} holds NaN or infinity. Give finite numbers.")
        if not np.all(np.isfinite(self.scale) & np.greater(self.scale, 0)):
            flat = f" ({self.scale.idxmin()}'s is not)" if isinstance(self.scale, pd.Series) else ""
            raise InputError(f"The scale of {name} must be above 0{flat}. Use scale=1 if in doubt.")

    @classmethod
    def around(
        cls, returns: pd.DataFrame, margin: float = 1.5, center: Any = 0.0, scale: Any = 1.0
    ) -> Self:
        """Return a set that holds the window with room to spare.

        Args:
            returns: The window of returns, with a column per asset.
            margin: The set's size, as a multiple of the least size that would hold the window.
            center: The centre of the set: a number, or one for each asset in the window's order.
            scale: What each return is divided by: a number, or one for each asset in the window's
                order.
        """
        unit = cls(1.0, center, scale)
        return replace(unit, size=margin * unit.smallest_size(returns))

    def smallest_size(self, returns: pd.DataFrame) -> float:
        """Return the least size at which this set would hold the window.

        Args:
            returns: The window of returns, with a column per asset.
        """
        for name, values in (("center", self.center), ("scale", self.scale)):
            misnamed = isinstance(values, pd.Series) and not values.index.equals(returns.columns)
            if misnamed or np.shape(values) not in ((), returns.shape[1:]):
                raise InputError(
                    f"The {name} of {type(self).__name__} must be a number, or have an entry for "
                    f"each of the window's {returns.shape[1]} assets, in their order."
                )
        return float(self._sizes(returns.to_numpy(dtype=float)).max())

    def contains(self, points: np.ndarray) -> np.ndarray:
        return self._sizes(points) <= self.size + ON_BOUNDARY

    def check(self, returns: pd.DataFrame) -> None:
        needed = self.smallest_size(returns)
        if needed <= self.size + ON_BOUNDARY:
            return
        samples = returns.to_numpy(dtype=float)
        row = int(self._sizes(samples).argmax())
        asset = int(np.abs(self.standardised(samples[row])).argmax())
        step = 10.0 ** (math.floor(math.log10(needed)) - 5)
        raise InputError(
            f"The returns of {day(returns.index[row])} lie outside the "
            f"{type(self).__name__.lower()} of size {self.size:g}: {returns.columns[asset]} "
            f"returned {samples[row, asset]:.6g}. The smallest size that would do is "
            f"{math.ceil(needed / step) * step:.6g}; or use size=auto."
        )

    def standardised(self, points: np.ndarray) -> np.ndarray:
        """Return ``(r - center) / scale`` for each point r.

        Args:
            points: Returns, with a row per point and a column per asset.
        """
        return (points - np.asarray(self.center)) / np.asarray(self.scale)

    def _sizes(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.standardised(points), self.order, axis=1)

    def _affine(self, assets: int) -> tuple[sparse.dia_array, np.ndarray]:
        """Z and z0 such that ``z = Z r + z0``."""
        return sparse.diags_array(np.ones(assets) / np.asarray(self.scale)), self.standardised(
            np.zeros(assets)
        )


class Box(NormBall):
    """The support ``max |z_j| <= size``: the paper's Corollary 1, where the size is Lambda.

    Attributes:
        size: The greatest norm of z, where ``z = (r - center) / scale`` for a row of returns r.
        center: The centre of the set: a number, or one for each asset in the window's order.
        scale: What each return is divided by: a number, or one for each asset in the window's
            order.
    """

    order = math.inf

    def conic(self, assets: int) -> ConicSupport:
        Z, z0 = self._affine(assets)
        c = self.size + np.concatenate([z0, -z0])
        return ConicSupport(sparse.vstack([Z, -Z]), c, NonNegative(2 * assets))

    def floor(self, assets: int) -> np.ndarray:
        return np.zeros(assets) + np.asarray(self.center) - self.size * np.asarray(self.scale)

    def ceiling(self, assets: int) -> np.ndarray:
        return np.zeros(assets) + np.asarray(self.center) + self.size * np.asarray(self.scale)


class Budget(NormBall):
    """The support ``sum |z_j| <= size``: the paper's Corollary 2, where the size is Gamma.

    Attributes:
        size: The greatest norm of z, where ``z = (r - center) / scale`` for a row of returns r.
        center: The centre of the set: a number, or one for each asset in the window's order.
        scale: What each return is divided by: a number, or one for each asset in the window's
            order.
    """

    order = 1

    def conic(self, assets: int) -> ConicSupport:
        # The rows are u + z >= 0, u - z >= 0 and size - sum(u) >= 0.
        Z, z0 = self._affine(assets)
        u = sparse.eye_array(assets)
        return ConicSupport(
            A=sparse.vstack([Z, -Z, sparse.csr_array((1, assets))]),
            B=sparse.vstack([u, u, -np.ones((1, assets))]),
            c=np.concatenate([z0, -z0, [self.size]]),
            cone=NonNegative(2 * assets + 1),
        )


class Ellipsoid(NormBall):
    """The support ``sqrt(sum z_j ** 2) <= size``: the paper's Corollary 3, whose Omega is the size.

    Attributes:
        size: The greatest norm of z, where ``z = (r - center) / scale`` for a row of returns r.
        center: The centre of the set: a number, or one for each asset in the window's order.
        scale: What each return is divided by: a number, or one for each asset in the window's
            order.
    """

    order = 2

    def conic(self, assets: int) -> ConicSupport:
        Z, z0 = self._affine(assets)
        A = sparse.vstack([sparse.csr_array((1, assets)), Z])
        return ConicSupport(A, np.concatenate([[self.size], z0]), Lorentz(assets + 1))
