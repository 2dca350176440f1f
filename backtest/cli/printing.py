"""Results as text for a terminal."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from backtest import Advice, Result, Sweep
from backtest.results.run_tables import is_on_example, skill_tables, terms_table, verdicts_table
from backtest.statistics.certificates import setbacks
from reports import formats
from reports.document import Block, Facts, Page, Table, Text
from reports.sections import skill, verdicts
from strategies import Strategy, WorstCase
from strategies.parameters import plain

METRICS = {name: f"{{:z{form}}}" for name, (_, form) in list(formats.METRICS.items())[:7]}
RELATIVE = {name: f"{{:z{form}}}" for name, (_, form) in formats.RELATIVE.items()}
MOST_ROWS = 60


def summary(result: Result) -> str:
    terms = terms_table(result)
    differing = dict.fromkeys(formats.differing_terms(terms), "{:g}")
    tail = "alpha" if differing else f"{100 * result.alpha:g}%"
    lines = [
        formats.source(result.data),
        f"{formats.span(result.returns.index, result.data)}, "
        f"after costs. CVaR is per bar, of the worst {tail}.",
        "",
        _table(result.metrics.join(terms), METRICS | differing),
    ]
    if "tracking_error" in result.metrics:
        lines += ["", _table(result.metrics.loc[list(result.tracks)], RELATIVE)]
    for label, track in result.tracks.items():
        counts = setbacks(track.diagnostics)
        if any(counts.values()):
            lines.append(
                f"{label}: of {len(track.diagnostics)} decisions, {counts['failures']} failed and "
                f"{counts['fallbacks']} needed a fallback."
            )
    tests = verdicts_table(result, result.comparisons)
    remarks = []
    if len(tests):
        table, sentences = verdicts.in_brief(tests, result.by_period)
        lines += ["", _cells(table)]
        remarks.append(sentences)
    forecasts = skill_tables(result)
    if forecasts is not None:
        remarks.append(skill.realised(forecasts))
    if len(tests) and is_on_example(result.data):
        remarks.append(formats.SHAPED)
    return "\n\n".join(["\n".join(lines), *map(_wrapped, remarks)])


def page(shown: Page) -> str:
    """Return the tables and the text of a page's headline. Warnings go elsewhere."""
    parts = ["\n".join([shown.title, *map(_wrapped, shown.about)])]
    for heading in shown.headline:
        texts = [text for block in shown.sections[heading] if (text := _block(block))]
        if texts:
            parts.append("\n".join([f"{heading}:", *texts]))
    return "\n\n".join(parts)


def sweep(outcome: Sweep) -> str:
    figures = METRICS if outcome.weights is None else {"objective": "{:.6f}", "support_binds": "{}"}
    if "tracking_error" in outcome.table:
        figures = figures | {key: RELATIVE[key] for key in ("tracking_error", "active_mean_cvar")}
    forms = dict.fromkeys(outcome.axes, "{}") | figures | {"status": "{}"}
    if outcome.capacity is not None:
        forms["capital"] = "{:,.0f}"
    text = _table(outcome.table.set_index("strategy").head(MOST_ROWS), forms)
    more = len(outcome.table) - MOST_ROWS
    if more > 0:
        text += f"\n... and {more} more rows in sweep.csv"
    if outcome.capacity is not None:
        [table] = outcome._page().sections["Capacity"]
        text += f"\n\n{_block(table)}"
    if found := outcome.selection:
        text += (
            f"\n\nThe best Sharpe ratio of {found.trials} distinct trials has a deflated Sharpe "
            f"ratio of {found.deflated_sharpe:.3f}.\nThe probability of backtest overfitting is "
            f"{found.overfitting:.1%}."
        )
    return text


def advice(advice: Advice, worst: WorstCase | None, options: Mapping[str, Any]) -> str:
    parts = [page(advice._page())]
    if "orders" in options:
        parts.append(f"Orders: {options['orders']}")
    if worst is not None:
        verdict = formats.attainment(worst.value, worst.certificate, worst.attained)
        parts.append(
            f"Worst case: {Path(options['worst_case']) / 'report.html'}\n{_wrapped(verdict)}"
        )
    return "\n\n".join(parts)


def advice_as_json(advice: Advice, worst: WorstCase | None) -> dict[str, Any]:
    found = advice.allocation
    content = {"date": str(advice.date), "strategy": advice.strategy.label} | plain(vars(found))
    content |= {"weights": found.weights.to_dict(), "observations": len(advice.returns)}
    content |= {"price_age_days": advice.age, "warnings": advice.warnings}
    content["forecast"] = vars(advice.forecast) | {"note": advice._risk.note}
    content["next_bar"] = dict(vars(advice.next_bar))
    content["account_weights"] = advice.target.to_dict()
    content["contributions"] = advice.contributions.to_dict()
    content["group_contributions"] = advice.group_contributions.to_dict()
    if advice._made.currency:
        content["currency"] = advice._made.currency
    if advice._made.balances is not None:
        content["balances"] = advice._made.balances.reset_index().to_dict("records")
    valued = advice._made.valued
    if advice.equity is not None and valued is not None:
        for forecast in (content["forecast"], content["next_bar"]):
            forecast["var_value"] = forecast["var"] * advice.equity
            forecast["cvar_value"] = forecast["cvar"] * advice.equity
        content |= {"equity": advice.equity, "holdings": valued["shares"].to_dict()}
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
        # An undocumented class's docstring begins with a call of it.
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


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return "\n".join(filter(None, (block.title, _cells(block))))
    if isinstance(block, Facts):
        return "\n".join(f"  {name}: {text}" for name, text in block.items.items())
    return _wrapped(block.text) if isinstance(block, Text) else ""


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _cells(table: Table) -> str:
    texts = [[cell if isinstance(cell, str) else cell.text for cell in row] for row in table.rows]
    return _aligned(
        pd.DataFrame([row[1:] for row in texts], [row[0] for row in texts], table.header[1:])
    )


def _table(table: pd.DataFrame, forms: Mapping[str, str]) -> str:
    cells = {
        name: ["" if pd.isna(value) else form.format(value) for value in table[name]]
        for name, form in forms.items()
    }
    return _aligned(pd.DataFrame(cells, list(table.index)))


def _aligned(texts: pd.DataFrame) -> str:
    with pd.option_context("display.unicode.east_asian_width", True):
        return texts.to_string()
