"""An account's cash: its rows of money, or the balance that another part of the file reports."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from dataclasses import replace
from itertools import combinations

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import SHARED, Amount, by_currency, clashing_marks, in_words
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.coverage import check_coverage
from data_loaders.accounts.entries import MONEY, MONEY_FUND_TICKER, Entry
from data_loaders.accounts.figures import Figure, Line, base_currency, is_summary
from data_loaders.accounts.marks import amount_in, require_currencies
from data_loaders.accounts.mentions import Mention
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.accounts.sides import denies_long, is_owed
from data_loaders.accounts.spelling import Number, number_parts
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_NEAR = 4  # the balances, on either side of one, that it may be the sum of


def read_cash(
    entries: list[Entry],
    lines: list[Line],
    mentions: list[Mention],
    choices: Choices,
    remarks: Remarks,
) -> list[Amount]:
    """Return every balance that the file shows. With the user's own figure, none is in doubt."""
    money = [entry for entry in entries if entry.nature in MONEY and not entry.is_ignored]
    balances = [_amount(entry).counted_for(choices.currency) for entry in money]
    if money:
        described = (f"{e.label or e.row.filled[0]} (row {e.row.line})" for e in money)
        remarks.notes.append(f"Counted as cash: {listing(described, 8)}.")
    if choices.cash is not None:
        check_coverage(entries, mentions, balances, choices, remarks)
        return balances

    if funds := [each.label for each in money if MONEY_FUND_TICKER.fullmatch(each.label)]:
        remarks.notes.append(
            f"The orders may spend {listing(funds)}. Sell such a fund first, unless your broker "
            "does that for you."
        )
    _require_no_total(money, balances, choices, remarks)
    _warn_of_money(money, balances, choices, remarks)
    _warn_of_sides(money, remarks)
    sheet = entries[0].table.sheet
    others: list[Figure] = []
    if not any(entry.nature == "cash" for entry in entries):
        figures = [line.figure for line in lines if line.figure and not line.is_ignored(choices)]
        if reported := _reported(figures, bool(money), base_currency(sheet.rows), choices, remarks):
            rows = row_numbers([each.row for each in reported])
            remarks.notes.append(f"Counted as cash: the closing balance in {rows}.")
            _warn_of_overlap(reported[0], balances, choices, remarks)
            balances += reported
        else:
            others = [each for each in figures if _may_be_more_cash(each, balances, choices)]
    asked = [_signed(each.amount) for each in others]
    uncounted = check_coverage(entries, mentions, balances + asked, choices, remarks)

    balances = [each for each in balances if abs(each.value) > 0]
    try:
        _require_no_other_cash(sheet.source, others, balances, choices)
        if not choices.currency:
            _require_one_currency(entries, balances, choices, remarks)
        _require_signed_debts(sheet.source, balances, choices)
        remedy = f"Give all the cash by currency: {choices.flag_for_cash(*balances)}"
        require_currencies(balances, entries, choices, remedy)
    except DataError as refusal:
        if uncounted:  # the warning that names them goes unseen after a refusal
            refusal.args = (
                f"{refusal}\nAllow also for any cash or debt in {row_numbers(uncounted)}.",
            )
        raise
    _warn_of_margin(balances, sheet.rows, remarks)
    for currency in by_currency(balances):
        _warn_of_sums([b for b in balances if b.currency in (currency, "")], choices, remarks)
    return balances


def _require_no_total(
    money: list[Entry], balances: list[Amount], choices: Choices, remarks: Remarks
) -> None:
    """Refuse a row of cash that may only restate the others. Cash in hand restates no debts."""
    pairs = zip(money, balances, strict=True)
    held = [(e, b) for e, b in pairs if e.nature != "pending" and abs(b.value) > 0]
    totals = [(e, b) for e, b in held if e.nature == "cash" and words.RESTATED_CASH.search(e.label)]
    if not totals or len({entry.label for entry, _ in held}) == 1:
        return
    entry, total = totals[0]
    debts = [b for e, b in held if b.value < 0 and words.MAY_BE_DEBT.search(e.label)]
    if total.value > 0 and len(debts) == len(held) - 1 and words.PART_TOTAL.fullmatch(entry.label):
        _warn_of_overlap(total, debts, choices, remarks)
        return
    remedy = "Give all the cash with --cash."
    if len(totals) < len(held):
        flag = choices.flag_to_ignore(row_name(each.row) for each, _ in totals)
        remedy += f" If it only restates it, you may instead give {flag}"
    raise DataError(
        f"{entry.table.where(entry.row)}: {entry.label!r} may restate the other cash, or add to "
        f"it. {remedy}"
    )


def _warn_of_overlap(
    whole: Amount, parts: list[Amount], choices: Choices, remarks: Remarks
) -> None:
    """Warn that a balance may include others, which are counted too."""
    if rows := [each.row for each in parts if abs(each.value) > 0]:
        message = (
            f"The {whole} is added to the amount in {row_numbers(rows)}. If it includes that "
            f"already, give {choices.flag_to_ignore(map(row_name, rows))}"
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))


def _warn_of_sums(balances: list[Amount], choices: Choices, remarks: Remarks) -> None:
    """Warn of the first balance that equals another, or the sum of some near it, or of all."""
    total = math.fsum(each.value for each in balances)
    for at, whole in enumerate(balances):
        near = balances[max(at - _NEAR, 0) : at] + balances[at + 1 : at + 1 + _NEAR]
        sets = [list(each) for size in range(len(near)) for each in combinations(near, size + 1)]
        if math.isclose(2 * whole.value, total):
            sets.append([each for each in balances if each is not whole])
        for parts in sets:
            if math.isclose(whole.value, sum(each.value for each in parts), abs_tol=0.005):
                _warn_of_overlap(whole, parts, choices, remarks)
                return


def _require_one_currency(
    entries: list[Entry], balances: list[Amount], choices: Choices, remarks: Remarks
) -> None:
    """Refuse balances in several currencies.

    One with no mark may stand beside another's only if the positions are in that currency too.
    """
    sheet = entries[0].table.sheet
    known = {e.value.currency or e.currency for e in entries if e.nature == "position"} - {""}
    known = known or {base_currency(sheet.rows)}
    sums = by_currency(replace(each, currency=each.mark) for each in balances)
    rows = row_numbers([each.row for each in balances])
    marks = sums.keys() - {"", *SHARED}
    is_doubtful = "" in sums and bool(marks) and marks != known
    if clashing_marks(balances, known) or (is_doubtful and marks != {"USD"}):
        largest = max(sums, key=lambda mark: abs(sums[mark]))
        raise DataError(
            f"{sheet.source} has cash in {listing(mark or 'no stated currency' for mark in sums)} "
            f"({rows}), which cannot be added up: "
            f"{listing(in_words({mark: value}) for mark, value in sums.items())}. Give solve "
            "--currency and --fx, or give all of it in the currency of the prices. For the "
            f"{largest or 'unmarked cash'} alone, give "
            f"{choices.flag_for_cash(replace(balances[0], value=sums[largest]))}"
        )
    if is_doubtful:
        message = (
            f"All the cash in {rows} is taken to be in USD, though only some of it says so. If "
            "that is wrong, give --currency and --fx, or --cash."
        )
        remarks.warnings.append(Notice(Trouble.CURRENCY, message))


def _require_signed_debts(source: str, balances: list[Amount], choices: Choices) -> None:
    """Refuse a loan or a debit that has no minus sign.

    Brokers write a loan with either sign, and one that is positive is not cash in hand.
    """
    signed = list(map(_signed, balances))
    if rows := [each.row for each in balances if each.value > 0 and each.is_owed]:
        raise DataError(
            f"{source} has a loan or a debit with no minus sign in {row_numbers(rows)}: "
            f"{listing(rows, 3)}. If that is owed, give {choices.flag_for_cash(*signed)}\n"
            f"If it is cash in hand, give {choices.flag_for_cash(*balances)}"
        )


def _warn_of_margin(balances: list[Amount], rows: list[Row], remarks: Remarks) -> None:
    """Warn of a positive balance whose row, or the title of whose section, speaks of a debt."""
    titles = [row for row in rows if len(row.filled) == 1]
    for balance in balances:
        row = balance.row
        at = bisect_left(titles, row.line, key=lambda title: title.line)
        is_titled = at and words.DEBT_TITLE.fullmatch(titles[at - 1].filled[0])
        is_margin = is_titled or "marginbalance" in map(words.fold, row.filled)
        if balance.value > 0 and (is_margin or any(map(words.DEBT.search, row.filled))):
            message = f"{row} (row {row.line}) counts as cash in hand. If it is owed, give --cash."
            remarks.warnings.append(Notice(Trouble.GUESS, message))


def _amount(entry: Entry) -> Amount:
    number = _balance(entry)
    owed = is_owed(entry.row, entry.table.header, number.place)
    return replace(amount_in(entry, number), is_owed=owed)


def _balance(entry: Entry) -> Number:
    """A row of money, in its value if it has one, or else in its units."""
    named = re.search(rf"(?<![A-Z])({words.CURRENCY})(?![A-Z])", entry.label)
    own = entry.currency or (named[1] if named else "")
    if not math.isnan(entry.value.value):
        is_converted = entry.table.has("listing") or abs(entry.shares - entry.value.value) > 1
        return replace(entry.value, currency=entry.value.currency or ("" if is_converted else own))
    if not math.isnan(entry.local.value):
        return entry.local
    listed = entry.cell("listing")
    _, _, written = number_parts(entry.cell("shares"))
    code = written or own or (listed if listed in words.CURRENCIES else "")
    return Number(entry.shares, currency=code, place=entry.table.columns.get("shares"))


def _warn_of_money(
    money: list[Entry], balances: list[Amount], choices: Choices, remarks: Remarks
) -> None:
    if pending := [b for e, b in zip(money, balances, strict=True) if e.nature == "pending"]:
        total = {"": sum(each.value for each in pending)}
        sums = (choices.currency and by_currency(pending)) or total
        message = (
            f"The cash includes {in_words(sums)} of pending activity "
            f"({row_numbers([each.row for each in pending])}), which has not settled."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))
    valued = [e for e in money if not (choices.currency and math.isnan(e.value.value))]
    foreign = {e.local.currency for e in valued if abs(e.local.value) > 0 and e.value.currency}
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
    figures: list[Figure], has_funds: bool, base: str, choices: Choices, remarks: Remarks
) -> list[Amount]:
    """The balances of a cash report: that of each currency, or their sum if there are several.

    Without one, a summary's value of the cash will do, unless it may include the money funds.
    """
    closing = [each for each in figures if words.CLOSING_CASH.fullmatch(each.label)]
    summary = [each for each in figures if each.is_value and words.CASH.fullmatch(each.label)]
    if not closing and len(summary) == 1 and not has_funds:
        closing = summary
    balances = [figure.amount for figure in closing]

    def is_stated(amount: Amount) -> bool:
        return bool(amount.code if choices.currency else amount.currency)

    total = math.fsum(each.value for each in balances if is_stated(each))

    def is_sum(amount: Amount) -> bool:
        return not is_stated(amount) and (is_summary(amount.row) or amount.value == total)

    summed = list(filter(is_sum, balances))
    apart = [each for each in balances if each.value and not is_sum(each)]
    currencies = sorted({each.currency for each in apart})
    if not summed or len(currencies) == 1 or not all(map(is_stated, apart)):
        return apart or balances
    if currencies:
        remarks.warnings.append(_converted(currencies))
    return [
        replace(b, currency=base, code=b.code or base).counted_for(choices.currency) for b in summed
    ]


def _signed(amount: Amount) -> Amount:
    return replace(amount, value=-abs(amount.value)) if amount.is_owed else amount


def _may_be_more_cash(figure: Figure, balances: list[Amount], choices: Choices) -> bool:
    """Whether a figure is called cash, and is not the sum of the balances in its currency."""
    amount = _signed(figure.amount)
    if choices.currency and amount.code:
        balances = [each for each in balances if each.currency == amount.currency]
    counted = math.fsum(each.value for each in balances)
    is_cash = bool(words.CASH.fullmatch(figure.label)) or figure.label in words.CURRENCIES
    return is_cash and abs(amount.value) > 0 and not math.isclose(amount.value, counted)


def _require_no_other_cash(
    source: str, others: list[Figure], balances: list[Amount], choices: Choices
) -> None:
    if not others:
        return
    figure = others[0]
    doubt = (
        f"{source}, row {figure.row.line}: {figure} may be cash, but is not among the positions."
    )
    more = [_signed(each.amount) for each in others]
    is_restated = any(words.RESTATED_CASH.search(each.label) for each in others)
    if len(more) > 1 and (is_restated or len(by_currency(more)) < len(more)):
        raise DataError(f"{doubt} {choices.request_for_cash}")  # one may include another
    raise DataError(
        f"{doubt} To count it, give {choices.flag_for_cash(*balances, *more)}\n"
        f"To leave it out, give {choices.flag_for_cash(*balances)}"
    )
