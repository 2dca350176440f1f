"""One instance of the model, and its solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from strategies.ambiguity.norms import GroundNorm
from strategies.ambiguity.supports import ConicSupport, Support
from strategies.mandates.mandate import Mandate
from strategies.risk import loss_pieces, typical_size

NEGLIGIBLE = 1e-7  # of a sample's probability


@dataclass(frozen=True, eq=False)
class Problem:
    """One instance of the Wasserstein mean-CVaR model, with everything but its radius."""

    returns: np.ndarray
    eta: float
    alpha: float
    norm: GroundNorm
    support: Support | None
    mandate: Mandate

    @cached_property
    def unit(self) -> float:
        """The solvers see returns, radii and costs divided by this, so that all are near 1."""
        return typical_size(self.returns)

    @cached_property
    def conic(self) -> ConicSupport | None:
        """The support in the form that Theorem 1 takes."""
        return None if self.support is None else self.support.conic(self.returns.shape[1])

    @property
    def pieces(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """``(a_k, b_k)`` for the two pieces of the loss, ``-a_k x'r + b_k e``."""
        return loss_pieces(self.eta, self.alpha)

    @property
    def a_1(self) -> float:
        """The slope of the loss in the tail, which is its steepest."""
        (slope, _), _ = self.pieces
        return slope

    @property
    def a_2(self) -> float:
        """The slope of the loss outside the tail."""
        _, (slope, _) = self.pieces
        return slope


@dataclass(frozen=True, eq=False)
class Moves:
    """How the worst case moves probability onto one piece of the loss.

    The probability ``mass[j]`` leaves the sample ``source[j]`` and is shifted by ``shift[j]``.
    """

    source: np.ndarray
    mass: np.ndarray
    shift: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum, with the moves that make its worst-case distribution."""

    weights: np.ndarray
    objective: float
    method: str
    moves: tuple[Moves, ...]
    support_binds: bool = False
    failures: tuple[str, ...] = ()
