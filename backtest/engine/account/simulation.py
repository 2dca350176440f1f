"""The out-of-sample simulation, in vectorbt."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np
import pandas as pd

from backtest.engine.account.book import CAPITAL, Book


def engine() -> str:
    return "rust" if find_spec("vectorbt_rust") else "numba"


def simulate(book: Book) -> tuple[pd.Series, pd.DataFrame]:
    """The net returns from the bar after the first decision, and every order."""
    import vectorbt as vbt

    expected, universe, first = book.close(), book.universe, book.first
    used = np.unique(np.concatenate([fill.columns for fill in book.fills]))
    dies = universe.dies[first:, used]
    # Cash is the last asset, so that it earns the risk-free rate. It trades free of charge.
    marks = universe.marks[first:, used] * np.where(dies, book.write_off, 1)
    bundle = np.maximum(1, 1e-10 / marks.min(axis=0))  # vectorbt takes a price of 1e-12 for zero
    close = np.column_stack([marks * bundle, book.cash_prices])
    fees = np.column_stack([np.where(dies, 0.0, book.plan.fee), np.zeros(len(close))])
    targets = np.full(close.shape, np.nan)
    for fill in book.fills:
        targets[fill.bar - first, np.searchsorted(used, fill.columns)] = fill.targets
        targets[fill.bar - first, -1] = fill.cash

    portfolio = vbt.Portfolio.from_orders(
        pd.DataFrame(close),
        size=targets,
        size_type="targetpercent",
        direction="longonly",
        fees=fees,
        min_size=0.0,
        init_cash=CAPITAL,
        group_by=True,
        cash_sharing=True,
        call_seq="auto",  # sales before purchases
        engine=engine(),
    )
    value = np.array(portfolio.value(), dtype=float)
    if not np.isclose(value[-1], expected, rtol=1e-7, atol=0):
        raise RuntimeError(f"vectorbt ends at {value[-1]}, but the orders imply {expected}.")

    orders = portfolio.orders.values
    before = value + np.bincount(orders["idx"], orders["fees"], minlength=len(value))
    orders = orders[orders["col"] < len(used)]
    shares = np.where(orders["side"] == vbt.portfolio.enums.OrderSide.Buy, 1, -1) * orders["size"]
    trades = pd.DataFrame(
        {
            "date": universe.dates[first + orders["idx"]],
            "asset": universe.assets[used[orders["col"]]],
            "shares": shares * bundle[orders["col"]],
            "price": orders["price"] / bundle[orders["col"]],
            "value": shares * orders["price"],
            "cost": orders["fees"],
            "weight": shares * orders["price"] / before[orders["idx"]],
            "reason": np.where(dies[orders["idx"], orders["col"]], "delisting", "rebalance"),
        }
    )
    value[0] = CAPITAL  # so that a purchase at the first decision is charged to the first return
    return pd.Series(value[1:] / value[:-1] - 1, universe.dates[first + 1 :]), trades
