"""Certificates, against what followed them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from strategies.risk import mean_cvar


def outcomes(
    promised: pd.Series, returns: pd.Series, lag: int, eta: float, alpha: float
) -> pd.DataFrame:
    """By decision: its ``certificate``, and the mean-CVaR ``realised`` while its weights held."""
    starts = returns.index.searchsorted(promised.index, side="right") + lag
    _before_first_trade, *periods = np.split(-returns.to_numpy(), starts)
    realised = [
        float(mean_cvar(losses, eta, alpha)) if len(losses) else np.nan for losses in periods
    ]
    return pd.DataFrame({"certificate": promised, "realised": realised}).dropna()


def summary(
    diagnostics: pd.DataFrame, periods: pd.DataFrame, returns: pd.Series, eta: float, alpha: float
) -> dict[str, float]:
    """A strategy's radii, certificates and solves, over the whole run."""
    return {
        "radius": diagnostics["epsilon"].dropna().median(),
        "support_bound": diagnostics["support_binds"].mean(),
        "certificate": periods["certificate"].mean(),
        "realised": float(mean_cvar(-returns.to_numpy(), eta, alpha)) if len(periods) else np.nan,
        "held": (periods["realised"] <= periods["certificate"]).mean(),
        "decisions": len(diagnostics),
        **setbacks(diagnostics),
    }


def setbacks(diagnostics: pd.DataFrame) -> dict[str, int]:
    """How many decisions needed a fallback, and how many failed."""
    status = diagnostics["status"]
    return {
        "fallbacks": int((status == "fallback").sum()),
        "failures": int((status == "failed").sum()),
    }
