"""Today's decision, for the terminal and for a notebook."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from reports import charts, formats
from reports.colours import PALETTE
from reports.document import Block, Facts, Page, Table, Text
from reports.sections import provenance
from reports.tables import AdviceTables

PRICES = {
    "price": ("price", ",.4f"),
    "local_price": ("local price", ",.4f"),
    "currency": ("in", "s"),
}
HELD = {"shares": ("shares", ",.10g"), **PRICES, "value": ("value", ",.2f")}
BALANCES = {"amount": ("cash", ",.2f"), "rate": ("rate", ".6g"), "value": ("value", ",.2f")}
POSITIONS = {"weight": ("weight", ".2%"), "cvar": ("part of CVaR", ".3%")}
ORDERS = {
    "shares": ("shares", "+,.10g"),
    **PRICES,
    "value": ("value", "+,.2f"),
    "cost": ("cost", ",.2f"),
    "held": ("held", ",.10g"),
    "weight": ("weight", ".2%"),
    "undone": ("Undone", ",.2f"),
}
MOST_BARS = 20


def advice_page(advice: AdviceTables) -> Page:
    basis = f"On the {advice.observations} returns to" if advice.observations > 1 else "As of"
    days = "day" if advice.age == 1 else "days"
    about = f"{basis} {advice.date}. The last price is {advice.age:,} {days} old."
    sections: dict[str, list[Block]] = {
        "Decision": [Facts(_decision(advice.allocation)), *provenance.cautions(advice.warnings)],
        "Weights and risk": list(_risk(advice)),
        "Holdings, as read": list(_holdings(advice)),
        "Orders, sales first": list(_orders(advice)),
    }
    lines = [about, provenance.source({"source": advice.source, "currency": advice.currency})]
    return Page(advice.label, lines, sections, headline=list(sections))


def _decision(found: Mapping[str, object]) -> dict[str, str]:
    facts = {
        "status": f"{found['status']} ({found['note']})" if found["note"] else f"{found['status']}"
    }
    if found["objective"] is not None:
        facts["objective"] = f"{found['objective']:.6g} per bar, in sample: not a forecast"
    if found["epsilon"] is not None:
        facts["epsilon"] = f"{found['epsilon']:.6g}"
    if found["support_binds"] is not None:
        facts["support binds"] = "yes" if found["support_binds"] else "no"
    return facts


def _risk(advice: AdviceTables) -> Iterator[Block]:
    forecast = advice.forecast
    positions = advice.positions

    def losses(figures: Mapping[str, Any]) -> str:
        parts = []
        for key, name in (("var", "VaR"), ("cvar", "CVaR")):
            money = "" if advice.equity is None else f" ({figures[key] * advice.equity:,.2f})"
            parts.append(f"{name} {figures[key]:z.3%}{money}")
        return ", ".join(parts)

    bar = formats.BAR[advice.bar]
    basis = forecast["note"]
    if not basis:
        basis = f"Both are calibrated on {forecast['record']:,} bars out of sample"
        is_short = formats.is_short_record(forecast["record"], forecast["alpha"])
        basis += ", which is too short a record to trust." if is_short else "."
    yield Text(f"Forecast losses at these weights, for the worst {100 * forecast['alpha']:g}%:")
    yield Facts(
        {
            f"the next {bar}": losses(advice.next_bar),
            f"a {bar} of the holding period": losses(forecast),
        }
    )
    yield Text(f"{basis} The table splits the holding period's CVaR.")
    yield _table(pd.concat([positions, positions.sum().to_frame("total").T]), POSITIONS)
    if len(advice.groups):
        yield _table(advice.groups.to_frame("cvar"), {"cvar": POSITIONS["cvar"]}, "By group")
    largest = positions.loc[positions["weight"].abs().nlargest(MOST_BARS).index]
    for key, title in (("weight", "Weights"), ("cvar", "Contributions to CVaR")):
        if len(largest):
            yield charts.bars(title, largest[[key]], {key: PALETTE[0]}, wide=True)


def _holdings(advice: AdviceTables) -> Iterator[Block]:
    if advice.read is not None:
        if len(advice.read):
            yield _table(advice.read, HELD)
        if advice.balances is not None and len(advice.balances):
            yield _table(advice.balances, BALANCES)
        yield Text(f"Cash {advice.read_cash:,.2f}; in all {advice.equity:,.2f}.")
        yield from map(Text, advice.read_notes)


def _orders(advice: AdviceTables) -> Iterator[Block]:
    if advice.orders is not None:
        yield _table(advice.orders, ORDERS) if len(advice.orders) else Text("None.")
        yield Text(f"Costs {advice.orders['cost'].sum():,.2f}; cash left {advice.cash:z,.2f}.")


def _table(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]], title: str = "") -> Table:
    columns = {name: column for name, column in columns.items() if name in table}
    figures = zip(table.index, formats.rows(table, columns), strict=True)
    return Table(["", *formats.headings(columns)], [[str(n), *row] for n, row in figures], title)
