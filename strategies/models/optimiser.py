"""The steps that every optimising strategy takes: scenarios, a mandate, and a solve."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from strategies.ambiguity.covariance import ledoit_wolf_caution
from strategies.ambiguity.scenarios import SCENARIO_MODELS, Historical, ScenarioModel, generated
from strategies.contract import context
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import InputError
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate
from strategies.mandates.strategy import MandatedStrategy, reachable, with_floor
from strategies.options import ScenarioOptions


class Optimiser(ScenarioOptions, MandatedStrategy):
    """A subclass defines `_optimise`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        # Resolved here, since a worker has no plug-ins.
        declared = getattr(self.parameters.get("scenarios"), "help", None)
        is_ours = declared == ScenarioOptions.parameters["scenarios"].help  # or else a plug-in's
        named = isinstance(self.scenarios, str) and self.scenarios in SCENARIO_MODELS.classes
        if named or (is_ours and not isinstance(self.scenarios, ScenarioModel)):
            object.__setattr__(self, "scenarios", SCENARIO_MODELS[str(self.scenarios)]())

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        scenarios = self._scenarios(returns)
        mandate, notes = self._mandate(scenarios, self._formulation(returns.columns, held))
        found = self._optimise(scenarios, mandate)
        if not notes:
            return found
        return replace(found, status="fallback", note="; ".join(filter(None, (*notes, found.note))))

    def _optimise(self, scenarios: pd.DataFrame, mandate: Mandate) -> Allocation:
        """Solve. If the mandate is relative, the scenarios' last column is the benchmark."""
        raise NotImplementedError

    def _cautions(self, windows: Iterable[pd.DataFrame]) -> list[str]:
        """What to tell the user about this model on windows such as these."""
        return []

    @property
    def _scenario_model(self) -> ScenarioModel:
        return self.scenarios if isinstance(self.scenarios, ScenarioModel) else Historical()

    def _scenarios(self, returns: pd.DataFrame) -> pd.DataFrame:
        if self._options.relative:
            returns = _with_benchmark(returns)
        return generated(self._scenario_model, returns)

    def _formulation(self, assets: pd.Index, held: pd.Series | None = None) -> Formulation:
        return replace(super()._formulation(assets, held), relative=self._options.relative)

    def _mandate(
        self, scenarios: pd.DataFrame, formulation: Formulation
    ) -> tuple[Mandate, tuple[str, ...]]:
        """The constraints, and a note for each limit that had to give way."""
        mandate, notes = reachable(formulation)
        if (floor := self._options.min_return) is None:
            return mandate, notes
        mandate, more = with_floor(mandate, scenarios.to_numpy().mean(axis=0), floor)
        return mandate, notes + more


def is_relative(strategy: Strategy) -> bool:
    return isinstance(strategy, Optimiser) and strategy._options.relative


def shrinkage_cautions(shrinkage: str, scenarios: Iterable[pd.DataFrame]) -> list[str]:
    if shrinkage != "ledoit_wolf":
        return []
    caution = ledoit_wolf_caution(map(samples_of, scenarios))
    return [caution] if caution else []


def solved(
    scenarios: pd.DataFrame,
    mandate: Mandate,
    weights: np.ndarray,
    failures: tuple[str, ...],
    **facts: Any,
) -> Allocation:
    """A solver's answer as an `Allocation`, with its fallbacks on the record."""
    weights = mandate.tidy(weights)
    return Allocation(
        pd.Series(weights, index=scenarios.columns[:-1] if mandate.relative else scenarios.columns),
        status="fallback" if failures else "optimal",
        note="; ".join(dict.fromkeys(failures)),
        expected_return=float(scenarios.to_numpy().mean(axis=0) @ mandate.exposures(weights)),
        **facts,
    )


def _with_benchmark(returns: pd.DataFrame) -> pd.DataFrame:
    around = context.current()
    if around is None or around.benchmark is None:
        raise InputError(
            "relative=true needs a benchmark. Give --benchmark, or benchmark= to backtest.run or "
            "backtest.solve."
        )
    name = str(around.benchmark.name)
    while name in returns.columns:
        name += " (benchmark)"
    values = np.column_stack([samples_of(returns), around.benchmark.reindex(returns.index)])
    return pd.DataFrame(values, returns.index, [*returns.columns, name])
