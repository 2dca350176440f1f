"""What cash and the benchmark earned over a backtest's dates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from data_loaders.notices import Trouble, kind_of


@dataclass(frozen=True, eq=False)
class References:
    """Returns on each bar after the first decision."""

    risk_free: pd.Series
    benchmark: pd.Series | None
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, plan: Plan) -> References:
        risk_free = earned_by_cash(plan)
        notices = list(_rate_notices(plan))
        level = plan.settings.benchmark
        if level is None:
            return cls(risk_free, None, tuple(notices))
        dates = plan.dates[plan.decisions[0] :]
        benchmark = _covering(level, dates, "benchmark", above=0).pct_change().iloc[1:]
        name = "benchmark" if level.name is None else str(level.name)
        return cls(risk_free, benchmark.rename(name), tuple(notices))


def earned_by_cash(plan: Plan) -> pd.Series:
    dates = plan.dates[plan.decisions[0] + 1 :]
    rate = plan.settings.risk_free
    if isinstance(rate, float):
        rate = pd.Series((1 + rate) ** plan.bar_years - 1, dates)
    return _covering(rate, dates, "risk-free series", above=-1).rename("risk_free")


def _rate_notices(plan: Plan) -> Iterator[Notice]:
    first = plan.dates[plan.decisions[0]]
    if plan.waits and np.isnan(plan.known_rates[plan.decisions[0]]):
        yield Notice(
            Kind.SHORT_HISTORY,
            f"No risk-free rate is known by the first decision, on {first:%Y-%m-%d}, so its "
            "forecast and its certificate count no interest on cash.",
        )


def _covering(series: pd.Series, dates: pd.DatetimeIndex, what: str, above: float) -> pd.Series:
    values = pd.Series(series.to_numpy(), series.index).reindex(dates)
    missing = dates[~(np.isfinite(values) & (values > above))]
    if len(missing):
        raise SettingsError(
            f"The {what} has no usable value on {len(missing)} of the backtest's dates, from "
            f"{missing[0]:%Y-%m-%d} to {missing[-1]:%Y-%m-%d}. Extend it, or narrow the backtest "
            f"with --start and --end.{_lost_in_conversion(series)}"
        )
    return values


def _lost_in_conversion(series: pd.Series) -> str:
    """Return the warnings of what a converted series left out, since an error hides them."""
    warnings = series.attrs["warnings"] if series.attrs.get("currency") else ()
    return "".join(f"\n{each}" for each in warnings if kind_of(each) is Trouble.LEFT_OUT)
