"""Checks that an experiment's data sets are measured against the same thing."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Mapping
from typing import Any, NamedTuple

from backtest import provenance
from backtest.notices import Kind, Notice
from backtest.results.rivals import no_reference
from backtest.studies.experiment.simulations import Part
from backtest.studies.setup.lineup import Lineup
from strategies import Strategy
from strategies.parameters import Configured


class Model(NamedTuple):
    """What a label stands for in one data set.

    Attributes:
        values: The strategy's parameters, and its name under ``strategy``.
        code: By the same keys, a fingerprint of each class or function among them.
    """

    values: dict[str, Any]
    code: dict[str, provenance.UserCode]

    @classmethod
    def of(cls, strategy: Strategy, label: str) -> Model:
        """Describe a strategy that goes by this label."""
        parts = {name: getattr(strategy, name) for name in strategy.parameters}
        code = {
            key: provenance.user_code([type(part) if isinstance(part, Configured) else part])
            for key, part in (parts | {"strategy": strategy}).items()
            if isinstance(part, Configured) or callable(part)
        }
        return cls({**strategy.describe(), "strategy": strategy.name, "label": label}, code)

    def differs(self, other: Model, key: str) -> bool:
        """Return whether the two have other values or other code under this key."""
        return self.values[key] != other.values[key] or self.code.get(key) != other.code.get(key)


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
    listed: dict[str, dict[str, Model]] = {}
    for name, part in parts.items():
        for each in part.study.strategies:
            if each.label not in rivals:
                listed.setdefault(each.label, {})[name] = Model.of(each, each.label)
    for label, models in listed.items():
        details = _differences(models, own)
        if details:
            message = (
                f"The league's row {label} joins models that differ: {details}. To keep them "
                "apart, give each model a label of its own, and use it in every data set."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [label])


def _differences(models: Mapping[str, Model], own: Mapping[str, Container[str]]) -> str:
    """Describe the parameters that differ, other than those that a data set sets as options."""
    differing: set[str] = set()
    for one, other in itertools.combinations(models, 2):
        differing |= {
            key
            for key in models[one].values.keys() & models[other].values.keys()
            if models[one].differs(models[other], key)
            and (key == "strategy" or (key not in own[one] and key not in own[other]))
        }
    return "; ".join(_values(key, models) for key in sorted(differing))


def _model(part: Part, asked: str) -> Model:
    """Return the rival's model, as it was before any parameter was fitted to the data."""
    lineup = part.test.lineup
    given = {each.label: each for each in (*part.study.strategies, *part.study.outsiders)}
    rival = given.get(asked, lineup.entrants[lineup.rivals[asked]].strategy)
    return Model.of(rival, asked)


def _values(key: str, models: Mapping[str, Model]) -> str:
    """Return a phrase such as "eta is 0.5 in stocks and 0.9 in bonds"."""
    values = {name: model.values[key] for name, model in models.items() if key in model.values}
    first, *others = values.values()
    if all(value == first for value in others):
        return f"the code of its {key} differs"
    if any(isinstance(value, list | dict) for value in values.values()):
        return f"the value of {key} differs"
    return f"{key} is " + " and ".join(f"{value} in {name}" for name, value in values.items())
