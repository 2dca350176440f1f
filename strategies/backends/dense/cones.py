"""The algebra of the cones, at a slack s and a multiplier z that are inside them.

Nesterov and Todd's scaling W takes both to one point: ``W z = s / W = scaled``. The product of two
vectors is that of the cone's Jordan algebra, whose identity is `centre`. A cone's `degree`
is its share of the duality gap.
"""

from __future__ import annotations

import math

import numpy as np

from strategies.errors import SolveError


class Orthant:
    """Every entry is at least zero. W is diagonal, and products are entry by entry."""

    def __init__(self, s: np.ndarray, z: np.ndarray) -> None:
        self.w = np.sqrt(s / z)
        self.scaled = np.sqrt(s * z)
        self.centre = np.ones(len(s))
        self.degree = len(s)

    @staticmethod
    def product(u: np.ndarray, other: np.ndarray) -> np.ndarray:
        return u * other

    def quotient(self, u: np.ndarray) -> np.ndarray:
        """The vector whose product with `scaled` is u."""
        return u / self.scaled

    def times(self, u: np.ndarray) -> np.ndarray:
        """``W u``."""
        return u * self.w

    def over(self, u: np.ndarray) -> np.ndarray:
        """The inverse of `times`."""
        return u / self.w

    def overshoot(self, step: np.ndarray) -> float:
        """One over the length at which this step from `scaled` leaves the cone, if it does."""
        return float(-(step / self.scaled).min(initial=0))


class Ball:
    """The first entry is at least the norm of the others.

    With J the matrix of `reflected`, the square of W is ``size**2 * (2 w w' - J)``.
    """

    def __init__(self, s: np.ndarray, z: np.ndarray) -> None:
        s_depth, z_depth = _depth(s), _depth(z)
        between = s / s_depth + reflected(z) / z_depth
        self.w = between / math.sqrt(2 + 2 * (s @ z) / (s_depth * z_depth))
        self.size = math.sqrt(s_depth / z_depth)
        self.scaled = self.times(z)
        self.centre = np.eye(1, len(s))[0]
        self.degree = 1
        self._depth = math.sqrt(s_depth * z_depth)  # of `scaled`

    @staticmethod
    def product(u: np.ndarray, other: np.ndarray) -> np.ndarray:
        product = u[0] * other + other[0] * u
        product[0] = u @ other
        return product

    def quotient(self, u: np.ndarray) -> np.ndarray:
        first = reflected(self.scaled) @ u / self._depth**2
        quotient = (u - first * self.scaled) / self.scaled[0]
        quotient[0] = first
        return quotient

    def times(self, u: np.ndarray) -> np.ndarray:
        return self.size * _rotated(u, self.w)

    def over(self, u: np.ndarray) -> np.ndarray:
        return _rotated(u, reflected(self.w)) / self.size

    def overshoot(self, step: np.ndarray) -> float:
        from_centre = _rotated(step, reflected(self.scaled) / self._depth)
        return -_margin(from_centre) / self._depth


def reflected(u: np.ndarray) -> np.ndarray:
    """``J u``: every row but the first changes sign."""
    image = -u
    image[0] = u[0]
    return image


def _margin(u: np.ndarray) -> float:
    return float(u[0] - math.sqrt(u[1:] @ u[1:]))


def _depth(u: np.ndarray) -> float:
    """``sqrt(u'Ju)``, which falls to zero at the surface of the ball."""
    margin = _margin(u)
    if not margin > 0:
        raise SolveError("rounding left the cone")
    return math.sqrt(margin * (2 * u[0] - margin))


def _rotated(u: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The hyperbolic rotation of u that takes the centre to w, which has a depth of 1."""
    along = w[1:] @ u[1:]
    image = u + (u[0] + along / (1 + w[0])) * w
    image[0] = w[0] * u[0] + along
    return image
