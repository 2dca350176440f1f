"""A strategy's proposals, simulated and made into its record."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book, Delay
from backtest.engine.account.decision import Decision
from backtest.engine.account.manager import Manager
from backtest.engine.account.simulation import simulate
from backtest.engine.audit import audit
from backtest.engine.entrant import Entrant
from backtest.engine.ledgers import ledger_of
from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.universe import Span
from backtest.notices import Notice
from backtest.records import AUTOMATIC, DIAGNOSTICS, OF_THE_REST, Forecast, Proposal, Track
from strategies.contract.registry import is_built_in
from strategies.parameters import Automatic
from strategies.risk import tail_shares

ROUNDING = 1e-12  # of the account


class Audited(NamedTuple):
    """A strategy's record, its own warnings, and its orders that waited for a price."""

    track: Track
    notices: list[Notice]
    delays: set[Delay]


def track_of(
    entrant: Entrant,
    plan: Plan,
    proposals: dict[int, Proposal],
    references: References,
    with_risk: bool,
) -> Audited:
    """The record, and what the user should be told about it.

    Args:
        with_risk: Add the risk forecasts, each asset's contribution, and the ledger.
    """
    manager = Manager(entrant, plan, references.risk_free, forecasting=with_risk)
    plan = manager.plan
    for bar in plan.decisions:
        manager.place(bar, proposals[bar])
    manager.close()
    returns, trades = simulate(manager.book)

    dates = plan.dates[plan.decisions]
    weights = np.zeros((len(dates), len(plan.universe.assets)))
    diagnostics = []
    for row, (bar, decision) in enumerate(manager.decisions.items()):
        weights[row, decision.portfolio.offered] = decision.target
        diagnostics.append(_diagnostics(decision, plan.span(bar)))

    strategy = entrant.strategy
    automatic = [name for name, value in vars(strategy).items() if isinstance(value, Automatic)]
    track = Track(
        label=strategy.label,
        strategy=strategy.name or type(strategy).__name__,
        parameters={key: value for key, value in strategy.describe().items() if key != "label"},
        twin=None,
        returns=returns.rename(strategy.label),
        weights=pd.DataFrame(weights, dates, plan.universe.assets),
        trades=trades,
        diagnostics=pd.DataFrame(diagnostics, dates, list(DIAGNOSTICS)).astype(DIAGNOSTICS),
        baselines={},
        borrowing=_borrowing(manager.book),
        undone=_undone(manager.book),
        terms=vars(entrant.terms)
        | {"lag": plan.lag}
        | ({AUTOMATIC: automatic} if automatic else {}),
        risk_free=references.risk_free,
        benchmark=references.benchmark,
        is_plug_in=not is_built_in(type(strategy)),
    )
    if with_risk:
        track = replace(
            track,
            forecasts=_by_date(manager.forecasts, plan),
            next_bar=_by_date(manager.next_bar, plan),
            standing=_standing(manager),
            contributions=_contributions(manager.book, returns, entrant.alpha),
            ledger=ledger_of(manager.book),
        )
    return Audited(track, audit(track, manager), manager.book.delayed)


def _diagnostics(decision: Decision, span: Span) -> dict[str, Any]:
    is_of_rest = decision.objective is not None and decision.portfolio.stuck.any()
    notes = (decision.proposal.note, decision.note, OF_THE_REST if is_of_rest else "")
    return vars(decision.proposal) | {
        "objective": decision.objective,
        "assets": len(span.columns),
        "observations": span.bar - span.first + 1,
        "note": "; ".join(filter(None, notes)),
    }


def _by_date(forecasts: dict[int, Forecast], plan: Plan) -> pd.DataFrame:
    figures = [(each.var, each.cvar) for each in forecasts.values()]
    return pd.DataFrame(figures, plan.dates[list(forecasts)], ["var", "cvar"], dtype=float)


def _standing(manager: Manager) -> pd.DataFrame | None:
    """Return each bar's forecast for the holding period, if a risk band may have revised it."""
    plan = manager.plan
    changes = {bar: each for bar, each in manager.standing.items() if bar < len(plan.dates)}
    if plan.settings.risk_band is None or not changes:
        return None
    return _by_date(changes, plan).reindex(plan.dates[min(changes) :], method="ffill")


def _borrowing(book: Book) -> pd.Series | None:
    bars = np.flatnonzero(book.borrowing)
    if not len(bars):
        return None
    shares = book.borrowing[bars] / book.equity[bars - 1]
    return pd.Series(shares, book.universe.dates[bars], name="borrowing")


def _undone(book: Book) -> pd.DataFrame | None:
    if book.plan.settings.max_participation is None:
        return None
    universe = book.universe
    values = np.reshape([each.values for each in book.shortfalls], (-1, len(universe.assets)))
    weights = values / np.array([each.equity for each in book.shortfalls])[:, None]
    rows, columns = np.nonzero(np.abs(weights) > ROUNDING)
    return pd.DataFrame(
        {
            "date": universe.dates[[book.shortfalls[row].bar for row in rows]],
            "asset": universe.assets[columns],
            "value": values[rows, columns],
            "weight": weights[rows, columns],
        }
    )


def _contributions(book: Book, returns: pd.Series, alpha: float) -> pd.Series:
    """Each asset's mean loss on the bars that make up the CVaR, as a share of the account."""
    universe = book.universe
    tail = tail_shares(-returns.to_numpy(), alpha)
    shares = np.zeros(len(universe.assets))
    total = np.zeros(len(universe.assets))
    fills = deque(book.fills)
    for row in np.flatnonzero(tail):
        bar = book.first + 1 + int(row)
        while fills and fills[0].bar < bar:
            fill = fills.popleft()
            shares[fill.columns] = fill.shares
        if shares.any():
            equity = book.equity[bar - 1] if row else book.capital
            losses = shares * (universe.marks[bar - 1] - book.prices(bar)) / equity
            total += tail[row] * losses / max(losses.sum(), 1)  # a debt is not counted
    return pd.Series(total, universe.assets.rename("asset"), name="cvar")
