"""Backtests of one-bar risk forecasts."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from strategies.risk import cvar

CHECKS = [
    "alpha",
    "bars",
    "breaches",
    "breach_rate",
    "ratio",
    "breach_ratio",
    "kupiec_p",
    "christoffersen_p",
]


def against_losses(forecasts: pd.DataFrame, returns: pd.Series, lag: int) -> pd.DataFrame:
    """By bar: the ``var`` and ``cvar`` that stood, the ``loss``, and whether it was a ``breach``.

    A forecast stands from the bar after its trade. Bars with nothing at risk are left out.
    """
    starts = returns.index.searchsorted(forecasts.index, side="right") + lag
    latest = starts.searchsorted(np.arange(len(returns)), side="right") - 1
    table = forecasts.iloc[latest[latest >= 0]].set_axis(returns.index[latest >= 0])
    table = table.assign(loss=-returns[latest >= 0])
    return table.assign(breach=table["loss"] > table["var"])[table["cvar"] > 1e-9]


def checks(table: pd.DataFrame, alpha: float) -> dict[str, float]:
    """``ratio`` is the CVaR of loss over forecast; ``breach_ratio`` looks only at the breaches."""
    breaches, beyond = table["breach"].to_numpy(), table[table["breach"]]
    counts = alpha, len(breaches), int(breaches.sum()), breaches.mean()
    ratio = float(cvar((table["loss"] / table["cvar"]).to_numpy(), alpha))
    ratios = ratio, beyond["loss"].mean() / beyond["cvar"].mean()
    tests = kupiec(breaches, alpha), christoffersen(breaches)
    return dict(zip(CHECKS, (*counts, *ratios, *tests), strict=True))


def kupiec(breaches: np.ndarray, alpha: float) -> float:
    """The p-value of Kupiec's (1995) test that a breach has the probability ``alpha``."""
    if alpha >= 1:
        return math.nan
    hits = int(breaches.sum())
    promised = hits * math.log(alpha) + (len(breaches) - hits) * math.log(1 - alpha)
    return _p_value(_best_fit(breaches) - promised)


def christoffersen(breaches: np.ndarray) -> float:
    """The p-value of Christoffersen's (1998) test that a breach does not depend on the last bar."""
    before, after = breaches[:-1], breaches[1:]
    if not before.any():
        return math.nan
    return _p_value(_best_fit(after[before]) + _best_fit(after[~before]) - _best_fit(after))


def _best_fit(breaches: np.ndarray) -> float:
    """The log-likelihood at their own frequency."""
    counts = int(breaches.sum()), int((~breaches).sum())
    return sum(count * math.log(count / len(breaches)) for count in counts if count)


def _p_value(log_ratio: float) -> float:
    """Twice the log of a likelihood ratio is chi-squared, here with one degree of freedom."""
    return math.erfc(math.sqrt(max(log_ratio, 0)))
