"""Warnings about the inputs that a built-in model lacks, because a plug-in did not pass them on."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

import pandas as pd

from strategies.ambiguity.scenarios import Historical, ScenarioModel
from strategies.contract.context import Context
from strategies.contract.hearing import Hearing
from strategies.contract.hooks import names_behind, uncalled_methods
from strategies.contract.strategy import Strategy, Unused
from strategies.costs import Costs

PASS_CONTEXT = (
    "Add the parameter `context=None` to the plug-in's allocate, and pass `context=context` to "
    "the model's."
)


def unseen_context(model: Strategy, offered: Context, given: Context, charged: Costs) -> list[str]:
    """Return a caution for each part of the context that the model would have used, and lacks.

    Args:
        offered: The context of the backtest.
        given: The context that was relayed to the model.
        charged: The costs that the model's objective would include in the offered context.
    """
    limits = model.account_limits()
    has_floor = limits.min_return is not None
    lacked = []
    if limits.signed and charged.borrowing.any() and given.costs is None:
        lacked.append("the costs of borrowing, so it chooses its shorts as if they were free")
    lacks_forecasts = offered.expected_returns is not None and given.expected_returns is None
    if lacks_forecasts and (model.takes_forecasts or has_floor):
        lacked.append("the forecasts, so it takes its means from the returns that it is handed")
    if has_floor and limits.net != 1 and offered.risk_free != given.risk_free:
        lacked.append("the risk-free rate, so its min_return counts no interest on cash")
    if limits.restrict_trades and offered.frozen and not given.frozen:
        lacked.append("the halted holdings, so its limits do not count them")
    return [f"{_subject(model)} is not given {each}. {PASS_CONTEXT}" for each in lacked]


def unseen_holdings(model: Strategy, hearing: Hearing) -> Iterator[str]:
    """Yield a caution if a model that was handed no holdings has a use for them."""
    could_be_given = hearing.has_account or not hearing.strategy.needs_held
    if model.needs_held and could_be_given:
        yield (
            f"{_subject(model)} is not given the holdings, so it neither caps its turnover nor "
            "charges for it. Set `needs_held = True` on the plug-in, and pass `held` to the "
            "model's allocate."
        )


def unknown_members(model: Strategy, hearing: Hearing, columns: pd.Index) -> Iterator[str]:
    """Yield a caution if the model's limits name an asset that the backtest does not have.

    The names in the strategy's own limits are left out, since they are checked before the run.
    """
    if model is hearing.strategy:
        return
    named = _members(model) - _members(hearing.strategy)
    if not named:
        return
    strangers = named - {*hearing.assets.astype(str), *columns.astype(str)}
    if strangers:
        yield (
            f"the limits of {_subject(model)} name {', '.join(sorted(strangers))}, which the "
            "prices lack. Correct the names, or leave them out."
        )


def uncalled_inside(model: Strategy, hearing: Hearing) -> Iterator[str]:
    """Yield a caution for each method that nothing calls, of a plug-in inside the strategy."""
    if type(model) is not type(hearing.strategy):
        for each in uncalled_methods(model):
            yield f"in the {type(model).__name__} that it calls, {each.message}"


def _members(strategy: Strategy) -> set[str]:
    limits = strategy.account_limits()
    return {*limits.bounded, *(name for group in limits.groups for name in group.assets)}


def _subject(model: Strategy) -> str:
    return f"the {model.name or type(model).__name__} model inside it"


def bypassed_inputs(model: Strategy, scenarios: ScenarioModel, has_forecasts: bool) -> list[Unused]:
    """Name what only the built-in ``scenarios_for`` applies, if a plug-in's own never calls it."""
    kind: Any = type(model)
    own = kind.scenarios_for
    if not inspect.isfunction(own) or own.__module__.startswith("strategies."):
        return []
    names = {*names_behind(kind, "scenarios_for"), *own.__code__.co_names}
    if names & {"super", "scenarios_for"}:
        return []
    lost = []
    if type(scenarios) is not Historical and "generate" not in names:
        lost.append("its option scenarios")
    if has_forecasts and "expected_returns" not in names:
        lost.append("--expected-returns or --signal")
    reason = "since its scenarios_for does not call super().scenarios_for"
    return [Unused(f"{each} has no effect, {reason}.") for each in lost]
