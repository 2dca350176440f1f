"""A constraint of your own: the Wasserstein portfolio, kept close to a benchmark.

python -m backtest run --plugin examples/tracking_cap.py --strategy tracking_cap:cap=0.006 \
    --benchmark KO
"""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from strategies import Constrained, WassersteinCVaR, parameter


class TrackingCap(Constrained, WassersteinCVaR):
    """Wasserstein mean-CVaR with a cap on the tracking error."""

    name = "tracking_cap"
    sees_benchmark = True  # as the last column of the scenarios, with a weight of -1
    cap: float = parameter(0.005, "on the active return's standard deviation per bar", above=0)

    def constraints(self, weights: Any, returns: pd.DataFrame) -> list[Any]:
        active = (returns - returns.mean()).to_numpy() @ weights
        return [cp.norm(active) / np.sqrt(len(returns) - 1) / self.cap <= 1]
