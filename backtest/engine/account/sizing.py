"""From weights to amounts of money. The backtest and today's orders both size their trades here."""

from __future__ import annotations

import numpy as np

Fee = float | np.ndarray  # a share of the value traded: one for all assets, or one for each


def cost_of(traded: np.ndarray, fee: Fee) -> float:
    sizes = np.abs(traded)
    return float(sizes @ fee if isinstance(fee, np.ndarray) else fee * sizes.sum())


def rebalanced(
    values: np.ndarray,
    cash: float,
    weights: np.ndarray,
    fee: Fee,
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
    after, cost, net = values, 0.0, weights.sum()
    for _ in range(200):  # each step shrinks the error by the factor `fee`
        affordable = (free - cost) / net if net > 1e-12 else np.inf
        budget = max(min(free - cost + counted, affordable), 0)
        after = np.where(tradable, weights * budget, values)
        previous, cost = cost, cost_of(after - values, fee)
        if abs(cost - previous) <= 1e-16 * (free + frozen):
            break
    left = free - cost - after[tradable].sum()
    return after, 0.0 if -1e-13 * abs(free) < left < 0 else left


def whole_lots(
    shares: np.ndarray,
    wanted: np.ndarray,
    prices: np.ndarray,
    cash: float,
    fee: Fee,
    lot: float,
) -> np.ndarray:
    """Orders in whole lots that bring ``shares`` near ``wanted`` and never overspend ``cash``.

    Every holding is first rounded down. Then, from the furthest below its target, each gets one
    more lot if that brings it nearer and the money lasts. A holding is sold short only if its
    target is short, so less than a lot is never sold.
    """
    step = lot * prices

    def left(lots: np.ndarray) -> float:
        return float(cash - lots @ step) - cost_of(lots * step, fee)

    all_out = np.where((wanted >= 0) & (wanted != shares), -np.floor(shares / lot + 1e-9), -np.inf)
    lots = np.maximum(np.floor((wanted - shares) / lot), all_out)
    # Odd lots that cannot be sold were to pay for something.
    while (deficit := -left(lots)) > 0 and lots.max() > 0:
        largest = np.argmax(lots * step)
        lots[largest] -= min(lots[largest], np.ceil(deficit / step[largest]))
    short = (wanted - shares) / lot - lots
    for asset in np.argsort(-short * step):
        more = lots + (np.arange(len(lots)) == asset)
        if short[asset] > 0.5 and left(more) >= 0:
            lots = more
    return lots.astype(np.int64) * int(lot) if lot == int(lot) else np.round(lots * lot, 12)
