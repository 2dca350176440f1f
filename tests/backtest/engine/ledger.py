"""The rules of docs/reference/simulation.md as a plain loop over days and dicts of shares."""

import math
from functools import partial

import pandas as pd
from scipy.optimize import brentq


def ledger(
    prices,
    decisions,
    *,
    lag,
    fees,
    borrow,
    rates,
    delist_after,
    delisting_return,
    capital=1.0,
    impact=None,
):
    """Net returns. ``decisions`` maps a date to {asset: weight} over the assets offered.

    ``fees`` are by asset, and so is ``borrow``, the cost of being short for one bar. ``impact``
    gives the further cost of a trade, from its row, its asset and its size in money.
    """
    dates = list(prices.index)
    first = dates.index(min(decisions))
    cash, shares = capital, dict.fromkeys(prices, 0.0)
    last, silent = dict.fromkeys(prices, 0.0), dict.fromkeys(prices, 0)
    orders, targets, waiting, values = {}, {}, set(), []

    def cost_of(t, asset, size):
        return fees[asset] * size + (impact(t, asset, size) if impact else 0)

    for t, (date, row) in enumerate(prices.iterrows()):
        if t > first:
            cash *= 1 + rates[date]
            cash += sum(min(shares[asset], 0) * last[asset] * borrow[asset] for asset in prices)
        quoted = {asset for asset, price in row.items() if not math.isnan(price)}
        for asset in prices:
            last[asset] = row[asset] if asset in quoted else last[asset]
            silent[asset] = 0 if asset in quoted else silent[asset] + 1
            if silent[asset] == delist_after:
                cash += shares[asset] * last[asset] * (1 + delisting_return)
                shares[asset] = 0.0
                for order in (targets, *orders.values()):
                    order.pop(asset, None)
        if t < first:
            continue
        if date in decisions:
            orders[t + lag] = dict(decisions[date])
        if due := t in orders:
            targets = orders.pop(t)
            waiting = set(targets)
        movable = quoted & set(targets)
        if due or waiting & movable:
            held = {asset: shares[asset] * last[asset] for asset in prices}
            cash, wanted = _trade(held, cash, targets, movable, partial(cost_of, t))
            shares |= {asset: wanted[asset] / last[asset] for asset in movable}
            waiting = {asset for asset in waiting - quoted if targets.get(asset) or held[asset]}
        values.append(cash + sum(shares[asset] * last[asset] for asset in prices))
    return pd.Series([capital, *values[1:]], dates[first:]).pct_change().iloc[1:]


def _trade(held, cash, targets, movable, cost_of):
    free = cash + sum(held[asset] for asset in movable)
    closed = sum(held[asset] for asset in targets if asset not in movable)

    def wanted(cost):
        amounts = {asset: targets[asset] * (free + closed - cost) for asset in movable}
        total = sum(amounts.values())
        lacking = total - (free - cost)
        if lacking <= 0:
            return amounts
        if min(targets.values()) >= 0:
            return {asset: amount * (free - cost) / total for asset, amount in amounts.items()}
        buys = {asset: max(amount - held[asset], 0) for asset, amount in amounts.items()}
        cut = min(lacking / (sum(buys.values()) or 1), 1)
        return {asset: amount - cut * buys[asset] for asset, amount in amounts.items()}

    def unpaid(cost):
        return sum(cost_of(a, abs(amount - held[a])) for a, amount in wanted(cost).items()) - cost

    cost = brentq(unpaid, 0, free / 2, xtol=1e-17) if unpaid(0) else 0
    return free - cost - sum(wanted(cost).values()), wanted(cost)
