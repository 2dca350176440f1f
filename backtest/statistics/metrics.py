"""Performance figures. Every table and page takes them from here."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from strategies.risk import cvar, mean_cvar

NOISE = 1e-12  # a return this small is rounding error


class DrawdownPeriod(NamedTuple):
    """A spell below an earlier peak. Each date is that of a bar."""

    start: pd.Timestamp  # the first bar that closes below the peak
    trough: pd.Timestamp  # the lowest close
    recovery: pd.Timestamp | None  # the first bar that closes at the peak or above, if any has
    depth: float  # the drawdown at the trough, which is negative


def sharpe(excess: np.ndarray) -> np.ndarray:
    """The Sharpe ratio per bar of each column. NaN where the excess return does not vary."""
    if len(excess) < 2:
        return np.full(excess.shape[1:], np.nan)
    deviation = excess.std(axis=0, ddof=1)
    return excess.mean(axis=0) / np.where(deviation > NOISE, deviation, np.nan)


def drawdown(returns: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The fall from the highest value so far, the starting value included. Never positive."""
    value = returns.add(1).cumprod()
    return value / value.cummax().clip(lower=1) - 1


def drawdown_periods(returns: pd.Series) -> list[DrawdownPeriod]:
    """Every spell below an earlier peak, deepest first. All dates of drawdowns come from here."""
    dates = returns.index
    depth = drawdown(returns).to_numpy()
    is_below = depth < -NOISE
    turns = np.diff(is_below.astype(int), prepend=0, append=0)
    starts = np.flatnonzero(turns == 1)
    stops = np.flatnonzero(turns == -1)
    periods = []
    for start, stop in zip(starts, stops, strict=True):
        trough = start + depth[start:stop].argmin()
        recovery = dates[stop] if stop < len(dates) else None
        periods.append(DrawdownPeriod(dates[start], dates[trough], recovery, depth[trough]))
    return sorted(periods, key=lambda period: period.depth)


def rolling_cvar(returns: pd.DataFrame, bars: int, alpha: float) -> pd.DataFrame:
    """The CVaR of the ``bars`` returns up to each date."""
    if len(returns) <= bars:
        return returns.iloc[:0]
    losses = -returns.to_numpy().T
    windows = np.lib.stride_tricks.sliding_window_view(losses, bars, axis=1)
    columns = [cvar(column_windows.T, alpha) for column_windows in windows]
    return pd.DataFrame(np.transpose(columns), returns.index[bars - 1 :], returns.columns)


def episodes(market: pd.Series, most: int = 5) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The start and the trough of each of the deepest drawdowns, deepest first."""
    return [(period.start, period.trough) for period in drawdown_periods(market)[:most]]


def returns_over(returns: pd.DataFrame, spans: list[tuple[Any, Any]]) -> pd.DataFrame:
    """Each column's compound return, a row per first and last date."""
    rows = [(1 + returns[first:last]).prod() - 1 for first, last in spans]
    return pd.DataFrame(rows, pd.Index(spans, tupleize_cols=False), returns.columns)


def exceedance(losses: np.ndarray, probabilities: np.ndarray | None = None) -> pd.Series:
    """By loss, the probability of one at least as large, for the upper half of a distribution."""
    largest_first = np.argsort(-losses)
    if probabilities is None:
        probabilities = np.full(len(losses), 1 / len(losses))
    beyond = np.cumsum(probabilities[largest_first])
    median = np.searchsorted(beyond, 0.5)
    return pd.Series(beyond, losses[largest_first]).iloc[: median + 1]


def effective_assets(weights: pd.DataFrame) -> pd.Series:
    """How many equal holdings would be as concentrated. NaN when all is in cash."""
    gross = weights.abs().sum(axis="columns")
    return gross**2 / (weights**2).sum(axis="columns")


def turnover(trades: pd.DataFrame) -> pd.Series:
    """Purchases plus sales on each date that has any, as a share of the portfolio."""
    orders = trades[trades["reason"] == "rebalance"]
    return orders["weight"].abs().groupby(orders["date"]).sum()


def costs(trades: pd.DataFrame, borrowing: pd.Series | None) -> pd.Series:
    """The costs of trades and shorts on each date that has any, as a share of the portfolio."""
    orders = trades[trades["value"] != 0]
    shares = orders["cost"] * orders["weight"] / orders["value"]
    paid = shares.groupby(orders["date"]).sum()
    return paid if borrowing is None else paid.add(borrowing, fill_value=0)


def performance(
    returns: pd.Series, risk_free: pd.Series, per_year: float, eta: float, alpha: float
) -> dict[str, float]:
    values = returns.to_numpy()
    growth = np.prod(1 + values)
    return {
        "cagr": growth ** (per_year / len(values)) - 1,
        "volatility": returns.std() * math.sqrt(per_year),
        "sharpe": float(sharpe(values - risk_free.to_numpy())) * math.sqrt(per_year),
        "max_drawdown": drawdown(returns).min(),
        "cvar": float(cvar(-values, alpha)),
        "mean_cvar": float(mean_cvar(-values, eta, alpha)),
        "total_return": growth - 1,
        "worst_return": values.min(),
    }


def trading(
    trades: pd.DataFrame, weights: pd.DataFrame, borrowing: pd.Series | None, years: float
) -> dict[str, float]:
    return {
        "turnover": turnover(trades).sum() / years,
        "costs": costs(trades, borrowing).sum() / years,
        "effective_assets": effective_assets(weights).mean(),
    }


def relative_drawdown(returns: pd.Series, benchmark: pd.Series) -> pd.Series:
    """The drawdown of the strategy's value over the benchmark's."""
    return drawdown((1 + returns) / (1 + benchmark) - 1)


def relative(
    returns: pd.Series, benchmark: pd.Series, per_year: float, eta: float, alpha: float
) -> dict[str, float]:
    active = returns - benchmark
    return {
        "active_return": active.mean() * per_year,
        "tracking_error": active.std() * math.sqrt(per_year),
        "information_ratio": float(sharpe(active.to_numpy())) * math.sqrt(per_year),
        "relative_drawdown": relative_drawdown(returns, benchmark).min(),
        "active_mean_cvar": float(mean_cvar(-active.to_numpy(), eta, alpha)),
    }


def by_group(
    parts: pd.DataFrame | pd.Series, groups: Mapping[str, Collection[str]]
) -> pd.DataFrame | pd.Series:
    """The sum of each group's assets, and then of those in no group. Empty without groups."""
    if not groups:
        return parts.iloc[:0]
    members = {name: parts.index.isin(assets) for name, assets in groups.items()}
    in_no_group = ~np.any(list(members.values()), axis=0)
    if in_no_group.any():
        members["(in no group)"] = in_no_group
    membership = pd.DataFrame(members, parts.index, dtype=float)
    return membership.T @ parts
