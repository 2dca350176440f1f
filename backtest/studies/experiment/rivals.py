"""Checks that an experiment's data sets are measured against the same thing."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Mapping
from typing import Any

from backtest.notices import Kind, Notice
from backtest.results.rivals import no_reference
from backtest.studies.experiment.simulations import Part
from backtest.studies.setup.lineup import Lineup


def require_reference(parts: Mapping[str, Part]) -> None:
    """Refuse data sets that share nothing for the league to be measured against."""
    if not set.intersection(*(_references(part.test.lineup) for part in parts.values())):
        raise no_reference()


def _references(lineup: Lineup) -> set[tuple[str, str]]:
    """Return the kind and the name of everything that `pairing.reference` could choose."""
    found = {("rival", name) for name in lineup.rivals}
    found |= {("listed", label) for label in lineup.listed}
    for entrant in lineup.entrants.values():
        name, parameters = entrant.strategy.name, entrant.strategy.describe()
        if name == "equal_weight" or (name == "saa" and parameters["scenarios"] == "historical"):
            found.add(("usual", name))
    return found


def unlike_rivals(parts: Mapping[str, Part], own: Mapping[str, Container[str]]) -> Iterator[Notice]:
    """Warn of each rival or label that differs between data sets by more than their own options."""
    rivals = next(iter(parts.values())).test.lineup.rivals
    for asked in rivals:
        details = _differences({name: _model(part, asked) for name, part in parts.items()}, own)
        if details:
            message = (
                f"--against {asked} is not the same model in every data set: {details}. "
                "List it with the same parameters in each, or name another rival."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [asked])
    listed: dict[str, dict[str, dict[str, Any]]] = {}
    for name, part in parts.items():
        for each in part.study.strategies:
            if each.label not in rivals:
                listed.setdefault(each.label, {})[name] = {**each.describe(), "strategy": each.name}
    for label, models in listed.items():
        details = _differences(models, own)
        if details:
            message = (
                f"The league's row {label} joins models that differ: {details}. To keep them "
                "apart, give each model a label of its own, and use it in every data set."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [label])


def _differences(models: Mapping[str, dict[str, Any]], own: Mapping[str, Container[str]]) -> str:
    """Describe the parameters that differ, other than those that a data set sets as options."""
    differing: set[str] = set()
    for one, other in itertools.combinations(models, 2):
        differing |= {
            key
            for key in models[one].keys() & models[other].keys()
            if models[one][key] != models[other][key]
            and (key == "strategy" or (key not in own[one] and key not in own[other]))
        }
    return "; ".join(_values(key, models) for key in sorted(differing))


def _model(part: Part, asked: str) -> dict[str, Any]:
    """Return the rival's name and parameters, as they were before any were fitted to the data."""
    lineup = part.test.lineup
    given = {each.label: each for each in (*part.study.strategies, *part.study.outsiders)}
    rival = given.get(asked, lineup.entrants[lineup.rivals[asked]].strategy)
    return {**rival.describe(), "strategy": rival.name, "label": asked}


def _values(key: str, models: Mapping[str, Mapping[str, Any]]) -> str:
    """Return a phrase such as "eta is 0.5 in stocks and 0.9 in bonds"."""
    values = {name: model[key] for name, model in models.items() if key in model}
    if any(isinstance(value, list | dict) for value in values.values()):
        return f"the value of {key} differs"
    return f"{key} is " + " and ".join(f"{value} in {name}" for name, value in values.items())
