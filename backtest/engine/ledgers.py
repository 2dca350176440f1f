"""A closed book, made into the ledger that its track keeps."""

from __future__ import annotations

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book
from backtest.ledger import Ledger, Positions


def ledger_of(book: Book) -> Ledger:
    """Return the book's positions and cash flows, from the close of its first decision on."""
    universe = book.universe
    marks = universe.marks[book.first :]
    dies = universe.dies[book.first :]
    positions = _positions(book)
    prices = np.empty(positions.length.sum())
    for own in positions.by_asset():
        prices[own.cells] = marks[own.rows, own.column]
    is_written_off = dies[positions.start, positions.column]
    prices[positions.offsets()[:-1][is_written_off]] *= book.write_off
    return Ledger(universe.assets, positions, prices, _account(book))


def _positions(book: Book) -> Positions:
    """Return a run for each trade, which lasts until the next trade in the same asset."""
    fills = book.fills
    rows = np.array([fill.bar - book.first for fill in fills], dtype=np.int32)
    start = np.repeat(rows, [len(fill.columns) for fill in fills])
    column = np.concatenate([np.zeros(0, int), *(fill.columns for fill in fills)], dtype=np.int32)
    shares = np.concatenate([np.zeros(0), *(fill.shares for fill in fills)])

    by_asset = np.argsort(column, kind="stable")
    start = start[by_asset]
    column = column[by_asset]
    shares = shares[by_asset]
    is_latest = np.diff(column, append=-1) != 0
    stop = np.where(is_latest, len(book.equity) - book.first, np.roll(start, -1))
    length = np.where(shares == 0, 1, stop - start)
    lasts = stop > start  # what a ruinous order leaves is sold on the same bar
    return Positions(column[lasts], start[lasts], length[lasts], shares[lasts])


def _account(book: Book) -> pd.DataFrame:
    value = book.equity[book.first :].copy()
    units = pd.Series(book.cash_held[book.first :]).ffill().to_numpy()
    interest = np.append(0, units[:-1] * np.diff(book.cash_prices))
    costs = book.borrowing[book.first :] + _fees(book)
    debt = np.zeros(len(value))
    if book.ruined is not None:
        ruin = book.ruined - book.first
        debt[ruin] = -value[ruin]
        value[ruin:] = 0
        interest[ruin + 1 :] = 0
    # A purchase at the first decision is charged to the first return.
    for flow in (costs, debt):
        flow[1] += flow[0]
        flow[0] = 0
    dates = book.universe.dates[book.first :].rename("date")
    columns = {
        "bar": dates,
        "opening": np.concatenate([[0, book.capital], value[1:-1]]),
        "interest": interest,
        "costs": costs,
        "debt": debt,
        "value": value,
    }
    return pd.DataFrame(columns, dates)


def _fees(book: Book) -> np.ndarray:
    """Return what each bar's trades cost, market impact included. A write-off is free."""
    fees = np.zeros(len(book.equity))
    shares = np.zeros(len(book.universe.assets))
    for fill in book.fills:
        traded = fill.shares - shares[fill.columns]
        fees[fill.bar] += fill.fees @ np.abs(traded * book.universe.marks[fill.bar, fill.columns])
        shares[fill.columns] = fill.shares
    return fees[book.first :]
