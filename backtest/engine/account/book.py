"""The account's book: what is held from bar to bar, and how each order is filled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtest.engine.account.orders import Order
from backtest.engine.account.rebalancing import Standing
from backtest.engine.account.sizing import rebalanced
from backtest.engine.plan import Plan

CAPITAL = 1_000_000.0
LEAST_PRICE = 1e-15  # of the last price, for a total loss: vectorbt refuses a price of zero
WIPED_OUT = 1e-12  # of the last equity: what is left is that least price, or rounding


@dataclass(frozen=True, eq=False)
class Fill:
    """One bar's trades: the new ``shares``, and as ``targets`` over the value before them."""

    bar: int
    columns: np.ndarray
    shares: np.ndarray
    targets: np.ndarray
    cash: float


@dataclass(frozen=True)
class Breach:
    """A limit that a trade left exceeded by more than prices explain."""

    bar: int
    limit: str
    excess: float


class Book:
    """Follows the holdings from bar to bar.

    An order trades ``lag`` bars after its decision. If some of its assets have no price then, the
    others trade, and the account is brought to the same targets again when any of those has one.

    Attributes:
        equity: The account's value at each bar so far.
        cash_held: Its units of cash, on each bar that changed them.
        borrowing: What was paid for shorts on each bar.
        ruined: The bar at which the equity was gone and the account was closed, if it was.
    """

    def __init__(self, plan: Plan, risk_free: pd.Series) -> None:
        self.plan, self.universe = plan, plan.universe
        self.first = self.next_bar = self.marked = plan.decisions[0]
        bars, assets = self.universe.marks.shape
        self.cash_prices = np.concatenate([[1.0], np.cumprod(1 + risk_free.to_numpy())])
        self.write_off = max(1 + plan.settings.delisting_return, LEAST_PRICE)
        self.shares, self.cash_units, self.reserve_units = np.zeros(assets), CAPITAL, 0.0
        self.equity, self.borrowing = np.full(bars, CAPITAL), np.zeros(bars)
        self.cash_held = np.where(np.arange(bars) == self.first, CAPITAL, np.nan)
        self.due: dict[int, Order] = {}
        self.open: Order | None = None
        self.fills = [Fill(self.first, np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), 1.0)]
        self.delayed: set[int] = set()
        self.breaches: list[Breach] = []
        self.ruined: int | None = None

    def prices(self, bar: int) -> np.ndarray:
        return self.universe.marks[bar] * np.where(self.universe.dies[bar], self.write_off, 1)

    def standing(self, bar: int, columns: np.ndarray) -> Standing:
        """The account when the decision at ``bar`` is made, on these assets."""
        self._advance(bar + 1 if self.plan.lag else bar)
        self._mark(bar)
        values, cash = self._money(bar)
        offered = np.zeros(len(values), dtype=bool)
        offered[columns] = True
        reserve = self.reserve_units * self.cash_prices[bar - self.first]
        equity = values.sum() + cash
        for order in self.due.values():
            movable = offered & order.active
            weights, _ = order.reachable(values / equity, movable)
            values, cash = rebalanced(values, cash, weights, 0.0, movable, order.set_aside)
            reserve = (1 - order.target.scale) * (cash + values[offered].sum())
        return Standing(values, cash, offered, reserve, len(self.fills) > 1 or bool(values.any()))

    def place(self, bar: int, order: Order) -> None:
        if order.limits is not None:
            # The decision counted on no further trade in what is waiting, or was not offered.
            self.open = None
            for earlier in self.due.values():
                earlier.active &= order.standing.offered
        self.due[bar + self.plan.lag] = order

    def close(self) -> None:
        """Run to the last bar."""
        self._advance(len(self.equity))

    def _orders(self) -> list[Order]:
        return [*self.due.values(), *([self.open] if self.open else [])]

    def _money(self, bar: int) -> tuple[np.ndarray, float]:
        """The holdings and the cash, with anything that is written off at this bar as cash."""
        values, dies = self.shares * self.prices(bar), self.universe.dies[bar]
        cash = self.cash_units * self.cash_prices[bar - self.first] + values[dies].sum()
        return np.where(dies, 0, values), cash

    def _advance(self, stop: int) -> None:
        while (bar := self.next_bar) < stop:
            if self._orders() or bar <= self.marked or self.shares.min() < 0:
                until = bar
            else:
                until = min(stop, self.universe.next_write_off(bar))
            if until > bar:  # nothing happens but the moves of prices
                cash = self.cash_units * self.cash_prices[bar - self.first : until - self.first]
                self.equity[bar:until] = self.universe.marks[bar:until] @ self.shares + cash
                self.marked, self.next_bar = until - 1, until
            else:
                self._mark(bar)
                self._trade(bar)
                self.next_bar = bar + 1

    def _mark(self, bar: int) -> None:
        """Pay for the shorts and value the account, once for each bar."""
        if bar <= self.marked:
            return
        self.marked, earlier = bar, self.shares * self.universe.marks[bar - 1]
        if self.shares.min() < 0:
            yearly = -earlier.clip(max=0) @ self.plan.borrow_rates
            self.borrowing[bar] = yearly * self.plan.bar_years[bar - 1 - self.first]
            self.cash_units -= self.borrowing[bar] / self.cash_prices[bar - self.first]
            self.cash_held[bar] = self.cash_units
        values, cash = self._money(bar)
        self.equity[bar] = values.sum() + cash
        if self.ruined is not None:
            return
        if self.equity[bar] <= WIPED_OUT * self.equity[bar - 1]:
            self.ruined, self.due, self.open = bar, {}, None
            self._fill(bar, self.shares != 0, np.zeros_like(values), self.equity[bar])
            return
        for order in self._orders():
            moves = values / self.equity[bar] - earlier / self.equity[bar - 1]
            order.drift += np.abs(moves[~self.universe.dies[bar]]).sum()

    def _trade(self, bar: int) -> None:
        dies, quoted = self.universe.dies[bar], self.universe.quoted[bar]
        written_off = dies & (self.shares != 0)
        for each in self._orders():  # what was meant for an asset that is gone stays in cash
            each.weights[dies], each.active[dies] = 0, False
        is_new = bar in self.due
        order = self.open = self.due.pop(bar) if is_new else self.open
        values, cash = after, left = self._money(bar)
        if order is not None:
            movable = quoted & order.active
            if is_new or (order.waiting & movable).any():
                after, left = self._filled(bar, order, values, cash, movable)
            order.waiting &= ~quoted & order.active & ((order.weights != 0) | (values != 0))
            self.delayed.update(np.flatnonzero(order.waiting).tolist())
            self.open = order if order.waiting.any() else None
        if (traded := written_off | (after != values)).any():
            self._fill(bar, traded, after, left)

    def _filled(
        self, bar: int, order: Order, values: np.ndarray, cash: float, movable: np.ndarray
    ) -> tuple[np.ndarray, float]:
        equity = values.sum() + cash
        weights, in_part = order.reachable(values / equity, movable)
        after, left = rebalanced(values, cash, weights, self.plan.fees, movable, order.set_aside)
        reserve = (1 - order.target.scale) * (left + after[order.standing.offered].sum())
        self.reserve_units = reserve / self.cash_prices[bar - self.first]
        if (remains := after.sum() + left) > 0:
            found = order.breaches(values / equity, after / remains, 1 - remains / equity, in_part)
            self.breaches += [Breach(bar, name, excess) for name, excess in found.items()]
        return after, left

    def _fill(self, bar: int, traded: np.ndarray, after: np.ndarray, left: float) -> None:
        values, cash = self._money(bar)
        before, columns = values.sum() + cash or 1.0, np.flatnonzero(traded)
        self.shares[columns] = after[columns] / self.prices(bar)[columns]
        self.cash_units = self.cash_held[bar] = left / self.cash_prices[bar - self.first]
        self.equity[bar] = after.sum() + left
        targets = after[columns] / before
        self.fills.append(Fill(bar, columns, self.shares[columns], targets, left / before))
