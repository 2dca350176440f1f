"""A tearsheet's figures that depend on the calendar, the risk-free rate or a drawdown.

quantstats counts periods in days whatever the bar, takes only a constant, positive rate, and
gives an open drawdown an end. A figure that is not defined is NaN here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from backtest.statistics.metrics import NOISE, drawdown, drawdown_periods
from strategies.risk import value_at_risk

MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
TRAILING = {"3m": 3, "6m": 6, "1y": 12, "3y": 36, "5y": 60, "10y": 120}
ROLLING_AT_LEAST = 24  # bars


def by_period(returns: pd.DataFrame, bar: str) -> dict[str, pd.DataFrame]:
    """The bars' returns, and those of each longer calendar period, dated at its last bar."""
    tables = {bar: returns}
    for name, months in MONTHS.items():
        if months > MONTHS.get(bar, 0):
            period = (12 * returns.index.year + returns.index.month - 1) // months
            compound = (1 + returns).groupby(period).prod() - 1
            tables[name] = compound.set_axis(returns.index[~period.duplicated(keep="last")])
    return tables


def trailing(returns: pd.Series, bar: str) -> dict[str, float]:
    """The returns of those latest periods that the bars cover. Beyond a year they are annual."""
    dates, last = returns.index, returns.index[-1]
    opening = dates[0] - pd.Timedelta(days=7 if bar == "weekly" else 1)
    to_date = {"mtd": 1, "ytd": last.month}
    figures = {}
    for key, months in (to_date | TRAILING).items():
        if bar in MONTHS:  # by count, since a month's last trading day varies
            bars = math.ceil(months / MONTHS[bar])
            covered = bars <= len(dates) and (key == "ytd" or months % MONTHS[bar] == 0)
        else:
            start = last - pd.DateOffset(months=months)
            if key in to_date:
                start += pd.offsets.MonthEnd(0)
            bars, covered = (dates > start).sum(), opening <= start
        growth = (1 + returns.tail(bars)).prod() if covered else math.nan
        figures[key] = growth ** min(12 / months, 1) - 1
    return figures


def drawdowns(returns: pd.Series) -> pd.DataFrame:
    """A row per drawdown, deepest first. One with no recovery has its end at the last bar."""
    rows = []
    for period in drawdown_periods(returns):
        end = returns.index[-1] if period.recovery is None else period.recovery
        rows.append(period._asdict() | {"end": end, "days": (end - period.start).days})
    return pd.DataFrame(rows, columns=["start", "trough", "recovery", "end", "depth", "days"])


def own_figures(
    returns: pd.Series,
    risk_free: pd.Series,
    performance: Mapping[str, float],
    per_year: float,
    alpha: float,
) -> dict[str, float]:
    """Ratios and risks of one series. ``performance`` is its row of the run's metrics."""
    excess, falls = _excess(returns, risk_free), drawdowns(returns)
    rate = (1 + risk_free).prod() ** (per_year / len(returns)) - 1
    ulcer = math.sqrt((drawdown(returns) ** 2).mean())
    return {
        "risk_free": rate,
        "sortino": float(_sortino(excess)) * math.sqrt(per_year),
        "omega": float(_ratio(excess.clip(min=0).sum(), -excess.clip(max=0).sum())),
        "calmar": float(_ratio(performance["cagr"], -performance["max_drawdown"])),
        "ulcer": ulcer,
        "ulcer_performance": float(_ratio(performance["cagr"] - rate, ulcer)),
        "value_at_risk": value_at_risk(-returns.to_numpy(), alpha),
        "mean_drawdown": falls["depth"].mean(),
        "mean_drawdown_days": falls["days"].mean(),
        "longest_drawdown_days": falls["days"].max(),
    }


def relative_figures(both: pd.DataFrame, risk_free: pd.Series, per_year: float) -> dict[str, float]:
    """The first column against the second, from their returns over the risk-free rate."""
    own, other = (_excess(values, risk_free) for _, values in both.items())
    beta, tracking = float(_beta(own, other)), _deviation(own - other) * math.sqrt(per_year)
    correlation = float(_ratio(beta * _deviation(other), _deviation(own)))
    return {
        "beta": beta,
        "alpha": per_year * (own.mean() - beta * other.mean()),
        "correlation": correlation,
        "r_squared": correlation**2,
        "treynor": float(_ratio(per_year * own.mean(), beta)),
        "tracking_error": float(tracking),
        "information_ratio": float(_ratio(per_year * (own - other).mean(), tracking)),
    }


def volatility_matched(both: pd.DataFrame) -> pd.DataFrame | None:
    """The returns, with the first column scaled to the second's volatility, if it can be."""
    own, other = _deviation(both.to_numpy().T)
    scaled = both * [float(_ratio(other, own)), 1]
    return scaled if other > NOISE and (scaled >= -1).all(axis=None) else None


def rolling_bars(bars: int, per_year: float) -> int:
    """Half a year, unless that is few bars or more than half of the run."""
    half_year = round(per_year / 2)
    return half_year if ROLLING_AT_LEAST < half_year <= bars / 2 else ROLLING_AT_LEAST


def rolling(
    returns: pd.DataFrame, risk_free: pd.Series, bars: int, per_year: float
) -> dict[str, pd.DataFrame]:
    """Annual figures of the ``bars`` returns up to each date. They end when an account does."""
    if len(returns) <= bars:
        return {}
    alive = returns.where((1 + returns).cumprod().shift(fill_value=1) > 0)
    over_rate = [_excess(values, risk_free) for _, values in alive.items()]
    plain, excess = np.lib.stride_tricks.sliding_window_view([alive.T, over_rate], bars, axis=-1)
    annual = math.sqrt(per_year)
    figures = {
        "beta": _beta(excess[:1], excess[1:]),
        "volatility": annual * _deviation(plain),
        "sharpe": annual * _ratio(excess.mean(axis=-1), _deviation(excess)),
        "sortino": annual * _sortino(excess),
    }
    return {
        key: pd.DataFrame(values.T, returns.index[bars - 1 :], returns.columns[: len(values)])
        for key, values in figures.items()
        if np.isfinite(values).any()
    }


def _excess(returns: pd.Series, risk_free: pd.Series) -> np.ndarray:
    excess = returns.to_numpy() - risk_free.to_numpy()
    return np.where(np.abs(excess) < NOISE, 0, excess)


def _ratio(above: np.ndarray | float, below: np.ndarray | float) -> np.ndarray:
    return above / np.where(np.abs(below) > NOISE, below, np.nan)


def _deviation(values: np.ndarray) -> np.ndarray:
    if values.shape[-1] < 2:
        return np.full(values.shape[:-1], np.nan)
    return values.std(axis=-1, ddof=1)


def _sortino(excess: np.ndarray) -> np.ndarray:
    return _ratio(excess.mean(axis=-1), np.sqrt((excess.clip(max=0) ** 2).mean(axis=-1)))


def _beta(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    centred = other - other.mean(axis=-1, keepdims=True)
    deviation = np.sqrt((centred**2).mean(axis=-1))
    return _ratio(_ratio((own * centred).mean(axis=-1), deviation), deviation)
