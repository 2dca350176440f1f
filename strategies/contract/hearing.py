"""What the built-in models report during one decision of a backtest.

A plug-in may call such a model and return only its weights. The model's fallbacks, and whatever
it was not given, must still reach the user. So it reports them here, past the plug-in.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Strategy
from strategies.errors import MandateError

MOST_NOTES = 3  # an ensemble may call hundreds of models


class Answer(NamedTuple):
    """A strategy's allocation, and what the models inside it reported.

    Attributes:
        cautions: A sentence for each input that such a model lacked.
        doubts: A sentence for each reason to distrust the allocation's certificate.
    """

    allocation: Allocation
    cautions: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


@dataclass(eq=False)
class Hearing:
    """One decision that a backtest asks of a strategy, and what the models report meanwhile.

    Attributes:
        assets: All the assets of the backtest, whether or not they are investable today.
        has_account: Whether there are holdings that the strategy could be given.
        tell: Shows the user a line about a long search, if they asked for progress.
    """

    strategy: Strategy
    context: Context
    assets: pd.Index
    has_account: bool
    tell: Callable[[str], None] | None = None
    _setbacks: list[Allocation] = field(default_factory=list, init=False)
    _cautions: list[str] = field(default_factory=list, init=False)
    _doubts: list[str] = field(default_factory=list, init=False)
    _was_strict: bool = field(default=False, init=False)
    _is_second_try: bool = field(default=False, init=False)

    def answer(self, ask: Callable[[], Allocation]) -> Answer:
        """Return the allocation that ``ask`` makes, with the setbacks of the models inside it."""
        token = _OPEN.set(self)
        try:
            allocation = self._with_second_try(ask)
        finally:
            _OPEN.reset(token)
        cautions, doubts = (tuple(dict.fromkeys(each)) for each in (self._cautions, self._doubts))
        return Answer(self._with_setbacks(allocation), cautions, doubts)

    def allows_nearest(self, columns: int) -> bool:
        """Return whether a model with this many assets may come near limits that it cannot meet.

        A plug-in that narrows the assets may count on catching the error. So it is given the
        error first, and is asked again without it only if the error comes back.
        """
        offered = self.context.costs
        is_narrowed = offered is not None and columns < len(offered.assets)
        if self.context.nearest and is_narrowed and not self._is_second_try:
            self._was_strict = True
            return False
        return self.context.nearest

    def caution(self, sentence: str) -> None:
        """Note something that the user should be told about the strategy."""
        self._cautions.append(sentence)

    def doubt(self, sentence: str) -> None:
        """Note a reason to distrust the certificate of this decision."""
        self._doubts.append(sentence)

    def _with_second_try(self, ask: Callable[[], Allocation]) -> Allocation:
        try:
            return ask()
        except MandateError:
            if not self._was_strict:
                raise
        self._is_second_try = True
        self._setbacks.clear()
        return ask()

    def _with_setbacks(self, allocation: Allocation) -> Allocation:
        own = str(allocation.note or "")
        lost = [each for each in self._setbacks if each.note not in own]
        statuses = {each.status for each in (allocation, *self._setbacks)}
        if "fallback" in statuses:
            allocation = replace(allocation, status="fallback")
        elif "unproven" in statuses:
            allocation = replace(allocation, status="unproven")
        if not lost:
            return allocation
        lost.sort(key=lambda each: each.status != "fallback")
        notes = list(dict.fromkeys(each.note for each in lost))[:MOST_NOTES]
        return replace(allocation, note="; ".join(filter(None, [own, *notes])))


_OPEN: ContextVar[Hearing | None] = ContextVar("hearing", default=None)


def current() -> Hearing | None:
    """Return the hearing that is under way, or None if a strategy was called directly."""
    return _OPEN.get()


def reported(allocation: Allocation) -> Allocation:
    """Return a built-in model's allocation, after telling any hearing of its setback."""
    hearing = current()
    if hearing is not None and allocation.status != "optimal":
        hearing._setbacks.append(allocation)
    return allocation
