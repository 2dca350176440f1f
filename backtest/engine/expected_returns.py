"""The user's forecasts, or their scores, as each asset's mean return per bar."""

from __future__ import annotations

import math

import pandas as pd

from backtest.engine.plan import Plan
from backtest.engine.universe import Span

USUAL_SHARPE = 0.3  # a year: what an asset with an average score is taken to earn over cash


def expected_returns(plan: Plan, span: Span) -> pd.Series | None:
    """Return the forecast mean returns at a window's end, or None if there are none.

    They cover those of the window's assets, and the benchmark, that have a forecast.
    """
    if not plan.has_forecasts or not span.is_full:
        return None
    found = _given(plan, span) if plan.settings.signal is None else _from_scores(plan, span)
    return found if len(found) else None


def _given(plan: Plan, span: Span) -> pd.Series:
    table = plan.tables["expected_returns"]
    names = span.assets
    if plan.benchmark_returns is not None:
        names = names.union([str(plan.benchmark_returns.name)], sort=False)
    forecasts = table.latest(span.bar, plan.max_age).reindex(names).dropna()
    units = plan.settings.expected_returns_units
    if units.endswith("percent") and not table.table.in_percent:
        forecasts = forecasts / 100
    if units.startswith("annual"):
        forecasts = forecasts / plan.bars_a_year(span.bar)
    return forecasts


def _from_scores(plan: Plan, span: Span) -> pd.Series:
    """Turn scores into expected returns by Grinold's rule.

    The rule is skill times volatility times the standardised score, over what is usual. The skill
    is for a whole holding period, whose root turns the forecast into one per bar. An asset with no
    score counts as average, and so does the benchmark.
    """
    assets = span.assets
    scores = plan.tables["signal"].latest(span.bar, plan.max_age).reindex(assets).dropna()
    if scores.empty or plan.settings.skill is None:
        return scores.iloc[:0]
    volatility = plan.universe.returns(span).std()
    benchmark = plan.benchmark_returns
    if benchmark is not None and str(benchmark.name) not in assets:
        volatility[str(benchmark.name)] = benchmark.iloc[span.first : span.bar + 1].std()
    z = _standardised(scores).reindex(volatility.index, fill_value=0.0)
    usual = USUAL_SHARPE / math.sqrt(plan.bars_a_year(span.bar))
    tilt = plan.settings.skill * z / math.sqrt(plan.holding_period(span.bar))
    return (plan.cash_rate(span.bar) + volatility * (usual + tilt)).dropna()


def _standardised(scores: pd.Series) -> pd.Series:
    """Return the scores with a mean of 0 and a deviation of 1, or all 0 if they do not differ."""
    scores = scores / (scores.abs().max() or 1)  # or the squares of huge scores would overflow
    deviation = scores.std(ddof=0)
    if deviation <= 1e-12:
        return 0 * scores
    return (scores - scores.mean()) / deviation
