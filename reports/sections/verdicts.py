"""A run's verdicts, for its report and for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from reports.document import Cell, Table, Tone, Verdict
from reports.formats import BAR, ROLES, interval, metric, p_value

MOST_SPELT_OUT = 4
TONES: dict[str, Tone] = {"better": "good", "worse": "bad"}
MARGIN = 0.05  # of the baseline's mean-CVaR: a difference that is surely smaller is no difference


class Pair(NamedTuple):
    """The rows of one strategy's tests against one baseline."""

    risk: Any
    sharpe: Any


def tabulated(tests: pd.DataFrame) -> Table | None:
    """The verdicts as a row per strategy. None if they are few enough to spell out."""
    pairs = list(_pairs(tests))
    if len(pairs) <= MOST_SPELT_OUT:
        return None
    roles = [role for role in ROLES if role in set(tests["role"])]
    rows: dict[str, list[Cell]] = {}
    for risk, _ in pairs:
        row = rows.setdefault(risk.strategy, [Cell(risk.strategy), *[Cell("–")] * len(roles)])
        text = _answer(risk) + _change(risk, ": ") + (" (active)" if risk.active else "")
        row[1 + roles.index(risk.role)] = Cell(text, tone=TONES.get(risk.verdict, ""))
    header = ["", *(f"Mean-CVaR against {ROLES[role]}" for role in roles)]
    note = "The intervals, and the same tests of CVaR and the Sharpe ratio, are further down."
    return Table(header, list(rows.values()), note=note, names=len(header))


def spelt_out(tests: pd.DataFrame, bar: str) -> Iterator[Verdict]:
    """Each verdict rests on mean-CVaR, which is what the models minimise. Sharpe comes with it."""
    for risk, sharpe in _pairs(tests):
        measure = "Mean-CVaR of the active returns" if risk.active else "Mean-CVaR"
        ratio = "information" if risk.active else "Sharpe"
        yield Verdict(
            f"{risk.strategy} against {ROLES[risk.role]} ({risk.baseline})",
            _answer(risk) + (" on mean-CVaR" if risk.verdict in TONES else ""),
            TONES.get(risk.verdict, "plain"),
            [
                f"{measure} was {metric('mean_cvar', risk.own)} a {BAR[bar]} against "
                f"{metric('mean_cvar', risk.other)}{_change(risk, ', ')}{_test(risk)}.",
                f"The {ratio} ratio was {metric('sharpe', sharpe.own)} against "
                f"{metric('sharpe', sharpe.other)}: {sharpe.verdict}{_test(sharpe)}. CAGR was "
                f"{metric('cagr', risk.own_cagr)} against {metric('cagr', risk.other_cagr)}.",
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
    if risk.role == "min_variance" and risk.verdict == "worse":
        return "Minimum variance did better"
    is_close = max(abs(risk.low), abs(risk.high)) <= MARGIN * abs(risk.other)
    if risk.role == "min_variance" and risk.verdict != "better" and is_close:
        return f"Minimum variance did as well, to within {MARGIN:.0%}"
    return risk.verdict.capitalize()


def _pairs(tests: pd.DataFrame) -> Iterator[Pair]:
    for _, rows in tests.groupby(["strategy", "baseline"], sort=False):
        by_measure = {row.measure: row for row in rows.itertuples()}
        yield Pair(by_measure["mean_cvar"], by_measure["sharpe"])


def _change(risk: Any, lead: str) -> str:
    """A ratio of two losses. There is none if either is a gain."""
    if min(risk.own, risk.other) <= 0:
        return ""
    direction = "lower" if risk.own < risk.other else "higher"
    return f"{lead}{abs(risk.own / risk.other - 1):.1%} {direction}"


def _test(row: Any) -> str:
    if pd.isna(row.p_adjusted):
        return ""
    p = p_value(row.p_adjusted)
    return f" (95% interval {interval(row)}; adjusted p {p if '<' in p else f'= {p}'})"
