"""Rows whose reading rests on a coincidence, or that other cells of the file speak against."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import groupby

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.lots import is_called_lot, is_dated, summaries_in_doubt
from data_loaders.accounts.sheets import row_numbers
from data_loaders.accounts.tables import NAMES, cell_at
from data_loaders.cells.numerals import is_missing
from data_loaders.errors import listing
from data_loaders.notices import Notice, Trouble

_CONTRACT_TERM = re.compile(r"strike(price)?|putcall|callput|optiontype|expir(y|ation)(date)?")
_ASIDE = re.compile(r"\((.*)\)")


def doubts_of(entries: list[Entry], choices: Choices) -> list[Notice]:
    """Return a warning for each reading of the rows that the file does not prove."""
    kept = [entry for entry in entries if not entry.is_ignored]
    messages = [*_unlike_lots(entries), *_unnamed_totals(kept, choices), *_dates(kept)]
    messages += [*_contracts(kept, choices), *_summaries(kept, choices)]
    if choices.cash is None:
        money = [entry for entry in kept if entry.nature in MONEY]
        messages += _qualified_cash(money, choices)
        messages += [] if choices.currency else _currencies(money)
    return [Notice(Trouble.GUESS, message) for message in messages]


def _unlike_lots(entries: list[Entry]) -> Iterator[str]:
    """Name the lots that have the shares of the row above them, but say something else too."""
    above = None
    for is_lot, alike in groupby(entries, _restates):
        run = list(alike)
        is_kept = above and not (above.is_ignored or run[0].is_ignored)
        if is_lot and is_kept and above and _is_unlike(above, run):
            yield (
                f"{listing(run)} is taken to restate {above}, since it has as many shares, "
                "though other cells differ. If both are held, add them up in one row."
            )
        above = run[-1]


def _restates(entry: Entry) -> bool:
    return entry.nature == "lot" or (entry.nature == "total" and not entry.label)


def _is_unlike(summary: Entry, lots: list[Entry]) -> bool:
    """Whether a summary disagrees with its one lot, or has a date that none of its lots has."""
    if len(lots) == 1:
        return _disagree(summary, lots[0])
    dates = [(entry.cell("opened"), entry.cell("date")) for entry in (summary, *lots)]
    are_dated = all(is_dated(entry) and not is_called_lot(entry) for entry in (summary, *lots))
    return are_dated and dates[0] not in dates[1:]


def _disagree(one: Entry, other: Entry) -> bool:
    """Whether two rows have the same shares, and differ in more than names and levels."""
    if one.shares != other.shares or one.table is not other.table:
        return False
    columns = one.table.columns
    apart = {columns.get(role) for role in (*NAMES, "level")}
    if is_called_lot(other):
        apart |= {columns.get(role) for role in ("type", "opened", "date")}
    pairs = enumerate(zip(one.row.cells, other.row.cells, strict=False))
    filled = (pair for place, pair in pairs if place not in apart)
    return any(pair[0] != pair[1] and not any(map(is_missing, pair)) for pair in filled)


def _summaries(entries: list[Entry], choices: Choices) -> Iterator[str]:
    for summary, others in summaries_in_doubt(entries):
        yield (
            f"{summary} has as many shares as {row_numbers([each.row for each in others])} "
            "together. All are added up. If it is their summary, give "
            f"{choices.flag_to_ignore([row_name(summary.row)])}"
        )


def _unnamed_totals(entries: list[Entry], choices: Choices) -> Iterator[str]:
    """Name a total that is not called one, and that the cash alone adds up to."""
    cash = sum(entry.worth for entry in entries if entry.nature in MONEY)
    for entry in entries:
        is_named = words.TOTAL.fullmatch(entry.label) or words.PART_TOTAL.fullmatch(entry.label)
        if entry.nature == "total" and not is_named and abs(entry.worth - cash) < 1:
            yield (
                f"{entry} is taken for a total, since it equals the cash above it. If it is more "
                "cash, give --cash with all the cash. If not, give "
                f"{choices.flag_to_ignore([row_name(entry.row)])}"
            )


def _dates(entries: list[Entry]) -> Iterator[str]:
    counted = [entry for entry in entries if entry.nature in ("position", *MONEY)]
    if len(dates := {entry.cell("as_of") for entry in counted} - {""}) > 1:
        yield (
            f"The rows are as of {listing(sorted(dates), 3)}, and all are counted. If the older "
            "ones are no longer held, keep the rows of one date."
        )


def _contracts(entries: list[Entry], choices: Choices) -> Iterator[str]:
    """Name the rows that have an option's terms, and nothing else to tell them from shares."""
    rows = [
        entry
        for entry in entries
        if entry.nature == "position" and _has_terms(entry) and not re.search(r"\d", entry.label)
    ]
    if rows:
        yield (
            f"{listing(rows)} has the terms of an option under the name of its stock, so its "
            "contracts may be counted as shares. To leave it out, give "
            f"{choices.flag_to_ignore(row_name(entry.row) for entry in rows)}"
        )


def _has_terms(entry: Entry) -> bool:
    return any(
        _CONTRACT_TERM.fullmatch(words.fold(heading))
        and re.search(r"[1-9]|^[CP]$|call|put", cell_at(entry.row, place), re.IGNORECASE)
        for place, heading in enumerate(entry.table.header.cells)
    )


def _qualified_cash(money: list[Entry], choices: Choices) -> Iterator[str]:
    """Name cash with words in brackets that are no currency, if it is added to plain cash."""
    cash = [entry for entry in money if entry.nature == "cash"]
    asides = [(entry, _ASIDE.search(entry.label)) for entry in cash]
    qualified = [entry for entry, aside in asides if aside and not _currency_of(aside[1])]
    if qualified and len(qualified) < len(cash):
        yield (
            f"{listing(qualified)} is added to the other cash. If it is a part of that, or an "
            f"older balance, give {choices.flag_to_ignore(row_name(e.row) for e in qualified)}"
        )


def _currencies(money: list[Entry]) -> Iterator[str]:
    """Name rows of money that speak of several currencies, where their amounts do not say so."""
    unmarked = [entry for entry in money if not (entry.value.currency or entry.currency)]
    named = [next(filter(None, map(_currency_of, entry.row.filled)), "") for entry in unmarked]
    if len(set(named) - {""}) > 1:
        yield (
            f"The cash in {row_numbers([entry.row for entry in unmarked])} is added up as it "
            f"stands, though its rows speak of {listing(sorted(set(named) - {''}))}. Unless the "
            "file has converted it, give --cash with all of it in the currency of the prices."
        )


def _currency_of(text: str) -> str:
    """Return the code or the name of the currency that a text is, or ""."""
    if re.fullmatch(r"u\.?s\.? dollars?|\$", text, re.IGNORECASE):
        return "USD"
    is_name = words.CURRENCY_NAME.search(text) or re.fullmatch(r"\w+ dollars?", text, re.IGNORECASE)
    return words.sign_in(text) or (text if text in words.CURRENCIES or is_name else "")
