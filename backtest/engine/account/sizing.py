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
            hold more than their targets the rest is scaled down to the money there is. With
            shorts only the purchases are, since a hedged book frees little money by shrinking.
        set_aside: Those among the other assets that the weights do not count.
    """
    frozen, counted = values[~tradable].sum(), values[~tradable & ~set_aside].sum()
    free = cash + values[tradable].sum()
    signed, weights = weights.min() < 0, np.where(tradable, weights, 0)
    after, cost = values, 0.0
    for _ in range(200):  # each step shrinks the error by the factor `fee`
        budget = free - cost + counted
        if not signed:
            budget = min(budget, (free - cost) / (weights.sum() or 1))
        after = np.where(tradable, weights * max(budget, 0), values)
        if signed and (buys := (after - values).clip(min=0)).any():
            after -= buys * np.clip((after[tradable].sum() - (free - cost)) / buys.sum(), 0, 1)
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
    target is short, so less than a lot is left of a position that is closed.
    """
    step = lot * prices

    def left(lots: np.ndarray) -> float:
        return float(cash - lots @ step) - cost_of(lots * step, fee)

    all_out = np.where((wanted >= 0) & (shares >= 0), -np.floor(shares / lot + 1e-9), -np.inf)
    lots = np.maximum(np.floor((wanted - shares) / lot + 1e-9 * (wanted == 0)), all_out)
    # Odd lots that cannot be sold were to pay for something.
    while (deficit := -left(lots)) > 0 and lots.max() > 0:
        largest = np.argmax(lots * step)
        lots[largest] -= min(lots[largest], np.ceil(deficit / step[largest]))
    short = (wanted - shares) / lot - lots
    needless = (lots == -1) & (short > 0.9)  # a sale that only the rounding asked for
    for asset in np.lexsort((-short * step, ~needless)):
        more = lots + (np.arange(len(lots)) == asset)
        if short[asset] > 0.5 and wanted[asset] != 0 and left(more) >= 0:
            lots = more
    return lots.astype(np.int64) * int(lot) if lot == int(lot) else np.round(lots * lot, 12)
