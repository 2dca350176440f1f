"""A run's record, put into the tearsheet of one strategy."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord
from backtest.results import terms
from backtest.results.run_tables import all_returns
from backtest.statistics import tearsheet as statistics
from backtest.statistics.metrics import drawdown
from reports import quantstats_sheet
from reports.formats import RELATIVE
from reports.pages.tearsheet import Sheet, tearsheet_page


def tearsheet(run: RunRecord, metrics: pd.DataFrame, label: str) -> str:
    """The whole page: against the SAA twin, or else the user's benchmark, or else 1/N."""
    everything = all_returns(run)
    benchmark = None if run.benchmark is None else everything.columns[-1]
    track = run.tracks[label]
    equal = terms.roles(run, track).get("equal_weight") or terms.equal_weight(run)
    other, cash = track.twin or benchmark or equal, terms.risk_free(run, track)
    returns = everything[[label] if other in (None, label) else [label, other]]
    per_year = run.data["periods_per_year"]
    bars = statistics.rolling_bars(len(returns), per_year)
    matched = statistics.volatility_matched(returns) if returns.shape[1] > 1 else None
    sheet = Sheet(
        returns=statistics.by_period(returns, run.data["bar"]),
        figures=_figures(run, metrics, returns, cash),
        value=(1 + returns).cumprod(),
        matched_returns=matched,
        drawdown=drawdown(returns[[label]]),
        falls=statistics.drawdowns(returns[label]),
        rolling_bars=bars,
        rolling=statistics.rolling(returns, cash, bars, per_year),
        alpha=terms.objective(run)[1],
        data=run.data,
        warnings=run.warnings,
    )
    return tearsheet_page(sheet)


def warm_up() -> None:
    """Do the imports of a first tearsheet ahead of time."""
    quantstats_sheet.warm_up()


def _figures(
    run: RunRecord, metrics: pd.DataFrame, returns: pd.DataFrame, cash: pd.Series
) -> pd.DataFrame:
    per_year, alpha = run.data["periods_per_year"], terms.objective(run)[1]
    columns = {}
    for name, values in returns.items():
        # The run's relative figures are against its own benchmark, which need not be the sheet's.
        performance = metrics.loc[name].drop(list(RELATIVE), errors="ignore").to_dict()
        columns[name] = (
            performance
            | statistics.own_figures(values, cash, performance, per_year, alpha)
            | statistics.trailing(values, run.data["bar"])
        )
    if len(columns) > 1:
        columns[returns.columns[0]] |= statistics.relative_figures(returns, cash, per_year)
    return pd.DataFrame(columns)
