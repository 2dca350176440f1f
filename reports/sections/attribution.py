"""The report's view of returns: what earned them, and what explains the lead over the twin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from reports import charts
from reports.document import Block, Table, Text
from reports.sections import parts
from reports.tables import Breakdown, RunTables

FORM = ",.2%"
MOST_GROUPS = 30
MOST_SIDE_BY_SIDE = 3  # columns of figures, in a table that is half of the page wide
TOTAL_NOTE = (
    "Each part is the money made over the value at the start, so later bars count for more in an "
    "account that has grown. Costs are those of trades and shorts."
)
LEAD_NOTE = (
    "The lead is the final value over the twin's, less 1. Each bar's differences are linked by the "
    "GRAP method, so an asset that both held at the same weight explains none of it."
)


def sources(run: RunTables, palette: Mapping[str, str]) -> Iterator[Block]:
    """Yield the section, which is empty if no strategy has a record of its holdings."""
    earned = run.earned
    if earned is None:
        return
    yield from map(Text, _omissions(run, earned))
    title = "Total return, by asset"
    shown = earned
    if run.lead is not None:
        title = "Lead over the twin, by asset"
        shown = run.lead
    yield charts.named_bars(title, _with_account(_largest(shown), shown), palette)

    wide = run.lead is None or len(earned.cash) > MOST_SIDE_BY_SIDE
    measures = [("Total return", earned, TOTAL_NOTE)]
    if run.lead is not None:
        measures.append(("Lead over the twin", run.lead, LEAD_NOTE))
    for name, each, note in measures:
        yield _table(f"{name}, by asset", _largest(each), each, name, note, wide)
    for name, each, _ in measures:
        if len(each.groups):
            groups = each.groups
            if len(groups) > MOST_GROUPS:
                groups = parts.largest(groups, "group", MOST_GROUPS)
            yield _table(f"{name}, by group", groups, each, name, parts.OVERLAP, wide)


def _omissions(run: RunTables, earned: Breakdown) -> Iterator[str]:
    unrecorded = [label for label in run.strategies if label not in earned.cash.index]
    if unrecorded:
        yield f"Left out, since their runs kept no daily holdings: {', '.join(unrecorded)}."
    for label, own in run.strategies.items():
        if own.twin in run.ruins:
            yield f"{label} has no lead in value to explain, since its twin {own.twin} was ruined."


def _largest(breakdown: Breakdown) -> pd.DataFrame:
    return parts.largest(breakdown.assets, "asset", parts.MOST_ASSETS)


def _with_account(rows: pd.DataFrame, breakdown: Breakdown) -> pd.DataFrame:
    names = ["(cash)", "(costs)"]
    while rows.index.isin(names).any():
        names = [f"({name})" for name in names]
    account = pd.DataFrame([breakdown.cash, breakdown.costs], names)
    return pd.concat([rows, account])


def _table(
    title: str, rows: pd.DataFrame, breakdown: Breakdown, name: str, note: str, wide: bool
) -> Table:
    total = _with_account(breakdown.assets, breakdown).sum().to_frame(name).T
    return parts.table(pd.concat([_with_account(rows, breakdown), total]), title, note, FORM, wide)
