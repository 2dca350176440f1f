"""Performance figures. Every table and page takes them from here."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from strategies.risk import cvar, mean_cvar

if TYPE_CHECKING:
    from backtest.result import Result, Track


def metrics_table(result: Result) -> pd.DataFrame:
    """A row per strategy, and a last one for the benchmark if there is one."""
    years = len(result.returns) / result.periods_per_year
    rows = {label: _performance(series, result) for label, series in all_returns(result).items()}
    for label, track in result.tracks.items():
        rows[label] |= _trading(track, years)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    first = ["cagr", "volatility", "sharpe", "max_drawdown", "cvar", "turnover"]
    return table[first + [name for name in table if name not in first]]


def all_returns(result: Result) -> pd.DataFrame:
    """The strategies' returns, then the benchmark's under a name of its own."""
    if result.benchmark is None:
        return result.returns
    name = str(result.benchmark.name)
    while name in result.tracks:
        name += " (benchmark)"
    return pd.concat([result.returns, result.benchmark.rename(name)], axis="columns", sort=False)


def sharpe(excess: np.ndarray) -> np.ndarray:
    """The Sharpe ratio per bar of each column. NaN where the excess return does not vary."""
    if len(excess) < 2:
        return np.full(excess.shape[1:], np.nan)
    deviation = excess.std(axis=0, ddof=1)
    return excess.mean(axis=0) / np.where(deviation > 1e-12, deviation, np.nan)


def drawdown(returns: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The fall from the highest value so far, the starting value included. Never positive."""
    value = returns.add(1).cumprod()
    return value / value.cummax().clip(lower=1) - 1


def rolling_cvar(returns: pd.DataFrame, bars: int, alpha: float) -> pd.DataFrame:
    """The CVaR of the ``bars`` returns up to each date."""
    windows = np.lib.stride_tricks.sliding_window_view(-returns.to_numpy().T, bars, axis=1)
    columns = [cvar(each.T, alpha) for each in windows]
    return pd.DataFrame(np.transpose(columns), returns.index[bars - 1 :], returns.columns)


def effective_assets(weights: pd.DataFrame) -> pd.Series:
    """How many equal holdings would be as concentrated. NaN when all is in cash."""
    return weights.sum(axis="columns") ** 2 / (weights**2).sum(axis="columns")


def turnover(track: Track) -> pd.Series:
    """Purchases plus sales on each date that has any, as a share of the portfolio."""
    orders = track.trades[track.trades["reason"] == "rebalance"]
    return orders["weight"].abs().groupby(orders["date"]).sum()


def costs(track: Track) -> pd.Series:
    """The costs on each date that has any, as a share of the portfolio."""
    orders = track.trades[track.trades["value"] != 0]
    return (orders["cost"] * orders["weight"] / orders["value"]).groupby(orders["date"]).sum()


def _performance(returns: pd.Series, result: Result) -> dict[str, float]:
    values, per_year = returns.to_numpy(), result.periods_per_year
    growth = np.prod(1 + values)
    return {
        "cagr": growth ** (per_year / len(values)) - 1,
        "volatility": returns.std() * math.sqrt(per_year),
        "sharpe": float(sharpe(values - result.risk_free.to_numpy())) * math.sqrt(per_year),
        "max_drawdown": drawdown(returns).min(),
        "cvar": float(cvar(-values, result.alpha)),
        "mean_cvar": float(mean_cvar(-values, result.eta, result.alpha)),
        "total_return": growth - 1,
        "worst_return": values.min(),
    }


def _trading(track: Track, years: float) -> dict[str, float]:
    return {
        "turnover": turnover(track).sum() / years,
        "costs": costs(track).sum() / years,
        "effective_assets": effective_assets(track.weights).mean(),
    }
