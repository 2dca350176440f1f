"""A plan's data and settings, as a saved study records them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from backtest.engine.plan import Plan
from backtest.provenance import digest
from backtest.records import CLOSING, DAYS_TO_CLOSE
from backtest.settings import REFERENCES, TABLES, Settings
from data_loaders.calendars import PER_YEAR, Closing, period_ends
from strategies.parameters import names_of


def describe_data(plan: Plan, tested: pd.Index | None) -> dict[str, Any]:
    """Describe the data as JSON values.

    ``tested`` are the dates of the returns, whose calendar gives the length of a year.
    """
    market = plan.market
    per_year = float(market.periods_per_year)
    if tested is not None:
        per_year = market.bars_per_year(plan.dates[-len(tested) - 1], tested[-1])
    described = {
        "source": market.source,
        "fingerprint": market.fingerprint,
        "bar": market.bar,
        "periods_per_year": int(per_year) if per_year.is_integer() else per_year,
        "assets": market.prices.shape[1],
        "first": f"{plan.dates[0]:%Y-%m-%d}",
        "last": f"{plan.dates[-1]:%Y-%m-%d}",
        "notes": list(market.notes),
    }
    if market.currency is not None:
        described["currency"] = market.currency
    if market._bars.closing is not Closing.USUAL:
        described[CLOSING] = market._bars.closing.name.lower()
    if (period_ends(plan.dates, market.bar) < plan.closes).any():
        described[DAYS_TO_CLOSE] = (plan.closes - plan.dates).max().days
    return described


def describe_settings(plan: Plan) -> dict[str, Any]:
    """Describe every setting as a JSON value. A series or a table is only named."""
    names: dict[str, Any] = {}
    for name in REFERENCES:
        series = getattr(plan.settings, name)
        if isinstance(series, pd.Series):
            names[name] = f"the series {series.name}" if series.name else "a series"
    costs = plan.settings.costs
    if costs is not None:
        fingerprint = digest([costs.to_csv().encode()])
        names["costs"] = f"a table of {len(costs)} assets, {fingerprint[:8]}"
    tables = {
        name: f"a table of {len(table.values):,} rows, {table.fingerprint[:16]}"
        for name, table in plan.settings.tables.items()
    }
    names |= {name: tables.pop(name) for name in TABLES if name in tables}
    names["data"] = "; ".join(f"{name}: {text}" for name, text in tables.items()) or None
    unused = () if plan.settings.tables else names_of(Settings.parameters, only_with="tables")
    if plan.market.volumes is not None:
        names["volumes"] = f"the money traded, {plan.liquidity.fingerprint[:16]}"
    else:
        unused += names_of(Settings.parameters, only_with="volumes")
    described = replace(plan.settings, **names).describe()
    if PER_YEAR.get(described["rebalance"], 0) > PER_YEAR[plan.market.bar]:
        described["rebalance"] = plan.market.bar
    if plan.has_given_dates and plan.settings.rebalance != "never":
        described["rebalance"] = "on the dates of the weights"
    return {name: value for name, value in described.items() if name not in unused}
