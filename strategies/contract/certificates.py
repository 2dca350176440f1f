"""What must be true of a mean-CVaR certificate, whatever the ambiguity set is."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Strategy, Terms, samples_of
from strategies.errors import StrategyError
from strategies.risk import mean_cvar, typical_size

TOLERANCE = 1e-4  # of the returns' volatility
ROUNDING = 1e-10  # of a certificate
GROWTH = 4  # from one radius that is tried to the next
NEAR_ZERO = 1e-4  # of the strategy's own radius
MOST_LEFT = 0.2  # of the gap to SAA, at that radius
UNLESS_STATED = "If its set need not hold the scenarios, set holds_scenarios = False."
BELOW_SAMPLE = (
    "its certificate is below the mean-CVaR of its own scenarios at the same weights, so it is not "
    f"the worst case of a set that holds them. Check the signs in its model. {UNLESS_STATED}"
)

Allocate = Callable[[Strategy, pd.DataFrame], Allocation]


def is_below_sample(
    certificate: float | None, samples: np.ndarray, exposures: np.ndarray, terms: Terms
) -> bool:
    """Whether a certificate is lower than the scenarios' own mean-CVaR at these weights."""
    if certificate is None or terms.eta is None or terms.alpha is None:
        return False
    own = mean_cvar(-samples @ exposures, terms.eta, terms.alpha)
    if certificate >= own - ROUNDING * abs(own):
        return False
    return bool(certificate < own - TOLERANCE * typical_size(samples))


def broken_facts(
    strategy: Strategy, returns: pd.DataFrame, context: Context, allocate: Allocate
) -> list[str]:
    """Return a sentence for each fact that the strategy's certificates break.

    A wrong sign on the mean hides where the mean is near zero, so the window is also tried with a
    strong drift each way. A window or a radius that the strategy refuses is passed over.
    """
    if strategy.judged_by().objective != "mean_cvar":
        return []
    if getattr(strategy, "frontier_share", None):  # whose floor moves with the radius
        strategy = strategy.replace(frontier_share=None)
    if strategy._checks_raise:  # a radius of 0 would be solved as SAA, and show nothing
        model: Any = strategy
        if model.epsilon in ("auto", 0):
            scenarios = model.scenarios_for(returns, context)
            strategy = model.replace(epsilon=model.usual_radius(scenarios))
    drift = typical_size(samples_of(returns))
    broken: list[str] = []
    for window in (returns, returns + drift, returns - drift):
        with contextlib.suppress(StrategyError):
            for sentence in _broken_on(strategy, window, context, allocate):
                broken.append(sentence)  # one at a time, so that a later refusal loses none
    return list(dict.fromkeys(broken))


def _broken_on(
    strategy: Strategy, window: pd.DataFrame, context: Context, allocate: Allocate
) -> Iterator[str]:
    found = allocate(strategy, window)
    if found.objective is None:
        return
    scenarios = strategy.scenarios_for(window, context)
    exposures = found.weights.reindex(scenarios.columns, fill_value=-1.0).to_numpy()
    holds_scenarios = getattr(strategy, "holds_scenarios", False)
    if holds_scenarios and is_below_sample(
        found.objective, samples_of(scenarios), exposures, strategy.judged_by()
    ):
        yield BELOW_SAMPLE
    epsilon = getattr(strategy, "epsilon", None) if "epsilon" in strategy.parameters else None
    radius = found.epsilon if epsilon == "auto" else epsilon
    if not isinstance(radius, float) or not radius or found.bound is not None:
        return  # it has no radius, or a search chose its assets
    if found.epsilon is None and strategy._checks_raise:
        return  # its set ignores the radius
    tolerance = TOLERANCE * typical_size(samples_of(scenarios))

    def certificate(model: Strategy) -> float:
        value = allocate(model, window).objective
        return np.nan if value is None else value

    for factor in (1 / GROWTH, GROWTH):
        with contextlib.suppress(StrategyError):
            change = certificate(strategy.replace(epsilon=factor * radius)) - found.objective
            if np.sign(factor - 1) * change < -tolerance:
                yield (
                    "its certificate falls as epsilon grows, though a larger set can only have a "
                    "worse case. Check the sign of the term that has epsilon."
                )
    twin = strategy.twin()
    if holds_scenarios and twin is not None:
        saa = certificate(twin)
        left = certificate(strategy.replace(epsilon=NEAR_ZERO * radius)) - saa
        if abs(left) > MOST_LEFT * abs(found.objective - saa) + tolerance:
            yield (
                "its certificate does not tend to SAA's as epsilon tends to 0, so some term "
                f"without epsilon may be wrong. {UNLESS_STATED}"
            )
