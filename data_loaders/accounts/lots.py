"""Rows that only restate a position, as its lots or its description do."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.sheets import Remarks
from data_loaders.accounts.spelling import is_ticker
from data_loaders.accounts.tables import NAMES
from data_loaders.notices import Notice, Trouble


def mark_lots(entries: list[Entry], remarks: Remarks) -> None:
    """Mark the rows of one table that restate another, so that they are not counted again."""
    _mark_declared_lots(entries, remarks)
    _mark_lots_by_their_sum(entries)


def _mark_declared_lots(entries: list[Entry], remarks: Remarks) -> None:
    """Mark the rows that are called lots, so that they are not counted again.

    Their summary may stand anywhere.
    """
    for rows in _by_asset(entries):
        lots = list(filter(is_called_lot, rows))
        summaries = [entry for entry in rows if not is_called_lot(entry)]
        if lots and summaries:
            for lot in lots:
                lot.nature = "lot"
            if not _add_up(lots, summaries) and not math.isnan(summaries[0].shares):
                message = f"The lots of {summaries[0]} do not add up to its shares."
                remarks.warnings.append(Notice(Trouble.MISMATCH, message))


def _mark_lots_by_their_sum(entries: list[Entry]) -> None:
    """Mark rows that add up to the one above as its lots.

    They must lack its name, or it must lack their dates.
    """
    above = None
    for _, alike in groupby(entries, _sort_of_row):
        run = list(alike)
        if above and _are_parts_of(above, run):
            for lot in run:
                lot.nature = "lot"
        above = run[-1]


def summaries_in_doubt(entries: list[Entry]) -> Iterator[tuple[Entry, list[Entry]]]:
    """Yield each position that may be the sum of its asset's other rows, with those rows."""
    for rows in _by_asset(entries):
        total = sum(entry.shares for entry in rows)
        halves = (entry for entry in rows if math.isclose(2 * entry.shares, total, rel_tol=1e-4))
        for summary in filter(_may_be_summary, halves):
            others = [entry for entry in rows if entry is not summary]
            if len(others) > 1 or (others and is_dated(others[0])):
                yield summary, others
                break


def _by_asset(entries: list[Entry]) -> list[list[Entry]]:
    """Return the rows of each asset in each account."""
    by_asset = defaultdict(list)
    for entry in entries:
        if entry.nature in ("position", "fund"):
            by_asset[entry.cell("account"), entry.label].append(entry)
    return list(by_asset.values())


def _may_be_summary(entry: Entry) -> bool:
    is_lot = _is_anonymous(entry) or is_dated(entry) or is_called_lot(entry)
    return entry.nature == "position" and not entry.is_ignored and not is_lot


def _sort_of_row(entry: Entry) -> tuple[object, ...]:
    if _is_anonymous(entry):
        return (entry.nature,)
    return entry.nature, entry.label, entry.cell("account"), is_dated(entry)


def _is_anonymous(entry: Entry) -> bool:
    """Whether a row has no name, or a date or the number of a lot in its place."""
    return bool(re.fullmatch(r"|\d+[-/.]\w+[-/.]\d+|(tax )?lot #?\d+", entry.label.lower()))


def _are_parts_of(summary: Entry, rows: list[Entry]) -> bool:
    first = rows[0]
    if not {summary.nature, first.nature} <= {"position", "fund"} or not _add_up(rows, [summary]):
        return False
    if first.cell("account") not in ("", summary.cell("account")):
        return False
    if first.label == summary.label:
        return is_dated(first) and not is_dated(summary)
    # Where one column holds both, a description may repeat the row of its ticker.
    has_one_name = sum(map(summary.table.has, NAMES)) == 1
    is_description = is_ticker(summary.label) and not is_ticker(first.label)
    return _is_anonymous(first) or (
        has_one_name and is_description and first.price == summary.price
    )


def _add_up(lots: list[Entry], summaries: list[Entry]) -> bool:
    parts, whole = (sum(entry.shares for entry in rows) for rows in (lots, summaries))
    return math.isclose(parts, whole, rel_tol=1e-4)


def is_called_lot(entry: Entry) -> bool:
    return any(words.fold(entry.cell(role)) in ("lot", "taxlot") for role in ("level", "type"))


def is_dated(entry: Entry) -> bool:
    return any(re.search(r"\d", entry.cell(role)) for role in ("opened", "date"))
