"""What happened after the decisions: to their certificates, and in the worst markets."""

from __future__ import annotations

import numpy as np
import pandas as pd

from backtest.result import Result
from backtest.statistics.metrics import drawdown
from strategies.risk import mean_cvar


def certificates(result: Result, label: str) -> pd.DataFrame:
    """By decision: its ``certificate``, and the mean-CVaR ``realised`` while its weights held.

    Empty for a strategy whose objective is not a mean-CVaR.
    """
    track, lag = result.tracks[label], result.settings.get("lag")
    promised = track.diagnostics["objective"]
    losses, dates = -track.returns.to_numpy(), track.returns.index
    # Runs that are compared may differ in their lag. Their periods then start at the decision.
    edges = dates.searchsorted(promised.index, side="right") + (lag if isinstance(lag, int) else 0)
    eta, alpha = result.objective_of(label)
    realised = [
        float(mean_cvar(period, eta, alpha)) if len(period) and track.is_mean_cvar else np.nan
        for period in np.split(losses, edges)[1:]
    ]
    return pd.DataFrame({"certificate": promised, "realised": realised}).dropna()


def episodes(market: pd.Series, most: int = 5) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last bar of each of the deepest falls from a peak, deepest first."""
    depth = drawdown(market)
    falls = depth[depth < 0].groupby((depth >= 0).cumsum())
    deepest = [falls.get_group(spell) for spell in falls.min().nsmallest(most).index]
    return [(fall.index[0], fall.idxmin()) for fall in deepest]
