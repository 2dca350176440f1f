"""Handing a `Context` to a strategy's method, whether or not the method has a place for it.

A plug-in may override ``allocate(self, returns, held=None)`` and call ``super().allocate``. The
built-in model beneath still needs the context, so it is relayed around such a method.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from strategies.contract import hearing
from strategies.contract.context import Context
from strategies.contract.strategy import Strategy

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class _Call:
    strategy: Strategy
    context: Context


_UNDER_WAY: ContextVar[_Call | None] = ContextVar("call", default=None)


def takes_context(method: Callable[..., Any]) -> bool:
    return _has_context_parameter(getattr(method, "__func__", method))


def reads_context(strategy: Strategy) -> bool:
    """Whether any of a plug-in's own code that its decisions run asks for the context."""
    return any(
        takes_context(method) and not str(method.__module__).startswith("strategies.")
        for method in strategy._deciding_methods()
    )


def offering(method: Callable[..., T], *arguments: Any, context: Context) -> T:
    """Call a hook, with the context if it has a parameter for one."""
    return method(*arguments, context=context) if takes_context(method) else method(*arguments)


def call(strategy: Strategy, method: Callable[..., T], *arguments: Any, context: Context) -> T:
    """Call one of the strategy's methods in this context."""
    if takes_context(method):
        return method(*arguments, context=context)
    token = _UNDER_WAY.set(_Call(strategy, context))
    try:
        return method(*arguments)
    finally:
        _UNDER_WAY.reset(token)


def relayed(model: Strategy, returns: pd.DataFrame) -> Context | None:
    """The context of a built-in model that was handed none. None outside a backtest.

    Only the strategy that was asked, or a copy of it, is told of the account. Any other model
    decides as it would alone, except that it comes near to limits that it cannot meet, and that a
    relative strategy shares its benchmark with it.
    """
    context = _shared_with(model)
    asked = hearing.current()
    if asked is None:
        return context
    return replace(context or Context(), nearest=asked.allows_nearest(np.shape(returns)[-1]))


def _shared_with(model: Strategy) -> Context | None:
    under_way = _UNDER_WAY.get()
    if under_way is None:
        return None
    if type(model) is type(under_way.strategy):
        return under_way.context
    if under_way.strategy.judged_by().relative:
        return Context(benchmark=under_way.context.benchmark)
    return Context()


@functools.lru_cache(maxsize=256)
def _has_context_parameter(function: Callable[..., Any]) -> bool:
    """Whether a function has a parameter for the `Context`.

    A parameter whose default is a value, as in ``context=20``, means something else by the name.
    """
    parameter = inspect.signature(function).parameters.get("context")
    return parameter is not None and (
        parameter.default is None or parameter.default is parameter.empty
    )
