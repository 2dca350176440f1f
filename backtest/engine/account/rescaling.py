"""The risk band's trades between decisions, which keep the proportions of the holdings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from backtest.engine.account.book import Book
from backtest.engine.account.compliance import Compliance
from backtest.engine.account.decision import Decision
from backtest.engine.account.full_size import FullSize
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import RiskBand, Scaled
from backtest.engine.entrant import Entrant
from backtest.records import Proposal


class Rescaler:
    """Follows the band from one decision to the next.

    A halt, an exit from the index or a cap on participation may leave the holdings at different
    scales. From then on the band aims at the decision's own weights, as prices have moved them. So
    the money that is kept back from such a holding is not the others' to spend.

    Args:
        decided: The decision's order, which was placed at ``bar``.
        earlier: The rescaler of the decision before, which knows a halted holding's full size.

    Attributes:
        is_uneven: Whether the holdings may be at different scales.
    """

    def __init__(
        self, entrant: Entrant, book: Book, decided: Order, bar: int, earlier: Rescaler | None
    ) -> None:
        self.entrant = entrant
        self.book = book
        self.decided = decided
        self.is_uneven = False
        self._first_trade: int | None = None
        self._overtaken = np.zeros_like(decided.waiting)  # the decision was still waiting for these
        self._full_size: FullSize = FullSize(
            book, decided, bar, earlier._full_size if earlier else None
        )
        self._was_halted = bool(decided.decision.portfolio.stuck.any())

    def order(self, bar: int, band: RiskBand) -> Order | None:
        """Return the risk band's order at this bar, or None if the right scale is in the band."""
        universe = self.book.universe
        portfolio = self.book.portfolio(bar, rescaling=True)
        halted = (self._full_size.weights != 0) | (portfolio.values != 0)
        halted &= ~(universe.trading(bar) & universe.member[bar])  # nor may a leaver be bought back
        is_scaled = self.decided.decision.scale < 1 or self._first_trade is not None
        is_halted = self._was_halted or bool(halted.any())
        self.is_uneven |= (is_scaled and is_halted) or self._was_capped()
        # A pending order may sell an asset out, and must not lose the right to.
        involved = np.any([portfolio.values != 0, *self.book.pending_assets(bar)], axis=0)
        if self.is_uneven:
            involved |= (self._full_size.at(bar) != 0) & universe.member[bar]
        portfolio = replace(portfolio, offered=universe.trading(bar) & involved)
        decision, compliance = self._decision(bar, portfolio, band)
        if decision is not None:
            grows = np.abs(decision.account) > np.abs(portfolio.weights)
            bought_leavers = portfolio.offered & ~universe.member[bar] & grows
            if bought_leavers.any():
                portfolio = replace(portfolio, offered=portfolio.offered & ~bought_leavers)
                decision, compliance = self._decision(bar, portfolio, band)
        self._overtaken &= ~universe.quoted[bar]
        return None if decision is None else Order(decision, compliance)

    def record(self, bar: int, order: Order, weights: np.ndarray) -> float | None:
        """Note an order of this bar, which is to bring the account to these weights.

        Returns:
            The factor by which it multiplies the holdings, or None if that is not one number.
        """
        universe = self.book.universe
        portfolio = order.decision.portfolio
        halted = ~universe.trading(bar)
        self._overtaken |= (
            self.decided.waiting & halted & (universe.last_quote[bar] < self._full_size.due)
        )
        self._was_halted |= bool((halted & (self._full_size.weights != 0)).any())
        if self._first_trade is None:
            self._first_trade = bar + self.book.plan.lag
        is_capped = not np.array_equal(weights, order.decision.account)
        if self.is_uneven or is_capped or portfolio.stuck.any():
            return None
        held = portfolio.offered
        self.is_uneven = not weights[held].any()  # no proportions are left to keep
        return np.abs(weights[held]).sum() / np.abs(portfolio.weights[held]).sum()

    def _was_capped(self) -> bool:
        """Whether a cap on participation has cut one of the band's own trades short."""
        shortfalls = self.book.shortfalls
        if self._first_trade is None or not shortfalls:
            return False
        return shortfalls[-1].bar >= self._first_trade

    def _decision(
        self, bar: int, portfolio: Portfolio, band: RiskBand
    ) -> tuple[Decision | None, Compliance]:
        compliance = Compliance(self.entrant.limits, self.book.universe.assets, portfolio)
        if self.is_uneven:
            aim = self._evened(bar, portfolio, band, compliance)
        else:
            aim = self._in_proportion(portfolio, band, compliance)
        if aim is None:
            return None, compliance
        weights, scale = aim
        # Limits that the holdings have drifted past are no fault of this trade.
        as_held = Proposal(weights.tolist(), status="fallback")
        rate = band.target.forecaster.cash_rate
        decision = Decision(portfolio, as_held, self.entrant.terms, rate, scale, targets_risk=True)
        return decision, compliance

    def _in_proportion(
        self, portfolio: Portfolio, band: RiskBand, compliance: Compliance
    ) -> Scaled | None:
        if portfolio.budget <= portfolio.reserve or not portfolio.held.any():
            return None
        scale = band.rescaled(portfolio, compliance, most=1.0)
        return None if scale is None else Scaled(portfolio.held, scale)

    def _evened(
        self, bar: int, portfolio: Portfolio, band: RiskBand, compliance: Compliance
    ) -> Scaled | None:
        if portfolio.budget <= 0 or self.book.ruined is not None:
            return None
        weights = self._full_size.at(bar)[portfolio.offered] * portfolio.equity / portfolio.budget
        weights /= max(weights.sum(), 1)  # it never borrows
        must_trade = bool((self._overtaken & self.book.universe.quoted[bar]).any())
        return band.evened(portfolio, weights, compliance, must_trade)
