"""What trading and selling short cost. The optimiser, the backtest and the orders all ask here."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Costs:
    """Rates by asset. Amounts may be in money or in weights, and the costs are in the same unit.

    Attributes:
        trading: The cost of a purchase or a sale, as a share of its value.
        borrowing: The cost of being short for one period, as a share of the position's value.
            The period is a year, unless these costs came from `per_bar`.
    """

    assets: pd.Index
    trading: np.ndarray
    borrowing: np.ndarray

    @classmethod
    def free(cls, assets: pd.Index) -> Costs:
        return cls(assets, np.zeros(len(assets)), np.zeros(len(assets)))

    def of_trades(self, amounts: np.ndarray) -> np.ndarray:
        """What it costs to buy, or if negative to sell, this much of each asset."""
        return self.trading * np.abs(amounts)

    def of_shorts(self, positions: np.ndarray) -> np.ndarray:
        """What it costs to hold these positions for one period. A long one costs nothing."""
        return self.borrowing * np.maximum(-positions, 0)

    def per_bar(self, holding_period: float, periods_per_year: float) -> Costs:
        """As an objective per bar counts them: a trade is spread over the bars until the next."""
        return replace(
            self,
            trading=self.trading / holding_period,
            borrowing=self.borrowing / periods_per_year,
        )

    def among(self, assets: pd.Index) -> Costs:
        """The costs of these assets, in their order. One that is not known here is free."""
        places = self.assets.get_indexer(assets)
        known = places >= 0
        trading = np.where(known, self.trading[places], 0)
        borrowing = np.where(known, self.borrowing[places], 0)
        return Costs(assets, trading, borrowing)
