"""Decisions into a strategy's record, with whatever the user should be told about it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book
from backtest.engine.account.simulation import simulate
from backtest.engine.plan import Plan
from backtest.engine.walk import place
from backtest.records import DIAGNOSTICS, Decision, Track
from data_loaders.errors import listing
from strategies import Strategy


def record(
    strategy: Strategy,
    twin: str | None,
    plan: Plan,
    decisions: dict[int, Decision],
    risk_free: pd.Series,
) -> tuple[Track, list[str]]:
    """Simulate the decisions. Returns the record, and warnings."""
    book, universe = Book(plan, risk_free), plan.universe
    weights, rows = np.zeros((len(plan.decisions), len(universe.assets))), []
    for row, bar in zip(weights, plan.decisions, strict=True):
        decision, span = decisions[bar], plan.span(bar)
        kept = decision.weights is None
        row[span.columns] = book.held(bar, span.columns) if kept else decision.weights
        place(book, {bar: decision})
        size = {"assets": len(span.columns), "observations": bar - span.first + 1}
        rows.append(vars(decision) | size)
    returns, trades = simulate(book)
    dates = plan.dates[plan.decisions]
    track = Track(
        label=strategy.label,
        strategy=strategy.name or type(strategy).__name__,
        parameters={key: value for key, value in strategy.describe().items() if key != "label"},
        twin=twin,
        returns=returns.rename(strategy.label),
        weights=pd.DataFrame(weights, dates, universe.assets),
        trades=trades,
        diagnostics=pd.DataFrame(rows, dates, list(DIAGNOSTICS)).astype(DIAGNOSTICS),
    )
    return track, [f"{track.label}: {text}" for text in (*_solving(track), *_trading(track, book))]


def universe_warnings(plan: Plan) -> Iterator[str]:
    offered = np.zeros(len(plan.universe.assets), dtype=bool)
    for bar in plan.decisions:
        offered[plan.span(bar).columns] = True
    if not offered.all():
        yield (
            f"Never investable, for want of {plan.window} returns before a decision: "
            f"{listing(plan.universe.assets[~offered], 6)}."
        )


def _solving(track: Track) -> Iterator[str]:
    outcomes = {
        "failed": "failed, and the holdings were kept",
        "fallback": "needed a fallback",
    }
    for status, outcome in outcomes.items():
        notes = track.diagnostics.loc[track.diagnostics["status"] == status, "note"]
        if len(notes):
            yield (
                f"{len(notes)} of {len(track.diagnostics)} decisions {outcome}. The first, on "
                f"{notes.index[0]:%Y-%m-%d}: {notes.iloc[0].rstrip('.')}."
            )


def _trading(track: Track, book: Book) -> Iterator[str]:
    universe, settings = book.universe, book.plan.settings
    if book.delayed:
        names = listing(universe.assets[sorted(book.delayed)], 6)
        yield f"orders had to wait for a price in {names}."
    dead = track.trades[track.trades["reason"] == "delisting"]
    if len(dead):
        names = listing(dead["asset"].unique(), 6)
        yield (
            f"after {settings.delist_after} bars without a price, {names} "
            f"went to cash at the last price, with a delisting return of "
            f"{settings.delisting_return:.0%}."
        )
    last = dict(zip(universe.assets, universe.dates[universe.last_quote[-1]], strict=True))
    if back := [sale.asset for sale in dead.itertuples() if last[sale.asset] > sale.date]:
        names = listing(dict.fromkeys(back), 6)
        yield (
            f"{names} had a price again after being written off, so the move over the gap "
            "was never booked. If these were halts, raise --delist-after."
        )
