"""The risk band's trades between decisions, which keep the proportions of the holdings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from backtest.engine.account.book import Book
from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.decision import Decision
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import RiskBand, Scaled
from backtest.engine.entrant import Entrant
from backtest.records import Proposal


class Rescaler:
    """Follows the band from one decision to the next.

    A halt or a cap on participation may leave the holdings at different scales. From then on the
    band aims at the decision's own weights, as prices have moved them. So the money that is kept
    back from a halted holding is not the others' to spend.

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
        self.is_uneven = bool(decided.decision.portfolio.stuck.any())
        self._due = bar + book.plan.lag
        self._first_trade: int | None = None
        self._overtaken = np.zeros_like(decided.waiting)  # the decision was still waiting for these
        known = earlier._at_full_size(bar) if earlier and self.is_uneven else None
        self._unscaled = _unscaled(decided.decision, known)

    def order(self, bar: int, band: RiskBand) -> Order | None:
        """None while the right scale is inside the band."""
        universe = self.book.universe
        portfolio = self.book.portfolio(bar, rescaling=True)
        halted = (self._unscaled != 0) | (portfolio.values != 0)
        halted &= ~universe.trading(bar)
        self.is_uneven |= bool(halted.any()) or self._was_capped()
        # A pending order may sell an asset out, and must not lose the right to.
        involved = np.any([portfolio.values != 0, *self.book.pending_assets(bar)], axis=0)
        if self.is_uneven:
            involved |= (self._at_full_size(bar) != 0) & universe.member[bar]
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
            The factor by which it multiplies the holdings, or None if they are uneven.
        """
        universe = self.book.universe
        portfolio = order.decision.portfolio
        halted = ~universe.trading(bar)
        self._overtaken |= self.decided.waiting & halted & (universe.last_quote[bar] < self._due)
        if self._first_trade is None:
            self._first_trade = bar + self.book.plan.lag
        if self.is_uneven:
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
        weights = self._at_full_size(bar)[portfolio.offered] * portfolio.equity / portfolio.budget
        weights /= max(weights.sum(), 1)  # it never borrows
        must_trade = bool((self._overtaken & self.book.universe.quoted[bar]).any())
        return band.evened(portfolio, weights, compliance, must_trade)

    def _at_full_size(self, bar: int) -> np.ndarray:
        """Return the account's weights, had the decision been traded unscaled and left alone."""
        universe = self.book.universe
        values = self._unscaled.copy()
        cash = 1 - values.sum()
        start = min(self._due, bar)
        for asset in np.flatnonzero(values):
            deaths = start + np.flatnonzero(universe.dies[start : bar + 1, asset])
            end = deaths[0] if len(deaths) else bar
            values[asset] *= self.book.prices(end)[asset] / universe.marks[start, asset]
            if not universe.alive[end, asset] or len(deaths):
                cash += values[asset]
                values[asset] = 0
        equity = cash + values.sum()
        return values / equity if equity > 0 else 0 * values


def _unscaled(decision: Decision, known: np.ndarray | None) -> np.ndarray:
    """Return the weights of the account that a decision would choose with no risk target.

    Args:
        known: The full sizes before it. A halted holding may have been cut from its own.
    """
    portfolio = decision.portfolio
    weights = portfolio.after(decision.weights)
    if known is None:
        return weights
    stuck = portfolio.stuck
    held = weights[stuck]
    # What the decision's scale leaves no cash for has gone to the other assets.
    growth = np.clip(known[stuck] / held, 1, 1 / max(decision.scale, TOLERANCE))
    weights[stuck] = held * growth
    if not decision.is_given and held.sum() < 1:
        weights[~stuck] *= max(1 - weights[stuck].sum(), 0) / (1 - held.sum())
    return weights
