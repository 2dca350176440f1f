"""One strategy's account through a backtest: each proposal, made into an order and a forecast."""

from __future__ import annotations

import numpy as np
import pandas as pd

from backtest.engine.account.book import CAPITAL, Book
from backtest.engine.account.compliance import Compliance
from backtest.engine.account.decision import Decision, settled
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import RiskTarget
from backtest.engine.entrant import Entrant
from backtest.engine.forecasts import LEAST_HISTORY, Forecaster, surprises
from backtest.engine.plan import Plan
from backtest.records import Forecast, Proposal


def decide(
    entrant: Entrant,
    plan: Plan,
    bar: int,
    portfolio: Portfolio,
    proposal: Proposal,
    forecaster: Forecaster | None,
) -> tuple[Decision, Compliance]:
    """The decision at a bar, and the limits that its trades must keep.

    Args:
        forecaster: Needed only under a risk target.
    """
    compliance = Compliance(entrant.limits, plan.universe.assets, portfolio)
    ceiling = plan.settings.risk_target
    risk_target = RiskTarget(ceiling, forecaster) if ceiling and forecaster else None
    unsettled = Decision(portfolio, proposal, entrant.terms, plan.cash_rate(bar))
    return settled(unsettled, compliance, risk_target, plan.settings.band), compliance


class Manager:
    """Takes proposals in the order of their dates.

    Args:
        forecasting: Keep a forecast for each decision. A risk target makes them in any case.
    """

    def __init__(
        self, entrant: Entrant, plan: Plan, risk_free: pd.Series, forecasting: bool
    ) -> None:
        self.entrant = entrant
        self.plan = entrant.view_of(plan)
        self.book = Book(self.plan, risk_free)
        self.forecasting = forecasting or plan.settings.risk_target is not None
        self.decisions: dict[int, Decision] = {}
        self.forecasts: dict[int, Forecast] = {}
        # What the forecast that stands on each bar took for its raw CVaR, and for the interest.
        self._raw_cvar = np.zeros(len(plan.dates))
        self._interest = np.zeros(len(plan.dates))

    def place(self, bar: int, proposal: Proposal) -> None:
        portfolio = self.book.portfolio(bar)
        can_forecast = self.forecasting and bar >= min(self.plan.window, LEAST_HISTORY)
        forecaster = self.forecaster(bar) if can_forecast else None
        decision, compliance = decide(self.entrant, self.plan, bar, portfolio, proposal, forecaster)
        self.decisions[bar] = decision
        if not decision.hold:
            self.book.place(bar, Order(decision, compliance))
        if forecaster is not None:
            self.forecasts[bar] = forecaster.forecast(decision.account)
            stands_from = bar + self.plan.lag + 1
            self._raw_cvar[stands_from:] = forecaster.raw_cvar(decision.account)
            self._interest[stands_from:] = forecaster.interest(decision.account)

    def forecaster(self, bar: int) -> Forecaster:
        """Calibrated on the losses up to this bar, which the book must have reached."""
        book = self.book
        past = slice(book.first + 1, (bar if book.ruined is None else book.ruined) + 1)
        equity = np.append(CAPITAL, book.equity[past])
        returns = equity[1:] / equity[:-1] - 1
        record = surprises(returns - self._interest[past], self._raw_cvar[past])
        return Forecaster(self.plan, bar, self.entrant.alpha, record)
