"""A worst case that can be shown and saved."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from backtest.results.paper import FigureFormat, checked_format, write_figures
from backtest.statistics.metrics import exceedance
from backtest.storage import folders, worst_cases
from reports.document import Displayed, Page
from reports.pages.worst_case import worst_case_page
from reports.tables import WorstCaseTables
from strategies.risk import mean_cvar
from strategies.solvers.worst_case import weighted_mean_cvar

LEAST_GAIN = 0.01  # of a date's probability in the sample
LEAST_MOVE = 1e-6  # of the portfolio: a smaller one is a solver's error


class SavedWorstCase(worst_cases.WorstCaseRecord, Displayed):
    """A `WorstCase` as its folder holds it. `WorstCaseRecord` lists what that adds."""

    def save(self, folder: str | Path, *, figures: FigureFormat | None = None) -> Path:
        """Write the scenarios and the report to a new or empty folder, and return its path.

        With ``figures``, the chart is also saved under ``figures/`` in that format.
        """
        figures = checked_format(figures)
        folder = Path(folder).expanduser()
        page = self._page()
        with folders.claimed(folder), folders.staged(folder) as stage:
            worst_cases.write(stage, self)
            folders.write_page(stage / "report.html", page.html())
            write_figures(stage, page, figures)
        return folder

    def _page(self) -> Page:
        sample = self.sample_losses
        beside = self._beside_sample()
        gains = beside["probability"] / beside["sample_probability"] - 1
        moves = beside["loss"] - beside["sample_loss"]
        return worst_case_page(
            WorstCaseTables(
                label=self.strategy["label"],
                date=self.date,
                worst=exceedance(self.losses, self.probabilities),
                sample=None if sample is None else exceedance(sample),
                certificate=self.certificate,
                value=self.value,
                attained=self.attained,
                radius=self.radius,
                distance=self.distance,
                support_binds=self.support_binds,
                scenarios=len(self.scenarios),
                observations=None if sample is None else len(sample),
                warnings=self.warnings,
                weights=self.weights,
                sample_value=self._sample_value(),
                likelier=_most_first(beside, gains, LEAST_GAIN),
                moved=_most_first(beside, moves, LEAST_MOVE),
            )
        )

    def _sample_value(self) -> float | None:
        """Return the sample's mean-CVaR, if the strategy's parameters say how to measure it.

        A plug-in may mean something else by them, so they must give the worst case's own value.
        """
        eta, alpha = self.strategy.get("eta"), self.strategy.get("alpha")
        if self.sample_losses is None or not isinstance(eta, float) or not isinstance(alpha, float):
            return None
        if not 0 < alpha <= 1:
            return None
        value = weighted_mean_cvar(self.losses, self.probabilities, eta, alpha)
        if not np.isclose(value, self.value):
            return None
        return float(mean_cvar(self.sample_losses, eta, alpha))

    def _beside_sample(self) -> pd.DataFrame:
        """Return each scenario's probability and loss, with those of the date that it came from.

        The sample's are NaN unless every date of the sample has a scenario.
        """
        dates = self.scenarios.index
        sample = self.sample_losses
        table = pd.DataFrame({"probability": self.probabilities, "loss": self.losses}, dates)
        is_dated = isinstance(dates, pd.DatetimeIndex) and not dates.hasnans
        if sample is None or not is_dated or dates.nunique() != len(sample):
            return table.assign(sample_probability=np.nan, sample_loss=np.nan)
        origins, _ = dates.factorize()
        return table.assign(sample_probability=1 / len(sample), sample_loss=sample[origins])


def _most_first(table: pd.DataFrame, changes: pd.Series, least: float) -> pd.DataFrame:
    """Return the rows whose change is above the least. Of equal ones, the larger loss is first."""
    ranked = table.assign(change=changes.round(6).to_numpy())
    return ranked[ranked["change"] > least].sort_values(["change", "loss"], ascending=False)


def read(folder: Path) -> SavedWorstCase:
    """Read back a saved worst case."""
    return SavedWorstCase(**vars(worst_cases.read(folder)))
