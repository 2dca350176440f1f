"""Walking strategies forward: handing out their dates, and keeping what comes back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from itertools import takewhile
from typing import Any, Protocol

import pandas as pd
from tqdm import tqdm

from backtest.engine.account.manager import Manager
from backtest.engine.account.rebalancing import Standing
from backtest.engine.decisions import Batch, Question
from backtest.engine.plan import Plan
from backtest.records import Decision
from backtest.workers import Workers
from strategies import InputError, Strategy
from strategies.mandates.strategy import limits_of

BATCH_SECONDS = 0.25  # long enough to be worth sending, short enough to lose
BATCH_CELLS = 2_000_000


class Checkpoint(Protocol):
    """Where each walk's decisions are kept, by bar."""

    def read(self, walk: int) -> dict[int, Decision]: ...

    def write(self, walk: int, decisions: dict[int, Decision]) -> None: ...


class Walk:
    """One strategy's decisions at some bars.

    A decision that depends on the account waits for all earlier ones. That is each decision of a
    strategy that needs its holdings, and that of a strategy with limits while an asset is halted.
    Any other date is independent.

    Args:
        cash: What cash earns. Without it there is no account, and so no holdings.
        alpha: The tail mass of a risk target.
    """

    def __init__(
        self,
        strategy: Strategy,
        plan: Plan,
        bars: Sequence[int],
        cash: pd.Series | None,
        alpha: float,
    ) -> None:
        self.strategy, self.plan, self.bars = strategy, plan, bars
        self.decisions: dict[int, Decision] = {}
        self.pending = 0  # batches under way
        self._errors: dict[int, str] = {}
        self._unsent = list(bars)
        self._pace = math.inf  # seconds per decision
        self._feasible_from = plan.feasible_from(strategy, bars)
        self._manager: Manager | None = None
        self._in_turn: set[int] = set()
        if cash is not None and (strategy.needs_held or limits_of(strategy)):
            self._manager = Manager(strategy, plan, cash, alpha, forecasting=False)
            self._in_turn = {bar for bar in bars if strategy.needs_held or plan.has_halts(bar)}

    @property
    def error(self) -> str:
        """The earliest date's, whichever worker failed first. Final once nothing is pending."""
        return self._errors[min(self._errors)] if self._errors else ""

    def take(self) -> tuple[list[int], Batch] | None:
        """The next dates to solve, unless there are none or they must wait."""
        if self.error or not self._unsent:
            return None
        standing = None
        if self._manager and self._unsent[0] in self._in_turn:
            if self.pending:
                return None
            bars = self._unsent[:1]
            for earlier in self.bars[len(self._manager.targets) : self.bars.index(bars[0])]:
                self._manager.place(earlier, self.decisions[earlier])
            standing = self._manager.standing(bars[0])
        else:
            cells = self.plan.window * len(self.plan.universe.assets)
            size = max(1, int(min(BATCH_SECONDS / self._pace, BATCH_CELLS / cells)))
            bars = list(takewhile(lambda bar: bar not in self._in_turn, self._unsent[:size]))
        self._unsent = self._unsent[len(bars) :]
        self.pending += 1
        return bars, Batch(self.strategy, [self._question(bar, standing) for bar in bars])

    def accept(
        self, bars: list[int], decisions: dict[int, Decision], error: str, seconds: float
    ) -> None:
        self.pending -= 1
        self._pace = max(seconds / max(len(decisions), 1), 1e-6)
        if error:
            self._errors[bars[len(decisions)]] = error
        self.record(decisions)

    def record(self, decisions: dict[int, Decision]) -> None:
        self.decisions |= decisions
        self._unsent = [bar for bar in self._unsent if bar not in decisions]

    def _question(self, bar: int, standing: Standing | None) -> Question:
        plan, universe = self.plan, self.plan.universe
        window = universe.returns(plan.span(bar))
        context = replace(
            plan.context(self.strategy, window.index),
            frozen={} if standing is None else standing.frozen(universe.assets),
            started=standing is not None and standing.started,
            nearest=bar >= self._feasible_from,
        )
        return Question(window, None if standing is None else standing.held, context)


def walk_alone(walks: Sequence[Walk]) -> None:
    """Make every decision in this process, and save none."""
    for walk in walks:
        while task := walk.take():
            found, error, seconds = task[1]()
            if error:
                raise InputError(error)
            walk.accept(task[0], dict(zip(task[0], found, strict=True)), error, seconds)


def walk_forward(
    walks: Sequence[Walk], workers: Workers, checkpoint: Checkpoint, *, progress: bool, strict: bool
) -> None:
    """Make every decision that the checkpoint lacks, saving each as it arrives.

    Args:
        strict: Raise a strategy's error. Otherwise it ends only that walk.
    """
    for number, walk in enumerate(walks):
        walk.record(checkpoint.read(number))
    total, done = sum(len(w.bars) for w in walks), sum(len(w.decisions) for w in walks)
    running: dict[Future[Any], tuple[int, list[int]]] = {}
    with tqdm(
        desc="Deciding", total=total, initial=done, disable=not progress, mininterval=0.5
    ) as bar:
        while True:
            for number, walk in enumerate(walks):
                while len(running) < workers.capacity and (task := walk.take()):
                    running[workers.submit(task[1])] = number, task[0]
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, bars = running.pop(future)
                found, error, seconds = future.result()
                decisions = dict(zip(bars, found, strict=False))
                checkpoint.write(number, decisions)
                walk = walks[number]
                walk.accept(bars, decisions, error, seconds)
                bar.update(len(decisions))
                if strict and walk.error and not walk.pending:
                    raise InputError(walk.error)
