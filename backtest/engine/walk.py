"""Walking strategies forward: handing out their dates, and keeping what comes back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import takewhile
from typing import Protocol

import pandas as pd
from tqdm import tqdm

from backtest.engine.account.manager import Manager
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.batches import Answers, Batch
from backtest.engine.entrant import Entrant
from backtest.engine.inputs import Inputs
from backtest.engine.plan import Plan
from backtest.records import Proposal
from backtest.workers import Workers
from strategies import InputError
from strategies.contract.relay import reads_context
from strategies.costs import Costs
from strategies.errors import MandateError
from strategies.limits import Limits
from strategies.mandates.formulation import Formulation
from strategies.mandates.nearest import reachable

BATCH_SECONDS = 0.25  # long enough to be worth sending, short enough to lose
BATCH_CELLS = 2_000_000


class Checkpoint(Protocol):
    """Where each walk's proposals are kept, by bar."""

    def read(self, walk: int) -> dict[int, Proposal]: ...

    def write(self, walk: int, decisions: dict[int, Proposal]) -> None: ...


class Walk:
    """One strategy's proposals at some bars.

    A proposal that depends on the account waits for all earlier ones. That is each proposal of a
    strategy that needs its holdings, and, while an asset is halted, that of one with limits or
    with given weights. Any other date is independent.

    Args:
        cash: What cash earns. Without it there is no account, and so no holdings.

    Attributes:
        pending: The number of batches under way.
    """

    def __init__(
        self, entrant: Entrant, plan: Plan, bars: Sequence[int], cash: pd.Series | None
    ) -> None:
        plan = entrant.view_of(plan)
        self.entrant = entrant
        self.plan = plan
        self.bars = bars
        self.proposals: dict[int, Proposal] = {}
        self.pending = 0
        self._errors: dict[int, str] = {}
        self._unsent = list(bars)
        self._seconds_each = math.inf
        self._feasible_from = feasible_from(entrant.limits, plan, bars)
        self._in_turn: set[int] = set()
        if cash is None:
            return
        self._manager = Manager(entrant, plan, cash, forecasting=False)
        if entrant.strategy.needs_held:
            self._in_turn = set(bars)
        elif entrant.limits.restrict_trades or not entrant.strategy.waits_for_window:
            self._in_turn = set(filter(plan.has_halts, bars))

    @property
    def error(self) -> str:
        """The error of the earliest date that failed, whichever worker failed first.

        It is final once nothing is pending.
        """
        return self._errors[min(self._errors)] if self._errors else ""

    @property
    def most_at_once(self) -> int:
        """How many of its remaining batches could be under way together, at most."""
        independent = sum(bar not in self._in_turn for bar in self._unsent)
        return min(independent + 1, len(self._unsent))

    def take(self, progress: bool = False) -> Batch | None:
        """The next dates to solve, unless there are none or they must wait."""
        if self.error or not self._unsent:
            return None
        portfolio = None
        if self._unsent[0] not in self._in_turn:
            bars = self._independent_bars()
        elif self.pending:
            return None
        else:
            bars = self._unsent[:1]
            portfolio = self._portfolio_at(bars[0])
        self._unsent = self._unsent[len(bars) :]
        self.pending += 1
        strategy = self.entrant.strategy
        inputs = {}
        for bar in bars:
            nearest = bar >= self._feasible_from
            inputs[bar] = Inputs.at(self.plan, bar, portfolio, nearest=nearest, reader=strategy)
        return Batch(strategy, inputs, progress)

    def accept(self, answers: Answers) -> None:
        self.pending -= 1
        self._seconds_each = max(answers.seconds / max(len(answers.proposals), 1), 1e-6)
        self._errors |= answers.errors
        self.record(answers.proposals)

    def record(self, proposals: dict[int, Proposal]) -> None:
        self.proposals |= proposals
        self._unsent = [bar for bar in self._unsent if bar not in proposals]

    def _independent_bars(self) -> list[int]:
        cells = self.plan.window * len(self.plan.universe.assets)
        if reads_context(self.entrant.strategy):
            cells += sum(each.table.values.size for each in self.plan.tables.values())
        size = max(1, int(min(BATCH_SECONDS / self._seconds_each, BATCH_CELLS / cells)))
        return list(takewhile(lambda bar: bar not in self._in_turn, self._unsent[:size]))

    def _portfolio_at(self, bar: int) -> Portfolio:
        placed = len(self._manager.decisions)
        for earlier in self.bars[placed : self.bars.index(bar)]:
            self._manager.place(earlier, self.proposals[earlier])
        return self._manager.portfolio(bar)


def feasible_from(limits: Limits, plan: Plan, bars: Sequence[int]) -> int:
    """The first bar with enough assets for the limits, were none of them halted.

    From then on, an account that cannot meet its limits comes as near to them as it can.

    Raises:
        MandateError: There is no such bar.
    """
    if not limits.restrict_trades:
        return bars[0]
    refusal = None
    refused = pd.Index([])
    for bar in bars:
        universe = plan.universe
        assets = universe.assets[universe.seasoned(bar, plan.window) & universe.member[bar]]
        if not len(assets) or assets.equals(refused):
            continue
        try:
            reachable(Formulation(limits, Costs.free(assets)), nearest=False)
        except MandateError as error:
            refusal = error
            refused = assets
        else:
            return bar
    if refusal:
        raise refusal
    return bars[0]


def walk_alone(walks: Sequence[Walk]) -> None:
    """Make every proposal in this process, and save none."""
    for walk in walks:
        while batch := walk.take():
            walk.accept(batch())
        if walk.error:
            raise InputError(walk.error)


def walk_forward(
    walks: Sequence[Walk], workers: Workers, checkpoint: Checkpoint, *, progress: bool, strict: bool
) -> None:
    """Make every proposal that the checkpoint lacks, saving each as it arrives.

    Args:
        strict: Raise a strategy's error. Otherwise it ends only that walk.
    """
    for number, walk in enumerate(walks):
        walk.record(checkpoint.read(number))
    workers.expect(sum(walk.most_at_once for walk in walks))
    total = sum(len(walk.bars) for walk in walks)
    done = sum(len(walk.proposals) for walk in walks)
    running: dict[Future[Answers], int] = {}
    with tqdm(
        desc="Deciding", total=total, initial=done, disable=not progress, mininterval=0.5
    ) as progress_bar:
        while True:
            for number, walk in enumerate(walks):
                while len(running) < workers.capacity and (batch := walk.take(progress)):
                    running[workers.submit(batch)] = number
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                answers = future.result()
                checkpoint.write(number, answers.proposals)
                walk = walks[number]
                walk.accept(answers)
                progress_bar.update(len(answers.proposals))
                if strict and walk.error and not walk.pending:
                    raise InputError(walk.error)
