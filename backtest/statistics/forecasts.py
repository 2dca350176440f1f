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
    has_forecast = latest >= 0
    losses = -returns[has_forecast]
    table = forecasts.iloc[latest[has_forecast]].set_axis(losses.index)
    table["loss"] = losses
    table["breach"] = table["loss"] > table["var"]
    at_risk = table["cvar"] > 1e-9
    return table[at_risk]


def checks(table: pd.DataFrame, alpha: float) -> dict[str, float]:
    """The figures named in `CHECKS`, for a table from `against_losses`.

    ``ratio`` is the CVaR of loss over forecast; ``breach_ratio`` looks only at the breaches.
    """
    breaches = table["breach"].to_numpy()
    breached = table[breaches]
    loss_over_forecast = (table["loss"] / table["cvar"]).to_numpy()
    return {
        "alpha": alpha,
        "bars": len(breaches),
        "breaches": int(breaches.sum()),
        "breach_rate": breaches.mean(),
        "ratio": float(cvar(loss_over_forecast, alpha)),
        "breach_ratio": breached["loss"].mean() / breached["cvar"].mean(),
        "kupiec_p": kupiec(breaches, alpha),
        "christoffersen_p": christoffersen(breaches),
    }


def kupiec(breaches: np.ndarray, alpha: float) -> float:
    """The p-value of Kupiec's (1995) test that a breach has the probability ``alpha``."""
    if alpha >= 1:
        return math.nan
    hits = int(breaches.sum())
    misses = len(breaches) - hits
    promised = hits * math.log(alpha) + misses * math.log(1 - alpha)
    return _p_value(_best_fit(breaches) - promised)


def christoffersen(breaches: np.ndarray) -> float:
    """The p-value of Christoffersen's (1998) test that a breach does not depend on the last bar."""
    before, after = breaches[:-1], breaches[1:]
    if not before.any():
        return math.nan
    dependent = _best_fit(after[before]) + _best_fit(after[~before])
    independent = _best_fit(after)
    return _p_value(dependent - independent)


def _best_fit(breaches: np.ndarray) -> float:
    """The log-likelihood at their own frequency."""
    hits = int(breaches.sum())
    misses = len(breaches) - hits
    return sum(count * math.log(count / len(breaches)) for count in (hits, misses) if count)


def _p_value(log_ratio: float) -> float:
    """Twice the log of a likelihood ratio is chi-squared, here with one degree of freedom."""
    return math.erfc(math.sqrt(max(log_ratio, 0)))
