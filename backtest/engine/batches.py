"""The unit of work: one strategy on a few windows. This is all that runs on a worker."""

from __future__ import annotations

import functools
import time
from dataclasses import dataclass, replace

import pandas as pd
from threadpoolctl import ThreadpoolController

from backtest.engine.account.portfolio import Portfolio
from backtest.engine.plan import Plan
from backtest.records import Proposal
from strategies import Allocation, Context, InputError, SolveError, Strategy
from strategies.contract.checks import checked_allocate
from strategies.errors import MandateError


@dataclass(frozen=True, eq=False)
class Inputs:
    """The arguments of one call of `Strategy.allocate`: all that a decision may see."""

    returns: pd.DataFrame
    held: pd.Series | None
    context: Context

    @classmethod
    def at(cls, plan: Plan, bar: int, portfolio: Portfolio | None, nearest: bool) -> Inputs:
        span = plan.span(bar)
        returns = plan.universe.returns(span)
        context = replace(plan.context(span), nearest=nearest)
        if portfolio is None:
            return cls(returns, None, context)
        frozen = portfolio.frozen(plan.universe.assets)
        context = replace(context, frozen=frozen, started=portfolio.started)
        return cls(returns, pd.Series(portfolio.held, returns.columns), context)

    def allocation_by(self, strategy: Strategy) -> Allocation:
        return checked_allocate(strategy, self.returns, self.held, self.context)


@dataclass(frozen=True)
class Answers:
    """What came of a batch: its proposals by bar, and the user's error that cut them short."""

    proposals: dict[int, Proposal]
    seconds: float
    errors: dict[int, str]


@dataclass(frozen=True, eq=False)
class Batch:
    strategy: Strategy
    inputs: dict[int, Inputs]

    def __call__(self) -> Answers:
        start = time.perf_counter()
        proposals = {}
        errors = {}
        # One thread, so that sums are taken in one order whatever the number of workers.
        with _threads().limit(limits=1):
            for bar, inputs in self.inputs.items():
                try:
                    proposals[bar] = self._propose(inputs)
                except InputError as error:
                    errors[bar] = str(error)
                    break
        return Answers(proposals, time.perf_counter() - start, errors)

    def _propose(self, inputs: Inputs) -> Proposal:
        if inputs.returns.empty:
            return Proposal(None, "failed", note="No asset was investable.")
        try:
            return as_proposal(inputs.allocation_by(self.strategy))
        except (SolveError, MandateError) as error:
            return Proposal(None, "failed", note=str(error))


def as_proposal(found: Allocation) -> Proposal:
    return Proposal(
        weights=found.weights.tolist(),
        status=found.status,
        epsilon=_number(found.epsilon),
        objective=_number(found.objective),
        support_binds=None if found.support_binds is None else bool(found.support_binds),
        method=found.method,
        note=found.note,
        expected_return=_number(found.expected_return),
    )


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)


_threads = functools.cache(ThreadpoolController)
