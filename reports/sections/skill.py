"""What the user's forecasts of returns were worth."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from reports import charts, formats
from reports.colours import LIGHT, PALETTE
from reports.document import Block, Cell, Row, Table, Text
from reports.sections.verdicts import TONES
from reports.tables import RunTables, SkillTables


def worth(run: RunTables) -> Iterator[Block]:
    if run.skill is not None:
        yield Text(realised(run.skill))
    tests = run.verdicts[run.verdicts["role"] == "no_forecasts"]
    if len(tests):
        yield _added(tests)
    if run.skill is not None and len(run.skill.by_decision) > 1:
        yield _so_far(run.skill)


def realised(skill: SkillTables) -> str:
    interval = (
        "" if pd.isna(skill.low) else f" (95% interval {skill.low:z.3f} to {skill.high:z.3f})"
    )
    stated = (
        "" if skill.stated is None else f" They were sized for a skill of {abs(skill.stated):g}."
    )
    return (
        f"The forecasts had a realised skill of {skill.mean:z.3f}{interval}. That is their mean "
        f"rank correlation with the returns until the next decision.{stated}"
    )


def _added(tests: pd.DataFrame) -> Table:
    rows: list[Row] = []
    for label, own in tests.groupby("strategy", sort=False):
        by_measure = {row.measure: row for row in own.itertuples()}
        risk = by_measure["mean_cvar"]
        sharpe = by_measure["sharpe"]
        rows.append(
            [
                str(label),
                formats.figure(risk.own_cagr - risk.other_cagr, "+.2%"),
                formats.difference("mean_cvar", risk.difference),
                formats.difference("sharpe", sharpe.difference),
                formats.interval(sharpe),
                Cell(sharpe.verdict, tone=TONES.get(sharpe.verdict, "")),
            ]
        )
    return Table(
        ["", "CAGR", "Mean-CVaR", "Sharpe", "Its 95% interval", "Verdict on Sharpe"],
        rows,
        "What they added",
        "Each strategy less itself without the forecasts, which uses the scenarios' own means. "
        "For a relative strategy, the information ratio stands in for the Sharpe ratio.",
    )


def _so_far(skill: SkillTables) -> Block:
    dates = skill.by_decision.index
    lines = {"realised": skill.by_decision.expanding(len(dates) // 10 + 1).mean()}
    if skill.stated is not None:
        lines["stated"] = pd.Series(abs(skill.stated), dates)
    colours = {"realised": PALETTE[0], "stated": LIGHT}
    return charts.lines("Skill of the forecasts, so far", lines, colours, wide=True)
