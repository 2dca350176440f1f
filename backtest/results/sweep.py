"""The result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from backtest import provenance
from backtest.records import SweepRecord
from backtest.statistics.overfitting import Selection, selection
from backtest.storage import folders, sweeps
from backtest.storage.checkpoint import Key
from reports.document import Displayed, Page
from reports.pages.sweep import sweep_page
from reports.tables import SweepTables


@dataclass(frozen=True, eq=False)
class Sweep(SweepRecord, Displayed):
    """The outcome of a sweep. `SweepRecord` lists what it holds."""

    @cached_property
    def selection(self) -> Selection | None:
        """The best Sharpe ratio, deflated, and the probability of backtest overfitting."""
        return None if self.returns is None else selection(self.returns, self.risk_free)

    def save(self, folder: str | Path) -> Path:
        """Write sweep.csv and the report to a new or empty folder, and return its path."""
        folder = Path(folder).expanduser()
        with folders.claimed(folder):
            write(self, folder)
        return folder

    def _page(self) -> Page:
        return sweep_page(
            SweepTables(
                table=self.table,
                axes=self.axes,
                dates=None if self.returns is None else self.returns.index,
                weights=self.weights,
                selection=None if self.selection is None else vars(self.selection),
                settings=self.settings,
                strategies=self.strategies,
                data=self.data,
                warnings=self.warnings,
                command=self.command,
            )
        )


def write(sweep: Sweep, folder: Path, key: Key | None = None) -> None:
    """Write into a folder that is already claimed."""
    best = None if sweep.selection is None else vars(sweep.selection)
    with folders.staged(folder) as stage:
        sweeps.write(
            stage, sweep, {"selection": best, "versions": provenance.versions(), "key": key}
        )
        folders.write_page(stage / "report.html", sweep._page().html())
