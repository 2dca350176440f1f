"""What every page says about where its figures came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from reports import formats
from reports.document import Block, Code, Facts, Text, Warnings
from reports.tables import SummaryTables, SweepTables


def source(data: Mapping[str, Any]) -> str:
    return f"Data: {formats.source(data)}."


def cautions(warnings: Sequence[str]) -> list[Block]:
    return [Warnings(warnings)] if warnings else []


def study(tables: SweepTables | SummaryTables) -> list[Block]:
    models = {each["label"]: formats.settings(each) for each in tables.strategies}
    return recipe(
        tables.command, tables.data, models, {"Settings": formats.settings(tables.settings)}
    )


def recipe(command: str, data: Mapping[str, Any], *facts: Mapping[str, str]) -> list[Block]:
    """Return the blocks that show a run's command, and then what it stood for.

    Each table is apart, since a label may be any word.
    """
    prices = {
        "Prices": f"{data['assets']:,} assets from {data['first']} to {data['last']}, "
        f"{data['periods_per_year']:.4g} bars a year. {' '.join(data['notes'])}",
        "Their SHA-256": data["fingerprint"],
    }
    how = Code(command) if command else Text("This was made from Python, with these settings.")
    return [how, *map(Facts, facts), Facts(prices)]
