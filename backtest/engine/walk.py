"""Walking strategies forward: handing out their dates, and keeping what comes back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Protocol

import numpy as np
import pandas as pd
from tqdm import tqdm

from backtest.engine.account.book import Book
from backtest.engine.decisions import Batch
from backtest.engine.plan import Plan
from backtest.records import Decision
from backtest.workers import Workers
from strategies import InputError, Strategy

BATCH_SECONDS = 0.25  # long enough to be worth sending, short enough to lose
BATCH_CELLS = 2_000_000


class Checkpoint(Protocol):
    """Where each walk's decisions are kept, by bar."""

    def read(self, walk: int) -> dict[int, Decision]: ...

    def write(self, walk: int, decisions: dict[int, Decision]) -> None: ...


class Walk:
    """One strategy's decisions at some bars.

    Given what cash earns, a strategy that needs its holdings takes its dates in turn and is
    followed in a `Book`. Any other strategy's dates are independent.
    """

    def __init__(
        self, strategy: Strategy, plan: Plan, bars: Sequence[int], cash: pd.Series | None = None
    ) -> None:
        self.strategy, self.plan, self.bars = strategy, plan, bars
        self.book = Book(plan, cash) if strategy.needs_held and cash is not None else None
        self.decisions: dict[int, Decision] = {}
        self.pending = 0  # batches under way
        self._errors: dict[int, str] = {}
        self._unsent = list(bars)
        self._pace = math.inf  # seconds per decision

    @property
    def error(self) -> str:
        """The earliest date's, whichever worker failed first. Final once nothing is pending."""
        return self._errors[min(self._errors)] if self._errors else ""

    def take(self) -> tuple[list[int], Batch] | None:
        """The next dates to solve, unless there are none or they must wait."""
        if self.error or not self._unsent or (self.book and self.pending):
            return None
        cells = self.plan.window * len(self.plan.universe.assets)
        size = 1 if self.book else max(1, int(min(BATCH_SECONDS / self._pace, BATCH_CELLS / cells)))
        bars, self._unsent = self._unsent[:size], self._unsent[size:]
        self.pending += 1
        spans = [self.plan.span(bar) for bar in bars]
        held = self.book.held(bars[0], spans[0].columns) if self.book else None
        return bars, Batch(self.strategy, list(map(self.plan.universe.returns, spans)), held)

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
        if self.book:
            place(self.book, decisions)


def place(book: Book, decisions: dict[int, Decision]) -> None:
    """Give the book the orders of these decisions."""
    for bar, decision in decisions.items():
        if decision.weights is not None:
            book.order(bar, book.plan.span(bar).columns, np.array(decision.weights))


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
