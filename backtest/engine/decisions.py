"""The unit of work: one strategy on a few windows. This is all that runs on a worker."""

from __future__ import annotations

import functools
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from backtest.records import Decision
from strategies import InputError, SolveError, Strategy
from strategies.contract.checks import checked_allocate
from strategies.contract.context import Context
from strategies.errors import MandateError


@dataclass(frozen=True, eq=False)
class Question:
    """All that one decision may see."""

    window: pd.DataFrame
    held: np.ndarray | None
    context: Context


@dataclass(frozen=True, eq=False)
class Batch:
    strategy: Strategy
    questions: list[Question]

    def __call__(self) -> tuple[list[Decision], str, float]:
        """The decisions; the user's error that cut them short, if any; and the time taken."""
        start, decisions = time.perf_counter(), []
        # One thread, so that sums are taken in one order whatever the number of workers.
        with _threads().limit(limits=1):
            try:
                for question in self.questions:
                    decisions.append(self._decide(question))
            except InputError as error:
                return decisions, str(error), time.perf_counter() - start
        return decisions, "", time.perf_counter() - start

    def _decide(self, question: Question) -> Decision:
        window = question.window
        if window.empty:
            return Decision(None, "failed", note="No asset was investable.")
        held = None if question.held is None else pd.Series(question.held, window.columns)
        try:
            found = checked_allocate(self.strategy, window, held, question.context)
        except (SolveError, MandateError) as error:
            return Decision(None, "failed", note=str(error))
        return Decision(
            found.weights.tolist(),
            found.status,
            None if found.epsilon is None else float(found.epsilon),
            None if found.objective is None else float(found.objective),
            None if found.support_binds is None else bool(found.support_binds),
            found.method,
            found.note,
            None if found.expected_return is None else float(found.expected_return),
        )


_threads = functools.cache(ThreadpoolController)
