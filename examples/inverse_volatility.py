"""A rule that is no optimisation at all, and that looks at what it already holds.

python -m backtest run --plugin examples/inverse_volatility.py --strategy inverse_volatility
"""

import pandas as pd

from strategies import Strategy, parameter


class InverseVolatility(Strategy):
    """Weights in inverse proportion to volatility, approached part of the way each time."""

    name = "inverse_volatility"
    needs_held = True
    speed: float = parameter(1.0, "share of the way to the target per trade", above=0, at_most=1)

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> pd.Series:
        inverse = 1 / returns.std()
        target = inverse / inverse.sum()
        if held is None or not held.any():
            return target
        return held + self.speed * (target - held)
