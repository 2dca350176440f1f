"""One decision of an optimising strategy, as its solvers are given it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, samples_of
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate


@dataclass(frozen=True, eq=False)
class Task:
    """One decision, ready to be solved.

    Attributes:
        scenarios: The returns to optimise on. If the mandate is relative, the benchmark is last.
        notes: A note for each limit that had to give way.
        deadline: The reading of `time.monotonic` at which an exact search must stop.
    """

    scenarios: pd.DataFrame
    formulation: Formulation
    mandate: Mandate
    context: Context
    notes: tuple[str, ...] = ()
    deadline: float = math.inf

    @cached_property
    def samples(self) -> np.ndarray:
        """The scenarios as an array, checked."""
        return samples_of(self.scenarios)

    @property
    def shown(self) -> pd.DataFrame:
        """The scenarios as a plug-in's method is given them: a copy, which it may alter."""
        return self.scenarios.copy()

    @property
    def has_deadline(self) -> bool:
        return math.isfinite(self.deadline)

    def solved(self, weights: np.ndarray, failures: tuple[str, ...], **facts: Any) -> Allocation:
        """A solver's answer as an `Allocation`, with its fallbacks on the record."""
        weights = self.mandate.tidy(weights)
        self.mandate.require_own(weights)
        setbacks = dict.fromkeys((*self.notes, *failures))
        means = self.samples.mean(axis=0)
        return Allocation(
            pd.Series(weights, index=self.formulation.assets),
            status="fallback" if setbacks else "optimal",
            note="; ".join(setbacks),
            expected_return=float(means @ self.mandate.exposures(weights)),
            **facts,
        )
