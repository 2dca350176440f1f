"""A run's verdicts, for its report and for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from reports.document import Cell, Tone, Verdict
from reports.formats import BAR, interval, metric, p_value

HEADER = "", "Mean-CVaR against its SAA twin", "Mean-CVaR against 1/N"
MOST_SPELT_OUT = 4
TONES: dict[str, Tone] = {"better": "good", "worse": "bad"}


def tabulated(tests: pd.DataFrame) -> list[list[Cell]]:
    """The verdicts as a row per strategy. Empty if they are few enough to spell out."""
    if len(found := list(_outcomes(tests))) <= MOST_SPELT_OUT:
        return []
    rows: dict[str, list[Cell]] = {}
    for risk, _, own, other in found:
        row = rows.setdefault(risk.strategy, [Cell(risk.strategy), Cell("–"), Cell("–")])
        text = risk.verdict.capitalize() + _change(own, other, ": ")
        row[1 if risk.role == "twin" else 2] = Cell(text, tone=TONES.get(risk.verdict, ""))
    return list(rows.values())


def spelt_out(tests: pd.DataFrame, metrics: pd.DataFrame, bar: str) -> Iterator[Verdict]:
    """Each verdict rests on mean-CVaR, which is what the models minimise. Sharpe comes with it."""
    bar = BAR[bar]
    for risk, sharpe, own, other in _outcomes(tests):
        label, baseline = both = [risk.strategy, risk.baseline]
        ratios = [metric("sharpe", each) for each in metrics.loc[both, "sharpe"]]
        growth = [metric("cagr", each) for each in metrics.loc[both, "cagr"]]
        role = "its SAA twin" if risk.role == "twin" else "1/N"
        yield Verdict(
            f"{label} against {role} ({baseline})",
            risk.verdict.capitalize() + (" on mean-CVaR" if risk.verdict in TONES else ""),
            TONES.get(risk.verdict, "plain"),
            [
                f"Mean-CVaR was {metric('mean_cvar', own)} a {bar} against "
                f"{metric('mean_cvar', other)}{_change(own, other, ', ')}{_test(risk)}.",
                f"The Sharpe ratio was {ratios[0]} against {ratios[1]}: "
                f"{sharpe.verdict}{_test(sharpe)}. CAGR was {growth[0]} against {growth[1]}.",
            ],
        )


def _outcomes(tests: pd.DataFrame) -> Iterator[tuple[Any, Any, float, float]]:
    """For each pair: the rows of its mean-CVaR and Sharpe tests, and its two mean-CVaRs."""
    for _, rows in tests.groupby(["strategy", "baseline"], sort=False):
        risk, sharpe = (
            next(rows[rows["measure"] == name].itertuples()) for name in ("mean_cvar", "sharpe")
        )
        yield risk, sharpe, risk.own, risk.other


def _change(own: float, other: float, lead: str) -> str:
    """A ratio of two losses. There is none if either is a gain."""
    if min(own, other) <= 0:
        return ""
    return f"{lead}{abs(own / other - 1):.1%} {'lower' if own < other else 'higher'}"


def _test(row: Any) -> str:
    if pd.isna(row.p_adjusted):
        return ""
    p = p_value(row.p_adjusted)
    return f" (95% interval {interval(row)}; adjusted p {p if '<' in p else f'= {p}'})"
