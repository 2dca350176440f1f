"""Trying choices of assets, each at most once."""

from __future__ import annotations

import numpy as np

from strategies.cardinality.objectives import Found, Objective
from strategies.mandates.mandate import Mandate
from strategies.mandates.selection import Choice

SAME = 1e-6  # values closer than this share of their size are equal, as far as a solver can tell


def is_below(value: float, other: float) -> bool:
    return value + SAME * abs(value) < other


class Trials:
    """The optimum of each choice that is asked for.

    Attributes:
        count: The number of programs solved so far.
    """

    def __init__(self, objective: Objective, mandate: Mandate) -> None:
        assert mandate.selection is not None
        self.objective = objective
        self.mandate = mandate
        self.selection = mandate.selection
        self.count = 0
        self._polyhedron = mandate.in_highs()
        self._known: dict[bytes, Found | None] = {}

    def is_feasible(self, choice: Choice) -> bool:
        self._polyhedron.confine(*self.mandate.ranges(choice))
        meets_rows = self._polyhedron.lowest(np.zeros(len(self.mandate.cost))) is not None
        return meets_rows and self.mandate.allows_own(choice)

    def lowest(self, choice: Choice) -> Found | None:
        """Return the optimum within a choice, or None if the mandate cannot be met within it."""
        key = np.concatenate(choice).tobytes()
        if key not in self._known:
            self._known[key] = (
                self.solved(self.mandate, choice) if self.is_feasible(choice) else None
            )
        return self._known[key]

    def solved(self, mandate: Mandate, choice: Choice) -> Found:
        self.count += 1
        return self.objective.lowest(mandate, choice)
