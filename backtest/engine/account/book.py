"""The account's book: what is held from bar to bar, and how each order is filled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.sizing import Positions
from backtest.engine.plan import Plan

LEAST_PRICE = 1e-15  # of the last price, for a total loss: vectorbt refuses a price of zero
WIPED_OUT = 1e-12  # of the last equity: what is left is that least price, or rounding


class Delay(NamedTuple):
    """An asset that had no price on the bar on which an order for it was due."""

    bar: int
    column: int


@dataclass(frozen=True, eq=False)
class Fill:
    """One bar's trades. If their costs ruin the account, a second fill on that bar closes it.

    Attributes:
        columns: The assets that were traded.
        shares: The shares of those assets that are held afterwards.
        targets: The value of those shares, over the account's value before the trades.
        cash: The cash afterwards, over the account's value before the trades.
        fees: The cost of each trade, as a share of its value.
        amounts: The money that each trade spends, or if negative raises.
        cash_units: The units of cash that are held afterwards.
        closes: Whether it closes a ruined account.
    """

    bar: int
    columns: np.ndarray
    shares: np.ndarray
    targets: np.ndarray
    cash: float
    fees: np.ndarray
    amounts: np.ndarray
    cash_units: float
    closes: bool


@dataclass(frozen=True, eq=False)
class Shortfall:
    """What the caps on participation left undone on one bar, and the same order did not try again.

    Attributes:
        values: The money that was not spent on each asset, or if negative not raised from it.
        equity: The account's value before that bar's trades.
    """

    bar: int
    values: np.ndarray
    equity: float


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
    Cash is held in units of a deposit, whose price grows at the risk-free rate.

    Attributes:
        first: The bar of the first decision.
        equity: The account's value at each bar so far.
        cash_held: Its units of cash, on each bar that changed them.
        borrowing: What was paid for shorts on each bar.
        due: The orders that are waiting for their lag, by the bar of their trade.
        open: The order that has begun to trade, and is waiting for a price.
        delayed: The assets for which an order had to wait, each with the bar on which it was due.
        ruined: The bar at which the equity was gone and the account was closed, if it was.
    """

    def __init__(self, plan: Plan, risk_free: pd.Series) -> None:
        self.plan = plan
        self.universe = plan.universe
        self.capital = plan.settings.capital
        self.first = plan.decisions[0]
        self.cash_prices = np.concatenate([[1.0], np.cumprod(1 + risk_free.to_numpy())])
        self.write_off = max(1 + plan.settings.delisting_return, LEAST_PRICE)

        bars, assets = self.universe.marks.shape
        self.equity = np.full(bars, self.capital)
        self.borrowing = np.zeros(bars)
        self.cash_held = np.full(bars, np.nan)
        self.cash_held[self.first] = self.capital
        self.fills: list[Fill] = []
        self.delayed: set[Delay] = set()
        self.breaches: list[Breach] = []
        self.shortfalls: list[Shortfall] = []
        self.ruined: int | None = None

        self.shares = np.zeros(assets)
        self.cash_units = self.capital
        self.due: dict[int, Order] = {}
        self.open: Order | None = None
        self._open_shortfalls: list[Shortfall] = []
        self._kept_back_units = 0.0
        self._last_valued = self.first
        self._next_to_trade = self.first

    def prices(self, bar: int) -> np.ndarray:
        return self.universe.marks[bar] * np.where(self.universe.dies[bar], self.write_off, 1)

    def reach(self, bar: int) -> None:
        """Go on to the moment at which a decision at this bar is made."""
        self._advance(bar + 1 if self.plan.lag else bar)
        self._value(bar)

    def closing_weights(self, bar: int) -> np.ndarray:
        """The weights after this bar's trades."""
        self._advance(bar + 1)
        if self.ruined is not None:
            return np.zeros(len(self.shares))
        return self.shares * self.universe.marks[bar] / self.equity[bar]

    def portfolio(self, bar: int, rescaling: bool = False) -> Portfolio:
        """The account when a decision at ``bar`` is made.

        Args:
            rescaling: Offer every asset that trades, in place of the investable ones. An order
                that is waiting out a holiday counts as made too, so that its aim is not lost.
        """
        self.reach(bar)
        positions = self._positions(bar)
        if self.ruined is not None:  # what a total loss leaves is only its least price
            positions = Positions(positions.values, min(positions.cash, 0))
        offered = self.universe.trading(bar) if rescaling else self.plan.offered(bar)
        leaving = self.plan.leaving(bar) & ~offered
        tradable = offered | leaving
        kept_back = self._kept_back_units * self.cash_price(bar)
        caps = self.plan.caps_at(bar)
        for order in self._pending(bar) if rescaling else self.due.values():
            step = order.step(positions, tradable & order.active, None, caps)
            kept_back = order.kept_back(positions, step, tradable)
            positions = step.after
        started = bool(self.fills or positions.values.any())
        return Portfolio(positions.values, positions.cash, offered, leaving, kept_back, started)

    def pending_assets(self, bar: int) -> list[np.ndarray]:
        """For each order that is waiting for its lag or a holiday, the assets that it may trade."""
        return [order.active for order in self._pending(bar)]

    def place(self, bar: int, order: Order) -> None:
        if order.meets_limit:
            # The decision counted on no further trade in what is waiting, or was not offered.
            self.open = None
            for earlier in self.due.values():
                earlier.active &= order.tradable
        self.due[bar + self.plan.lag] = order

    def close(self) -> None:
        """Run to the last bar."""
        self._advance(len(self.equity))

    def _pending(self, bar: int) -> list[Order]:
        """The orders that will soon be made, the oldest first."""
        waiting = self.open
        if waiting is None or not self.universe.trading(bar)[waiting.waiting].any():
            return list(self.due.values())
        return [waiting, *self.due.values()]

    def _orders(self) -> list[Order]:
        orders = list(self.due.values())
        if self.open is not None:
            orders.append(self.open)
        return orders

    def cash_price(self, bar: int) -> float:
        return self.cash_prices[bar - self.first]

    def _positions(self, bar: int) -> Positions:
        """Return the holdings and the cash in money. An asset written off at this bar is cash."""
        values = self.shares * self.prices(bar)
        dies = self.universe.dies[bar]
        cash = self.cash_units * self.cash_price(bar) + values[dies].sum()
        return Positions(np.where(dies, 0, values), cash)

    def _advance(self, stop: int) -> None:
        while self._next_to_trade < stop:
            bar = self._next_to_trade
            quiet_until = min(stop, self.universe.next_write_off(bar))
            is_busy = self._orders() or bar <= self._last_valued or self.shares.min() < 0
            if is_busy or quiet_until == bar:
                self._value(bar)
                self._trade(bar)
                self._next_to_trade = bar + 1
            else:
                self._coast(bar, quiet_until)

    def _coast(self, start: int, stop: int) -> None:
        """Pass some bars on which nothing happens but the moves of prices."""
        cash = self.cash_units * self.cash_prices[start - self.first : stop - self.first]
        # Summed as a single bar is, so that no digit depends on how many are passed at once.
        values = np.multiply(self.universe.marks[start:stop], self.shares, order="C")
        self.equity[start:stop] = values.sum(axis=1) + cash
        self._last_valued = stop - 1
        self._next_to_trade = stop

    def _value(self, bar: int) -> None:
        """Pay for the shorts and value the account, once for each bar."""
        if bar <= self._last_valued:
            return
        self._last_valued = bar
        earlier = self.shares * self.universe.marks[bar - 1]
        if self.shares.min() < 0:
            years = self.plan.bar_years[bar - 1 - self.first]
            self.borrowing[bar] = self.plan.costs.of_shorts(earlier).sum() * years
            self.cash_units -= self.borrowing[bar] / self.cash_price(bar)
            self.cash_held[bar] = self.cash_units
        positions = self._positions(bar)
        self.equity[bar] = positions.equity
        if self.ruined is not None:
            return
        if self.equity[bar] <= WIPED_OUT * self.equity[bar - 1]:
            self._wind_up(bar)
            return
        moves = positions.values / self.equity[bar] - earlier / self.equity[bar - 1]
        for order in self._orders():
            order.drift += np.abs(moves[~self.universe.dies[bar]]).sum()

    def _wind_up(self, bar: int) -> None:
        self.ruined = bar
        self.due = {}
        self.open = None
        self._fill(bar, self.shares != 0, Positions(np.zeros(len(self.shares)), self.equity[bar]))

    def _trade(self, bar: int) -> None:
        dies = self.universe.dies[bar]
        for order in self._orders():
            order.cancel(dies)
        is_new = bar in self.due
        if is_new:
            self.open = self.due.pop(bar)
            self._open_shortfalls = []
        before = self._positions(bar)
        after = before if self.open is None else self._work(bar, self.open, before, is_new)
        written_off = dies & (self.shares != 0)
        traded = written_off | (after.values != before.values)
        if traded.any():
            self._fill(bar, traded, after)
        if after.equity <= WIPED_OUT * before.equity and self.ruined is None:
            self._wind_up(bar)  # the costs alone have taken the equity

    def _work(self, bar: int, order: Order, before: Positions, is_new: bool) -> Positions:
        """Trade what can be traded of the open order, and leave the rest waiting."""
        quoted = self.universe.quoted[bar]
        movable = quoted & order.active
        after = before
        if is_new or (order.waiting & movable).any():
            known = self.plan.sized_at(bar)
            step = order.step(before, movable, self.plan.costs_at(known), self.plan.caps_at(known))
            after = step.after
            order.last_traded = bar
            for earlier in self._open_shortfalls:  # these assets have been tried again
                earlier.values[movable] = 0
            if step.undone is not None:
                self.shortfalls.append(Shortfall(bar, step.undone, before.equity))
                self._open_shortfalls.append(self.shortfalls[-1])
            kept_back = order.kept_back(before, step, order.tradable)
            self._kept_back_units = kept_back / self.cash_price(bar)
            for limit, excess in order.record(before, step).items():
                self.breaches.append(Breach(bar, limit, excess))
        involved = (order.budget_weights != 0) | (before.values != 0)
        order.waiting &= ~quoted & order.active & involved
        if is_new:
            self.delayed.update(Delay(bar, int(each)) for each in np.flatnonzero(order.waiting))
        if not order.waiting.any():
            self.open = None
        return after

    def _fill(self, bar: int, traded: np.ndarray, after: Positions) -> None:
        before = self._positions(bar)
        worth = before.equity or 1.0
        columns = np.flatnonzero(traded)
        costs = self.plan.costs_at(self.plan.sized_at(bar))
        closes = bar == self.ruined
        is_forced = self.universe.dies[bar] | closes
        amounts = after.values - before.values
        fees = np.where(is_forced, 0, costs.rates(amounts))[columns]
        amounts -= self.universe.dies[bar] * self.shares * self.prices(bar)  # these count as cash
        self.shares[columns] = after.values[columns] / self.prices(bar)[columns]
        self.cash_units = after.cash / self.cash_price(bar)
        self.cash_held[bar] = self.cash_units
        self.equity[bar] = after.equity
        fill = Fill(
            bar=bar,
            columns=columns,
            shares=self.shares[columns],
            targets=after.values[columns] / worth,
            cash=after.cash / worth,
            fees=fees,
            amounts=amounts[columns],
            cash_units=self.cash_units,
            closes=closes,
        )
        self.fills.append(fill)
