"""The risk band's trades between decisions, which change every holding by the same factor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from backtest.engine.account.book import Book
from backtest.engine.account.compliance import Compliance
from backtest.engine.account.decision import Decision
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import RiskBand
from backtest.engine.entrant import Entrant
from backtest.records import Proposal


class Rescaler:
    """Follows the band from one decision to the next.

    The money that is kept back from a halted holding is not the others' to spend. So once they have
    been rescaled without it, they may grow only to their own full size.

    The band's order takes the place of the decision's. If that was still waiting for a halted
    asset, it is placed again when the asset reopens.

    Args:
        decided: The decision's order, which was placed at ``bar``.
    """

    _full_size: float | None  # as a multiple of the holdings after the last trade

    def __init__(self, entrant: Entrant, book: Book, decided: Order, bar: int) -> None:
        self.entrant = entrant
        self.book = book
        self.decided = decided
        self._follow_from(bar)

    def resume(self, bar: int) -> bool:
        """Place the decision's order again if an asset that it lost has reopened, and say if so."""
        universe = self.book.universe
        order = self.decided
        if not (self._stranded & universe.quoted[bar]).any() or self.book.ruined is not None:
            return False
        order.cancel(np.asarray(universe.dies[self._due : bar + 1].any(axis=0)))
        self._stranded &= order.waiting & order.active
        if not (self._stranded & universe.quoted[bar]).any():
            return False
        self.book.place(bar, order)
        self._follow_from(bar)
        return True

    def order(self, bar: int, band: RiskBand) -> Order | None:
        """None while the right scale is inside the band."""
        universe = self.book.universe
        trading = universe.trading(bar)
        portfolio = self.book.portfolio(bar, rescaling=True)
        # A pending order may sell an asset out, and must not lose the right to.
        involved = np.any([portfolio.values != 0, *self.book.pending_assets(bar)], axis=0)
        portfolio = replace(portfolio, offered=trading & involved)
        decision, compliance = self._decision(portfolio, band)
        leavers = portfolio.offered & ~universe.member[bar]
        if decision is not None and decision.scale > portfolio.scale and leavers.any():
            still_held = leavers & (portfolio.values != 0)
            portfolio = replace(portfolio, offered=portfolio.offered & ~still_held)
            decision, compliance = self._decision(portfolio, band)
        return None if decision is None else Order(decision, compliance)

    def record(self, bar: int, order: Order, growth: float) -> None:
        """The order was placed at this bar, and is to multiply the holdings by ``growth``."""
        universe = self.book.universe
        halted = ~universe.trading(bar) & (universe.last_quote[bar] < self._due)
        self._stranded |= self.decided.waiting & halted
        full_size = self._room(order.decision.portfolio)
        if full_size is not None and growth > 0:
            self._full_size = full_size / growth

    def _follow_from(self, bar: int) -> None:
        """Start afresh from the decision's order, which was placed at this bar."""
        self._due = bar + self.book.plan.lag
        self._stranded = np.zeros_like(self.decided.waiting)
        self._full_size = None

    def _decision(self, portfolio: Portfolio, band: RiskBand) -> tuple[Decision | None, Compliance]:
        compliance = Compliance(self.entrant.limits, self.book.universe.assets, portfolio)
        if portfolio.budget <= portfolio.reserve or not portfolio.held.any():
            return None, compliance
        room = self._room(portfolio)
        most = 1.0 if room is None else min(room * portfolio.scale, 1.0)
        scale = band.rescaled(portfolio, compliance, most)
        if scale is None:
            return None, compliance
        # Limits that the holdings have drifted past are no fault of this trade.
        as_held = Proposal(portfolio.held.tolist(), status="fallback")
        rate = band.target.forecaster.cash_rate
        decision = Decision(portfolio, as_held, self.entrant.terms, rate, scale, targets_risk=True)
        return decision, compliance

    def _room(self, portfolio: Portfolio) -> float | None:
        """The most that the holdings may be multiplied by. None if none has been left out."""
        left_out = self.decided.tradable & ~portfolio.tradable & (portfolio.values != 0)
        if self._full_size is not None or not left_out.any():
            return self._full_size
        scaled = portfolio.at_work + np.abs(portfolio.values[left_out]).sum()
        return 1 + portfolio.reserve / scaled
