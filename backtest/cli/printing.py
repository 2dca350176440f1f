"""Results as text for a terminal."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from backtest import Advice, Result, Sweep
from backtest.results.run_tables import verdicts_table
from reports import formats
from reports.sections import verdicts
from strategies import Strategy, WorstCase
from strategies.parameters import plain

METRICS = {name: f"{{:z{form}}}" for name, (_, form) in list(formats.METRICS.items())[:7]}
ORDERS = {
    "shares": "{:+,.10g}",
    "price": "{:,.4f}",
    "value": "{:+,.2f}",
    "cost": "{:,.2f}",
    "held": "{:,.10g}",
    "weight": "{:.2%}",
}
MOST_ROWS = 60


def summary(result: Result) -> str:
    lines = [
        result.data["source"],
        f"{formats.span(result.returns.index, result.data)}, "
        f"after costs. CVaR is per bar, of the worst {100 * result.alpha:g}%.",
        "",
        _table(result.metrics, METRICS),
    ]
    for label, track in result.tracks.items():
        counts = track.diagnostics["status"].value_counts()
        if counts.get("optimal", 0) < counts.sum():
            lines.append(
                f"{label}: of {counts.sum()} decisions, {counts.get('failed', 0)} failed and kept "
                f"the holdings, and {counts.get('fallback', 0)} needed a fallback."
            )
    tests = verdicts_table(result, result.comparisons)
    if rows := verdicts.tabulated(tests):
        label, *headings = verdicts.HEADER
        cells = [[cell.text for cell in row] for row in rows]
        texts = pd.DataFrame(cells, columns=verdicts.HEADER).set_index(label)
        return "\n".join([*lines, "", _table(texts, dict.fromkeys(headings, "{}"))])
    for verdict in verdicts.spelt_out(tests, result.metrics, result.data["bar"]):
        lines += ["", f"{verdict.question}: {verdict.answer}."]
        lines += textwrap.wrap(
            " ".join(verdict.evidence), 100, initial_indent="  ", subsequent_indent="  "
        )
    return "\n".join(lines)


def sweep(outcome: Sweep) -> str:
    figures = METRICS if outcome.weights is None else {"objective": "{:.6f}", "support_binds": "{}"}
    forms = dict.fromkeys(outcome.axes, "{}") | figures | {"status": "{}"}
    text = _table(outcome.table.set_index("strategy").head(MOST_ROWS), forms)
    more = len(outcome.table) - MOST_ROWS
    if more > 0:
        text += f"\n... and {more} more rows in sweep.csv"
    if found := outcome.selection:
        text += (
            f"\n\nThe best Sharpe ratio of {found.trials} distinct trials has a deflated Sharpe "
            f"ratio of {found.deflated_sharpe:.3f}.\nThe probability of backtest overfitting is "
            f"{found.overfitting:.1%}."
        )
    return text


def advice(advice: Advice, worst: WorstCase | None, folder: str | None) -> str:
    found = advice.allocation
    lines = [
        f"{advice.strategy.label}, on the {len(advice.returns)} returns to {advice.date}. "
        f"The last price is {advice.age:,} day{'s' * (advice.age != 1)} old."
    ]
    facts = {
        "status": f"{found.status} ({found.note})" if found.note else found.status,
        "objective": None if found.objective is None else f"{found.objective:.6g} per bar",
        "epsilon": None if found.epsilon is None else f"{found.epsilon:.6g}",
        "support binds": {True: "yes", False: "no", None: None}[found.support_binds],
    }
    lines += [f"  {name}: {text}" for name, text in facts.items() if text]
    weights = found.weights[found.weights > 0].sort_values(ascending=False, kind="stable")
    lines += ["", _table(weights.to_frame("weight"), {"weight": "{:.2%}"})]
    if advice.orders is not None:
        lines += ["", "Orders, sales first:"]
        lines.append(_table(advice.orders, ORDERS) if len(advice.orders) else "none")
        lines.append(f"Costs {advice.orders['cost'].sum():,.2f}; cash left {advice.cash:,.2f}.")
    if worst is not None:
        verdict = formats.attainment(worst.attained)
        lines += ["", f"Worst case: {Path(folder or '') / 'report.html'}. {verdict}"]
    return "\n".join(lines)


def advice_as_json(advice: Advice, worst: WorstCase | None) -> dict[str, Any]:
    found = advice.allocation
    content = {"date": str(advice.date), "strategy": advice.strategy.label} | plain(vars(found))
    content |= {"weights": found.weights.to_dict(), "observations": len(advice.returns)}
    content |= {"price_age_days": advice.age, "warnings": advice.warnings}
    if advice.orders is not None:
        content["orders"] = advice.orders.reset_index().to_dict("records")
        content |= {"cost": advice.orders["cost"].sum(), "cash": advice.cash}
    if worst is not None:
        names = ("certificate", "value", "distance", "attained")
        content["worst_case"] = {name: getattr(worst, name) for name in names}
    return content


def catalogue(classes: Mapping[str, type[Strategy]]) -> str:
    """Each strategy with its defaults, then what each parameter means."""
    lines = []
    meanings: dict[tuple[str, str], str] = {}
    for name, cls in classes.items():
        declared = [each for each in cls.parameters.values() if each.name != "label"]
        summary = inspect.cleandoc(vars(cls).get("__doc__") or "").partition("\n")[0]
        # dataclasses give an undocumented class its signature as a docstring
        lines.append(name if summary.startswith(f"{cls.__name__}(") else f"{name}: {summary}")
        defaults = " ".join(f"{each.name}={_default(each.default)}" for each in declared)
        lines += textwrap.wrap(defaults, 100, initial_indent="    ", subsequent_indent="    ")
        for each in (each for each in declared if each.help):
            meanings.setdefault((each.name, each.help), name)
    lines += ["", "Set these as --strategy NAME:key=value,... Every strategy also takes label=."]
    names = [name for name, _ in meanings]
    for (name, text), owner in sorted(meanings.items()):
        heading = f"{name} ({owner})" if names.count(name) > 1 else name
        lines += textwrap.wrap(f"    {heading:<20}{text}", 100, subsequent_indent=" " * 24)
    return "\n".join(lines)


def _default(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return "none" if plain(value) in (None, []) else str(plain(value))


def _table(table: pd.DataFrame, forms: Mapping[str, str]) -> str:
    cells = {
        name: ["" if pd.isna(value) else form.format(value) for value in table[name]]
        for name, form in forms.items()
    }
    with pd.option_context("display.unicode.east_asian_width", True):
        return pd.DataFrame(cells, list(table.index)).to_string()
