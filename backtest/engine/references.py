"""What cash and the benchmark earned over a backtest's dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtest.engine.plan import Plan
from backtest.errors import SettingsError


@dataclass(frozen=True, eq=False)
class References:
    """Returns on each bar after the first decision."""

    risk_free: pd.Series
    benchmark: pd.Series | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, plan: Plan, with_benchmark: bool = True) -> References:
        dates = plan.dates[plan.decisions[0] :]
        rate, level = plan.settings.risk_free, plan.settings.benchmark
        if isinstance(rate, float):
            rate = pd.Series((1 + rate) ** plan.bar_years - 1, dates[1:])
        risk_free = _covering(rate, dates[1:], "risk-free series", above=-1).rename("risk_free")
        warnings = tuple(rate.attrs.get("warnings", ()))
        if level is None or not with_benchmark:
            return cls(risk_free, None, warnings)
        benchmark = _covering(level, dates, "benchmark", above=0).pct_change().iloc[1:]
        name = "benchmark" if level.name is None else str(level.name)
        return cls(risk_free, benchmark.rename(name), (*warnings, *level.attrs.get("warnings", ())))


def _covering(series: pd.Series, dates: pd.DatetimeIndex, what: str, above: float) -> pd.Series:
    values = pd.Series(series.to_numpy(), series.index).reindex(dates)
    missing = dates[~(np.isfinite(values) & (values > above))]
    if len(missing):
        raise SettingsError(
            f"The {what} has no usable value on {len(missing)} of the backtest's dates, from "
            f"{missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}. Extend it, or narrow the backtest "
            "with --start and --end."
        )
    return values
