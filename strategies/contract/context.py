"""What a backtest knows about a decision, beyond the window and the holdings.

It reaches the built-in models around `Strategy.allocate`, not through it, so a plug-in that
overrides or wraps one of them has nothing to pass on.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Context:
    """The account and the market around one decision.

    Attributes:
        frozen: The holdings that are not on offer, as weights of the whole account.
        started: Whether the account has made its first purchase, though it may hold nothing now.
        nearest: Whether to go as near as possible to limits that cannot be met, and not fail.
        benchmark: Its returns, on at least the window's dates.
        trade_costs: By asset, the cost of trading, spread over the bars between decisions.
        borrow_costs: By asset, the cost of being short for one bar.
    """

    frozen: Mapping[str, float] = field(default_factory=dict)
    started: bool = False
    nearest: bool = False
    benchmark: pd.Series | None = None
    trade_costs: pd.Series | None = None
    borrow_costs: pd.Series | None = None


_CURRENT: ContextVar[Context | None] = ContextVar("context", default=None)


def current() -> Context | None:
    """None if the user called the strategy directly."""
    return _CURRENT.get()


@contextlib.contextmanager
def within(context: Context | None) -> Iterator[None]:
    token = _CURRENT.set(context)
    try:
        yield
    finally:
        _CURRENT.reset(token)
