"""A run's record, put into the tearsheet of one strategy."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord
from backtest.results.run_tables import all_returns, equal_weight, objective_of
from backtest.statistics import tearsheet as statistics
from backtest.statistics.metrics import drawdown
from reports import quantstats_sheet
from reports.pages.tearsheet import Sheet, tearsheet_page


def tearsheet(run: RunRecord, metrics: pd.DataFrame, label: str) -> str:
    """The whole page: against the SAA twin, or else the user's benchmark, or else 1/N."""
    everything = all_returns(run)
    benchmark = None if run.benchmark is None else everything.columns[-1]
    other = run.tracks[label].twin or benchmark or equal_weight(run)
    returns = everything[[label] if other in (None, label) else [label, other]]
    per_year = run.data["periods_per_year"]
    bars = statistics.rolling_bars(len(returns), per_year)
    matched = statistics.volatility_matched(returns) if returns.shape[1] > 1 else None
    sheet = Sheet(
        returns=statistics.by_period(returns, run.data["bar"]),
        figures=_figures(run, metrics, returns),
        value=(1 + returns).cumprod(),
        matched_value=None if matched is None else (1 + matched).cumprod(),
        drawdown=drawdown(returns[[label]]),
        falls=statistics.drawdowns(returns[label]),
        rolling_bars=bars,
        rolling=statistics.rolling(returns, run.risk_free, bars, per_year),
        alpha=objective_of(run)[1],
        data=run.data,
        warnings=run.warnings,
    )
    return tearsheet_page(sheet)


def warm_up() -> None:
    """Do the imports of a first tearsheet ahead of time."""
    quantstats_sheet.warm_up()


def _figures(run: RunRecord, metrics: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    per_year, alpha = run.data["periods_per_year"], objective_of(run)[1]
    columns = {}
    for name, values in returns.items():
        performance = metrics.loc[name].to_dict()
        columns[name] = (
            performance
            | statistics.own_figures(values, run.risk_free, performance, per_year, alpha)
            | statistics.trailing(values, run.data["bar"])
        )
    if len(columns) > 1:
        columns[returns.columns[0]] |= statistics.relative_figures(returns, run.risk_free, per_year)
    return pd.DataFrame(columns)
