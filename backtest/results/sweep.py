"""The result of a sweep."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from backtest import provenance
from backtest.records import SweepRecord
from backtest.results.paper import FigureFormat, checked_format, write_figures
from backtest.statistics.capacity import capacity
from backtest.statistics.overfitting import Selection, selection
from backtest.storage import folders, sweeps
from backtest.storage.checkpoint import Key
from backtest.storage.tables import write_csv
from reports.document import Displayed, Page
from reports.pages.sweep import sweep_page
from reports.tables import SweepTables


@dataclass(frozen=True, eq=False)
class Sweep(SweepRecord, Displayed):
    """The outcome at every point of a grid, as `sweep` returns it.

    Attributes:
        table: A row per grid point: ``strategy``, the axes, then the metrics (in sample,
            ``objective`` and ``support_binds``), ``status`` and ``error``.
        axes: The names of the columns of ``table`` that the grid varied.
        returns: The net returns of each point that ran, by its row number. None in sample.
        weights: In sample, the weights of each point, by its row number. Otherwise None.
        risk_free: What cash earned on each bar. None in sample.
        settings: Every setting as a JSON value, such as ``window``, ``rebalance`` and ``cost_bps``.
        strategies: The name and the parameters of each strategy.
        data: What the prices were: their ``source``, ``fingerprint``, ``bar``,
            ``periods_per_year``, number of ``assets``, ``first`` and ``last`` dates, and ``notes``.
        warnings: Whatever the user should know before trusting the figures.
        command: The command that reproduces it. It is empty for a study made from Python.
        versions: The version of Python and of each library that made it.
    """

    versions: dict[str, str] = field(default_factory=provenance.versions, repr=False)
    _stored_selection: Selection | None = field(default=None, repr=False)

    @cached_property
    def selection(self) -> Selection | None:
        """The best Sharpe ratio, deflated, and the probability of backtest overfitting."""
        if self.returns is None or self.risk_free is None:  # a stored folder may lack the rate
            return self._stored_selection
        return selection(self.returns, self.risk_free)

    @cached_property
    def capacity(self) -> pd.DataFrame | None:
        """How much capital each line of points along the axis ``capital`` can take.

        A row has the ``strategy`` and the other axes; the ``smallest`` and the ``largest`` capital;
        the ``cagr`` and ``sharpe`` at the smallest; the ``capacity``, at which the CAGR is a point
        lower; and ``half_sharpe``, at which the Sharpe ratio has halved. Those two are infinite if
        they lie beyond the grid. None without that axis, or without volumes.
        """
        if "capital" not in self.axes or self.returns is None or not self.settings.get("volumes"):
            return None
        # A plug-in's own parameter of that name is no account's size.
        sized = [each["label"] for each in self.strategies if "capital" not in each]
        points = self.table[self.table["strategy"].isin(sized) & (self.table["status"] == "ok")]
        points = points.dropna(subset="capital")
        others = ["strategy", *(axis for axis in self.axes if axis != "capital")]
        lines = points.groupby([points[name].map(repr) for name in others], sort=False)
        rows = [
            line.iloc[0][others].to_dict() | capacity(line) for _, line in lines if len(line) > 1
        ]
        return pd.DataFrame(rows) if rows else None

    def save(self, folder: str | Path, *, figures: FigureFormat | None = None) -> Path:
        """Write sweep.csv and the report.

        Args:
            folder: A new or empty folder.
            figures: A format in which to save each chart too, under ``figures/``.

        Returns:
            The folder's path.
        """
        figures = checked_format(figures)
        folder = Path(folder).expanduser()
        with folders.claimed(folder):
            write(self, folder, figures=figures)
        return folder

    def _page(self) -> Page:
        return sweep_page(
            SweepTables(
                table=self.table,
                axes=self.axes,
                dates=None if self.returns is None else self.returns.index,
                weights=self.weights,
                selection=None if self.selection is None else vars(self.selection),
                capacity=self.capacity,
                settings=self.settings,
                strategies=self.strategies,
                data=self.data,
                warnings=self.warnings,
                command=self.command,
            )
        )


def read(folder: Path) -> Sweep:
    """Read back a saved sweep."""
    record = sweeps.read_record(folder)
    manifest = folders.read_manifest(folder)
    with folders.undamaged(folder):
        best = manifest["selection"] and Selection(**manifest["selection"])
        return Sweep(**vars(record), versions=manifest["versions"], _stored_selection=best)


def write(
    sweep: Sweep, folder: Path, key: Key | None = None, figures: FigureFormat | None = None
) -> None:
    """Write into a folder that is already claimed."""
    best = None if sweep.selection is None else vars(sweep.selection)
    with folders.staged(folder) as stage:
        sweeps.write(stage, sweep, {"selection": best, "versions": sweep.versions, "key": key})
        if sweep.capacity is not None:
            write_csv(sweep.capacity, stage / "capacity.csv")
        page = sweep._page()
        folders.write_page(stage / "report.html", page.html())
        write_figures(stage, page, figures)
