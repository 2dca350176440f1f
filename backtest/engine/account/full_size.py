"""What the account would hold if no risk target had scaled a decision, and nobody traded again."""

from __future__ import annotations

import numpy as np

from backtest.engine.account.book import Book
from backtest.engine.account.compliance import TOLERANCE
from backtest.engine.account.orders import Order


class FullSize:
    """A decision's weights with no risk target, as prices and interest have moved them since.

    Args:
        order: The decision's order, which was placed at ``bar``.
        earlier: The `FullSize` of the decision before. A halted holding may have been cut from it.

    Attributes:
        weights: The shares of the account, before prices moved.
    """

    def __init__(self, book: Book, order: Order, bar: int, earlier: FullSize | None) -> None:
        self.book = book
        self.order = order
        self.due = bar + book.plan.lag
        decision = order.decision
        self.weights = decision.portfolio.after(decision.weights)
        self._leave_out_undone(order.expected_weights(book.plan.caps_at(bar)))
        if earlier is not None and decision.portfolio.stuck.any():
            self._restore_stuck(bar, earlier.at(bar))

    def at(self, bar: int) -> np.ndarray:
        """Return the weights at a later bar. An asset moves only once it has been bought."""
        book = self.book
        universe = book.universe
        start = self._last_trade(bar)
        values = self.weights.copy()
        cash_units = (1 - values.sum()) / book.cash_price(start)
        for asset in np.flatnonzero(values):
            deaths = start + np.flatnonzero(universe.dies[start : bar + 1, asset])
            end = deaths[0] if len(deaths) else bar
            quotes = start + np.flatnonzero(universe.quoted[start : end + 1, asset])
            is_stuck = not self.order.tradable[asset]
            if is_stuck or len(quotes):
                first = start if is_stuck else quotes[0]
                values[asset] *= book.prices(end)[asset] / universe.marks[first, asset]
            if len(deaths) or not universe.alive[end, asset]:
                cash_units += values[asset] / book.cash_price(end)
                values[asset] = 0
        equity = cash_units * book.cash_price(bar) + values.sum()
        return values / equity if equity > 0 else 0 * values

    def _last_trade(self, bar: int) -> int:
        """Return the bar on which the order last traded, or an asset that it awaited reopened."""
        order = self.order
        if order.last_traded is None:
            return bar
        quoted = self.book.universe.quoted[order.last_traded : bar + 1, order.waiting]
        return order.last_traded + int(quoted.argmax(axis=0).max(initial=0))

    def _leave_out_undone(self, reached: np.ndarray) -> None:
        """Drop what the caps on participation leave of the order, as the account does."""
        decision = self.order.decision
        unbought = np.abs(reached) < np.abs(decision.account)
        self.weights[unbought] = reached[unbought] / max(decision.scale, TOLERANCE)
        unsold = np.abs(reached) > np.abs(self.weights)
        self.weights[unsold] = reached[unsold]

    def _restore_stuck(self, bar: int, known: np.ndarray) -> None:
        """Give the halted holdings their earlier size, as far as the scale keeps cash back."""
        decision = self.order.decision
        stuck = decision.portfolio.stuck
        held = self.weights[stuck]
        growth = known[stuck] / held
        row = self.book.plan.given_weights(bar) if decision.is_given else None
        if row is not None:
            given = row.reindex(self.book.universe.assets[stuck], fill_value=0).to_numpy()
            growth = np.minimum(growth, given / held)
        self.weights[stuck] = held * growth.clip(1, 1 / max(decision.scale, TOLERANCE))
        if not decision.is_given and held.sum() < 1:
            self.weights[~stuck] *= max(1 - self.weights[stuck].sum(), 0) / (1 - held.sum())
