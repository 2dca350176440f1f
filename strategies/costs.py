"""What trading and selling short cost. The optimiser, the backtest and the orders all ask here."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

MOST_IMPACT = 0.5  # of a trade's value, which the formula alone would let it exceed


@dataclass(frozen=True, eq=False)
class Costs:
    """What trades and shorts cost, by asset. A cost is in the unit of its amount: money or weight.

    Attributes:
        assets: The assets' names, in the order of the arrays.
        trading: The cost of a purchase or a sale, as a share of its value.
        borrowing: The cost of being short for one period, as a share of the position's value.
            The period is a year, unless these costs came from `per_bar`.
        impact: The k in a further cost of ``k * |amount| ** 1.5``, or None if there is none.
            It holds for one unit of the amounts, and `in_units_of` changes that.
    """

    assets: pd.Index
    trading: np.ndarray
    borrowing: np.ndarray
    impact: np.ndarray | None = None

    @classmethod
    def free(cls, assets: pd.Index) -> Costs:
        """Return costs that are all zero.

        Args:
            assets: The assets' names.
        """
        return cls(assets, np.zeros(len(assets)), np.zeros(len(assets)))

    def of_trades(self, amounts: np.ndarray) -> np.ndarray:
        """Return what it costs to trade each asset.

        Args:
            amounts: How much of each asset is bought, or if negative sold.
        """
        return self.rates(amounts) * np.abs(amounts)

    def rates(self, amounts: np.ndarray) -> np.ndarray:
        """Return the cost of trading each asset, as a share of the amount traded.

        Args:
            amounts: How much of each asset is bought, or if negative sold.
        """
        if self.impact is None:
            return self.trading
        return self.trading + np.minimum(self.impact * np.sqrt(np.abs(amounts)), MOST_IMPACT)

    def of_shorts(self, positions: np.ndarray) -> np.ndarray:
        """Return what it costs to hold each position for one period. A long one costs nothing.

        Args:
            positions: How much of each asset is held. A short position is negative.
        """
        return self.borrowing * np.maximum(-positions, 0)

    def per_bar(self, holding_period: float, periods_per_year: float) -> Costs:
        """Return the costs per bar, with a trade spread over the bars until the next.

        Args:
            holding_period: The number of bars from one trade to the next.
            periods_per_year: The number of bars in a year.
        """
        return replace(
            self,
            trading=self.trading / holding_period,
            borrowing=self.borrowing / periods_per_year,
            impact=None if self.impact is None else self.impact / holding_period,
        )

    def in_units_of(self, money: float) -> Costs:
        """Return the costs for an account's weights, from these costs for amounts of money.

        Args:
            money: The value of the account.
        """
        return self if self.impact is None else replace(self, impact=self.impact * money**0.5)

    def among(self, assets: pd.Index) -> Costs:
        """Return the costs of some assets. An asset that is not known here is free.

        Args:
            assets: The assets' names, in the order that is wanted.
        """
        if assets.equals(self.assets):
            impact = None if self.impact is None else self.impact.copy()
            return Costs(assets, self.trading.copy(), self.borrowing.copy(), impact)
        places = self.assets.get_indexer(assets)
        known = places >= 0
        trading = np.where(known, self.trading[places], 0)
        borrowing = np.where(known, self.borrowing[places], 0)
        impact = None if self.impact is None else np.where(known, self.impact[places], 0)
        return Costs(assets, trading, borrowing, impact)
