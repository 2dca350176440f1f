"""Grid points made ready to run: one span for all, and no decision made twice."""

from __future__ import annotations

from dataclasses import dataclass, replace

from backtest.engine.entrant import Entrant
from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.walk import Walk
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.provenance import identity
from backtest.settings import Settings
from backtest.studies.setup.coverage import coverage, weak_forecasts
from backtest.studies.setup.preflight import preflight
from backtest.studies.skill import look_ahead, realised_skill
from backtest.studies.sweep.grid import SETTING_AXES, Point, axes_that_shape
from strategies import InputError, Terms
from strategies.contract.relay import reads_context
from strategies.traits import Shapes


@dataclass(frozen=True, eq=False)
class Trial:
    """A grid point's strategy and plan, and the walk that makes its proposals."""

    entrant: Entrant
    plan: Plan
    walk: Walk


class Planner:
    """Turns grid points into trials.

    Attributes:
        unused: By label, the warnings of what a strategy has left unused at every point.
    """

    def __init__(
        self, base: Plan, points: list[Point], terms: Terms, *, in_sample: bool, narrowed: bool
    ) -> None:
        self.base = base
        self.terms = terms
        self.in_sample = in_sample
        self.narrowed = narrowed
        self.notices: list[Notice] = []
        self.unused: dict[str, list[Notice]] = {}
        self.walks: dict[object, Walk] = {}
        self.references: References | None = None
        self._own_start = base.settings.start
        self._covered: set[object] = set()
        self._scored: set[object] = set()
        if not in_sample:
            self._share_span(points)

    def trial(self, point: Point) -> Trial | str:
        """The point's trial, or why it cannot run."""
        try:
            strategy, settings = point.varied(self.base.settings)
            plan = self._plan(settings)
            last = len(plan.dates) - 1
            if self.in_sample:
                plan.require_history(last, "give a later --end")
            bars = [last] if self.in_sample else plan.decisions
            entrant = Entrant.of(strategy, self.terms)
            strategy, notices = preflight(plan, entrant, bars, self.narrowed)
        except (SettingsError, InputError) as error:
            return str(error)
        self.notices += [each for each in notices if each.kind != Kind.NO_EFFECT]
        unused = [each for each in notices if each.kind == Kind.NO_EFFECT]
        so_far = self.unused.get(strategy.label, unused)
        self.unused[strategy.label] = [each for each in so_far if each in unused]
        entrant = replace(entrant, strategy=strategy)
        values = [getattr(plan.settings, name) for name in _deciding_axes(entrant, plan.settings)]
        key = identity(strategy), tuple(bars), *values
        if key not in self.walks:
            cash = self.references.risk_free if self.references else None
            self.walks[key] = Walk(entrant, plan, bars, cash)
            self.notices += weak_forecasts(plan, entrant, bars)
        self._check_tables(plan, bars)
        return Trial(entrant, plan, self.walks[key])

    def _check_tables(self, plan: Plan, bars: list[int]) -> None:
        """Add the warnings about the user's tables, once for the settings that each depends on."""
        settings = plan.settings
        axes = axes_that_shape(Shapes.DECISIONS | Shapes.SCORES)
        deciding = tuple(bars), *(getattr(settings, name) for name in axes)
        are_set = (bool(getattr(settings, name)) for name in SETTING_AXES)
        trading = deciding, plan.lag, *are_set
        if trading not in self._covered:
            self._covered.add(trading)
            # A row that the shared start leaves out is news to the user, who did not choose it.
            as_asked = self._plan(settings.replace(start=self._own_start))
            self.notices += coverage(as_asked, bars)
        if deciding not in self._scored and not self.in_sample:
            self._scored.add(deciding)
            self.notices += look_ahead(realised_skill(plan))

    def _plan(self, settings: Settings) -> Plan:
        return self.base.with_settings(settings)

    def _share_span(self, points: list[Point]) -> None:
        """Start every point where the one that is last to be ready can.

        The start is set even if all are ready together, since it also decides over which window
        the bars in a year are counted.
        """
        plans = []
        errors = []
        for timing in dict.fromkeys(tuple(point.settings.items()) for point in points):
            plan = self._plan(self.base.settings.replace(**dict(timing)))
            try:
                plans.append((plan.decisions[0], plan))
            except SettingsError as error:
                errors.append(error)
        if not plans:
            raise errors[0]
        first, last_ready = max(plans, key=lambda pair: pair[0])
        start = self._own_start
        if start is None or any(bar != first for bar, _ in plans):
            start = self.base.dates[first + 1].date()
        self.base = self._plan(self.base.settings.replace(start=start))
        self.references = References.of(self._plan(last_ready.settings.replace(start=start)))


def _deciding_axes(entrant: Entrant, settings: Settings) -> tuple[str, ...]:
    """Return the settings on which two points must agree to share this strategy's proposals."""
    if _sees_trading(entrant):
        return SETTING_AXES
    if settings.signal is None:
        return axes_that_shape(Shapes.DECISIONS)
    return axes_that_shape(Shapes.DECISIONS | Shapes.SCORES)


def _sees_trading(entrant: Entrant) -> bool:
    """Whether the rules of trading can reach its proposals, through its account or its context."""
    strategy = entrant.strategy
    has_account = strategy.needs_held or entrant.limits.restrict_trades
    return has_account or strategy.allows_shorts or reads_context(strategy)
