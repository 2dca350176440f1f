"""A run's verdicts, for its report and for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from reports.document import Block, Cell, Row, Table, Text, Tone, Verdict
from reports.formats import (
    BAR,
    ROLES,
    difference,
    figure,
    interval,
    metric,
    p_value,
    period_difference,
    period_interval,
)

MOST_SPELT_OUT = 4
TONES: dict[str, Tone] = {"better": "good", "worse": "bad"}
SHORT = {
    "better": "better",
    "worse": "worse",
    "no evidence of a difference": "unclear",
    "too little data to tell": "too short",
}
NAMED_RIVAL = "against:"  # begins the role of a rival that the user named, before its label
USUAL_LABELS = ("saa", "min_variance", "equal_weight")
MARGIN = 0.05  # of the baseline's mean-CVaR: a difference that is surely smaller is no difference
UNCORRECTED = (
    "The interval leaves out zero, but only the verdict allows for the number of comparisons."
)


class Pair(NamedTuple):
    """The rows of one strategy's tests against one baseline."""

    risk: Any
    sharpe: Any


def tabulated(tests: pd.DataFrame) -> Table | None:
    """The verdicts as a row per strategy. None if they are few enough to spell out."""
    pairs = list(_pairs(tests))
    if len(pairs) <= MOST_SPELT_OUT:
        return None
    used = dict.fromkeys(tests["role"])
    roles = [role for role in ROLES | used if role in used]
    rows: dict[str, list[Cell]] = {}
    for risk, _ in pairs:
        row = rows.setdefault(risk.strategy, [Cell(risk.strategy), *[Cell("–")] * len(roles)])
        text = _answer(risk) + _change(risk, ": ") + (" (active)" if risk.active else "")
        row[1 + roles.index(risk.role)] = Cell(text, tone=TONES.get(risk.verdict, ""))
    header = ["", *(f"Mean-CVaR against {_role(role)}" for role in roles)]
    note = (
        "These verdicts are over the whole span. The intervals, and the tests of CVaR, the Sharpe "
        "ratio and a typical period, are further down."
    )
    return Table(header, list(rows.values()), note=note, names=len(header))


def spelt_out(tests: pd.DataFrame, by_period: pd.DataFrame, bar: str) -> Iterator[Verdict]:
    """Yield each verdict in full sentences.

    It rests on mean-CVaR, which is what the models minimise, and the Sharpe ratio comes with it.
    """
    for (risk, sharpe), typical in zip(_pairs(tests), by_period.itertuples(), strict=True):
        yield Verdict(
            _question(risk, with_label=True),
            _answer(risk) + (" on mean-CVaR" if risk.verdict in TONES else ""),
            TONES.get(risk.verdict, "plain"),
            [_of_risk(risk, bar), *_of_typical_period(typical), _of_return(risk, sharpe)],
        )


def in_brief(tests: pd.DataFrame, by_period: pd.DataFrame) -> tuple[Table, str]:
    """Every verdict as one table and a few sentences, for the terminal."""
    period = by_period["period"].iloc[0] or "period"
    rows = []
    for (risk, sharpe), typical in zip(_pairs(tests), by_period.itertuples(), strict=True):
        usual = (*USUAL_LABELS, f"{risk.strategy}_no_forecasts")
        name = _question(risk, with_label=risk.role == "twin" or risk.baseline not in usual)
        is_tested = pd.notna(typical.p_value)
        change = f"{typical.difference:+z.1%} " if is_tested else ""
        rows.append(
            [
                name,
                _signed_change(risk),
                "as well" if _did_as_well(risk) else SHORT[risk.verdict],
                f"{change}{SHORT[typical.verdict]:>7}",
                f"{typical.won:.0%}" if is_tested else "–",
                difference("sharpe", sharpe.difference),
            ]
        )
    ratio = "info ratio" if tests["active"].all() else "Sharpe"
    table = Table(["", "mean-CVaR", "whole span", f"typical {period}", "won", ratio], rows)
    whole = _tally(tests.loc[tests["measure"] == "mean_cvar", "verdict"])
    by_periods = _tally(by_period["verdict"])
    summary = (
        f"Over the whole span, the risk was {whole}. In a typical {period}, it was {by_periods}. "
        f"That test is of the mean difference, not of the {period}s won. It says nothing about "
        "crashes."
    )
    return table, summary


def typical_period(by_period: pd.DataFrame) -> Iterator[Block]:
    period = by_period["period"].iloc[0]
    if not period:
        return
    rows: list[Row] = [
        [
            row.strategy,
            row.baseline,
            figure(row.difference, "+.1%"),
            period_interval(row),
            f"{figure(row.won, '.0%')} of {row.periods:,}",
            p_value(row.p_value),
            p_value(row.p_adjusted),
            Cell(row.verdict, tone=TONES.get(row.verdict, "")),
        ]
        for row in by_period.itertuples()
    ]
    figures = ["Difference", "95% interval", f"{period.capitalize()}s won", "p", "Adjusted p"]
    yield Table(
        ["Strategy", "Against", *figures, "Verdict"],
        rows,
        f"Was it safer in a typical {period}?",
        f"{period_difference(period)} Only the adjusted p and the verdict allow for the number of "
        "comparisons.",
        names=2,
    )
    yield Text(
        f"This test does not speak for crashes. Every {period} counts alike in it, so a strategy "
        f"can be safer in a typical {period} and still lose more when it matters most. The test "
        "over the whole span is the one that weighs those days."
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
            f"Of that, {scenarios} comes from adjusting the past returns, as its twin does too, "
            f"and {radius} from robustness."
        )


def _role(role: str) -> str:
    return ROLES.get(role, role.removeprefix(NAMED_RIVAL))


def _question(risk: Any, with_label: bool) -> str:
    """Name the pair by the baseline's role. A rival that the user named has only its label."""
    if risk.role.startswith(NAMED_RIVAL):
        return f"{risk.strategy} against {risk.baseline}"
    label = f" ({risk.baseline})" if with_label else ""
    return f"{risk.strategy} against {_role(risk.role)}{label}"


def _answer(risk: Any) -> str:
    if risk.role == "min_variance" and risk.verdict == "worse":
        return "Minimum variance did better"
    if _did_as_well(risk):
        return f"Minimum variance did as well, to within {MARGIN:.0%}"
    return risk.verdict.capitalize()


def _tally(verdicts: pd.Series) -> str:
    counts = {"lower": (verdicts == "better").sum(), "higher": (verdicts == "worse").sum()}
    for way, count in counts.items():
        if count == len(verdicts):
            return f"shown to be {way}" + (" in every comparison" if count > 1 else "")
    found = [f"{way} in {count}" for way, count in counts.items() if count]
    if not found:
        return "not shown to differ"
    return f"shown to be {' and '.join(found)} of {len(verdicts)} comparisons"


def _did_as_well(risk: Any) -> bool:
    is_close = max(abs(risk.low), abs(risk.high)) <= MARGIN * abs(risk.other)
    return risk.role == "min_variance" and risk.verdict not in TONES and is_close


def _signed_change(risk: Any) -> str:
    """Format the change in mean-CVaR as a share of the baseline's loss.

    If either figure is a gain, the change is in basis points.
    """
    if min(risk.own, risk.other) <= 0:
        return difference("mean_cvar", risk.difference)
    return f"{risk.own / risk.other - 1:+z.1%}"


def _pairs(tests: pd.DataFrame) -> Iterator[Pair]:
    for _, rows in tests.groupby(["strategy", "baseline"], sort=False):
        by_measure = {row.measure: row for row in rows.itertuples()}
        yield Pair(by_measure["mean_cvar"], by_measure["sharpe"])


def _change(risk: Any, lead: str) -> str:
    """Say how much lower or higher one loss is than the other, or nothing if either is a gain."""
    if min(risk.own, risk.other) <= 0:
        return ""
    direction = "lower" if risk.own < risk.other else "higher"
    return f"{lead}{abs(risk.own / risk.other - 1):.1%} {direction}"


def _of_risk(risk: Any, bar: str) -> str:
    measure = "mean-CVaR of the active returns" if risk.active else "mean-CVaR"
    figures = (
        f"Over the whole span, {measure} was {metric('mean_cvar', risk.own)} a {BAR[bar]} against "
        f"{metric('mean_cvar', risk.other)}{_change(risk, ', or ')}."
    )
    if pd.isna(risk.p_adjusted):
        return figures
    gap = difference("mean_cvar", risk.difference)
    return f"{figures} The difference is {gap}{_test(risk, interval(risk))}"


def _of_typical_period(typical: Any) -> Iterator[str]:
    period = typical.period
    if pd.notna(typical.p_adjusted):
        yield (
            f"In a typical {period}: {typical.verdict}. It won {typical.won:.0%} of the {period}s, "
            f"and the mean difference in risk is {typical.difference:+z.1%}"
            f"{_test(typical, period_interval(typical))}"
        )
    elif period:
        yield f"In a typical {period}: {typical.verdict}."


def _of_return(risk: Any, sharpe: Any) -> str:
    ratio = "information" if risk.active else "Sharpe"
    return (
        f"The {ratio} ratio was {metric('sharpe', sharpe.own)} against "
        f"{metric('sharpe', sharpe.other)}: {sharpe.verdict}{_test(sharpe, interval(sharpe))} "
        f"CAGR was {metric('cagr', risk.own_cagr)} against {metric('cagr', risk.other_cagr)}."
    )


def _test(row: Any, ends: str) -> str:
    """End a sentence with its test, and explain an interval that seems to deny the verdict."""
    if pd.isna(row.p_adjusted):
        return "."
    p = p_value(row.p_adjusted)
    test = f" (95% interval {ends}; adjusted p {p if '<' in p else f'= {p}'})."
    seems_clear = row.low > 0 or row.high < 0
    return f"{test} {UNCORRECTED}" if seems_clear and row.verdict not in TONES else test
