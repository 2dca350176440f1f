"""The account as a decision finds it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The holdings and the cash, in money, with pending orders taken as made.

    Attributes:
        offered: The assets that the strategy chooses among.
        leaving: The assets that are not members, and must be sold. Any other is left alone.
        kept_back: The money that a risk target last kept out of the market.
        started: Whether it has made its first purchase.
    """

    values: np.ndarray
    cash: float
    offered: np.ndarray
    leaving: np.ndarray
    kept_back: float = 0.0
    started: bool = False

    @classmethod
    def in_cash(cls, offered: np.ndarray) -> Portfolio:
        return cls(np.zeros(len(offered)), 1.0, offered, leaving=np.zeros_like(offered))

    @cached_property
    def tradable(self) -> np.ndarray:
        return self.offered | self.leaving

    @property
    def stuck(self) -> np.ndarray:
        """Whether each asset is held and cannot be traded."""
        return ~self.tradable & (self.values != 0)

    @cached_property
    def equity(self) -> float:
        return float(self.values.sum() + self.cash)

    @cached_property
    def budget(self) -> float:
        """What the decision shares out."""
        return max(float(self.cash + self.values[self.tradable].sum()), 0.0)

    @property
    def reserve(self) -> float:
        """The part of the cash that is kept back. A sale that is waiting has not raised it yet."""
        return max(min(self.kept_back, self.cash), 0)

    @property
    def at_work(self) -> float:
        """The money that the strategy's weights are shares of."""
        return max(self.budget - self.reserve, 0)

    @property
    def scale(self) -> float:
        """The share of the budget that the risk target has let into the market."""
        return max(1 - self.reserve / (self.budget or 1), 0)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each asset's weight in the whole account."""
        return _shares(self.values, self.equity)

    @property
    def budget_weights(self) -> np.ndarray:
        """The holdings of the offered assets, as shares of the budget."""
        return _shares(self.values[self.offered], self.budget)

    @property
    def held(self) -> np.ndarray:
        """The offered assets' weights as the strategy sees them: before any risk target."""
        return _shares(self.values[self.offered], self.at_work)

    @property
    def proceeds(self) -> float:
        """What the sale of the leavers raises, in the units of `held`."""
        return max(float(_shares(self.values[self.leaving], self.at_work).sum()), 0.0)

    def frozen(self, assets: pd.Index) -> dict[str, float]:
        """The weights of the holdings that cannot be traded."""
        kept = np.flatnonzero(~self.tradable & (self.weights != 0))
        return dict(zip(assets[kept], self.weights[kept].tolist(), strict=True))

    def after(self, weights: np.ndarray) -> np.ndarray:
        """The whole account's weights, once the budget is shared out so."""
        account = np.where(self.leaving, 0, self.weights)
        account[self.offered] = weights * (1 - account[~self.tradable].sum()).clip(min=0)
        return account


def _shares(values: np.ndarray, total: float) -> np.ndarray:
    return values / total if total > 0 else np.zeros_like(values)
