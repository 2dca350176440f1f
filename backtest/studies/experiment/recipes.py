"""What makes each strategy of a data set the model that it is, apart from the run's options."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from backtest import provenance
from backtest.options.commands import MODEL
from backtest.options.reading import among
from backtest.storage.experiments import CODE
from backtest.studies.experiment.simulations import Part
from strategies import Strategy
from strategies.contract.registry import is_built_in
from strategies.parameters import Automatic, Configured, plain

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # in an object's default description


def recipes(part: Part) -> dict[str, dict[str, Any]]:
    """Return, by label, a digest of each one's code and the parameters that are its own.

    They are as they were before any were fitted to the data.
    """
    study, lineup = part.study, part.test.lineup
    options = among(study.options, MODEL)
    # A file or a model's name is known only by what it became in the strategies that took it.
    offered = {name: [plain(value), *study.taken.get(name, ())] for name, value in options.items()}
    given = {lineup.rivals[each.label]: each for each in study.outsiders}
    given |= {each.label: each for each in study.strategies}
    found = {}
    for label, entrant in lineup.entrants.items():
        own: dict[str, list[Any]] = {name: [] for name in _overrides(label, part)}
        recipe = _recipe(given.get(label, entrant.strategy), offered | own)
        recipe["use of forecasts"] = entrant.has_forecasts
        if "risk_target" in study.options:  # it holds even 1/N to the tail that it is judged by
            is_usual = entrant.alpha == options.get("alpha", MODEL["alpha"].default)
            recipe["risk target's alpha"] = "the run's" if is_usual else entrant.alpha
        found[label] = recipe
    return found


def _overrides(label: str, part: Part) -> set[str]:
    """Return the options that a strategy sets itself, or that all whom a baseline serves do.

    Such a value is its own, even if it equals the option's.
    """
    overrides, lineup = part.study.overrides, part.test.lineup
    if label in overrides:
        return overrides[label]
    served = [overrides[name] for name, roles in lineup.roles.items() if label in roles.values()]
    return set.intersection(*served) if served and label not in lineup.rivals.values() else set()


def _recipe(strategy: Strategy, offered: Mapping[str, list[Any]]) -> dict[str, Any]:
    """Return the parameters that have neither the value of the run's option nor else their default.

    Args:
        offered: For each of the run's model options, the forms that its value takes.
    """
    recipe = {}
    code: list[object] = [type(strategy)]
    for name, shown in strategy.describe().items():
        value = getattr(strategy, name)
        if isinstance(value, Strategy):  # such as the plug-in whose constraints a twin borrows
            shown = _recipe(value, offered)
        elif isinstance(value, Automatic):
            shown = "auto"
        default = plain(strategy.parameters[name].default)
        if name == "label" or shown in offered.get(name, [default]):
            continue
        recipe[name] = _ADDRESS.sub("", shown) if isinstance(shown, str) else shown
        code += _code_in(value)
    return recipe | {CODE: provenance.user_code(code).objects}


def _code_in(value: object) -> list[object]:
    """Return what a parameter's description does not pin down, such as a user's function."""
    if isinstance(value, Configured):
        return [] if is_built_in(type(value)) else [type(value)]
    return [] if isinstance(value, str | int | float | tuple | Mapping | None) else [value]
