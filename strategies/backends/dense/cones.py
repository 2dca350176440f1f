"""The Nesterov-Todd scaling and the Jordan algebra of each cone.

For a slack s and a multiplier z inside a cone, the scaling is the symmetric matrix W that takes
both to one point: ``W z = W^-1 s = scaled``, which is usually written lambda. `product` is the
Jordan product, and `identity` is its identity element. On the central path, a cone's share of the
duality gap is in proportion to its `degree`.
"""

from __future__ import annotations

import math

import numpy as np

from strategies.errors import SolveError


class Orthant:
    """The non-negative orthant, scaled at s and z. W is diagonal, and products are by entry."""

    def __init__(self, s: np.ndarray, z: np.ndarray) -> None:
        self.w = np.sqrt(s / z)
        self.scaled = np.sqrt(s * z)
        self.identity = np.ones(len(s))
        self.degree = len(s)

    @staticmethod
    def product(u: np.ndarray, other: np.ndarray) -> np.ndarray:
        return u * other

    def quotient(self, u: np.ndarray) -> np.ndarray:
        """Return the vector whose Jordan product with `scaled` is u."""
        return u / self.scaled

    def scale(self, u: np.ndarray) -> np.ndarray:
        """Return ``W u``."""
        return u * self.w

    def unscale(self, u: np.ndarray) -> np.ndarray:
        """Return ``W^-1 u``."""
        return u / self.w

    def inverse_step(self, step: np.ndarray) -> float:
        """Return 1 / t for the t at which ``scaled + t * step`` leaves the cone, or else 0."""
        return float(-(step / self.scaled).min(initial=0))


class SecondOrderCone:
    """The cone ``u[0] >= |u[1:]|``, scaled at s and z.

    With ``J = diag(1, -1, ..., -1)``, its scaling has ``W^2 = beta^2 (2 w w' - J)``.
    """

    def __init__(self, s: np.ndarray, z: np.ndarray) -> None:
        s_norm, z_norm = _hyperbolic_norm(s), _hyperbolic_norm(z)
        unnormalised = s / s_norm + reflect(z) / z_norm
        self.w = unnormalised / math.sqrt(2 + 2 * (s @ z) / (s_norm * z_norm))
        self.beta = math.sqrt(s_norm / z_norm)
        self.scaled = self.scale(z)
        self.identity = np.eye(1, len(s))[0]
        self.degree = 1
        self._scaled_norm = math.sqrt(s_norm * z_norm)  # the hyperbolic norm of `scaled`

    @staticmethod
    def product(u: np.ndarray, other: np.ndarray) -> np.ndarray:
        product = u[0] * other + other[0] * u
        product[0] = u @ other
        return product

    def quotient(self, u: np.ndarray) -> np.ndarray:
        first = reflect(self.scaled) @ u / self._scaled_norm**2
        quotient = (u - first * self.scaled) / self.scaled[0]
        quotient[0] = first
        return quotient

    def scale(self, u: np.ndarray) -> np.ndarray:
        return self.beta * _hyperbolic_rotation(u, self.w)

    def unscale(self, u: np.ndarray) -> np.ndarray:
        return _hyperbolic_rotation(u, reflect(self.w)) / self.beta

    def inverse_step(self, step: np.ndarray) -> float:
        from_identity = _hyperbolic_rotation(step, reflect(self.scaled) / self._scaled_norm)
        return -_margin(from_identity) / self._scaled_norm


def reflect(u: np.ndarray) -> np.ndarray:
    """Return ``J u``, in which every row but the first changes sign."""
    image = -u
    image[0] = u[0]
    return image


def _margin(u: np.ndarray) -> float:
    return float(u[0] - math.sqrt(u[1:] @ u[1:]))


def _hyperbolic_norm(u: np.ndarray) -> float:
    """Return ``sqrt(u'Ju)``, which falls to zero at the boundary of the second-order cone."""
    margin = _margin(u)
    if not margin > 0:
        raise SolveError("rounding left the cone")
    return math.sqrt(margin * (2 * u[0] - margin))


def _hyperbolic_rotation(u: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Apply to u the hyperbolic rotation that takes the identity to w, where ``w'Jw = 1``."""
    along = w[1:] @ u[1:]
    image = u + (u[0] + along / (1 + w[0])) * w
    image[0] = w[0] * u[0] + along
    return image
