"""A strategy's tearsheet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from reports import formats
from reports.document import Block, Embedded, Facts, Warnings, render
from reports.quantstats_sheet import TearsheetError, body
from reports.sections import provenance


@dataclass(frozen=True, eq=False)
class Sheet:
    """A strategy, and perhaps the one that its tearsheet is drawn against."""

    returns: pd.DataFrame
    risk_free: pd.Series
    metrics: pd.DataFrame
    alpha: float
    data: Mapping[str, Any]
    warnings: Sequence[str]


def tearsheet_page(run: Sheet) -> str:
    returns, warnings = run.returns, list(run.warnings)
    names, label = list(returns), returns.columns[0]
    if len(names) > 1 and not (returns[names].std() > 0).all():
        warnings.append(f"{names.pop()} is left out: quantstats cannot compare constant returns.")
    figures = run.metrics.loc[names]
    blocks: list[Block]
    try:
        blocks = [Embedded(_body(run, returns[names], figures))]
    except TearsheetError as error:
        own = {
            title: formats.metric(key, figures[key].iloc[0])
            for key, (title, _) in formats.METRICS.items()
        }
        blocks = [Warnings([f"quantstats could not draw this tearsheet: {error}."]), Facts(own)]
    about = [
        f"Out of sample from {formats.span(returns.index, run.data)}, after costs."
        + (f" Benchmark: {names[1]}." if len(names) > 1 else ""),
        provenance.source(run.data),
    ]
    return render(label, about, {"Tearsheet": [*provenance.cautions(warnings), *blocks]})


def _body(run: Sheet, returns: pd.DataFrame, figures: pd.DataFrame) -> Markup:
    def row(title: str, key: str) -> tuple[str, list[str]]:
        return title, [formats.metric(key, value) for value in figures[key]]

    per_year, tail = run.data["periods_per_year"], f"{100 * run.alpha:g}%"
    return body(
        returns,
        bar=run.data["bar"],
        periods_per_year=per_year,
        risk_free=float((1 + run.risk_free).prod() ** (per_year / len(returns)) - 1),
        # quantstats' Sharpe ratio takes only a constant, positive rate, and its CVaR is Gaussian.
        ours={
            "Risk-Adjusted Return": [],  # wrong with a risk-free rate on bars that are not days
            "Sharpe": [row("Sharpe", "sharpe")],
            "Expected Shortfall (cVaR)": [row(f"CVaR (historical loss, worst {tail})", "cvar")],
        },
    )
