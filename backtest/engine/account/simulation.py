"""The out-of-sample simulation, in vectorbt."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from backtest.engine.account.book import CAPITAL, Book


def engine() -> str:
    return "rust" if find_spec("vectorbt_rust") else "numba"


def load() -> Any:
    """vectorbt, which takes seconds to import."""
    import vectorbt

    return vectorbt


def simulate(book: Book) -> tuple[pd.Series, pd.DataFrame]:
    """The net returns from the bar after the first decision, and every order."""
    book.close()
    universe, first = book.universe, book.first
    used = np.unique(np.concatenate([fill.columns for fill in book.fills]))
    dies = universe.dies[first:, used]
    marks = universe.marks[first:, used] * np.where(dies, book.write_off, 1)
    bundle = np.maximum(1, 1e-10 / marks.min(axis=0))  # vectorbt takes a price of 1e-12 for zero
    fees = np.where(dies, 0.0, np.broadcast_to(book.plan.fees, len(universe.assets))[used])
    ruined = -1 if book.ruined is None else book.ruined - first
    fees[np.arange(len(fees)) == ruined] = 0
    signed = any((fill.shares < 0).any() or fill.cash < 0 for fill in book.fills)
    # Cash is one more asset, so that it earns the risk-free rate. It trades free of charge.
    close = np.column_stack([marks * bundle, book.cash_prices])
    fees = np.column_stack([fees, np.zeros(len(close))])
    value, orders = (_long_short if signed else _long_only)(book, used, bundle, close, fees)
    solvent = slice(ruined if ruined > 0 else None)
    expected, rounding = book.equity[first:][solvent], 1e-10 * CAPITAL * signed
    if not np.allclose(value[solvent], expected, rtol=1e-7, atol=rounding):
        raise RuntimeError(f"vectorbt ends at {value[-1]}, but the orders imply {book.equity[-1]}.")

    orders = orders[orders["col"] < len(used)]
    before = value + np.bincount(orders["idx"], orders["fees"], minlength=len(value))
    if ruined > 0:
        before[ruined], value[ruined:] = value[ruined - 1], 0
    shares = (
        np.where(orders["side"] == load().portfolio.enums.OrderSide.Buy, 1, -1) * orders["size"]
    )
    reasons = [dies[orders["idx"], orders["col"]], orders["idx"] == ruined]
    trades = pd.DataFrame(
        {
            "date": universe.dates[first + orders["idx"]],
            "asset": universe.assets[used[orders["col"]]],
            "shares": shares * bundle[orders["col"]],
            "price": orders["price"] / bundle[orders["col"]],
            "value": shares * orders["price"],
            "cost": orders["fees"],
            "weight": shares * orders["price"] / before[orders["idx"]],
            "reason": np.select(reasons, ["delisting", "ruin"], "rebalance"),
        }
    )
    value[0] = CAPITAL  # so that a purchase at the first decision is charged to the first return
    value[np.logical_or.accumulate(value <= 0)] = 0  # an account loses its equity, and no more
    growth = np.divide(value[1:], value[:-1], out=np.ones(len(value) - 1), where=value[:-1] > 0)
    return pd.Series(growth - 1, universe.dates[first + 1 :]), trades


def _long_only(
    book: Book, used: np.ndarray, bundle: np.ndarray, close: np.ndarray, fees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    targets = np.full(close.shape, np.nan)
    for fill in book.fills:
        targets[fill.bar - book.first, np.searchsorted(used, fill.columns)] = fill.targets
        targets[fill.bar - book.first, -1] = fill.cash
    return _run(close, targets, fees, size_type="targetpercent", direction="longonly")


def _long_short(
    book: Book, used: np.ndarray, bundle: np.ndarray, close: np.ndarray, fees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """vectorbt lends nothing, charges nothing for a short, and stops trading without equity.

    So it gets a line of credit that is taken off its values again, and its orders are in shares.
    The lender's fee is a fixed one, on a token of constant price that is bought on each such bar.
    """
    first, (bars, width) = book.first, close.shape
    amounts, charges = np.full((bars, width + 1), np.nan), np.zeros((bars, width + 1))
    amounts[:, width - 1] = book.cash_held[first:]
    for fill in book.fills:
        places = np.searchsorted(used, fill.columns)
        amounts[fill.bar - first, places] = fill.shares / bundle[places]
    charges[:, -1] = book.borrowing[first:]
    amounts[:, -1] = np.cumsum(charges[:, -1] > 0)
    close, fees = np.column_stack([close, np.ones(bars)]), np.column_stack([fees, np.zeros(bars)])
    credit = 2 * float(np.nansum(np.abs(amounts * close), axis=1).max() - min(book.equity.min(), 0))
    how = {"size_type": "targetamount", "direction": "both", "fixed_fees": charges}
    return _run(close, amounts, fees, credit, **how)


def _run(
    close: np.ndarray, size: np.ndarray, fees: np.ndarray, credit: float = 0.0, **how: Any
) -> tuple[np.ndarray, np.ndarray]:
    portfolio = load().Portfolio.from_orders(
        pd.DataFrame(close),
        size=size,
        fees=fees,
        min_size=0.0,
        init_cash=CAPITAL + credit,
        group_by=True,
        cash_sharing=True,
        call_seq="auto",  # sales before purchases
        engine=engine(),
        **how,
    )
    return np.array(portfolio.value(), dtype=float) - credit, portfolio.orders.values
