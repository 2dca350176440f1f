"""A strategy as it takes part in a study."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from backtest.engine.plan import Plan
from backtest.records import DEFAULT_ALPHA, DEFAULT_ETA
from strategies import Strategy, Terms
from strategies.limits import Limits
from strategies.models.given import GivenWeights


@dataclass(frozen=True, eq=False)
class Entrant:
    """A strategy, with the ``eta`` and ``alpha`` that it is judged by.

    Attributes:
        has_forecasts: False for a baseline that shows what a strategy does without them.
    """

    strategy: Strategy
    eta: float
    alpha: float
    has_forecasts: bool = True

    @classmethod
    def of(cls, strategy: Strategy, offered: Terms) -> Entrant:
        """Return a strategy as an entrant, with its ``eta`` and ``alpha`` settled.

        A term that it does not declare comes from the ``offered`` terms, and else from the
        defaults. An option that went to a plug-in's own parameter of the same name is not a term.
        """
        declared = strategy.judged_by()

        def settle(name: str, default: float) -> float:
            value = getattr(declared, name)
            if value is None and name not in strategy.parameters:
                value = getattr(offered, name)
            return default if value is None else float(value)

        return cls(strategy, settle("eta", DEFAULT_ETA), settle("alpha", DEFAULT_ALPHA))

    def view_of(self, plan: Plan) -> Plan:
        needs_window = self.strategy.waits_for_window
        return plan.restricted(needs_window=needs_window, has_forecasts=self.has_forecasts)

    @property
    def label(self) -> str:
        return self.strategy.label

    @property
    def is_given(self) -> bool:
        """Whether the strategy holds the weights that the user gave."""
        return isinstance(self.strategy, GivenWeights)

    @cached_property
    def terms(self) -> Terms:
        return replace(self.strategy.judged_by(), eta=self.eta, alpha=self.alpha)

    @cached_property
    def limits(self) -> Limits:
        return self.strategy.account_limits()
