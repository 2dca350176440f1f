"""Grid points made ready to run: one span for all, and no decision made twice."""

from __future__ import annotations

from dataclasses import dataclass

from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.walk import Walk
from backtest.errors import SettingsError
from backtest.provenance import identity
from backtest.settings import Settings
from backtest.studies.setup.baselines import objective
from backtest.studies.setup.preflight import prepared
from backtest.studies.sweep.grid import SETTING_AXES, Point
from strategies import InputError, Strategy
from strategies.mandates.strategy import limits_of


@dataclass(frozen=True, eq=False)
class Trial:
    """A grid point's strategy and plan, and the walk that makes its decisions."""

    strategy: Strategy
    plan: Plan
    walk: Walk


class Planner:
    """Turns grid points into trials."""

    def __init__(self, base: Plan, points: list[Point], in_sample: bool, narrowed: bool) -> None:
        self.base, self.narrowed = base, narrowed
        self.cautions: list[str] = []
        self.walks: dict[object, Walk] = {}
        self.references: References | None = None
        self.in_sample = in_sample
        if not in_sample:
            self._share_span(points)

    def trial(self, point: Point) -> Trial | str:
        """The point's trial, or why it cannot run."""
        try:
            strategy, settings = point.varied(self.base.settings)
            plan = self._plan(settings)
            if self.in_sample:
                plan.require_history(len(plan.dates) - 1, "give a later --end")
            bars = [len(plan.dates) - 1] if self.in_sample else plan.decisions
            strategy, cautions = prepared(plan, strategy, bars, self.narrowed)
        except (SettingsError, InputError) as error:
            return str(error)
        self.cautions += cautions
        # The rules of trading reach a strategy only through its account.
        trading = None
        if strategy.needs_held or strategy.allows_shorts or limits_of(strategy):
            trading = tuple(getattr(plan.settings, name) for name in SETTING_AXES)
        key = identity(strategy), plan.window, settings.expanding, tuple(bars), trading
        cash = self.references.risk_free if self.references else None
        if key not in self.walks:
            self.walks[key] = Walk(strategy, plan, bars, cash, objective(strategy, [])[1])
        return Trial(strategy, plan, self.walks[key])

    def _plan(self, settings: Settings) -> Plan:
        return Plan(self.base.market, settings, self.base.universe)

    def _share_span(self, points: list[Point]) -> None:
        """Start every point where the one that is last to be ready can."""
        plans, errors = [], []
        for timing in dict.fromkeys(tuple(point.settings.items()) for point in points):
            plan = self._plan(self.base.settings.replace(**dict(timing)))
            try:
                plans.append((plan.decisions[0], plan))
            except SettingsError as error:
                errors.append(error)
        if not plans:
            raise errors[0]
        first, last_ready = max(plans, key=lambda pair: pair[0])
        self.references = References.of(last_ready)
        if any(bar != first for bar, _ in plans):
            start = self.base.dates[first + 1].date()
            self.base = self._plan(self.base.settings.replace(start=start))
