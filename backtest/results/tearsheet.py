"""A run's record, put into the tearsheet of one strategy."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord, Track
from backtest.results.judge import Judge, baselines_of, equal_weight, invested_returns
from backtest.results.run_tables import benchmark_label
from backtest.statistics import tearsheet as statistics
from backtest.statistics.metrics import drawdown
from reports import quantstats_sheet
from reports.pages.tearsheet import Sheet, tearsheet_page


def tearsheet(run: RunRecord, metrics: pd.DataFrame, label: str) -> str:
    """Return the tearsheet of one strategy. Both of its columns are on the strategy's own terms."""
    track = run.tracks[label]
    judge = Judge.of(track)
    returns = _with_comparison(run, track)
    cash = judge.risk_free
    per_year = judge.periods_per_year
    bars = statistics.rolling_bars(len(returns), per_year)
    matched = statistics.volatility_matched(returns) if returns.shape[1] > 1 else None
    sheet = Sheet(
        returns=statistics.by_period(returns, run.data["bar"]),
        figures=_figures(run, track, metrics, returns),
        value=(1 + returns).cumprod(),
        matched_returns=matched,
        drawdown=drawdown(returns[[label]]),
        falls=statistics.drawdowns(returns[label]),
        rolling_bars=bars,
        rolling=statistics.rolling(returns, cash, bars, per_year),
        alpha=judge.alpha,
        data=run.data,
        warnings=run.warnings,
    )
    return tearsheet_page(sheet)


def warm_up() -> None:
    """Do the imports of a first tearsheet ahead of time."""
    quantstats_sheet.warm_up()


def _with_comparison(run: RunRecord, track: Track) -> pd.DataFrame:
    """Return a track's returns beside its SAA twin's, or else its benchmark's, or else 1/N's."""
    baselines = baselines_of(track, run)
    equal = baselines["equal_weight"].label if "equal_weight" in baselines else equal_weight(run)
    columns = {track.label: track.returns}
    if "twin" in baselines:
        columns[baselines["twin"].label] = baselines["twin"].returns
    elif track.benchmark is not None:
        columns[benchmark_label(track.benchmark, run)] = track.benchmark
    elif equal is not None:
        columns[equal] = run.tracks[equal].returns
    return pd.DataFrame(columns)


def _figures(
    run: RunRecord, track: Track, metrics: pd.DataFrame, returns: pd.DataFrame
) -> pd.DataFrame:
    judge = Judge.of(track)
    cash = judge.risk_free
    per_year = judge.periods_per_year
    trading = metrics.reindex(returns.columns)[["turnover", "costs", "effective_assets"]]
    columns = {}
    for name, values in returns.items():
        performance = judge.performance(values)
        columns[name] = (
            performance
            | trading.loc[name].to_dict()
            | statistics.own_figures(values, cash, performance, per_year, judge.alpha)
            | statistics.trailing(values, run.data["bar"])
        )
    if len(columns) > 1:
        if returns.columns[1] not in run.tracks:  # a benchmark is invested before the account is
            own = invested_returns(track)
            returns = returns.loc[own.index]
            returns[track.label] = own
        columns[track.label] |= statistics.relative_figures(returns, cash[returns.index], per_year)
    return pd.DataFrame(columns)
