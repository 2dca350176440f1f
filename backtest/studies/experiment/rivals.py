"""The check that an experiment's data sets have something to be measured against."""

from __future__ import annotations

from collections.abc import Mapping

from backtest.results.rivals import no_reference
from backtest.studies.experiment.simulations import Part
from backtest.studies.setup.lineup import Lineup
from strategies.contract.registry import is_built_in


def require_reference(parts: Mapping[str, Part]) -> None:
    """Refuse data sets that share nothing for the league to be measured against."""
    if not set.intersection(*(_references(part.test.lineup) for part in parts.values())):
        raise no_reference()


def _references(lineup: Lineup) -> set[tuple[str, str]]:
    """Return the kind and the name of everything that a `Roster` could choose."""
    found = {("rival", name) for name in lineup.rivals}
    found |= {("listed", label) for label in lineup.listed}
    strategies = (entrant.strategy for entrant in lineup.entrants.values())
    for strategy in (each for each in strategies if is_built_in(type(each))):
        name, parameters = strategy.name, strategy.describe()
        if name == "equal_weight" or (name == "saa" and parameters["scenarios"] == "historical"):
            found.add(("usual", name))
    return found
