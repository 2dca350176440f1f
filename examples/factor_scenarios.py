"""A new centre for the ball: a one-factor model, whose own shocks are shuffled.

python -m backtest run --plugin examples/factor_scenarios.py --strategy wdro_box --scenarios factor
"""

import numpy as np
import pandas as pd

from strategies import ScenarioModel, parameter


class OneFactor(ScenarioModel):
    """Each bar's market return, with residuals that are drawn for each asset on its own."""

    name = "factor"
    copies: int = parameter(2, "scenarios for each bar of the window", at_least=1)
    seed: int = 0

    def generate(self, returns: pd.DataFrame) -> pd.DataFrame:
        factors = np.column_stack([np.ones(len(returns)), returns.mean(axis="columns")])
        explained = factors @ np.linalg.lstsq(factors, returns)[0]
        residuals = np.tile(returns.to_numpy() - explained, (self.copies, 1))
        shuffled = np.random.default_rng(self.seed).permuted(residuals, axis=0)
        return pd.DataFrame(
            np.tile(explained, (self.copies, 1)) + shuffled, columns=returns.columns
        )
