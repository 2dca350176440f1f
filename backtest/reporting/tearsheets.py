"""A strategy's tearsheet."""

from __future__ import annotations

import pandas as pd
from markupsafe import Markup

from backtest.reporting import context, words
from backtest.result import Result
from backtest.statistics.comparisons import equal_weight
from backtest.statistics.metrics import all_returns
from reports.document import Block, Embedded, Facts, Warnings, render
from reports.tearsheet import TearsheetError, body


def tearsheet(result: Result, label: str) -> str:
    """Against the SAA twin; without one, against the user's benchmark or else 1/N."""
    returns, warnings = all_returns(result), list(result.warnings)
    benchmark = None if result.benchmark is None else returns.columns[-1]
    other = result.tracks[label].twin or benchmark or equal_weight(result)
    names = [label] if other in (None, label) else [label, other]
    if len(names) > 1 and not (returns[names].std() > 0).all():
        warnings.append(f"{names.pop()} is left out: quantstats cannot compare constant returns.")
    figures = result.metrics.loc[names]
    blocks: list[Block]
    try:
        blocks = [Embedded(_body(result, returns[names], figures))]
    except TearsheetError as error:
        own = {
            title: words.metric(key, figures[key].iloc[0])
            for key, (title, _) in words.METRICS.items()
        }
        blocks = [Warnings([f"quantstats could not draw this tearsheet: {error}."]), Facts(own)]
    about = [
        f"Out of sample from {words.span(returns.index, result.data)}, after costs."
        + (f" Benchmark: {names[1]}." if len(names) > 1 else ""),
        context.source(result.data),
    ]
    return render(label, about, {"Tearsheet": [*context.cautions(warnings), *blocks]})


def _body(result: Result, returns: pd.DataFrame, figures: pd.DataFrame) -> Markup:
    def row(title: str, key: str) -> tuple[str, list[str]]:
        return title, [words.metric(key, value) for value in figures[key]]

    per_year, tail = result.periods_per_year, f"{100 * result.alpha:g}%"
    return body(
        returns,
        bar=result.data["bar"],
        periods_per_year=per_year,
        risk_free=float((1 + result.risk_free).prod() ** (per_year / len(returns)) - 1),
        # quantstats' Sharpe ratio takes only a constant, positive rate, and its CVaR is Gaussian.
        ours={
            "Risk-Adjusted Return": [],  # wrong with a risk-free rate on bars that are not days
            "Sharpe": [row("Sharpe", "sharpe")],
            "Expected Shortfall (cVaR)": [row(f"CVaR (historical loss, worst {tail})", "cvar")],
        },
    )
