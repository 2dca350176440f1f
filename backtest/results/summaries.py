"""The results that sum up many backtests in one table: a frontier, and replicates."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pandas as pd

from backtest.records import Summary
from backtest.statistics import replicates
from backtest.storage import folders, summaries
from backtest.storage.checkpoint import Key
from reports.document import Displayed, Page
from reports.pages.frontier import frontier_page
from reports.pages.replicates import replicates_page
from reports.tables import SummaryTables


@dataclass(frozen=True, eq=False)
class Saved(Summary, Displayed):
    kind: ClassVar[str]

    def save(self, folder: str | Path) -> Path:
        """Write the table and the report to a new or empty folder, and return its path."""
        folders.require_free(folder := Path(folder).expanduser())
        write(self, folder)
        return folder

    def _tables(self) -> SummaryTables:
        return SummaryTables(**{each.name: getattr(self, each.name) for each in fields(Summary)})


class Frontier(Saved):
    """Return against CVaR, in sample and walk-forward.

    Its ``table`` has a row per ``strategy`` and ``frontier_share``: ``promised_return`` and
    ``promised_cvar`` on its scenarios, its ``certificate``, ``realised_return`` and
    ``realised_cvar``, all per bar; and then metrics.
    """

    kind = "frontier"

    def _page(self) -> Page:
        return frontier_page(self._tables())


class Replication(Saved):
    """A run, repeated on random assets and spans.

    Its ``table`` has a row per ``replicate`` and ``strategy``: ``first``, ``last``, ``assets``,
    and then the metrics.
    """

    kind = "replicates"

    @cached_property
    def differences(self) -> pd.DataFrame:
        """By strategy, baseline and measure: quantiles of the difference, and the share won."""
        return replicates.spread(self._changes)

    @cached_property
    def _changes(self) -> pd.DataFrame:
        pairs = [(label, other) for label, own in self.baselines.items() for other in own.values()]
        return replicates.changes(self.table, pairs)

    def _page(self) -> Page:
        views = (
            {} if self._changes.empty else {"period": "middle", "volatility": "market_volatility"}
        )
        parts = {name: replicates.wins_by_third(self._changes, key) for name, key in views.items()}
        return replicates_page(self._tables(), self._changes, self.differences, parts)


def write(result: Saved, folder: Path, key: Key | None = None) -> None:
    """Write into a folder that is already claimed."""
    with folders.staged(folder) as stage:
        summaries.write(stage, result.kind, result, key)
        (stage / "report.html").write_text(result._page().html(), encoding="utf-8")
