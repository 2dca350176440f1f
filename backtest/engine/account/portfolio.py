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
        offered: The assets that the decision may trade. It leaves the others alone.
        kept_back: The money that a risk target last kept out of the market.
        started: Whether it has made its first purchase.
    """

    values: np.ndarray
    cash: float
    offered: np.ndarray
    kept_back: float = 0.0
    started: bool = False

    @cached_property
    def equity(self) -> float:
        return float(self.values.sum() + self.cash)

    @cached_property
    def budget(self) -> float:
        """What the decision shares out."""
        return max(float(self.cash + self.values[self.offered].sum()), 0.0)

    @property
    def reserve(self) -> float:
        """The part of the cash that is kept back. A sale that is waiting has not raised it yet."""
        return max(min(self.kept_back, self.cash), 0)

    @cached_property
    def weights(self) -> np.ndarray:
        """Of the whole account."""
        return _shares(self.values, self.equity)

    @property
    def budget_weights(self) -> np.ndarray:
        """Of the offered assets, as shares of the budget."""
        return _shares(self.values[self.offered], self.budget)

    @property
    def held(self) -> np.ndarray:
        """The offered assets' weights as the strategy sees them: before any risk target."""
        return _shares(self.values[self.offered], self.budget - self.reserve)

    def frozen(self, assets: pd.Index) -> dict[str, float]:
        """The weights of the holdings that are not on offer."""
        kept = np.flatnonzero(~self.offered & (self.weights != 0))
        return dict(zip(assets[kept], self.weights[kept].tolist(), strict=True))

    def after(self, weights: np.ndarray) -> np.ndarray:
        """The whole account's weights, once the budget is shared out so."""
        account = self.weights.copy()
        account[self.offered] = weights * (1 - account[~self.offered].sum()).clip(min=0)
        return account


def _shares(values: np.ndarray, total: float) -> np.ndarray:
    return values / total if total > 0 else np.zeros_like(values)
