"""The backtest that leads up to today's decision.

It gives `solve` the two things that a run remembers and an account's holdings do not show: how far
the forecasts were off, and how much cash the risk target is keeping back.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine.account.manager import Manager
from backtest.engine.entrant import Entrant
from backtest.engine.forecasts.forecaster import Calibration
from backtest.engine.forecasts.holding_period import HoldingPeriodForecaster
from backtest.engine.forecasts.next_bar import NextBarForecaster
from backtest.engine.plan import Plan
from backtest.engine.references import earned_by_cash
from backtest.engine.walk import Walk, walk_alone
from backtest.errors import SettingsError
from backtest.results.advice import CASH, RiskForecast
from strategies import InputError
from strategies.options import BallOptions, SearchOptions

MOST_DECISIONS = 60  # unless the user gives the start


class History:
    """The backtest that leads up to today. It is walked only when something is asked of it."""

    def __init__(self, plan: Plan, entrant: Entrant) -> None:
        if _may_hurry(plan, entrant):
            entrant = replace(entrant, strategy=entrant.strategy.replace(method="auto"))
        self.plan = plan
        self.entrant = entrant
        self.today = len(plan.dates) - 1
        self._no_record = Calibration.none(entrant.alpha)
        self._failure = ""

    @cached_property
    def forecaster(self) -> HoldingPeriodForecaster:
        if self._manager is None:
            return HoldingPeriodForecaster(self.plan, self.today, self._no_record)
        return self._manager.forecaster(self.today)

    @cached_property
    def next_bar_forecaster(self) -> NextBarForecaster:
        if self._manager is None:
            return NextBarForecaster(self.plan, self.today, self._no_record)
        return self._manager.next_bar_forecaster(self.today)

    @property
    def share_kept_back(self) -> float:
        """The part of the account that the risk target keeps in cash."""
        if self._manager is None:
            return 0.0
        portfolio = self._manager.portfolio(self.today)
        return portfolio.kept_back / portfolio.equity if portfolio.equity > 0 else 0.0

    @property
    def failure(self) -> str:
        """Why there is no such backtest. It is empty if there is one."""
        return self._failure if self._manager is None else ""

    def forecast(self, weights: np.ndarray) -> RiskForecast:
        forecaster = self.forecaster
        assets = self.plan.universe.assets.rename("asset")
        parts = pd.Series(forecaster.contributions(weights), assets, name="cvar")[weights != 0]
        interest = forecaster.interest(weights)
        if abs(interest) > 1e-12:
            parts[CASH] = -interest
        next_bar = self.next_bar_forecaster.forecast(weights)
        note = f"It is not calibrated, since {self.failure}" if self.failure else ""
        return RiskForecast(forecaster.forecast(weights), next_bar, parts, note)

    @cached_property
    def _manager(self) -> Manager | None:
        """The backtest's manager, with its book at today's close.

        None if no backtest can be run.
        """
        try:
            plan = past_plan(self.plan, self.entrant.terms.relative)
            cash = earned_by_cash(plan)
            walk = Walk(self.entrant, plan, plan.scheduled, cash)
            walk_alone([walk])
        except (SettingsError, InputError) as error:
            self._failure = f"no backtest leads up to it. {error}"
            return None
        manager = Manager(self.entrant, plan, cash, forecasting=True)
        for bar in plan.scheduled:
            manager.place(bar, walk.proposals[bar])
        manager.portfolio(self.today)
        return manager


def _may_hurry(plan: Plan, entrant: Entrant) -> bool:
    """Whether the past may be decided by ``method=auto``.

    That has the same optimum, unless it searches for the assets. A search's record is still close
    enough to calibrate on, but not to size today's orders by or to match a run from ``start``.
    """
    method = entrant.strategy.parameters.get("method")
    if method is None or method.owner not in (BallOptions, SearchOptions):
        return False
    must_match = plan.settings.risk_target is not None or bool(plan.settings.start)
    return not (entrant.limits.positions and must_match)


def past_plan(plan: Plan, relative: bool) -> Plan:
    """Return the plan of the backtest that leads up to today's decision."""
    bars = plan.decisions if plan.settings.start else plan.decisions[-MOST_DECISIONS:]
    if relative and plan.waits:
        begins = plan.settings.benchmark.first_valid_index()
        bars = [bar for bar in bars if plan.dates[plan.span(bar).first - 1] >= begins]
    if not bars:
        raise SettingsError("The benchmark covers only the last window.")
    bars = [bar for bar in bars if bar >= plan.first_liquid]
    if not bars:
        raise SettingsError("The volumes begin after the last decision before this one.")
    if bars[0] == plan.decisions[0]:
        return plan
    start = plan.dates[bars[0] + 1]
    return plan.with_settings(plan.settings.replace(start=start))
