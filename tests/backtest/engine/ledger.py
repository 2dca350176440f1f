"""The rules of docs/backtest.md as a plain loop over days and dictionaries of shares."""

import math

import pandas as pd
from scipy.optimize import brentq


def ledger(prices, decisions, *, lag, fee, rates=None, delist_after=63, delisting_return=0.0):
    """Net returns. ``decisions`` maps a date to {asset: weight} over the assets offered."""
    dates = list(prices.index)
    first = dates.index(min(decisions))
    cash, shares = 1.0, dict.fromkeys(prices, 0.0)
    last, silent = dict.fromkeys(prices, 0.0), dict.fromkeys(prices, 0)
    targets, waiting, values = {}, set(), []
    for t, (date, row) in enumerate(prices.iterrows()):
        quoted = {asset for asset, price in row.items() if not math.isnan(price)}
        for asset in prices:
            last[asset] = row[asset] if asset in quoted else last[asset]
            silent[asset] = 0 if asset in quoted else silent[asset] + 1
            if silent[asset] == delist_after:
                cash += shares[asset] * last[asset] * (1 + delisting_return) / _growth(rates, date)
                shares[asset] = 0.0
        if t < first:
            continue
        cash *= _growth(rates, date) if t > first else 1
        due = t >= lag and dates[t - lag] in decisions
        if due:
            targets = decisions[dates[t - lag]]
            waiting = set(targets)
        if due or waiting & quoted:
            held = {asset: shares[asset] * last[asset] for asset in prices}
            cash, wanted = _trade(held, cash, targets, quoted, fee)
            shares |= {asset: wanted[asset] / last[asset] for asset in quoted}
            waiting = {asset for asset in waiting - quoted if targets[asset] or held[asset]}
        values.append(cash + sum(shares[asset] * last[asset] for asset in prices))
    return pd.Series([1.0, *values[1:]], dates[first:]).pct_change().iloc[1:]


def _growth(rates, date):
    return 1 if rates is None else 1 + rates.get(date, 0)


def _trade(held, cash, targets, quoted, fee):
    free = cash + sum(held[asset] for asset in quoted)
    closed = sum(held[asset] for asset in targets if asset not in quoted)

    def wanted(cost):
        amounts = {asset: targets.get(asset, 0) * (free + closed - cost) for asset in quoted}
        total = sum(amounts.values())
        scale = min(1, (free - cost) / total) if total else 0
        return {asset: amount * scale for asset, amount in amounts.items()}

    def unpaid(cost):
        return fee * sum(abs(amount - held[asset]) for asset, amount in wanted(cost).items()) - cost

    cost = brentq(unpaid, 0, free / 2, xtol=1e-17) if fee and unpaid(0) else 0
    return free - cost - sum(wanted(cost).values()), wanted(cost)
