"""Rules that choose the radius from the window alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from strategies.ambiguity.norms import GroundNorm
from strategies.contract.registry import Registry
from strategies.errors import InputError
from strategies.parameters import Configured, parameter
from strategies.risk import mean_cvar
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem

RULES: Registry[RadiusRule] = Registry("radius rule")

GRID = np.concatenate([[0], np.geomspace(0.02, 20, 11)])  # in multiples of `Window.scale`
MAHALANOBIS_MULTIPLE = 30


class Window:
    """All that a radius rule may see: the returns, and the model fitted to any of their rows.

    Attributes:
        returns: The scenarios, a row each. Read-only. A benchmark is their last column.
        norm: The name of the ground norm.
        scale: The natural size of a radius: mean volatility over the square root of the number
            of rows. Under the Mahalanobis norm the volatility is 1.
        slope: The paper's ``a_1``, by which a radius multiplies the dual norm of the weights.
    """

    def __init__(
        self, problem: Problem, norm: str, norm_on: Callable[[np.ndarray], GroundNorm]
    ) -> None:
        self._problem, self._norm_on = problem, norm_on
        self.returns = problem.returns.view()
        self.returns.flags.writeable = False
        self.norm = norm
        self.scale = problem.unit / problem.norm.length / math.sqrt(len(self.returns))
        self.slope = problem.a_1
        self.failures: list[str] = []

    def fit(
        self, rows: ArrayLike, radii: ArrayLike, *, support: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights (a column per radius) and certificates of the model on those rows.

        The Mahalanobis norm is estimated from those rows alone. The support is the window's, or
        with ``support=False`` there is none.
        """
        rows = np.asarray(rows)
        problem = replace(self._problem, returns=self.returns[rows], norm=self._norm_on(rows))
        solver = Solver(problem if support else replace(problem, support=None), moves=False)
        found = [solver.solve(radius) for radius in np.asarray(radii)]
        self.failures += [failure for each in found for failure in each.failures]
        weights = problem.mandate.exposures(np.column_stack([f.weights for f in found]))
        return weights, np.array([f.objective for f in found])

    def score(self, portfolio_returns: np.ndarray) -> np.ndarray:
        """The realised mean-CVaR of each column. Lower is better."""
        return mean_cvar(-portfolio_returns, self._problem.eta, self._problem.alpha)


class RadiusRule(Configured):
    """Chooses the radius when ``epsilon="auto"``. A subclass sets ``name`` and defines `choose`.

    >>> import strategies
    >>> class Fifth(RadiusRule):
    ...     name = "fifth"
    ...
    ...     def choose(self, window):
    ...         return window.scale / 5
    >>> strategies.check_strategy(strategies.create("wdro", rule="fifth"))
    """

    name: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        RULES.add(cls)

    def choose(self, window: Window) -> float:
        raise InputError(f"{type(self).__name__} must define choose(self, window).")


class ClosedForm(RadiusRule):
    """``factor * min(m / N, 1) * volatility / sqrt(N)``, for m assets and N returns.

    The sample errs by about ``volatility / sqrt(N)`` in each asset, and an optimiser exploits
    more of that error the more assets it has for each return. The Mahalanobis norm takes a
    larger multiple, since it pulls toward minimum variance where the others pull toward 1/N.
    """

    name = "closed_form"
    factor: float = parameter(1.0, above=0)

    def choose(self, window: Window) -> float:
        N, m = window.returns.shape
        multiple = MAHALANOBIS_MULTIPLE if window.norm == "mahalanobis" else 1
        return self.factor * multiple * window.scale * min(m / N, 1)


class Penalty(RadiusRule):
    """The radius at which the penalty is ``multiple`` times the portfolio's volatility.

    That is ``epsilon * a_1 = multiple`` under the Mahalanobis norm. Under the others, it is that
    many times the assets' mean volatility. It needs no validation.
    """

    name = "penalty"
    multiple: float = parameter(6.0, above=0)

    def choose(self, window: Window) -> float:
        return self.multiple * window.scale * math.sqrt(len(window.returns)) / window.slope


class KFold(RadiusRule):
    """The radius that does best on the pooled held-out returns of contiguous folds."""

    name = "kfold"
    folds: int = parameter(5, at_least=2)

    def choose(self, window: Window) -> float:
        radii = window.scale * GRID
        return _best(radii, _cross_validated(window, radii, self.folds, support=True))


class Shrunk(RadiusRule):
    """Blocked cross-validation, shrunk halfway toward the closed form on a log scale.

    A window's tail holds only a dozen returns, so the validation curve is noisy. It is therefore
    drawn only within a factor of 16 of the closed form, and smoothed before its minimum is taken.
    The folds are fitted without the support, so every support gets the same radius, quickly.
    """

    name = "shrunk"
    folds: int = parameter(5, at_least=2)

    def choose(self, window: Window) -> float:
        anchor = ClosedForm().choose(window)
        radii = anchor * 2.0 ** np.arange(-4, 5)
        scores = _cross_validated(window, radii, self.folds, support=False)
        smooth = np.convolve(np.pad(scores, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
        return math.sqrt(anchor * _best(radii, smooth))


class Holdout(RadiusRule):
    """The radius that does best on the end of the window when fitted on the rest."""

    name = "holdout"
    share: float = parameter(0.2, "of the window, held out", above=0, at_most=0.9)

    def choose(self, window: Window) -> float:
        radii, N = window.scale * GRID, _rows(window)
        split = int(np.clip(round(N * (1 - self.share)), 1, N - 1))
        weights, _ = window.fit(np.arange(split), radii)
        return _best(radii, window.score(window.returns[split:] @ weights))


class Bootstrap(RadiusRule):
    """Esfahani and Kuhn's (2018) rule: the least radius whose certificate is reliable.

    That is, the certificate covers the cost of the rows left out of a resample in at least
    ``1 - beta`` of the resamples. If no radius on the grid does, the largest is taken, on the
    record.
    """

    name = "bootstrap"
    beta: float = parameter(0.1, at_least=0, at_most=1)
    resamples: int = parameter(50, at_least=1)
    seed: int = parameter(0, at_least=0)

    def choose(self, window: Window) -> float:
        radii, N = window.scale * GRID, _rows(window)
        random = np.random.default_rng(self.seed)
        covered: list[np.ndarray] = []
        while len(covered) < self.resamples:
            rows = random.integers(N, size=N)
            if len(left_out := np.delete(window.returns, rows, axis=0)):
                weights, certificates = window.fit(rows, radii)
                covered.append(certificates >= window.score(left_out @ weights))
        reliable = radii[np.mean(covered, axis=0) >= 1 - self.beta - 1e-12]
        if not len(reliable):
            window.failures.append("no radius on the grid was reliable, so the largest was used")
        return float(reliable.min(initial=radii[-1]))


def _cross_validated(window: Window, radii: np.ndarray, folds: int, support: bool) -> np.ndarray:
    rows = np.arange(_rows(window))
    held_out = [
        window.returns[fold] @ window.fit(np.delete(rows, fold), radii, support=support)[0]
        for fold in np.array_split(rows, min(folds, len(rows)))
    ]
    return window.score(np.vstack(held_out))


def _best(radii: np.ndarray, scores: np.ndarray) -> float:
    """The least radius with the least score. Scores within solver error of it are ties."""
    return float(radii[scores <= scores.min() + 1e-7 * np.abs(scores).max()].min())


def _rows(window: Window) -> int:
    if len(window.returns) < 2:
        raise InputError("A radius cannot be validated on one return. Give epsilon a number.")
    return len(window.returns)
