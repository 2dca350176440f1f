"""Decisions into a strategy's record, with whatever the user should be told about it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from backtest.engine.account.book import CAPITAL, Book
from backtest.engine.account.manager import Manager
from backtest.engine.account.rebalancing import MISSED, NO_BUDGET
from backtest.engine.account.simulation import simulate
from backtest.engine.plan import Plan
from backtest.records import DIAGNOSTICS, Decision, Track
from data_loaders.errors import counted, listing
from strategies import MeanCVaR, Strategy
from strategies.models.optimiser import Optimiser, is_relative
from strategies.risk import tail_shares


def record(
    strategy: Strategy,
    plan: Plan,
    decisions: dict[int, Decision],
    risk_free: pd.Series,
    objective: tuple[float, float],
    with_risk: bool,
) -> tuple[Track, list[str]]:
    """Simulate the decisions. Returns the record, and warnings.

    Args:
        objective: The ``eta`` and ``alpha`` that it is judged by.
        with_risk: Add the risk forecasts and each asset's contribution.
    """
    (eta, alpha), assets, dates = objective, plan.universe.assets, plan.dates[plan.decisions]
    manager = Manager(strategy, plan, risk_free, alpha, forecasting=with_risk)
    weights, rows = np.zeros((len(dates), len(assets))), []
    for row, bar in zip(weights, plan.decisions, strict=True):
        manager.place(bar, decision := decisions[bar])
        span, target = plan.span(bar), manager.targets[bar]
        row[span.columns] = target.weights
        size = {"assets": len(span.columns), "observations": bar - span.first + 1}
        note = "; ".join(filter(None, (decision.note, target.note)))
        rows.append(vars(decision) | size | {"note": note})
        if isinstance(strategy, MeanCVaR):
            rows[-1]["objective"] = target.promise(decision.objective, is_relative(strategy))
    book = manager.book
    returns, trades = simulate(book)
    track = Track(
        label=strategy.label,
        strategy=strategy.name or type(strategy).__name__,
        parameters={key: value for key, value in strategy.describe().items() if key != "label"},
        twin=None,
        returns=returns.rename(strategy.label),
        weights=pd.DataFrame(weights, dates, assets),
        trades=trades,
        diagnostics=pd.DataFrame(rows, dates, list(DIAGNOSTICS)).astype(DIAGNOSTICS),
        baselines={},
        borrowing=_borrowing(book),
        terms={"eta": eta, "alpha": alpha, "lag": plan.lag, "relative": is_relative(strategy)},
    )
    if with_risk:
        figures = [(each.var, each.cvar) for each in manager.forecasts.values()]
        track = replace(
            track,
            forecasts=pd.DataFrame(figures, dates, ["var", "cvar"]),
            contributions=_contributions(book, returns, alpha),
        )
    told = (*_solving(track), *_trading(track, book), *_limits(manager))
    return track, [f"{track.label}: {text}" for text in told]


def _borrowing(book: Book) -> pd.Series | None:
    if not len(bars := np.flatnonzero(book.borrowing)):
        return None
    shares = book.borrowing[bars] / book.equity[bars - 1]
    return pd.Series(shares, book.universe.dates[bars], name="borrowing")


def _contributions(book: Book, returns: pd.Series, alpha: float) -> pd.Series:
    """Each asset's mean loss on the bars that make up the CVaR, as a share of the account."""
    universe, tail = book.universe, tail_shares(-returns.to_numpy(), alpha)
    shares, total, fills = (
        np.zeros(len(universe.assets)),
        np.zeros(len(universe.assets)),
        book.fills[::-1],
    )
    for row in np.flatnonzero(tail):
        bar = book.first + 1 + int(row)
        while fills and fills[-1].bar < bar:
            fill = fills.pop()
            shares[fill.columns] = fill.shares
        if shares.any():
            equity = book.equity[bar - 1] if row else CAPITAL
            total -= tail[row] * shares * (book.prices(bar) - universe.marks[bar - 1]) / equity
    return pd.Series(total, universe.assets.rename("asset"), name="cvar")


def universe_warnings(plan: Plan) -> Iterator[str]:
    offered = np.zeros(len(plan.universe.assets), dtype=bool)
    for bar in plan.decisions:
        offered[plan.span(bar).columns] = True
    if not offered.all():
        yield (
            f"Never investable, since no decision had {plan.window} of their returns: "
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
    if book.ruined is not None:
        owed = -book.equity[book.ruined] / book.equity[book.ruined - 1]
        yield (
            f"the equity was gone on {universe.dates[book.ruined]:%Y-%m-%d}, so the account was "
            "closed. That bar's return is -100% and all later ones are 0, which flatters every "
            "figure but the growth."
            + (f" It left a debt of {owed:.1%} of its last equity." if owed > 1e-9 else "")
        )
    last = dict(zip(universe.assets, universe.dates[universe.last_quote[-1]], strict=True))
    if back := [sale.asset for sale in dead.itertuples() if last[sale.asset] > sale.date]:
        names = listing(dict.fromkeys(back), 6)
        yield (
            f"{names} had a price again after being written off, so the move over the gap "
            "was never booked. If these were halts, raise --delist-after."
        )


def _limits(manager: Manager) -> Iterator[str]:
    dates, limit = manager.plan.dates, manager.plan.settings.risk_target
    scaled = any(target.scale < 1 for target in manager.targets.values())
    for name in dict.fromkeys(breach.limit for breach in manager.book.breaches):
        own = [breach for breach in manager.book.breaches if breach.limit == name]
        yield (
            f"{name} was breached, beyond drift, after {counted(len(own), 'trade')} from "
            f"{dates[own[0].bar]:%Y-%m-%d} on, by at most {max(each.excess for each in own):.2%} "
            "of the account." + (" The risk target comes before other limits." if scaled else "")
        )
    if stuck := [bar for bar, target in manager.targets.items() if target.note == NO_BUDGET]:
        count = counted(len(stuck), "decision")
        yield f"at {count} from {dates[stuck[0]]:%Y-%m-%d} on, {NO_BUDGET}."
    if scaled and isinstance(manager.strategy, Optimiser) and manager.strategy._options.min_return:
        yield "min_return holds for its weights before the risk target scales them down."
    over = [bar for bar, each in manager.forecasts.items() if limit and each.cvar > MISSED * limit]
    if over:
        yield (
            f"holdings that could not be traded kept the forecast CVaR above the risk target at "
            f"{counted(len(over), 'decision')}, from {dates[over[0]]:%Y-%m-%d} on."
        )
