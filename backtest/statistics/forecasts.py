"""Backtests of one-bar risk forecasts."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from strategies.risk import cvar

RISKLESS = 1e-12  # of the account
CHECKS = [
    "alpha",
    "bars",
    "breaches",
    "breach_rate",
    "ratio",
    "breach_ratio",
    "kupiec_p",
    "christoffersen_p",
    "fz0",
]


def standing(forecasts: pd.DataFrame, dates: pd.Index, lag: int) -> pd.DataFrame:
    """By bar, the decision's forecast that stood. One stands from the bar after its trade."""
    starts = dates.searchsorted(forecasts.index, side="right") + lag
    latest = starts.searchsorted(np.arange(len(dates)), side="right") - 1
    has_forecast = latest >= 0
    return forecasts.iloc[latest[has_forecast]].set_axis(dates[has_forecast])


def against_losses(by_bar: pd.DataFrame, returns: pd.Series) -> pd.DataFrame:
    """Each bar's ``var`` and ``cvar``, its ``loss``, and whether that was a ``breach``.

    Bars with nothing at risk are left out. Their VaR and CVaR are both just the interest on cash.
    """
    table = by_bar.assign(loss=-returns.reindex(by_bar.index))
    table["breach"] = table["loss"] > table["var"]
    return table[(table["cvar"] - table["var"]).abs() > RISKLESS]


def fz0(table: pd.DataFrame, alpha: float) -> float:
    """Patton, Ziegel and Chen's (2019) loss, which the true VaR and CVaR make least."""
    beyond = (table["loss"] - table["var"]).clip(lower=0)
    cvars = table["cvar"]
    return float((beyond / (alpha * cvars) + table["var"] / cvars + np.log(cvars) - 1).mean())


def checks(table: pd.DataFrame, alpha: float) -> dict[str, float]:
    """The figures named in `CHECKS`, for a table from `against_losses`.

    ``ratio`` is the CVaR of loss over forecast; ``breach_ratio`` looks only at the breaches.
    Those two and ``fz0`` leave out any bar on which interest makes the forecast CVaR a gain.
    """
    breaches = table["breach"].to_numpy()
    table = table[table["cvar"] > RISKLESS]
    breached = table[table["breach"]]
    loss_over_forecast = (table["loss"] / table["cvar"]).to_numpy()
    return {
        "alpha": alpha,
        "bars": len(breaches),
        "breaches": int(breaches.sum()),
        "breach_rate": breaches.mean(),
        "ratio": float(cvar(loss_over_forecast, alpha)) if len(table) else math.nan,
        "breach_ratio": breached["loss"].mean() / breached["cvar"].mean(),
        "kupiec_p": kupiec(breaches, alpha),
        "christoffersen_p": christoffersen(breaches),
        "fz0": fz0(table, alpha),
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
    """Return the log-likelihood of the breaches at their own frequency."""
    hits = int(breaches.sum())
    misses = len(breaches) - hits
    return sum(count * math.log(count / len(breaches)) for count in (hits, misses) if count)


def _p_value(log_ratio: float) -> float:
    """Return the p-value of a likelihood-ratio test, given the log of the ratio.

    Twice that log is chi-squared, here with one degree of freedom.
    """
    return math.erfc(math.sqrt(max(log_ratio, 0)))
