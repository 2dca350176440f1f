"""A tearsheet's figures that depend on the calendar, the risk-free rate or a drawdown.

quantstats counts periods in days whatever the bar, takes only a constant, positive rate, and
gives an open drawdown an end. A figure that is not defined is NaN here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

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
            last_bars = returns.index[~period.duplicated(keep="last")]
            tables[name] = compound.set_axis(last_bars)
    return tables


def trailing(returns: pd.Series, bar: str) -> dict[str, float]:
    """The returns of those latest periods that the bars cover. Beyond a year they are annual."""
    to_date = {"mtd": 1, "ytd": returns.index[-1].month}
    figures = {}
    for key, months in (to_date | TRAILING).items():
        if bar in MONTHS:
            latest = _latest_by_count(returns, bar, months, may_round_up=key == "ytd")
        else:
            latest = _latest_by_date(returns, bar, months, from_month_end=key in to_date)
        growth = math.nan if latest is None else (1 + latest).prod()
        years = max(months / 12, 1)
        figures[key] = growth ** (1 / years) - 1
    return figures


def _latest_by_count(
    returns: pd.Series, bar: str, months: int, *, may_round_up: bool
) -> pd.Series | None:
    """Return the returns of the last ``months``, or None if the bars do not make them up.

    Bars of a month or more are counted, since a month's last trading day varies.
    """
    bars = math.ceil(months / MONTHS[bar])
    is_whole = months % MONTHS[bar] == 0
    if bars > len(returns) or not (is_whole or may_round_up):
        return None
    return returns.tail(bars)


def _latest_by_date(
    returns: pd.Series, bar: str, months: int, *, from_month_end: bool
) -> pd.Series | None:
    start = returns.index[-1] - pd.DateOffset(months=months)
    if from_month_end:
        start += pd.offsets.MonthEnd(0)
    opening = returns.index[0] - pd.Timedelta(days=7 if bar == "weekly" else 1)
    return returns[returns.index > start] if opening <= start else None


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
    excess = _excess(returns, risk_free)
    gains = excess.clip(min=0).sum()
    losses = -excess.clip(max=0).sum()
    falls = drawdowns(returns)
    rate = (1 + risk_free).prod() ** (per_year / len(returns)) - 1
    ulcer = math.sqrt((drawdown(returns) ** 2).mean())
    return {
        "risk_free": rate,
        "sortino": float(_sortino(excess)) * math.sqrt(per_year),
        "omega": float(_ratio(gains, losses)),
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
    own = _excess(both.iloc[:, 0], risk_free)
    other = _excess(both.iloc[:, 1], risk_free)
    beta = float(_beta(own, other))
    tracking = _deviation(own - other) * math.sqrt(per_year)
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
    if not (own > NOISE and other > NOISE):
        return None
    scaled = both * [other / own, 1]
    loses_more_than_all = (scaled < -1).any(axis=None)
    return None if loses_more_than_all else scaled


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
    opening_value = (1 + returns).cumprod().shift(fill_value=1)
    alive = returns.where(opening_value > 0)
    over_rate = np.array([_excess(values, risk_free) for _, values in alive.items()])
    plain = sliding_window_view(alive.to_numpy().T, bars, axis=-1)  # by column, date and bar
    excess = sliding_window_view(over_rate, bars, axis=-1)
    annual = math.sqrt(per_year)
    figures = {
        "beta": _beta(excess[:1], excess[1:]),
        "volatility": annual * _deviation(plain),
        "sharpe": annual * _ratio(excess.mean(axis=-1), _deviation(excess)),
    }
    dates = returns.index[bars - 1 :]
    return {
        key: pd.DataFrame(values.T, dates, returns.columns[: len(values)])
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
    downside = np.sqrt((excess.clip(max=0) ** 2).mean())
    return _ratio(excess.mean(), downside)


def _beta(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    centred = other - other.mean(axis=-1, keepdims=True)
    deviation = np.sqrt((centred**2).mean(axis=-1))
    covariance = (own * centred).mean(axis=-1)
    return covariance / np.where(deviation > NOISE, deviation**2, np.nan)
