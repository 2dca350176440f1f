"""All that a strategy is shown at one decision."""

from __future__ import annotations

import logging
import sys
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from backtest.engine.account.portfolio import Portfolio
from backtest.engine.expected_returns import expected_returns
from backtest.engine.plan import Plan
from backtest.engine.universe import Span
from backtest.settings import FORECASTS
from strategies import Allocation, Context, Strategy
from strategies.backends import interrupts
from strategies.contract.checks import checked_allocate
from strategies.contract.hearing import Answer, Hearing
from strategies.contract.relay import reads_context
from strategies.contract.strategy import day

log = logging.getLogger("backtest")


@dataclass(frozen=True, eq=False)
class Inputs:
    """The arguments of one call of `Strategy.allocate`: all that a decision may see.

    Attributes:
        assets: All the assets of the backtest. The strategy is not shown them.
    """

    returns: pd.DataFrame
    held: pd.Series | None
    context: Context
    assets: pd.Index

    @classmethod
    def at(
        cls, plan: Plan, bar: int, portfolio: Portfolio | None, *, nearest: bool, reader: Strategy
    ) -> Inputs:
        """Return the inputs of the decision at a bar.

        Whole tables are dear to send, so the ``reader`` gets them only if it can use them.
        """
        span = plan.span(bar)
        returns = plan.universe.returns(span)
        context = context_at(plan, span, nearest)
        if plan.settings.impact:
            size = plan.settings.capital if portfolio is None else portfolio.at_work
            costs = plan.costs_at(bar).among(returns.columns)
            context = replace(context, costs=costs.in_units_of(size))
        if reads_context(reader):
            context = replace(context, data=_known_rows(plan, bar))
        assets = plan.universe.assets
        if portfolio is None:
            return cls(returns, None, context, assets)
        frozen = portfolio.frozen(assets)
        context = replace(
            context, frozen=frozen, started=portfolio.started, proceeds=portfolio.proceeds
        )
        return cls(returns, pd.Series(portfolio.held, returns.columns), context, assets)

    def allocation_by(self, strategy: Strategy) -> Allocation:
        return self.answer_by(strategy).allocation

    def answer_by(self, strategy: Strategy, progress: bool = False) -> Answer:
        """Return the strategy's allocation, with what the built-in models inside it reported.

        Args:
            progress: Show how a long search is getting on. A command's log level asks for it too.
        """
        tell = None
        if progress or log.isEnabledFor(logging.INFO):
            tell = partial(self._show, strategy.label)
        hearing = Hearing(strategy, self.context, self.assets, self.held is not None, tell)
        ask = partial(checked_allocate, strategy, self.returns, self.held, self.context)
        with interrupts.remembered():  # a plug-in may catch every exception
            return hearing.answer(ask)

    def _show(self, label: str, line: str) -> None:
        """Write a line of progress, clear of any progress bar that another process has drawn."""
        start = "\r\x1b[K" if sys.stderr.isatty() else "\n"
        sys.stderr.write(f"{start}{label} on {day(self.returns.index[-1])}: {line}\n")


def context_at(plan: Plan, span: Span, nearest: bool = False) -> Context:
    """What a strategy may know of the market at the end of this window."""
    benchmark = plan.benchmark_returns
    return Context(
        benchmark=None if benchmark is None else benchmark.iloc[span.first : span.bar + 1],
        risk_free=plan.cash_rate(span.bar),
        costs=plan.costs.among(span.assets.copy()),
        holding_period=plan.holding_period(span.bar),
        periods_per_year=plan.bars_a_year(span.bar),
        expected_returns=expected_returns(plan, span),
        given_weights=plan.given_weights(span.bar),
        nearest=nearest,
    )


def _known_rows(plan: Plan, bar: int) -> dict[str, pd.DataFrame]:
    hidden = () if plan.has_forecasts else FORECASTS
    return {name: table.history(bar) for name, table in plan.tables.items() if name not in hidden}
