"""Rules that choose the radius from the window alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from strategies.contract.registry import Registry
from strategies.errors import InputError
from strategies.parameters import Configured, parameter
from strategies.risk import mean_cvar

RULES: Registry[RadiusRule] = Registry("radius rule")

GRID = np.concatenate([[0], np.geomspace(0.02, 20, 11)])  # in multiples of `Window.scale`
MAHALANOBIS_MULTIPLE = 30


class Fit(NamedTuple):
    """A model's optimum at one radius. A benchmark's -1 is the last of the ``exposures``."""

    exposures: np.ndarray
    certificate: float
    failures: tuple[str, ...] = ()


# From some rows, some radii and whether to keep any support, to the optimum at each radius.
Fitter = Callable[[np.ndarray, np.ndarray, bool], list[Fit]]


@dataclass(eq=False, kw_only=True)
class Window:
    """All that a radius rule may see: the returns, and the model fitted to any of their rows.

    Attributes:
        returns: The scenarios, a row each. Read-only. A benchmark is their last column.
        eta: The weight on the mean loss in the model's mean-CVaR.
        alpha: The tail mass of the model's CVaR.
        scale: The natural size of a radius. For a Wasserstein ball it is the mean volatility over
            the square root of the number of rows, and the volatility is 1 under the Mahalanobis
            norm. For any other set it is the model's ``usual_radius``.
        slope: The factor by which a Wasserstein radius multiplies the dual norm of the weights.
            For a ball of order 1, that is the paper's ``a_1``.
        norm: The name of the ground norm. It is empty if the set is no Wasserstein ball.
        failures: What has gone wrong in choosing the radius so far.
    """

    returns: np.ndarray
    eta: float
    alpha: float
    scale: float
    slope: float
    norm: str = ""
    failures: list[str] = field(default_factory=list)
    _fitter: Fitter

    def __post_init__(self) -> None:
        self.returns = self.returns.view()
        self.returns.flags.writeable = False

    def fit(
        self, rows: ArrayLike, radii: ArrayLike, *, support: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit the model to some of the rows, at each of some radii.

        The Mahalanobis norm is estimated from those rows alone. The support is the window's, or
        with ``support=False`` there is none. Where a radius leaves the set empty, both are NaN.

        Args:
            rows: The positions of the rows of ``returns`` to fit to. A row may be repeated.
            radii: The radii to try.
            support: Whether to keep the window's support.

        Returns:
            The weights, with a column per radius, and the certificate at each radius.
        """
        found = self._fitter(np.asarray(rows), np.asarray(radii), support)
        self.failures.extend(failure for each in found for failure in each.failures)
        weights = np.column_stack([each.exposures for each in found])
        return weights, np.array([each.certificate for each in found])

    def score(self, portfolio_returns: np.ndarray) -> np.ndarray:
        """Return the realised mean-CVaR of each portfolio. Lower is better.

        Args:
            portfolio_returns: A row per date, and a column per portfolio.
        """
        return mean_cvar(-portfolio_returns, self.eta, self.alpha)


class Chosen(NamedTuple):
    """A radius, and what went wrong in choosing it."""

    epsilon: float
    failures: tuple[str, ...] = ()


def chosen_by(rule: RadiusRule, window: Window) -> Chosen:
    """Apply a rule, and check its answer."""
    epsilon = rule.choose(window)
    if not 0 <= epsilon < np.inf:
        raise InputError(f"The radius rule chose {epsilon}. It must return a number >= 0.")
    return Chosen(float(epsilon), tuple(f"in validation, {note}" for note in window.failures))


class RadiusRule(Configured):
    """Chooses the radius when ``epsilon="auto"``. A subclass sets ``name`` and defines `choose`.

    Attributes:
        name: The name that a subclass is registered under, for the option ``rule``.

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
        """Return the radius for one decision, which is a number of at least 0.

        Args:
            window: The scenarios, with the means to fit the model to any of their rows.
        """
        raise InputError(f"{type(self).__name__} must define choose(self, window).")


class ClosedForm(RadiusRule):
    """``factor * min(m / N, 1) * volatility / sqrt(N)``, for m assets and N returns.

    The sample errs by about ``volatility / sqrt(N)`` in each asset, and an optimiser exploits
    more of that error the more assets it has for each return. The Mahalanobis norm takes a
    larger multiple, since it pulls toward minimum variance where the others pull toward 1/N.

    For a set that is no Wasserstein ball, it is ``factor`` times the model's usual radius.
    """

    name = "closed_form"
    factor: float = parameter(1.0, "what the closed form is multiplied by", above=0)

    def choose(self, window: Window) -> float:
        if not window.norm:
            return self.factor * window.scale
        N, m = window.returns.shape
        multiple = MAHALANOBIS_MULTIPLE if window.norm == "mahalanobis" else 1
        return self.factor * multiple * window.scale * min(m / N, 1)


class Penalty(RadiusRule):
    """The radius at which the penalty is ``multiple`` times the portfolio's volatility.

    That is ``epsilon * a_1 = multiple`` under the Mahalanobis norm. Under the others, it is that
    many times the assets' mean volatility. It needs no validation. Other sets have no such
    penalty, and get their usual radius.
    """

    name = "penalty"
    multiple: float = parameter(6.0, "the penalty, as a multiple of the volatility", above=0)

    def choose(self, window: Window) -> float:
        if not window.norm:
            return window.scale
        return self.multiple * window.scale * math.sqrt(len(window.returns)) / window.slope


class KFold(RadiusRule):
    """The radius that does best on the pooled held-out returns of contiguous folds."""

    name = "kfold"
    folds: int = parameter(5, "number of blocks, each of which is held out in turn", at_least=2)

    def choose(self, window: Window) -> float:
        radii = window.scale * GRID
        return _best(window, radii, _cross_validated(window, radii, self.folds, support=True))


class Shrunk(RadiusRule):
    """Blocked cross-validation, shrunk halfway toward the closed form on a log scale.

    A window's tail holds only a dozen returns, so the validation curve is noisy. It is therefore
    drawn only within a factor of 16 of the closed form, and smoothed before its minimum is taken.
    The folds are fitted without the support, so every support gets the same radius, quickly.
    """

    name = "shrunk"
    folds: int = parameter(5, "number of blocks, each of which is held out in turn", at_least=2)

    def choose(self, window: Window) -> float:
        anchor = ClosedForm().choose(window)
        radii = anchor * 2.0 ** np.arange(-4, 5)
        scores = _cross_validated(window, radii, self.folds, support=False)
        smooth = np.convolve(np.pad(scores, 1, mode="edge"), [0.25, 0.5, 0.25], mode="valid")
        shrunk = math.sqrt(anchor * _best(window, radii, smooth))
        is_empty = np.isnan(scores)
        if is_empty[0]:  # then nothing is known to be safe below the first radius with a score
            return max(shrunk, float(radii[~is_empty].min(initial=radii[-1])))
        return shrunk


class Holdout(RadiusRule):
    """The radius that does best on the end of the window when fitted on the rest."""

    name = "holdout"
    share: float = parameter(0.2, "share of the window that is held out", above=0, at_most=0.9)

    def choose(self, window: Window) -> float:
        radii, N = window.scale * GRID, _rows(window)
        split = int(np.clip(round(N * (1 - self.share)), 1, N - 1))
        weights, _ = window.fit(np.arange(split), radii)
        return _best(window, radii, window.score(window.returns[split:] @ weights))


class Bootstrap(RadiusRule):
    """Esfahani and Kuhn's (2018) rule: the least radius whose certificate is reliable.

    That is, the certificate covers the cost of the rows left out of a resample in at least
    ``1 - beta`` of the resamples. If no radius on the grid does, the largest is taken, on the
    record.
    """

    name = "bootstrap"
    beta: float = parameter(
        0.1, "share of the resamples in which the certificate may fail", at_least=0, at_most=1
    )
    resamples: int = parameter(50, "number of resamples of the window", at_least=1)
    seed: int = parameter(0, "seed of the resampling", at_least=0)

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


def _best(window: Window, radii: np.ndarray, scores: np.ndarray) -> float:
    """The least radius with the least score. Scores within solver error of it are ties."""
    is_scored = ~np.isnan(scores)
    if not is_scored.any():
        window.failures.append("the set was empty at every radius, so the largest was used")
        return float(radii[-1])
    radii, scores = radii[is_scored], scores[is_scored]
    return float(radii[scores <= scores.min() + 1e-7 * np.abs(scores).max()].min())


def _rows(window: Window) -> int:
    if len(window.returns) < 2:
        raise InputError("A radius cannot be validated on one return. Give epsilon a number.")
    return len(window.returns)
