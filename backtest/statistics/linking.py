"""The factors that link each bar's parts of a return over time, so that they add up exactly.

The method is GRAP's, whose totals are also those of Frongello's recursion. It takes no logarithm,
so it holds for a return of -100% too.
"""

from __future__ import annotations

import numpy as np


def growth_factors(returns: np.ndarray) -> np.ndarray:
    """Return the growth before each bar. The returns times these add up to the total return."""
    return np.cumprod(np.append(1, 1 + returns[:-1]))


def lead_factors(returns: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the factors by which the differences in return add up to the lead in value.

    GRAP's factor is the strategy's growth before a bar times the other's growth after it. That
    gives the difference of the total returns, and the lead is that over the other's whole growth.
    The other account must not be ruined.
    """
    return growth_factors(returns) / np.cumprod(1 + other)
