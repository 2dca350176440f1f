"""What must be beyond doubt before a table's positions are used. Otherwise the user is asked."""

from __future__ import annotations

import math

from data_loaders.accounts import columns
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import UNKNOWN, Amount
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.sheets import EntryError, Remarks, row_numbers
from data_loaders.accounts.shorts import require_short_amounts_read
from data_loaders.accounts.sides import SHORT, marks_only_longs, says_short
from data_loaders.accounts.spelling import has_number, is_money
from data_loaders.accounts.tables import NAMES, Table, cell_at
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_DETAILS = ("name", "kind", "type", "multiplier", "listing", "account", "level")


def require_certainty(
    table: Table, entries: list[Entry], choices: Choices, remarks: Remarks
) -> None:
    """Refuse a table whose columns or rows could be read in two ways."""
    places = columns.amount_columns(table)
    held = [entry for entry in entries if entry.nature == "position" and not entry.is_ignored]
    _require_one_column(table, [table.label_role, "shares", "side"], choices)
    _require_quantities(table, held, choices)
    _require_known_sides(table, held, choices)
    require_short_amounts_read(table, held, choices, remarks)
    _require_one_column(table, ["price", "value"], choices)
    beside = [columns.own_currency_column(table, places.get(role)) for role in ("price", "value")]
    if beside == [None, None]:
        _require_one_column(table, ["currency"], choices)
    for role in filter(table.rivals, _DETAILS):
        message = f"{table.disagreement(role)} The first is read."
        remarks.warnings.append(Notice(Trouble.GUESS, message))

    for entry in entries:
        if entry.nature in MONEY and not _has_amount(entry) and not entry.is_ignored:
            _find_money(entry, choices, remarks)
    if any(entry.nature == "total" and abs(entry.value.value) > 0 for entry in entries):
        for entry in held:
            if len(entry.row.filled) == 1 and not _has_amount(entry):
                entry.nature = "empty"  # a heading, or else the total will not be met
    _warn_of_unread_shorts(table, held, remarks)


def require_named_amounts(entries: list[Entry], choices: Choices) -> None:
    """Refuse a position that lacks a name or an amount."""
    held = [entry for entry in entries if entry.nature == "position" and not entry.is_ignored]
    lacking = list(filter(_is_incomplete, held))
    if lacking:
        rows = [entry.row for entry in lacking]
        raise EntryError(
            f"{lacking[0].table.where(rows[0])} ({rows[0]}): give an asset, with its shares or "
            f"its value. Cash can be given with --cash. To leave out "
            f"{row_numbers(rows)}, give {choices.flag_to_ignore(map(row_name, rows))}"
        )


def require_plain_cash(entries: list[Entry], choices: Choices) -> None:
    """Refuse cash that has a price and no value, since its cells are out of line."""
    for entry in entries:
        is_priced = abs(entry.price - 1) > 0 and math.isnan(entry.worth) and not entry.currency
        if entry.nature == "cash" and is_priced and not entry.is_ignored and choices.cash is None:
            raise EntryError(
                f"{entry.table.where(entry.row)} ({entry.row}) has a price and no value, so it "
                "does not say how much cash there is. Give all of the account's cash with --cash."
            )


def _is_incomplete(entry: Entry) -> bool:
    """Whether a position lacks a name or an amount, or is a currency with no shares.

    A currency with only a value may be cash, or the total of what is held in it.
    """
    is_currency = entry.label in words.CURRENCIES and math.isnan(entry.shares)
    return not entry.label or not _has_amount(entry) or (is_currency and entry.table.has("shares"))


def _has_amount(entry: Entry) -> bool:
    return not (math.isnan(entry.shares) and math.isnan(entry.worth))


def _require_one_column(table: Table, roles: list[str], choices: Choices) -> None:
    for role in filter(table.rivals, roles):
        raise columns.which_of_rivals(table, role, choices)


def _require_quantities(table: Table, held: list[Entry], choices: Choices) -> None:
    """Refuse positions whose number of shares is missing, unread or written as money.

    A value may be in another currency than the closes, so it never stands in for a quantity.
    """
    for entry in held:
        if is_money(entry.cell("shares")):
            flag = columns.flag_for_columns(
                table, choices, shares=None, value=table.columns["shares"]
            )
            raise DataError(
                f"{table.where(entry.row)}: {entry.cell('shares')!r} is money, and not a number "
                f"of shares. If the whole column is money, give {flag}\n"
                f"To leave out the row, give {choices.flag_to_ignore([row_name(entry.row)])}"
            )
    if "value" in table.named:
        return
    unsure = [entry for entry in held if entry.label and math.isnan(entry.shares)]
    if table.has("shares"):
        unsure = [entry for entry in unsure if abs(entry.worth) > 0]
    if question := columns.which_is_the_quantity(table, [entry.row for entry in unsure], choices):
        raise DataError(
            f"{table.sheet.source} has no shares under a known heading for "
            f"{listing(unsure, 3)}. {question}"
        )
    # A row that is meant to count by its value leaves the shares and the price empty.
    lost = [entry for entry in unsure if entry.cell("shares").strip("-") or entry.price > 0]
    if lost and table.has("shares"):
        flag = columns.flag_for_columns(
            table, choices, value=columns.amount_columns(table)["value"]
        )
        raise DataError(
            f"{table.sheet.source} lacks the number of shares of {listing(lost, 3)}. Fill it in. "
            f"If the value is in the currency of the prices, and is to count instead, give {flag}"
        )


def _require_known_sides(table: Table, held: list[Entry], choices: Choices) -> None:
    """Refuse a positive amount whose column of sides says neither long nor short.

    A negative amount is short whatever stands beside it.
    """
    unsigned = [entry for entry in held if entry.shares > 0 or entry.worth > 0]
    for place in table.places("side"):
        needs_mark = marks_only_longs(table, place)
        for entry in unsigned:
            is_unmarked = needs_mark and not cell_at(entry.row, place)
            if is_unmarked or says_short(table, entry.row, place) is None:
                raise DataError(
                    f"{table.where(entry.row)}, column {columns.spelling(table, place)}: "
                    f"{cell_at(entry.row, place)!r} is neither long nor short. Write one of those. "
                    "If the amounts have their own signs, give "
                    f"{columns.flag_for_columns(table, choices, side=None)}"
                )


def _find_money(entry: Entry, choices: Choices, remarks: Remarks) -> None:
    """Fill in the value of a row of money, mark the row as empty, or ask for the cash.

    Such a row often has a cell out of line, so its only number is taken where it stands.
    """
    table, row = entry.table, entry.row
    sums = [
        place
        for place, cell in enumerate(row.cells)
        if has_number(cell) and "%" not in cell and place != table.columns.get("account")
    ]
    if len(sums) == 1 and entry.price != 1:
        [entry.value] = table.numbers(sums[0], [row], remarks)
    elif choices.cash is not None or (not sums and entry.label.lower() not in ("cash", "$cash")):
        entry.nature = "empty"
    elif choices.currency:
        raise EntryError(
            f"{table.where(row)} ({row}) does not say how much cash there is. "
            f"{choices.request_for_cash}"
        )
    else:
        amounts = [table.numbers(place, [row], remarks)[0].value for place in sums]
        largest = Amount(row, max(amounts, key=abs, default=0), UNKNOWN)
        raise EntryError(
            f"{table.where(row)} ({row}) does not say how much cash there is. Give all of the "
            f"account's cash, such as {choices.flag_for_cash(largest)}"
        )


def _warn_of_unread_shorts(table: Table, held: list[Entry], remarks: Remarks) -> None:
    """Warn of a position that is read as long, though a cell in its row says short.

    Under an unknown heading, Short may be the side of a position or the term of a tax lot.
    """
    read = {table.columns.get(role) for role in NAMES}
    lettered = {
        place
        for place in range(len(table.header.cells))
        if all(cell_at(entry.row, place).lower() in ("", "l", "s") for entry in held)
    }
    for entry in held:
        for place, cell in enumerate(entry.row.cells):
            may_be_short = cell.lower() in SHORT or (cell.lower() == "s" and place in lettered)
            if may_be_short and place not in read and (entry.shares > 0 or entry.worth > 0):
                message = (
                    f"{entry} is read as long, though {columns.spelling(table, place)!r} says "
                    f"{cell!r}. If that column marks short positions, call it side."
                )
                remarks.warnings.append(Notice(Trouble.GUESS, message))
                return
