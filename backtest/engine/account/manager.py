"""One strategy's account through a backtest: each decision, made into an order and a forecast."""

from __future__ import annotations

import numpy as np
import pandas as pd

from backtest.engine.account.book import CAPITAL, Book
from backtest.engine.account.compliance import compliance_of
from backtest.engine.account.orders import Order
from backtest.engine.account.rebalancing import Standing, Target, target_of
from backtest.engine.forecasts import Forecaster, surprises
from backtest.engine.plan import Plan
from backtest.records import Decision, Forecast
from strategies import Strategy


class Manager:
    """Takes decisions in the order of their dates.

    Args:
        alpha: The tail mass of the risk forecasts.
        forecasting: Keep a forecast for each decision. A risk target makes them in any case.
    """

    def __init__(
        self, strategy: Strategy, plan: Plan, risk_free: pd.Series, alpha: float, forecasting: bool
    ) -> None:
        self.plan, self.alpha, self.book = plan, alpha, Book(plan, risk_free)
        self.strategy = strategy
        self.forecasting = forecasting or plan.settings.risk_target is not None
        self.targets: dict[int, Target] = {}
        self.forecasts: dict[int, Forecast] = {}
        self._raw = np.zeros(len(plan.dates))  # the raw CVaR forecast that stands on each bar

    def standing(self, bar: int) -> Standing:
        return self.book.standing(bar, self.plan.span(bar).columns)

    def place(self, bar: int, decision: Decision) -> None:
        plan, standing = self.plan, self.standing(bar)
        limits = compliance_of(self.strategy, plan.universe.assets, standing.offered)
        forecaster = None
        if self.forecasting:
            forecaster = Forecaster(plan.universe, bar, plan.window, self.alpha, self.record(bar))
        wanted = None if decision.weights is None else np.array(decision.weights)
        target = self.targets[bar] = target_of(standing, wanted, plan.settings, limits, forecaster)
        if target.trades:
            self.book.place(bar, Order(standing, target, limits, decision.status == "fallback"))
        if forecaster is not None:
            self.forecasts[bar] = forecaster.forecast(target.account)
            self._raw[bar + plan.lag + 1 :] = forecaster.raw(target.account)

    def record(self, bar: int) -> np.ndarray:
        """The losses up to this bar, over the raw forecasts that stood."""
        first = self.book.first
        last = bar if self.book.ruined is None else self.book.ruined
        equity = np.append(CAPITAL, self.book.equity[first + 1 : last + 1])
        return surprises(equity[1:] / equity[:-1] - 1, self._raw[first + 1 : last + 1])
