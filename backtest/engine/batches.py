"""The unit of work: one strategy on a few windows. This is all that runs on a worker."""

from __future__ import annotations

import functools
import time
from dataclasses import dataclass

from threadpoolctl import ThreadpoolController

from backtest.engine.inputs import Inputs
from backtest.records import Proposal
from strategies import InputError, SolveError, Strategy
from strategies.contract.hearing import Answer
from strategies.errors import MandateError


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
    progress: bool = False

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
            answer = inputs.answer_by(self.strategy, self.progress)
        except (SolveError, MandateError) as error:
            return Proposal(None, "failed", note=str(error))
        return as_proposal(answer)


def as_proposal(answer: Answer) -> Proposal:
    found = answer.allocation
    return Proposal(
        weights=found.weights.tolist(),
        status=found.status,
        epsilon=_number(found.epsilon),
        objective=_number(found.objective),
        support_binds=None if found.support_binds is None else bool(found.support_binds),
        method=found.method,
        note=found.note,
        expected_return=_number(found.expected_return),
        cautions=list(answer.cautions),
        doubts=list(answer.doubts),
    )


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)


_threads = functools.cache(ThreadpoolController)
