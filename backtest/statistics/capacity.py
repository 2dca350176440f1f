"""How large an account a strategy can run before its own trading spoils it."""

from __future__ import annotations

import numpy as np
import pandas as pd

LOST_GROWTH = 0.01  # a year
KEPT_SHARPE = 0.5


def capacity(points: pd.DataFrame) -> dict[str, float]:
    """Two limits on the capital, from the ``capital``, ``cagr`` and ``sharpe`` of some backtests.

    ``capacity`` is where the CAGR is one point below that at the smallest capital, and
    ``half_sharpe`` is where the Sharpe ratio has halved. Each is infinite if no backtest got there.
    """
    points = points.sort_values("capital")
    smallest = points.iloc[0]
    capitals = points["capital"].to_numpy(dtype=float)
    half_sharpe = np.nan
    if smallest["sharpe"] > 0:
        sharpes = points["sharpe"].to_numpy(dtype=float)
        half_sharpe = _crossing(capitals, sharpes, KEPT_SHARPE * smallest["sharpe"])
    growth = points["cagr"].to_numpy(dtype=float)
    return {
        "smallest": capitals[0],
        "largest": capitals[-1],
        "cagr": smallest["cagr"],
        "sharpe": smallest["sharpe"],
        "capacity": _crossing(capitals, growth, smallest["cagr"] - LOST_GROWTH),
        "half_sharpe": half_sharpe,
    }


def _crossing(capitals: np.ndarray, figures: np.ndarray, level: float) -> float:
    """Where the figures first fall to a level. Impact is linear in the root of the capital."""
    below = np.flatnonzero(figures <= level)
    if not len(below):
        return np.inf
    around = [below[0], below[0] - 1]
    return float(np.interp(level, figures[around], np.sqrt(capitals[around])) ** 2)
