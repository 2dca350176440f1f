"""A run's record, put into the tearsheet of one strategy."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord
from backtest.results.run_tables import all_returns, equal_weight, objective_of
from reports import quantstats_sheet
from reports.pages.tearsheet import Sheet, tearsheet_page


def tearsheet(run: RunRecord, metrics: pd.DataFrame, label: str) -> str:
    """The whole page: against the SAA twin, or else the user's benchmark, or else 1/N."""
    everything = all_returns(run)
    benchmark = None if run.benchmark is None else everything.columns[-1]
    other = run.tracks[label].twin or benchmark or equal_weight(run)
    names = [label] if other in (None, label) else [label, other]
    sheet = Sheet(
        returns=everything[names],
        risk_free=run.risk_free,
        metrics=metrics.loc[names],
        alpha=objective_of(run)[1],
        data=run.data,
        warnings=run.warnings,
    )
    return tearsheet_page(sheet)


def warm_up() -> None:
    """Do the imports of a first tearsheet ahead of time."""
    quantstats_sheet.warm_up()
