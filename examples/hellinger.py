"""A new ambiguity set: the reweightings of the scenarios within a squared Hellinger distance.

python -m backtest run --plugin examples/hellinger.py --strategy hellinger --strategy wdro
"""

from typing import Any

import cvxpy as cp
import pandas as pd

from strategies import Reweighting


class Hellinger(Reweighting):
    """Mean-CVaR over a Hellinger ball."""

    name = "hellinger"

    def ambiguity(self, p: Any, returns: pd.DataFrame, epsilon: float) -> list[Any]:
        return [2 - 2 * cp.sum(cp.sqrt(p / len(returns))) <= epsilon]
