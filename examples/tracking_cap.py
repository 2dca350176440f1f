"""A constraint of your own: the Wasserstein portfolio, kept close to a benchmark.

python -m backtest run --plugin examples/tracking_cap.py --strategy tracking_cap:cap=0.006 \
    --benchmark KO
"""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from strategies import Constrained, Context, InputError, WassersteinCVaR, parameter


class TrackingCap(Constrained, WassersteinCVaR):
    """Wasserstein mean-CVaR with a cap on the tracking error."""

    name = "tracking_cap"
    cap: float = parameter(0.005, "on the active return's standard deviation per bar", above=0)

    def constraints(self, weights: Any, returns: pd.DataFrame, context: Context) -> list[Any]:
        active = (returns - returns.mean()).to_numpy() @ weights
        if not self.relative:  # otherwise the benchmark is the last column already
            active -= self.benchmark_deviations(context)
        return [cp.norm(active) / np.sqrt(len(returns) - 1) / self.cap <= 1]

    def benchmark_deviations(self, context: Context) -> np.ndarray:
        """The benchmark's scenarios, less their mean."""
        if context.benchmark is None or context.benchmark.isna().any():
            raise InputError("it needs a --benchmark that covers every window.")
        scenarios = self.scenarios_for(context.benchmark.to_frame(), context).iloc[:, 0]
        return (scenarios - scenarios.mean()).to_numpy()
