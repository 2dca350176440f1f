"""The check that no money is lost: an amount is counted, is proved to restate, or is named."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from data_loaders.accounts import amounts
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import UNKNOWN, Amount
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.figures import is_summary
from data_loaders.accounts.mentions import Mention, is_cash
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import Notice, Trouble


@dataclass(frozen=True)
class _Counted:
    """The positions and the balances that were read from a file."""

    held: list[Entry]
    worth: float  # of the positions
    balances: list[Amount]
    accounts: set[str]

    def explains(self, mention: Mention) -> bool:
        """Whether an amount was counted, or is a total of what was.

        To equal a balance is not enough, since another account may have as much.
        """
        fitting = [each for each in self.balances if _fits(mention, each)]
        own = [each for each in fitting if each.row is mention.row]
        if mention.value is None:
            return bool(own)
        if any(abs(each.value) == abs(mention.value) for each in own):
            return True
        table, name = mention.line.table, mention.name
        if not self.owns(mention):
            return False
        cash = math.fsum(each.value for each in fitting)
        if is_cash(name):
            is_sum = words.RESTATED_CASH.search(name) or is_summary(mention.row) or table.section
            return bool(is_sum) and _equal(mention.value, cash)
        is_total = words.TOTAL.fullmatch(name) or words.WORTH.fullmatch(name)
        return bool(is_total) and _equal(mention.value, self.worth, self.worth + cash)

    def owns(self, mention: Mention) -> bool:
        """Whether an amount's row names no account but those that were read."""
        account = mention.line.table.cell(mention.row, "account")
        return not account or account in self.accounts

    def is_proved(self, mentions: list[Mention], entries: list[Entry]) -> bool:
        """Whether the file states the account's worth, and that is the positions and the cash."""
        stated = [e.value.value for e in entries if words.WORTH.fullmatch(e.label)]
        stated += [each.value or 0 for each in mentions if _states_worth(each)]
        cash = math.fsum(each.value for each in self.balances)
        return bool(cash and stated) and all(_equal(each, self.worth + cash) for each in stated)


def check_coverage(
    entries: list[Entry],
    mentions: list[Mention],
    balances: list[Amount],
    choices: Choices,
    remarks: Remarks,
) -> list[Row]:
    """Warn once of all the amounts that are not accounted for, and return those of single rows.

    An account that has a currency is refused if one is a balance in a stated currency.
    """
    read = _counted(entries, balances)
    lost = [each for each in mentions if not _is_ignored(each, choices) and not read.explains(each)]
    lost = _without_summed(lost, mentions, balances)
    if read.is_proved(mentions, entries):
        lost = [each for each in lost if not (_is_record(each) and read.owns(each))]
    if choices.cash is not None:
        lost = _without_cash(lost, balances, choices)
    for each in lost:
        if choices.currency and each.is_balance and each.marks:
            raise DataError(
                f"{each.line.table.where(each.row)} ({each.row}) speaks of cash in "
                f"{each.marks[0]}, which the balances that were read do not account for. "
                f"{choices.request_for_cash}"
            )
    loose = {each.row.line: each.row for each in lost if not each.part}
    rows = [row for _, row in sorted(loose.items())]
    if lost:
        parts = list(dict.fromkeys(each.part for each in lost if each.part))
        message = _message(entries[0].table.sheet.source, read, rows, parts, choices)
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return rows


def _counted(entries: list[Entry], balances: list[Amount]) -> _Counted:
    held = [entry for entry in entries if entry.nature == "position"]
    # Balances that name no currency are added to the others, as if they were in theirs.
    marks = [each.currency for each in balances] + [m for each in balances for m in each.marks]
    usual = next(filter(amounts.is_code, marks), "")
    return _Counted(
        held,
        math.fsum(entry.value.value for entry in held),
        [replace(each, currency=each.currency or usual) for each in balances],
        {entry.cell("account") for entry in entries},
    )


def _message(
    source: str, read: _Counted, rows: list[Row], parts: list[str], choices: Choices
) -> str:
    assets = {entry.label for entry in read.held if not entry.is_ignored}
    places = [f"{row_numbers(rows)}: {listing(rows, 8)}"] if rows else []
    places += [listing(parts, 12)] if parts else []
    cash = f"{amounts.in_words(amounts.by_currency(read.balances)) or 'nothing'} in cash"
    remedy = "If that is cash or a debt, give --cash with all the cash. "
    if choices.cash is not None:
        cash, remedy = "the cash that you gave", ""
    return (
        f"{source} counts as {counted(len(assets), 'position')} and {cash}. Amounts are not "
        f"accounted for in {'; and in '.join(places)}. {remedy}Put any position among the others. "
        f"To leave out the rest, give {choices.flag_to_ignore([*map(row_name, rows), *parts][:20])}"
    )


def _fits(mention: Mention, balance: Amount) -> bool:
    """Whether a balance may be in the currency of an amount."""
    if not balance.currency or balance.currency == UNKNOWN:
        return not balance.currency or balance.row is mention.row
    code = amounts.as_mark(balance.currency)
    return all(code in amounts.SHARED.get(mark, (mark,)) for mark in mention.marks)


def _equal(value: float, *sums: float) -> bool:
    return any(math.isclose(value, each, abs_tol=0.005) for each in sums)


def _is_ignored(mention: Mention, choices: Choices) -> bool:
    is_elsewhere = mention.part.startswith("sheet ")  # where the rows have other numbers
    if mention.part.startswith("table ") and choices.ignores(mention.line.header):
        return True
    return mention.part in choices.ignore or (not is_elsewhere and mention.line.is_ignored(choices))


def _states_worth(mention: Mention) -> bool:
    table = mention.line.table
    if words.WORTH.fullmatch(table.section):
        is_total = any(map(words.TOTAL.fullmatch, mention.row.filled))
        return is_total and mention.place == table.columns.get("value")
    return bool(words.WORTH.fullmatch(mention.name))


def _is_record(mention: Mention) -> bool:
    """Whether an amount is in a statement's section, a list of trades or an unread column."""
    return mention.part.startswith(("section ", "column ")) or mention.line.table.has("trade")


def _without_summed(
    lost: list[Mention], mentions: list[Mention], balances: list[Amount]
) -> list[Mention]:
    """Drop each currency's closing balance, if the one summary of its report was counted."""
    rows = {id(each.row) for each in balances if is_summary(each.row)}
    summaries = {each.row.line: each.line for each in mentions if id(each.row) in rows}
    if len(summaries) != 1:
        return lost
    [summary] = summaries.values()

    def is_covered(mention: Mention) -> bool:
        figure, table = mention.line.figure, mention.line.table
        if not figure or table is not summary.table or mention.place != figure.place:
            return False
        is_same = table.cell(mention.row, "account") == table.cell(summary.row, "account")
        return is_same and bool(figure.amount.code and words.CLOSING_CASH.fullmatch(figure.label))

    return [each for each in lost if not is_covered(each)]


def _without_cash(lost: list[Mention], balances: list[Amount], choices: Choices) -> list[Mention]:
    """Drop what the user's own cash replaces, and the amounts by which it exceeds the file's."""
    names = (words.CASH, words.CLOSING_CASH, words.ONLY_DEBT)
    given = choices.cash if isinstance(choices.cash, int | float) else math.nan
    added = given - math.fsum(each.value for each in balances)
    if _equal(added, math.fsum(each.value or 0 for each in lost)) and added:
        return []
    rest = [e for e in lost if not (e.is_balance or any(p.fullmatch(e.name) for p in names))]
    return [] if len(rest) == 1 and _equal(abs(added), abs(rest[0].value or 0)) else rest
