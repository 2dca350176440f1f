"""A new ambiguity set: no asset loses more than a multiple of its worst loss in the window.

python -m backtest run --plugin examples/loss_floor.py --strategy loss_floor:multiple=1.5
"""

import numpy as np
import pandas as pd

from strategies import Polytope, WassersteinCVaR, parameter


class LossFloor(WassersteinCVaR):
    """Wasserstein mean-CVaR with a floor under each asset's return."""

    name = "loss_floor"
    multiple: float = parameter(2.0, "the floor, in multiples of the worst loss", at_least=1)

    def support(self, returns: pd.DataFrame) -> Polytope:
        worst_loss = (-returns.min()).clip(lower=0)
        return Polytope(C=-np.eye(returns.shape[1]), d=self.multiple * worst_loss)
