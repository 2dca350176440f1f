"""A run's verdicts, for its report and for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from reports.document import Cell, Table, Tone, Verdict
from reports.formats import BAR, ROLES, interval, metric, p_value

MOST_SPELT_OUT = 4
TONES: dict[str, Tone] = {"better": "good", "worse": "bad"}
AGAINST_MIN_VARIANCE = {
    "no evidence of a difference": "Minimum variance did as well",
    "worse": "Minimum variance did better",
}


def tabulated(tests: pd.DataFrame) -> Table | None:
    """The verdicts as a row per strategy. None if they are few enough to spell out."""
    if len(found := list(_outcomes(tests))) <= MOST_SPELT_OUT:
        return None
    roles = [role for role in ROLES if role in set(tests["role"])]
    rows: dict[str, list[Cell]] = {}
    for risk, _, own, other in found:
        row = rows.setdefault(risk.strategy, [Cell(risk.strategy), *[Cell("–")] * len(roles)])
        text = _answer(risk) + _change(own, other, ": ") + (" (active)" if risk.active else "")
        row[1 + roles.index(risk.role)] = Cell(text, tone=TONES.get(risk.verdict, ""))
    header = ["", *(f"Mean-CVaR against {ROLES[role]}" for role in roles)]
    note = "The intervals, and the same tests of CVaR and the Sharpe ratio, are further down."
    return Table(header, list(rows.values()), note=note, names=len(header))


def spelt_out(tests: pd.DataFrame, metrics: pd.DataFrame, bar: str) -> Iterator[Verdict]:
    """Each verdict rests on mean-CVaR, which is what the models minimise. Sharpe comes with it."""
    for risk, sharpe, own, other in _outcomes(tests):
        label, baseline = both = [risk.strategy, risk.baseline]
        key, name = ("information_ratio", "information") if risk.active else ("sharpe", "Sharpe")
        ratios = [metric(key, each) for each in metrics.loc[both, key]]
        growth = [metric("cagr", each) for each in metrics.loc[both, "cagr"]]
        measure = "Mean-CVaR of the active returns" if risk.active else "Mean-CVaR"
        yield Verdict(
            f"{label} against {ROLES[risk.role]} ({baseline})",
            _answer(risk) + (" on mean-CVaR" if risk.verdict in TONES else ""),
            TONES.get(risk.verdict, "plain"),
            [
                f"{measure} was {metric('mean_cvar', own)} a {BAR[bar]} against "
                f"{metric('mean_cvar', other)}{_change(own, other, ', ')}{_test(risk)}.",
                f"The {name} ratio was {ratios[0]} against {ratios[1]}: "
                f"{sharpe.verdict}{_test(sharpe)}. CAGR was {growth[0]} against {growth[1]}.",
            ],
        )


def sources_of_gain(gains: pd.DataFrame) -> Iterator[str]:
    """For each strategy, its change from plain SAA as the sum of two steps."""
    for label, row in gains.iterrows():
        steps = row[["total", "scenarios", "radius"]]
        total, scenarios, radius = (
            f"{1e4 * step:+z.1f} bp"
            + (f" ({step / row['plain']:+z.1%})" if row["plain"] > 0 else "")
            for step in steps
        )
        yield (
            f"Where the difference comes from: {label} changed plain SAA's mean-CVaR by {total}. "
            f"Its scenarios account for {scenarios}, and its radius for {radius}."
        )


def _answer(risk: Any) -> str:
    if risk.role == "min_variance" and risk.verdict in AGAINST_MIN_VARIANCE:
        return AGAINST_MIN_VARIANCE[risk.verdict]
    return risk.verdict.capitalize()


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
