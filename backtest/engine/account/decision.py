"""From a strategy's weights to the account's target. A backtest and `solve` both come here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import RiskTarget
from backtest.records import NOT_TRADED, Proposal
from strategies import Terms


class Hold(Enum):
    """Why a decision trades nothing."""

    FAILED = ""
    NO_EQUITY = "the account has no equity left"
    NO_BUDGET = f"holdings that cannot be traded are worth more than the account, so {NOT_TRADED}"
    BAND = "a turnover of {turnover:.2%} is inside the band, so " + NOT_TRADED


@dataclass(frozen=True, eq=False)
class Decision:
    """What a strategy proposed, what the risk target allows of it, and where the account goes.

    Attributes:
        portfolio: The account as the decision found it.
        cash_rate: What cash is expected to earn over the next bar.
        scale: The share of the strategy's weights that the risk target allows.
        hold: Why the holdings are kept, if they are.
        is_given: Whether the user gave the weights, as shares of the whole account.
        targets_risk: Whether a risk target was applied, which is also of the whole account.
    """

    portfolio: Portfolio
    proposal: Proposal
    terms: Terms
    cash_rate: float
    scale: float = 1.0
    hold: Hold | None = None
    is_given: bool = False
    targets_risk: bool = False

    @cached_property
    def weights(self) -> np.ndarray:
        """The strategy's weights of the offered assets, or the held weights if it failed."""
        proposed = self.proposal.weights
        return self.portfolio.held if proposed is None else np.array(proposed)

    @property
    def allowed(self) -> np.ndarray:
        """The strategy's weights at the risk target's scale."""
        return self.scale * self.weights

    @property
    def target(self) -> np.ndarray:
        """What is to be held of the offered assets, as shares of the budget."""
        return self.portfolio.budget_weights if self.hold else self.allowed

    @cached_property
    def account(self) -> np.ndarray:
        """What is to be held of every asset, as shares of the whole account."""
        return self.portfolio.weights if self.hold else self.portfolio.after(self.allowed)

    @property
    def turnover(self) -> float:
        """The purchases and sales that would reach the allowed weights."""
        return float(np.abs(self.portfolio.after(self.allowed) - self.portfolio.weights).sum())

    @property
    def interest(self) -> float:
        """What the cash beside the allowed weights is expected to earn over the next bar."""
        return float(1 - self.allowed.sum()) * self.cash_rate

    @property
    def objective(self) -> float | None:
        """The model's objective at the allowed weights, where it is known."""
        value = self.proposal.objective
        if value is None or not self._scales_alike:
            return None
        if self.terms.objective is None:
            return value if self.scale == 1 else None
        if self.terms.objective == "variance":
            return self.scale**2 * value
        return self.scale * value - self.interest

    @property
    def expected_return(self) -> float | None:
        """The mean return of the allowed weights and their cash, where it is known."""
        value = self.proposal.expected_return
        if value is None or not self._scales_alike:
            return None
        return self.scale * value + self.interest

    @property
    def note(self) -> str:
        """What the band or the risk target did."""
        if self.hold:
            return self.hold.value.format(turnover=self.turnover)
        if self.scale < 1:
            return f"the risk target allows {self.scale:.1%} of these weights"
        return ""

    @property
    def _scales_alike(self) -> bool:
        """Whether the objective scales with the weights.

        It does not for a relative strategy that is scaled down, since the benchmark is not scaled.
        """
        return self.scale == 1 or not self.terms.relative


def settled(
    decision: Decision, compliance: Compliance, risk_target: RiskTarget | None, band: float
) -> Decision:
    """The decision with the risk target applied, and then the band. A leaver is sold regardless."""
    portfolio = decision.portfolio
    if portfolio.equity <= 0:
        return replace(decision, hold=Hold.NO_EQUITY)
    if portfolio.budget <= 0 and portfolio.values[portfolio.tradable].any():
        return replace(decision, hold=Hold.NO_BUDGET)
    if risk_target is not None:
        scale = risk_target.scale(portfolio, decision.weights, compliance)
        decision = replace(decision, scale=scale, targets_risk=True)
        if risk_target.calls_for_trade(portfolio, scale, compliance):
            return decision
    if portfolio.values[portfolio.leaving].any():
        return decision
    if decision.proposal.weights is None:
        return replace(decision, hold=Hold.FAILED)
    # A trade at a turnover cap of the band's size falls short of it only by a solver's error.
    is_small = decision.turnover < band - TOLERANCE
    if is_small and portfolio.values.any() and not compliance.breached(portfolio.weights):
        return replace(decision, hold=Hold.BAND)
    return decision
