"""The portfolio's book: what is held, and which orders each decision leads to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtest.engine.account.sizing import held_weights, rebalanced
from backtest.engine.plan import Plan

CAPITAL = 1_000_000.0
LEAST_PRICE = 1e-15  # of the last price, for a total loss: vectorbt refuses a price of zero


@dataclass(frozen=True, eq=False)
class Fill:
    """One bar's orders, as targets over the value that the portfolio had before them."""

    bar: int
    columns: np.ndarray
    targets: np.ndarray
    cash: float


class Book:
    """Follows the holdings from bar to bar, to tell strategies what they hold and to size orders.

    A decision trades ``lag`` bars later. If some of its assets have no price then, the others
    trade, and the portfolio is brought to the same targets again when any of those has one.
    """

    def __init__(self, plan: Plan, risk_free: pd.Series) -> None:
        self.plan, self.universe = plan, plan.universe
        self.first = self.next_bar = plan.decisions[0]
        self.cash_prices = np.concatenate([[1.0], np.cumprod(1 + risk_free.to_numpy())])
        self.write_off = max(1 + plan.settings.delisting_return, LEAST_PRICE)
        assets = len(self.universe.assets)
        self.shares, self.cash_units = np.zeros(assets), CAPITAL
        self.due: dict[int, np.ndarray] = {}  # targets by bar, NaN for assets that were not offered
        self.targets = np.full(assets, np.nan)
        self.waiting = np.zeros(assets, dtype=bool)
        self.fills = [Fill(self.first, np.zeros(0, dtype=int), np.zeros(0), 1.0)]
        self.delayed: set[int] = set()

    def prices(self, bar: int) -> np.ndarray:
        return self.universe.marks[bar] * np.where(self.universe.dies[bar], self.write_off, 1)

    def held(self, bar: int, columns: np.ndarray) -> np.ndarray:
        """The weights of ``columns`` when the decision at ``bar`` is made."""
        self._advance(bar + 1 if self.plan.lag else bar)
        values, cash = self._money(bar)
        set_aside = ~np.isin(np.arange(len(values)), columns)
        return held_weights(values, cash, set_aside)[columns]

    def order(self, bar: int, columns: np.ndarray, weights: np.ndarray) -> None:
        self.due[bar + self.plan.lag] = np.full(len(self.shares), np.nan)
        self.due[bar + self.plan.lag][columns] = weights

    def close(self) -> float:
        """Run to the last bar, and return the portfolio's value."""
        self._advance(len(self.universe.dates))
        values, cash = self._money(self.next_bar - 1)
        return float(values.sum() + cash)

    def _money(self, bar: int) -> tuple[np.ndarray, float]:
        """The holdings and the cash, with anything that is written off at this bar as cash."""
        values, dies = self.shares * self.prices(bar), self.universe.dies[bar]
        cash = self.cash_units * self.cash_prices[bar - self.first] + values[dies].sum()
        return np.where(dies, 0, values), cash

    def _advance(self, stop: int) -> None:
        for bar in range(self.next_bar, stop):
            quoted = self.universe.quoted[bar]
            written_off = self.universe.dies[bar] & (self.shares > 0)
            if bar in self.due:
                self.targets = self.due.pop(bar)
                self.waiting = self.targets >= 0
            elif not (self.waiting & quoted).any():
                if written_off.any():
                    self._fill(bar, written_off, *self._money(bar))
                continue
            values, cash = self._money(bar)
            weights, set_aside = np.nan_to_num(self.targets), np.isnan(self.targets)
            after, left = rebalanced(values, cash, weights, self.plan.fee, quoted, set_aside)
            self.waiting &= ~quoted & (weights + values > 0)
            self.delayed.update(np.flatnonzero(self.waiting).tolist())
            self._fill(bar, written_off | (after != values), after, left)
        self.next_bar = max(self.next_bar, stop)

    def _fill(self, bar: int, traded: np.ndarray, after: np.ndarray, left: float) -> None:
        values, cash = self._money(bar)
        before, columns = values.sum() + cash, np.flatnonzero(traded)
        self.fills.append(Fill(bar, columns, after[columns] / before, left / before))
        self.shares[columns] = after[columns] / self.prices(bar)[columns]
        self.cash_units = left / self.cash_prices[bar - self.first]
