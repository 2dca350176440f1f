"""From weights to amounts of money. The backtest and today's orders both size their trades here."""

from __future__ import annotations

import numpy as np


def held_weights(values: np.ndarray, cash: float, set_aside: np.ndarray) -> np.ndarray:
    """Each holding as a share of what a decision allocates: all but the holdings ``set_aside``."""
    budget = cash + values[~set_aside].sum()
    return np.where(set_aside, 0, values) / budget if budget > 0 else np.zeros_like(values)


def rebalanced(
    values: np.ndarray,
    cash: float,
    weights: np.ndarray,
    fee: float,
    tradable: np.ndarray,
    set_aside: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The holdings and the cash after trading to ``weights``, with the costs paid.

    The costs depend on the trades and the trades on what is left after costs, so this finds the
    fixed point of ``V' = V - fee * sum |w V' - holdings|``.

    Args:
        tradable: The other assets keep their holdings. Their targets wait in cash, and if they
            hold more than their targets the rest is scaled down to the money there is.
        set_aside: Those among the other assets that the weights do not count.
    """
    frozen, counted = values[~tradable].sum(), values[~tradable & ~set_aside].sum()
    free = cash + values[tradable].sum()
    weights = np.where(tradable, weights, 0)
    after, cost = values, 0.0
    for _ in range(200):  # each step shrinks the error by the factor `fee`
        budget = min(free - cost + counted, (free - cost) / (weights.sum() or 1))
        after = np.where(tradable, weights * budget, values)
        previous, cost = cost, fee * np.abs(after - values).sum()
        if abs(cost - previous) <= 1e-16 * (free + frozen):
            break
    return after, max(free - cost - after[tradable].sum(), 0.0)


def whole_lots(
    shares: np.ndarray, wanted: np.ndarray, prices: np.ndarray, cash: float, fee: float, lot: int
) -> np.ndarray:
    """Orders in whole lots that bring ``shares`` near ``wanted`` and never overspend ``cash``.

    Every holding is first rounded down. Then, from the furthest below its target, each gets one
    more lot if that brings it nearer and the money lasts. Less than a lot is never sold.
    """
    step = lot * prices

    def left(lots: np.ndarray) -> float:
        return cash - lots @ step - fee * np.abs(lots) @ step

    lots = np.maximum(np.floor((wanted - shares) / lot), -np.floor(shares / lot + 1e-9))
    while (deficit := -left(lots)) > 0:  # odd lots that cannot be sold were to pay for something
        largest = np.argmax(lots * step)
        lots[largest] -= min(lots[largest], np.ceil(deficit / step[largest]))
    short = (wanted - shares) / lot - lots
    for asset in np.argsort(-short * step):
        more = lots + (np.arange(len(lots)) == asset)
        if short[asset] > 0.5 and left(more) >= 0:
            lots = more
    return lots.astype(np.int64) * lot
