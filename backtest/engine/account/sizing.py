"""From weights to amounts of money. The backtest and today's orders both size their trades here."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from strategies.costs import Costs
from strategies.limits import short_parts

MOST_STEPS = 200  # each shrinks the error by the factor of the cost


class Positions(NamedTuple):
    """An account in money: what each holding is worth, and the cash."""

    values: np.ndarray
    cash: float

    @property
    def equity(self) -> float:
        return self.values.sum() + self.cash


def rebalanced(
    before: Positions,
    weights: np.ndarray,
    costs: Costs | None,
    tradable: np.ndarray,
    set_aside: np.ndarray,
    caps: np.ndarray | None = None,
) -> Positions:
    """The account after trading to ``weights``, with any costs paid.

    The costs depend on the trades and the trades on what is left after costs, so this finds the
    fixed point of ``V' = V - cost(w V' - holdings)``.

    Args:
        tradable: The other assets keep their holdings. Their targets wait in cash, and if they
            hold more than their targets the rest is scaled down to the money there is. With
            shorts only the purchases are, since a hedged book frees little money by shrinking.
        set_aside: The assets that are not tradable, and that the weights do not count.
        caps: What will be traded at most. Nothing is set by for the cost of the rest.
    """
    values = before.values
    free = before.cash + values[tradable].sum()
    frozen = values[~tradable].sum()
    counted = values[~tradable & ~set_aside].sum()
    has_shorts = weights.min() < 0
    weights = np.where(tradable, weights, 0)

    def holdings_for(money: float) -> np.ndarray:
        budget = money + counted
        if not has_shorts:
            budget = min(budget, money / (weights.sum() or 1))
        after = np.where(tradable, weights * max(budget, 0), values)
        purchases = (after - values).clip(min=0)
        if has_shorts and purchases.any():
            lacking = after[tradable].sum() - money
            after -= purchases * np.clip(lacking / purchases.sum(), 0, 1)
        return after

    def cost_of_reaching(holdings: np.ndarray) -> float:
        trades = holdings - values
        return _cost_of(trades if caps is None else np.clip(trades, -caps, caps), costs)

    set_by = _fixed_point(lambda cost: cost_of_reaching(holdings_for(free - cost)), free + frozen)
    after = holdings_for(free - set_by)
    cost = cost_of_reaching(after)
    cash = free - cost - after[tradable].sum()
    is_rounding = -1e-13 * abs(free) < cash < 0
    return Positions(after, 0.0 if is_rounding else cash)


def _fixed_point(cost_with: Callable[[float], float], size: float) -> float:
    """The money to set by, so that it equals the cost of trading with the rest."""
    set_by = 0.0
    for _ in range(MOST_STEPS):
        cost = cost_with(set_by)
        if abs(cost - set_by) <= 1e-16 * size:
            return set_by
        set_by = cost
    if abs(cost_with(set_by) - set_by) <= 1e-14 * size:  # only rounding is left
        return set_by
    # With leverage and dear trades, each step overshoots.
    from scipy.optimize import brentq

    enough = cost_with(0)
    while cost_with(enough) > enough:
        enough *= 2
    return brentq(lambda set_by: cost_with(set_by) - set_by, 0, enough)


def hedged(before: Positions, trades: np.ndarray, planned_cash: float) -> np.ndarray:
    """Part of some trades, without the short sales whose proceeds it would no longer invest."""
    new_shorts = (short_parts(before.values + trades) - short_parts(before.values)).clip(min=0)
    surplus = before.cash - trades.sum() - max(planned_cash, before.cash)
    if surplus <= 0 or not new_shorts.any():
        return trades
    return trades + new_shorts * min(surplus / new_shorts.sum(), 1)


def funded(
    before: Positions, trades: np.ndarray, costs: Costs | None, least_cash: float
) -> Positions:
    """The account after the sales, and the share of each purchase that leaves it this much cash."""
    from scipy.optimize import brentq

    def after(share: float) -> Positions:
        made = np.where(trades > 0, share * trades, trades)
        return Positions(before.values + made, before.cash - made.sum() - _cost_of(made, costs))

    def spare(share: float) -> float:
        return after(share).cash - least_cash

    if spare(1) >= 0:
        return after(1)
    if spare(0) <= 0:
        return after(0)
    return Positions(after(brentq(spare, 0, 1, xtol=1e-16)).values, least_cash)


def _cost_of(trades: np.ndarray, costs: Costs | None) -> float:
    return 0.0 if costs is None else float(costs.of_trades(trades).sum())


def whole_lots(
    shares: np.ndarray,
    wanted: np.ndarray,
    prices: np.ndarray,
    cash: float,
    costs: Costs,
    lot: float,
    caps: np.ndarray | None = None,
) -> np.ndarray:
    """Orders in whole lots that bring ``shares`` near ``wanted`` and never overspend ``cash``.

    Every holding is first rounded down. Then, from the furthest below its target, each gets one
    more lot if that brings it nearer and the money lasts. A holding is sold short only if its
    target is short, so less than a lot is left of a position that is closed. No rounding
    takes an order past its cap, which is in money.
    """
    lot_values = lot * prices
    most = np.full(len(prices), np.inf) if caps is None else np.floor(caps / lot_values)

    def cash_after(lots: np.ndarray) -> float:
        return float(cash - lots @ lot_values - costs.of_trades(lots * lot_values).sum())

    exact = (wanted - shares) / lot
    rounded_down = np.floor(np.where(wanted == 0, exact + 1e-9, exact))
    stays_long = (wanted >= 0) & (shares >= 0)
    all_out = np.where(stays_long, -np.floor(shares / lot + 1e-9), -np.inf)
    lots = np.clip(np.maximum(rounded_down, all_out), -most, most)
    # Odd lots that cannot be sold were to pay for something.
    while cash_after(lots) < 0 and lots.max() > 0:
        largest = np.argmax(lots * lot_values)
        lots[largest] -= min(lots[largest], np.ceil(-cash_after(lots) / lot_values[largest]))
    missing = exact - lots
    needless = (lots == -1) & (missing > 0.9)  # a sale that only the rounding asked for
    for asset in np.lexsort((-missing * lot_values, ~needless)):
        more = lots.copy()
        more[asset] += 1
        is_nearer = missing[asset] > 0.5 and wanted[asset] != 0
        if is_nearer and more[asset] <= most[asset] and cash_after(more) >= 0:
            lots = more
    if lot == int(lot):
        return lots.astype(np.int64) * int(lot)
    return np.round(lots * lot, 12)
