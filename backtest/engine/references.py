"""What cash and the benchmark earned over a backtest's dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import data_loaders
from backtest.engine.plan import Plan
from backtest.errors import SettingsError


@dataclass(frozen=True, eq=False)
class References:
    """Returns on each bar after the first decision."""

    risk_free: pd.Series
    benchmark: pd.Series | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan) -> References:
        dates = plan.dates[plan.decisions[0] :]
        rate, level = plan.settings.risk_free, plan.settings.benchmark
        if isinstance(rate, float):
            rate = pd.Series((1 + rate) ** (1 / plan.market.periods_per_year) - 1, dates)
        elif isinstance(rate, str):
            rate = data_loaders.read_risk_free(rate, plan.market)
        if isinstance(level, str):
            level = data_loaders.read_benchmark(level, plan.market)
        risk_free = _covering(rate, dates[1:], "risk-free series", above=-1).rename("risk_free")
        warnings = tuple(rate.attrs.get("warnings", ()))
        if level is None:
            return cls(risk_free, None, warnings)
        benchmark = _covering(level, dates, "benchmark", above=0).pct_change().iloc[1:]
        name = "benchmark" if level.name is None else str(level.name)
        return cls(risk_free, benchmark.rename(name), (*warnings, *level.attrs.get("warnings", ())))


def _covering(series: object, dates: pd.DatetimeIndex, what: str, above: float) -> pd.Series:
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
        raise SettingsError(f"The {what} must be a pandas Series indexed by date.")
    days = series.index.tz_localize(None).normalize()
    if days.has_duplicates:
        raise SettingsError(f"The {what} has a date twice. Give one value for each.")
    values = pd.Series(series.to_numpy(dtype=float), days).reindex(dates)
    missing = dates[~(np.isfinite(values) & (values > above))]
    if len(missing):
        raise SettingsError(
            f"The {what} has no usable value on {len(missing)} of the backtest's dates, from "
            f"{missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}. Extend it, or narrow the backtest "
            "with --start and --end."
        )
    return values
