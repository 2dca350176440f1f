"""The results that sum up many backtests in one table: a frontier, and replicates."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pandas as pd

from backtest import provenance
from backtest.records import Summary
from backtest.results.paper import FigureFormat, checked_format, write_figures
from backtest.results.run_tables import is_on_example
from backtest.statistics import replicates
from backtest.storage import folders, summaries
from backtest.storage.checkpoint import Key
from reports.document import Displayed, Page
from reports.pages.frontier import frontier_page
from reports.pages.replicates import replicates_page
from reports.tables import SummaryTables


@dataclass(frozen=True, eq=False)
class Summarised(Summary, Displayed):
    """A summary that can be saved and shown.

    Attributes:
        kind: The name of its folder's format.
        versions: The libraries that made it.
    """

    kind: ClassVar[str]
    versions: dict[str, str] = field(default_factory=provenance.versions, repr=False)

    def save(self, folder: str | Path, *, figures: FigureFormat | None = None) -> Path:
        """Write the table and the report.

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

    def _tables(self) -> SummaryTables:
        own = {each.name: getattr(self, each.name) for each in fields(Summary)}
        return SummaryTables(**own, on_example=is_on_example(self.data))


class Frontier(Summarised):
    """Return against CVaR, in sample and walk-forward, as `frontier` returns it.

    Attributes:
        table: A row per ``strategy`` and ``frontier_share``. It has the ``promised_return`` and
            ``promised_cvar`` on the scenarios, the ``certificate``, and the ``realised_return`` and
            ``realised_cvar``, all per bar; and then metrics.
        baselines: For each strategy that is judged, its baselines' labels by their role.
        settings: Every setting as a JSON value, such as ``window``, ``rebalance`` and ``cost_bps``.
        strategies: The name and the parameters of each strategy.
        data: What the prices were: their ``source``, ``fingerprint``, ``bar``,
            ``periods_per_year``, number of ``assets``, ``first`` and ``last`` dates, and ``notes``.
        warnings: Whatever the user should know before trusting the figures.
        command: The command that reproduces it. It is empty for a study made from Python.
        terms: By label, the ``eta``, ``alpha`` and ``relative`` that each strategy is judged by.
        versions: The version of Python and of each library that made it.
    """

    kind = "frontier"

    def _page(self) -> Page:
        return frontier_page(self._tables())


class Replication(Summarised):
    """A run that was repeated on random assets and spans, as `replicate` returns it.

    Attributes:
        table: A row per ``replicate`` and ``strategy``, with the ``first`` and ``last`` dates, the
            ``assets`` and then the metrics.
        baselines: For each strategy that is judged, its baselines' labels by their role.
        settings: Every setting as a JSON value, such as ``window``, ``rebalance`` and ``cost_bps``.
        strategies: The name and the parameters of each strategy.
        data: What the prices were: their ``source``, ``fingerprint``, ``bar``,
            ``periods_per_year``, number of ``assets``, ``first`` and ``last`` dates, and ``notes``.
        warnings: Whatever the user should know before trusting the figures.
        command: The command that reproduces it. It is empty for a study made from Python.
        terms: By label, the ``eta``, ``alpha`` and ``relative`` that each strategy is judged by.
        versions: The version of Python and of each library that made it.
    """

    kind = "replicates"

    @cached_property
    def differences(self) -> pd.DataFrame:
        """By strategy, baseline and measure: quantiles of the difference, and the share won."""
        return replicates.spread(self._changes)

    @cached_property
    def _changes(self) -> pd.DataFrame:
        return replicates.changes(self.table, self.baselines, self._relative)

    @property
    def _relative(self) -> set[str]:
        """The strategies that are judged on active returns."""
        if self.terms:
            return {label for label, terms in self.terms.items() if terms["relative"]}
        return {each["label"] for each in self.strategies if each.get("relative") is True}

    def _page(self) -> Page:
        wins = {}
        if not self._changes.empty:
            wins["period"] = replicates.wins_by_third(self._changes, "middle")
            wins["volatility"] = replicates.wins_by_third(self._changes, "market_volatility")
        return replicates_page(self._tables(), self._changes, self.differences, wins)


def read(cls: type[Summarised], folder: Path) -> Summarised:
    """Read back a saved summary of this class."""
    record = summaries.read(folder, cls.kind)
    return cls(**vars(record), versions=folders.read_manifest(folder).get("versions", {}))


def write(
    result: Summarised, folder: Path, key: Key | None = None, figures: FigureFormat | None = None
) -> None:
    """Write into a folder that is already claimed."""
    with folders.staged(folder) as stage:
        summaries.write(stage, result.kind, result, {"versions": result.versions, "key": key})
        page = result._page()
        folders.write_page(stage / "report.html", page.html())
        write_figures(stage, page, figures)
