"""An objective of your own: the robust variance of Blanchet, Chen and Zhou (2022).

python -m backtest run --plugin examples/robust_variance.py --strategy robust_variance:delta=1e-4
"""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from strategies import Minimiser, Strategy, parameter


class RobustVariance(Minimiser):
    """The worst variance within a transport cost delta, where a move costs its squared length."""

    name = "robust_variance"
    delta: float = parameter(1e-5, "the square of the order-2 Wasserstein radius", at_least=0)

    def objective(self, weights: Any, returns: pd.DataFrame) -> Any:
        """The worst standard deviation, whose square is the worst variance."""
        deviations = (returns - returns.mean()).to_numpy() / np.sqrt(len(returns))
        return cp.norm(deviations @ weights) + np.sqrt(self.delta) * cp.norm(weights)

    def judged_against(self) -> dict[str, Strategy]:
        return {"its sample version": self.replace(delta=0, label="sample_variance")}
