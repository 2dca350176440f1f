"""A worst case that can be shown and saved."""

from __future__ import annotations

from pathlib import Path

from backtest.results.paper import FigureFormat, checked_format, write_figures
from backtest.statistics.metrics import exceedance
from backtest.storage import folders, worst_cases
from reports.document import Displayed, Page
from reports.pages.worst_case import worst_case_page
from reports.tables import WorstCaseTables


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
            )
        )


def read(folder: Path) -> SavedWorstCase:
    """Read back a saved worst case."""
    return SavedWorstCase(**vars(worst_cases.read(folder)))
