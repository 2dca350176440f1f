"""The account's book: what is held from bar to bar, and how each order is filled."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.rebalancing import Standing, Target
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


@dataclass(eq=False)
class Order:
    """A target on its way to being filled.

    Attributes:
        weights: For every asset: shares of the budget or, under limits, of the whole account.
        allowance, planned: The turnover that the mandate allows, and that was decided on.
        settles: Whether the decision has said that it cannot reach its limits.
        drift: How far prices have moved the account's weights since the decision.
    """

    target: Target
    offered: np.ndarray
    weights: np.ndarray
    compliance: Compliance | None
    allowance: float
    planned: float
    settles: bool
    waiting: np.ndarray = field(init=False)
    cancelled: np.ndarray = field(init=False)
    drift: float = 0.0
    traded: float = 0.0

    def __post_init__(self) -> None:
        self.waiting, self.cancelled = self.offered.copy(), np.zeros_like(self.offered)

    @property
    def set_aside(self) -> np.ndarray:
        """The holdings that its weights do not count."""
        return ~self.offered & (self.compliance is None)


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
        if self.due:
            last = self.due[max(self.due)]
            movable = offered & last.offered & ~last.cancelled
            values, cash = rebalanced(values, cash, last.weights, 0.0, movable, last.set_aside)
            reserve = (1 - last.target.scale) * (cash + values[offered].sum())
        return Standing(values, cash, offered, reserve, len(self.fills) > 1 or bool(values.any()))

    def order(
        self,
        bar: int,
        standing: Standing,
        target: Target,
        compliance: Compliance | None,
        settles: bool,
    ) -> None:
        weights, before, offered = np.zeros(len(self.shares)), standing.weights, standing.offered
        weights[offered], allowance = target.weights, np.inf
        if compliance is not None:
            weights[offered] = target.account[offered]
            if standing.started:
                allowance = compliance.allowance(before, target.account)
            for earlier in self._orders():  # this decision counted on those holdings staying put
                earlier.cancelled |= earlier.offered & ~offered
        planned = float(np.abs(target.account - before).sum())
        order = Order(target, offered, weights, compliance, allowance, planned, settles)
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
            order.drift += np.abs(values / self.equity[bar] - earlier / self.equity[bar - 1]).sum()

    def _trade(self, bar: int) -> None:
        dies, quoted = self.universe.dies[bar], self.universe.quoted[bar]
        written_off = dies & (self.shares != 0)
        for each in self._orders():  # what was meant for an asset that is gone stays in cash
            each.weights[dies], each.cancelled[dies] = 0, True
        is_new = bar in self.due
        order = self.open = self.due.pop(bar) if is_new else self.open
        values, cash = after, left = self._money(bar)
        if order is not None:
            movable = quoted & order.offered & ~order.cancelled
            if is_new or (order.waiting & movable).any():
                after, left = self._filled(bar, order, values, cash, movable)
            order.waiting &= ~quoted & ~order.cancelled & ((order.weights != 0) | (values != 0))
            self.delayed.update(np.flatnonzero(order.waiting).tolist())
            self.open = order if order.waiting.any() else None
        if (traded := written_off | (after != values)).any():
            self._fill(bar, traded, after, left)

    def _filled(
        self, bar: int, order: Order, values: np.ndarray, cash: float, movable: np.ndarray
    ) -> tuple[np.ndarray, float]:
        equity, weights, limits = values.sum() + cash, order.weights, order.compliance
        before = values / equity
        whole = np.where(order.offered, weights, before)
        in_part = bool((whole != before)[~movable].any())
        if limits is not None:
            weights = limits.part_way(before, whole, movable) if in_part else whole
            # An earlier order that went unfilled must not make this one pass the turnover cap.
            room = max(order.allowance, order.planned) + order.drift - order.traded
            if (size := np.abs(weights - before).sum()) > max(room, 0) + TOLERANCE:
                weights, in_part = before + max(room, 0) / size * (weights - before), True
        after, left = rebalanced(values, cash, weights, self.plan.fees, movable, order.set_aside)
        reserve = (1 - order.target.scale) * (left + after[order.offered].sum())
        self.reserve_units = reserve / self.cash_prices[bar - self.first]
        order.traded += np.abs(after - values).sum() / equity
        if limits is not None and (remains := after.sum() + left) > 0:
            excess = _unexplained(order, limits, before, after / remains, in_part, remains / equity)
            self.breaches += [Breach(bar, name, size) for name, size in excess.items()]
        return after, left

    def _fill(self, bar: int, traded: np.ndarray, after: np.ndarray, left: float) -> None:
        values, cash = self._money(bar)
        before, columns = values.sum() + cash or 1.0, np.flatnonzero(traded)
        self.shares[columns] = after[columns] / self.prices(bar)[columns]
        self.cash_units = self.cash_held[bar] = left / self.cash_prices[bar - self.first]
        self.equity[bar] = after.sum() + left
        targets = after[columns] / before
        self.fills.append(Fill(bar, columns, self.shares[columns], targets, left / before))


def _unexplained(
    order: Order,
    limits: Compliance,
    before: np.ndarray,
    after: np.ndarray,
    in_part: bool,
    kept: float,
) -> dict[str, float]:
    """Each limit's excess after a trade, where drift and the costs paid do not account for it."""
    leverage = max(np.abs(after).sum(), 1)
    moved = np.abs(after - order.target.account)[~order.offered].sum()
    excused = TOLERANCE + leverage * (moved + (1 - kept) * in_part)
    earlier = limits.excess(before) if in_part or order.settles else {}
    found = {
        name: excess
        for name, excess in limits.excess(after).items()
        if excess > excused + max(earlier.get(name, 0), 0)
    }
    over = order.traded - order.allowance
    if over > order.drift + TOLERANCE + 2 * leverage * (moved + 1 - kept):
        found[f"max_turnover {limits.mandate.max_turnover:g}"] = over
    return found
