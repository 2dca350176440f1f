"""What makes each strategy of a data set the model that it is, apart from the run's options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from backtest import provenance
from backtest.options.commands import MODEL
from backtest.options.reading import among
from backtest.storage.experiments import CODE
from backtest.studies.experiment.simulations import Part
from strategies import Strategy
from strategies.parameters import Automatic, Configured, plain


def recipes(part: Part) -> dict[str, dict[str, Any]]:
    """Return, by label, a digest of each one's code and the parameters that are its own.

    They are as they were before any were fitted to the data.
    """
    study, lineup = part.study, part.test.lineup
    options = among(study.options, MODEL)
    given = {lineup.rivals[each.label]: each for each in study.outsiders}
    given |= {each.label: each for each in study.strategies}
    found = {}
    for label, entrant in lineup.entrants.items():
        recipe = _recipe(given.get(label, entrant.strategy), options)
        recipe["use of forecasts"] = entrant.has_forecasts
        if "risk_target" in study.options:  # it holds even 1/N to the tail that it is judged by
            is_usual = entrant.alpha == options.get("alpha", MODEL["alpha"].default)
            recipe["risk target's alpha"] = "the run's" if is_usual else entrant.alpha
        found[label] = recipe
    return found


def _recipe(strategy: Strategy, options: Mapping[str, Any]) -> dict[str, Any]:
    recipe = {}
    code: list[object] = [type(strategy)]
    for name, shown in strategy.describe().items():
        value = getattr(strategy, name)
        if isinstance(value, Strategy):  # such as the plug-in whose constraints a twin borrows
            shown = _recipe(value, options)
        elif isinstance(value, Automatic):
            shown = "auto"
        if name == "label" or _is_the_runs(shown, options.get(name), strategy, name):
            continue
        recipe[name] = shown
        code += _code_in(value)
    return recipe | {CODE: provenance.user_code(code).objects}


def _code_in(value: object) -> list[object]:
    """Return what a parameter's description does not pin down, such as a user's function."""
    if isinstance(value, Configured):
        return [] if type(value).__module__.startswith("strategies.") else [type(value)]
    return [] if isinstance(value, str | int | float | tuple | Mapping | None) else [value]


def _is_the_runs(shown: Any, option: Any, strategy: Strategy, name: str) -> bool:
    """Return whether a parameter has the value of the run's option, or else its default."""
    if option is None:
        return bool(shown == plain(strategy.parameters[name].default))
    # An option may give a table as a file, or a model by its name.
    return isinstance(shown, list | dict) or bool(shown == plain(option))
