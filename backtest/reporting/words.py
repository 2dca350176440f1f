"""Figures and verdicts in words, the same on every page and in the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from backtest.result import Result
from backtest.statistics.comparisons import BETTER, WORSE
from reports.document import Tone, Verdict
from strategies import WorstCase
from strategies.risk import mean_cvar

# Each metric's heading and format.
METRICS = {
    "cagr": ("CAGR", ".2%"),
    "volatility": ("Volatility", ".2%"),
    "sharpe": ("Sharpe", ".2f"),
    "max_drawdown": ("Max drawdown", ".2%"),
    "cvar": ("CVaR", ".3%"),
    "mean_cvar": ("Mean-CVaR", ".3%"),
    "turnover": ("Turnover a year", ".2f"),
    "costs": ("Costs a year", ".2%"),
    "effective_assets": ("Effective assets", ".1f"),
}
BAR = {
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}
TONES: dict[str, Tone] = {BETTER: "good", WORSE: "bad"}


def figure(value: Any, form: str) -> str:
    return "–" if pd.isna(value) else format(value, "z" + form)


def metric(name: str, value: float) -> str:
    return figure(value, METRICS[name][1])


def difference(measure: str, value: float) -> str:
    """A difference of Sharpe ratios, or of losses in basis points."""
    if pd.isna(value):
        return "–"
    return f"{value:+z.2f}" if measure == "sharpe" else f"{1e4 * value:+z.1f} bp"


def interval(row: Any) -> str:
    ends = (difference(row.measure, end) for end in (row.low, row.high))
    return "–" if pd.isna(row.low) else " to ".join(ends)


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else figure(value, ".3f")


def setting(value: Any) -> str:
    if isinstance(value, float):
        return "none" if pd.isna(value) else f"{value:.10g}"
    return "none" if value is None or value == [] else str(value)


def settings(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={setting(value)}" for name, value in values.items())


def span(dates: pd.Index, data: Mapping[str, Any]) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} {data['bar']} bars"


def attainment(worst: WorstCase) -> str:
    if worst.attained:
        return "It attains the certificate."
    return "The certificate is a supremum that is only approached: this case falls short of it."


def verdicts(result: Result) -> Iterator[Verdict]:
    """Each verdict rests on mean-CVaR, which is what the models minimise. Sharpe comes with it."""
    bar = BAR[result.data["bar"]]
    for (label, baseline), rows in result.comparisons.groupby(["strategy", "baseline"], sort=False):
        tests = {row.measure: row for row in rows.itertuples()}
        risk, sharpe, both = tests["mean_cvar"], tests["sharpe"], [label, baseline]
        own, other = mean_cvar(-result.returns[both].to_numpy(), *result.objective_of(label))
        share = f", {abs(own / other - 1):.1%} {'lower' if own < other else 'higher'}"
        ratios = [metric("sharpe", each) for each in result.metrics.loc[both, "sharpe"]]
        growth = [metric("cagr", each) for each in result.metrics.loc[both, "cagr"]]
        role = "its SAA twin" if baseline == result.tracks[label].twin else "1/N"
        yield Verdict(
            f"{label} against {role} ({baseline})",
            risk.verdict.capitalize() + (" on mean-CVaR" if risk.verdict in TONES else ""),
            TONES.get(risk.verdict, "plain"),
            [
                f"Mean-CVaR was {metric('mean_cvar', own)} a {bar} against "
                f"{metric('mean_cvar', other)}{share if min(own, other) > 0 else ''}{_test(risk)}.",
                f"The Sharpe ratio was {ratios[0]} against {ratios[1]}: "
                f"{sharpe.verdict}{_test(sharpe)}. CAGR was {growth[0]} against {growth[1]}.",
            ],
        )


def _test(row: Any) -> str:
    if pd.isna(row.p_adjusted):
        return ""
    p = p_value(row.p_adjusted)
    return f" (95% interval {interval(row)}; adjusted p {p if '<' in p else f'= {p}'})"
