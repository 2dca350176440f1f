"""The user's forecasts, against the returns that followed each decision."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from backtest.engine.expected_returns import expected_returns
from backtest.engine.plan import Plan
from backtest.engine.references import earned_by_cash
from backtest.notices import Kind, Notice
from backtest.statistics.skill import mean_skill, rank_correlation

COLUMNS = ["skill", "next_bar_skill"]


def realised_skill(plan: Plan) -> pd.DataFrame | None:
    """By decision, how the forecasts ranked the returns until the next one, and of the next bar.

    Both are measured over cash and in units of each asset's volatility, as a score's skill is.
    Forecasts of total returns lose what cash earned, as the returns do. Scores were made into
    forecasts by adding the expected rate, and lose just that. None if there are no forecasts.
    """
    if not plan.has_forecasts or not plan.waits:
        return None
    universe = plan.universe
    first = plan.decisions[0]
    cash_growth = 1 + earned_by_cash(plan).to_numpy()
    rows: dict[pd.Timestamp, list[float]] = {}
    for bar, until in pairwise([*plan.decisions, len(plan.dates) - 1]):
        span = plan.span(bar)
        forecasts = expected_returns(plan, span)
        if forecasts is None:
            continue
        volatility = universe.returns(span).std()
        assets = forecasts.index.intersection(volatility.index[volatility > 1e-12])
        rows[plan.dates[bar]] = []
        for later in (until, bar + 1):
            interest = np.prod(cash_growth[bar - first : later - first]) - 1
            rate = interest / (later - bar) if plan.settings.signal is None else plan.cash_rate(bar)
            promised = (forecasts[assets] - rate) / volatility[assets]
            earned = _returns(plan, bar, later)[assets].dropna() - interest
            known = earned.index
            skill = rank_correlation(promised[known], earned / volatility[known])
            rows[plan.dates[bar]].append(skill)
    dates = pd.DatetimeIndex(list(rows), name="date")
    return pd.DataFrame(rows.values(), dates, COLUMNS, dtype=float)


def _returns(plan: Plan, bar: int, later: int) -> pd.Series:
    """What a holding earned between two closes. NaN if it had neither a quote nor a write-off."""
    universe = plan.universe
    deaths = universe.dies[bar + 1 : later + 1]
    is_written_off = deaths.any(axis=0)
    ends = np.where(is_written_off, bar + 1 + deaths.argmax(axis=0), later)
    growth = universe.marks[ends, np.arange(len(ends))] / universe.marks[bar]
    growth[is_written_off] *= 1 + plan.settings.delisting_return
    is_known = is_written_off | (universe.last_quote[later] > bar)
    return pd.Series(growth - 1, universe.assets).where(is_known)


def look_ahead(skill: pd.DataFrame | None) -> Iterator[Notice]:
    """A notice if the forecasts were better than any could be that were made at the time."""
    horizons = {"skill": "until the next decision", "next_bar_skill": "of the very next bar"}
    if skill is None:
        return
    for column, horizon in horizons.items():
        found = mean_skill(skill[column])
        if found.is_suspect:
            yield Notice(
                Kind.LOOK_AHEAD,
                f"The forecasts had a correlation of {found.mean:.2f} with the returns {horizon}, "
                "where good ones reach 0.1. Check them for look-ahead: a row may use only what was "
                "known at the close of its own date.",
            )
            return
