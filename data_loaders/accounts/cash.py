"""An account's cash: its rows of money, or the balance that another part of the file reports."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import Choices, flag_for_cash
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.figures import Figure, base_currency
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.accounts.sides import denies_long
from data_loaders.accounts.signs import mark_in
from data_loaders.accounts.spelling import Number
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble


def read_cash(
    entries: list[Entry],
    figures: list[Figure],
    choices: Choices,
    remarks: Remarks,
    currency_of: Callable[[Number], str],
) -> list[Number]:
    """All the cash that the file shows: one sum, or one for each currency if they are converted.

    With the user's own figure, nothing here is in doubt.
    """
    money = [entry for entry in entries if entry.nature in MONEY and not entry.is_ignored]
    balances = [(entry.row, _balance(entry)) for entry in money]
    is_given = choices.cash is not None
    if money:
        described = (f"{e.label or e.row.filled[0]} (row {e.row.line})" for e in money)
        remarks.notes.append(f"Counted as cash: {listing(described, 8)}.")
    if not is_given:
        _warn_of_money(money, remarks)
        _warn_of_sides(money, remarks)
    sheet = entries[0].table.sheet
    if not is_given and not any(entry.nature == "cash" for entry in entries):
        figures = [each for each in figures if not choices.ignores(each.row, each.label)]
        reported = _reported(figures, bool(money), base_currency(sheet.rows), remarks)
        if reported:
            rows = row_numbers([row for row, _ in reported])
            remarks.notes.append(f"Counted as cash: the closing balance in {rows}.")
            balances += reported
        else:
            _require_no_other_cash(sheet.source, figures, math.fsum(n.value for _, n in balances))

    by_currency: dict[str, float] = defaultdict(float)
    for _, number in balances:
        if abs(number.value) > 0:
            by_currency[number.currency if is_given else currency_of(number)] += number.value
    currencies = sorted(by_currency.keys() - {""})
    if len(currencies) > 1 and not is_given and not choices.currency:
        amounts = listing(f"{by_currency[each]:,.2f} {each}" for each in currencies)
        largest = max(currencies, key=lambda each: abs(by_currency[each]))
        raise DataError(
            f"{sheet.source} has cash in {listing(currencies)} "
            f"({row_numbers([row for row, _ in balances])}), which cannot be added up: {amounts}. "
            "Give solve --currency and --fx, or give all of it in the currency of the prices. "
            f"For the {largest} alone, give "
            f"{flag_for_cash(by_currency[largest])}"
        )
    total = math.fsum(by_currency.values())
    if not is_given:
        _require_signed_debts(sheet.source, balances, total)
        _warn_of_margin(
            balances, [each for each in figures if not choices.ignores(each.row)], remarks
        )
    if choices.currency and len(by_currency) > 1 and not is_given:
        return [Number(amount, currency=code) for code, amount in sorted(by_currency.items())]
    return [Number(total, currency=currencies[0] if currencies else "")]


def _is_debt(row: Row) -> bool:
    """Whether a row calls its money owed, in its name or in a cell that says nothing else."""
    cells = [cell.rstrip(": ") for cell in row.filled]
    names = list(filter(words.CASH.fullmatch, cells))
    is_described = bool(names) and any(map(words.ONLY_DEBT.fullmatch, cells))
    return is_described or any(map(words.DEBT.search, names))


def _require_signed_debts(source: str, balances: list[tuple[Row, Number]], total: float) -> None:
    """Refuse a loan or a debit that has no minus sign.

    Brokers write a loan with either sign, and one that is positive is not cash in hand.
    """
    debts = [(row, number) for row, number in balances if number.value > 0 and _is_debt(row)]
    if debts:
        rows = [row for row, _ in debts]
        owed = math.fsum(number.value for _, number in debts)
        raise DataError(
            f"{source} has a loan or a debit with no minus sign in {row_numbers(rows)}: "
            f"{listing(rows, 3)}. If that is owed, give {flag_for_cash(total - 2 * owed)}\n"
            f"If it is cash in hand, give {flag_for_cash(total)}"
        )


def _warn_of_margin(
    balances: list[tuple[Row, Number]], figures: list[Figure], remarks: Remarks
) -> None:
    for row, number in balances:
        is_margin = "marginbalance" in map(words.fold, row.filled)
        if number.value > 0 and (is_margin or any(map(words.DEBT.search, row.filled))):
            message = f"{row} (row {row.line}) counts as cash in hand. If it is owed, give --cash."
            remarks.warnings.append(Notice(Trouble.GUESS, message))
    counted = {row.line for row, _ in balances}
    for figure in figures:
        if figure.number.value and figure.row.line not in counted and _is_debt(figure.row):
            message = (
                f"{figure} (row {figure.row.line}) is not taken off the cash. If it should be, "
                "give --cash."
            )
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))


def _balance(entry: Entry) -> Number:
    """A row of money, in its value if it has one, or else in its units."""
    named = re.search(rf"(?<![A-Z])({words.CURRENCY})(?![A-Z])", entry.label)
    own = entry.currency or (named[1] if named else "")
    price, *names = map(mark_in, (entry.cell("price"), entry.label, entry.cell("name")))
    if not math.isnan(entry.value.value):
        if entry.table.has("listing") or abs(entry.shares - entry.value.value) > 1:
            return entry.value  # the file has converted it
        return replace(entry.value.marked(*names, price), currency=entry.value.currency or own)
    if not math.isnan(entry.local.value):
        return entry.local.marked(*names, price)
    listed = entry.cell("listing")
    code = own or (listed if listed in words.CURRENCIES else "")
    marks = (mark_in(entry.cell("shares")) or price, entry.mark, *names)
    return Number(entry.shares, currency=code, marks=marks)


def _warn_of_money(money: list[Entry], remarks: Remarks) -> None:
    if pending := [entry for entry in money if entry.nature == "pending"]:
        message = (
            f"The cash includes {sum(_balance(entry).value for entry in pending):,.2f} of pending "
            f"activity ({row_numbers([entry.row for entry in pending])}), which has not settled."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))
    foreign = {e.local.currency for e in money if abs(e.local.value) > 0 and e.value.currency}
    if foreign := foreign - {entry.value.currency for entry in money} - {""}:
        remarks.warnings.append(_converted(sorted(foreign)))


def _warn_of_sides(money: list[Entry], remarks: Remarks) -> None:
    for entry in money:
        is_denied = any(
            denies_long(entry.table, entry.row, at) for at in entry.table.places("side")
        )
        if is_denied and _balance(entry).value > 0:
            message = (
                f"{entry} counts as cash in hand, though it is not marked as long. If it is owed, "
                "give --cash."
            )
            remarks.warnings.append(Notice(Trouble.GUESS, message))


def _converted(currencies: list[str]) -> Notice:
    message = (
        f"The cash includes balances in {listing(currencies)} at the file's exchange rates. They "
        "may have to be changed before they can be spent."
    )
    return Notice(Trouble.CURRENCY, message)


def _reported(
    figures: list[Figure], has_funds: bool, base: str, remarks: Remarks
) -> list[tuple[Row, Number]]:
    """The balances of a cash report: that of each currency, or their sum if there are several.

    Without one, a summary's value of the cash will do, unless it may include the money funds.
    """
    closing = [each for each in figures if words.CLOSING_CASH.fullmatch(each.label)]
    summary = [each for each in figures if each.is_value and words.CASH.fullmatch(each.label)]
    if not closing and len(summary) == 1 and not has_funds:
        closing = summary
    balances = [(figure.row, figure.number) for figure in closing]
    apart = [(row, number) for row, number in balances if number.currency and number.value]
    summed = [(row, number) for row, number in balances if not number.currency]
    currencies = sorted({number.currency for _, number in apart})
    if not summed or len(currencies) == 1:
        return apart or balances
    if currencies:
        remarks.warnings.append(_converted(currencies))
    return [(row, replace(number, currency=base)) for row, number in summed]


def _require_no_other_cash(source: str, figures: list[Figure], counted: float) -> None:
    for figure in figures:
        amount = -abs(figure.number.value) if _is_debt(figure.row) else figure.number.value
        is_cash = words.CASH.fullmatch(figure.label) or figure.label in words.CURRENCIES
        if is_cash and abs(amount) > 0 and not math.isclose(amount, counted):
            raise DataError(
                f"{source}, row {figure.row.line}: {figure} may be cash, but is not among the "
                f"positions. To count it, give {flag_for_cash(counted + amount)}\n"
                f"To leave it out, give {flag_for_cash(counted)}"
            )
