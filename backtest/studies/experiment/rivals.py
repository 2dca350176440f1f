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
    """Warn of each named rival that differs between data sets by more than their own options."""
    for asked in next(iter(parts.values())).test.lineup.rivals:
        models = {name: _model(part, asked) for name, part in parts.items()}
        differing: set[str] = set()
        for one, other in itertools.combinations(models, 2):
            differing |= {
                key
                for key in models[one].keys() & models[other].keys()
                if models[one][key] != models[other][key]
                and (key == "strategy" or (key not in own[one] and key not in own[other]))
            }
        if differing:
            details = "; ".join(_values(key, models) for key in sorted(differing))
            message = (
                f"--against {asked} is not the same model in every data set: {details}. "
                "List it with the same parameters in each, or name another rival."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [asked])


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
