"""Today's risk forecast, calibrated on the strategy's own record."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine.account.manager import Manager
from backtest.engine.forecasts import Forecaster
from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.walk import Walk, walk_alone
from backtest.errors import SettingsError
from backtest.results.advice import Outlook
from backtest.studies.setup.baselines import objective
from strategies import InputError, Strategy, WassersteinCVaR
from strategies.models.optimiser import is_relative

MOST_DECISIONS = 60  # in the record, unless the user gives its start


class Risk:
    """The record is walked only when a forecast is asked for."""

    def __init__(self, plan: Plan, strategy: Strategy) -> None:
        if isinstance(strategy, WassersteinCVaR):
            strategy = strategy.replace(method="auto")  # the same optimum, sooner
        self.plan, self.strategy, self.alpha = plan, strategy, objective(strategy, [])[1]
        self.note = ""

    @cached_property
    def forecaster(self) -> Forecaster:
        try:
            record = self._record()
        except (SettingsError, InputError) as error:
            record = np.zeros(0)
            self.note = f"It is not calibrated, since no backtest leads up to it. {error}"
        plan = self.plan
        return Forecaster(plan.universe, len(plan.dates) - 1, plan.window, self.alpha, record)

    def of(self, weights: np.ndarray) -> Outlook:
        forecaster, assets = self.forecaster, self.plan.universe.assets.rename("asset")
        parts = pd.Series(forecaster.contributions(weights), assets, name="cvar")
        return Outlook(forecaster.forecast(weights), parts[weights != 0], self.note)

    def _record(self) -> np.ndarray:
        plan = self.plan
        bars = plan.decisions if plan.settings.start else plan.decisions[-MOST_DECISIONS:]
        if is_relative(self.strategy):
            begins = plan.settings.benchmark.first_valid_index()
            bars = [bar for bar in bars if plan.dates[plan.span(bar).first - 1] >= begins]
        if not bars:
            raise SettingsError("The benchmark covers only the last window.")
        if bars[0] != plan.decisions[0]:
            start = plan.dates[bars[0] + 1]
            plan = Plan(plan.market, plan.settings.replace(start=start), plan.universe)
        cash = References.of(plan, with_benchmark=False).risk_free
        walk_alone([walk := Walk(self.strategy, plan, plan.decisions, cash, self.alpha)])
        manager = Manager(self.strategy, plan, cash, self.alpha, forecasting=True)
        for bar in plan.decisions:
            manager.place(bar, walk.decisions[bar])
        manager.book.close()
        return manager.record(len(plan.dates) - 1)
