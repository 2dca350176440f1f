"""The user's forecasts, against the returns that followed each decision."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from backtest.engine.expected_returns import expected_returns
from backtest.engine.plan import Plan
from backtest.notices import Kind, Notice
from backtest.statistics.skill import mean_skill, rank_correlation

COLUMNS = ["skill", "next_bar_skill"]


def realised_skill(plan: Plan) -> pd.DataFrame | None:
    """By decision, how the forecasts ranked the returns until the next one, and of the next bar.

    Both are measured in units of each asset's volatility, as a score's skill is. None if there
    are no forecasts.
    """
    if not plan.has_forecasts or not plan.waits:
        return None
    universe = plan.universe
    rows = {}
    for bar, until in pairwise([*plan.decisions, len(plan.dates) - 1]):
        span = plan.span(bar)
        forecasts = expected_returns(plan, span)
        if forecasts is None:
            continue
        volatility = universe.returns(span).std()
        assets = forecasts.index.intersection(volatility.index[volatility > 1e-12])
        prices = universe.marks[[bar, until, bar + 1]][:, universe.assets.get_indexer(assets)]
        promised = (forecasts[assets] - plan.cash_rate(bar)) / volatility[assets]
        rows[plan.dates[bar]] = [
            rank_correlation(promised, (later / prices[0] - 1) / volatility[assets])
            for later in prices[1:]
        ]
    dates = pd.DatetimeIndex(list(rows), name="date")
    return pd.DataFrame(rows.values(), dates, COLUMNS, dtype=float)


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
