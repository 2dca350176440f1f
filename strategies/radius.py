"""Rules that choose the radius from the window alone."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from strategies.errors import InputError
from strategies.norms import ground_norm
from strategies.parameters import Configured, parameter
from strategies.registry import Registry
from strategies.risk import mean_cvar
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem

RULES: Registry[RadiusRule] = Registry("radius rule")

GRID = np.concatenate([[0], np.geomspace(0.02, 20, 11)])  # in multiples of `Window.scale`


class Window:
    """All that a radius rule may see: the returns, and the model fitted to any of their rows.

    Attributes:
        returns: The window, a row per bar. Read-only.
        norm: The name of the ground norm.
        scale: The natural size of a radius: mean volatility over the square root of the number
            of rows. Under the Mahalanobis norm the volatility is 1.
    """

    def __init__(self, problem: Problem, norm: str) -> None:
        self._problem = problem
        self.returns = problem.returns.view()
        self.returns.flags.writeable = False
        self.norm = norm
        self.scale = problem.unit / problem.norm.length / math.sqrt(len(self.returns))
        self.failures: list[str] = []

    def fit(self, rows: ArrayLike, radii: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The weights (a column per radius) and certificates of the model on those rows."""
        samples = self.returns[np.asarray(rows)]
        solver = Solver(replace(self._problem, returns=samples, norm=ground_norm(self.norm, samples)))
        found = [solver.solve(radius) for radius in np.asarray(radii)]
        self.failures += [failure for each in found for failure in each.failures]
        return np.column_stack([f.weights for f in found]), np.array([f.objective for f in found])

    def score(self, portfolio_returns: np.ndarray) -> np.ndarray:
        """The realised mean-CVaR of each column. Lower is better."""
        return mean_cvar(-portfolio_returns, self._problem.eta, self._problem.alpha)


class RadiusRule(Configured):
    """Chooses the radius when ``epsilon="auto"``. A subclass sets ``name`` and defines `choose`."""

    name: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        RULES.add(cls)

    def choose(self, window: Window) -> float:
        raise InputError(f"{type(self).__name__} must define choose(self, window).")


class Shrunk(RadiusRule):
    name = "shrunk"
    folds: int = parameter(5, at_least=2)

    def choose(self, window: Window) -> float:
        return window.scale
