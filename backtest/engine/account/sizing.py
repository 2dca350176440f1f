"""From weights to amounts of money. The backtest and today's orders both size their trades here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from strategies.costs import Costs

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
) -> Positions:
    """The account after trading to ``weights``, with any costs paid.

    The costs depend on the trades and the trades on what is left after costs, so this finds the
    fixed point of ``V' = V - cost(w V' - holdings)``.

    Args:
        tradable: The other assets keep their holdings. Their targets wait in cash, and if they
            hold more than their targets the rest is scaled down to the money there is. With
            shorts only the purchases are, since a hedged book frees little money by shrinking.
        set_aside: Those among the other assets that the weights do not count.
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

    cost = 0.0
    for _ in range(MOST_STEPS):
        after = holdings_for(free - cost)
        previous = cost
        cost = 0.0 if costs is None else float(costs.of_trades(after - values).sum())
        if abs(cost - previous) <= 1e-16 * (free + frozen):
            break
    cash = free - cost - after[tradable].sum()
    is_rounding = -1e-13 * abs(free) < cash < 0
    return Positions(after, 0.0 if is_rounding else cash)


def whole_lots(
    shares: np.ndarray,
    wanted: np.ndarray,
    prices: np.ndarray,
    cash: float,
    costs: Costs,
    lot: float,
) -> np.ndarray:
    """Orders in whole lots that bring ``shares`` near ``wanted`` and never overspend ``cash``.

    Every holding is first rounded down. Then, from the furthest below its target, each gets one
    more lot if that brings it nearer and the money lasts. A holding is sold short only if its
    target is short, so less than a lot is left of a position that is closed.
    """
    lot_values = lot * prices

    def cash_after(lots: np.ndarray) -> float:
        return float(cash - lots @ lot_values - costs.of_trades(lots * lot_values).sum())

    exact = (wanted - shares) / lot
    rounded_down = np.floor(np.where(wanted == 0, exact + 1e-9, exact))
    stays_long = (wanted >= 0) & (shares >= 0)
    all_out = np.where(stays_long, -np.floor(shares / lot + 1e-9), -np.inf)
    lots = np.maximum(rounded_down, all_out)
    # Odd lots that cannot be sold were to pay for something.
    while cash_after(lots) < 0 and lots.max() > 0:
        largest = np.argmax(lots * lot_values)
        lots[largest] -= min(lots[largest], np.ceil(-cash_after(lots) / lot_values[largest]))
    missing = exact - lots
    needless = (lots == -1) & (missing > 0.9)  # a sale that only the rounding asked for
    for asset in np.lexsort((-missing * lot_values, ~needless)):
        more = lots.copy()
        more[asset] += 1
        if missing[asset] > 0.5 and wanted[asset] != 0 and cash_after(more) >= 0:
            lots = more
    if lot == int(lot):
        return lots.astype(np.int64) * int(lot)
    return np.round(lots * lot, 12)
