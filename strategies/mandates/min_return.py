"""A floor on the scenarios' mean return."""

from __future__ import annotations

import numpy as np

from strategies.mandates.mandate import Mandate
from strategies.mandates.nearest import ROOM, Reached, refusal

CURVED_ROOM = 1e-5  # a floor at the very top of a curved set leaves a solver no inside


class MeanReturn:
    """The mean return of a mandate's portfolios, with the interest on their cash.

    Args:
        means: The scenarios' mean returns, which end with the benchmark's if there is one.
    """

    def __init__(self, mandate: Mandate, means: np.ndarray, risk_free: float = 0.0) -> None:
        self.mandate = mandate
        self.unit = float(np.abs(means).max()) or 1.0
        benchmark = float(means[mandate.assets :].sum())
        self.constant = (1 - mandate.net) * risk_free - benchmark
        self.loss = np.zeros(len(mandate.cost))  # a row over the variables, in that unit
        self.loss[: mandate.assets] = -means[: mandate.assets] / self.unit
        least_loss, _ = mandate.least(self.loss)
        self.highest = -least_loss * self.unit + self.constant

    def at_least(self, floor: float, nearest: bool) -> Reached:
        """The mandate with this floor. With ``nearest``, one that is out of reach is lowered."""
        name = f"min_return {floor:g}"
        margin = (ROOM if self.mandate.own is None else CURVED_ROOM) * self.unit
        floored = self._floored(name, min(floor, self.highest - margin))
        if floor <= self.highest + margin:
            return Reached(floored)
        if not nearest:
            conflict = self._floored(name, floor).conflict() or [name]
            raise refusal(self.mandate, conflict, f" The highest mean is {self.highest:.4g} a bar.")
        note = f"{name} was out of reach, so the highest mean was taken, {self.highest:.4g} a bar"
        return Reached(floored, (note,))

    def _floored(self, name: str, floor: float) -> Mandate:
        return self.mandate.with_row(name, self.loss, (self.constant - floor) / self.unit)
