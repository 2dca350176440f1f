"""The totals that a file states, which what was read must add up to."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import UNKNOWN, Amount
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.entries import MONEY, Entry
from data_loaders.accounts.figures import Figure
from data_loaders.accounts.marks import in_their_currencies
from data_loaders.accounts.sheets import Remarks, Row, row_numbers
from data_loaders.accounts.spelling import is_money, is_ticker
from data_loaders.errors import DataError
from data_loaders.notices import Notice, Trouble

_MOST_PARTS = 100  # the subtotals that one total may gather, unless it covers all above it


class _Sums:
    """Running sums of the entries, so that any stretch of them is added up at once.

    A total may count all the money, only the funds or none; and the ignored rows or not.
    """

    def __init__(self, entries: list[Entry], is_total: Callable[[Entry], bool]) -> None:
        self.entries = entries
        natures = (("position", *MONEY), ("position", "fund"), ("position",))
        counted = np.array(
            [[e.nature in each and not is_total(e) for each in natures] for e in entries]
        )
        kept = np.array([[not entry.is_ignored] for entry in entries])
        counted = np.hstack([counted, counted & kept])

        def running(amounts: list[float]) -> np.ndarray:
            terms = counted * np.nan_to_num(amounts)[:, None]
            return np.vstack([np.zeros(counted.shape[1]), terms.cumsum(axis=0)])

        self.rows = running([1.0] * len(entries))
        self.shares = running([entry.shares for entry in entries])
        self.values = running([_value(entry) for entry in entries])
        self.table_ends = {entry.table: at + 1 for at, entry in enumerate(entries)}
        self.table_starts = {e.table: at for at, e in reversed(list(enumerate(entries)))}
        after_totals = [at + 1 for at, entry in enumerate(entries) if is_total(entry)]
        self.starts = np.unique([*self.table_starts.values(), *after_totals, len(entries)])

    def stretches(self, at: int) -> np.ndarray:
        """The first and the end of each stretch that the total at this place may cover."""
        total = self.entries[at]
        later = int(np.searchsorted(self.starts, at, side="right"))
        starts = self.starts[max(0, later - _MOST_PARTS) : later]
        own = at  # as in "AAPL Total"
        while own and self.entries[own - 1].label in (*total.label.split()[:-1], total.label):
            own -= 1
        spans = [(start, at) for start in (*starts, own, 0)]
        if total.nature == "total":  # it may stand above its rows
            table = self.table_starts[total.table], self.table_ends[total.table]
            spans += [(at, self.starts[later]), table, (0, len(self.entries))]
        return np.array(spans).T

    def meet(self, total: float, sums: np.ndarray, stretches: np.ndarray, cash: float = 0) -> bool:
        """Whether any of these stretches adds up to a total.

        Each row may be rounded: to a unit if the total is a whole value of 1,000 or more, and
        otherwise to a cent.
        """
        first, end = stretches
        rows = self.rows[end] - self.rows[first]
        rounding = (
            0.5 if total.is_integer() and abs(total) >= 1000 and sums is self.values else 0.01
        )
        slack = np.maximum(rounding * rows, 1e-5 * abs(total))
        is_met = np.abs(sums[end] - sums[first] + cash - total) <= slack
        return bool((is_met & (rows > 0)).any())

    def explain(self, at: int, cash: float = 0) -> bool:
        """Whether an entry is the sum of some rows: in value, or in shares if it has no value."""
        entry = self.entries[at]
        stretches = self.stretches(at)
        if math.isnan(entry.value.value):
            return any(
                self.meet(entry.shares, sums, stretches) for sums in (self.shares, self.values)
            )
        return any(self.meet(entry.value.value, self.values, stretches, more) for more in {0, cash})


def _value(entry: Entry) -> float:
    if not math.isnan(entry.value.value):
        return entry.value.value
    return entry.shares * (1 if entry.nature in MONEY else entry.price * entry.multiplier)


def _is_unvalued(entry: Entry) -> bool:
    return entry.nature == "position" and abs(entry.shares) > 0 and math.isnan(_value(entry))


def _is_called_money(total: Entry) -> bool:
    """Whether a total that stands among the shares is one of money."""
    is_named = re.search("value|wert|account|portfolio", total.label, re.IGNORECASE)
    return bool(is_named) or is_money(total.cell("shares"))


def _may_be_total(entry: Entry) -> bool:
    if entry.nature != "position":
        return entry.nature == "total"
    label = entry.label
    is_last = entry.row is entry.table.rows[-1]
    others = (cell for cell in entry.row.filled if cell != label)
    if label and any(map(words.TOTAL.fullmatch, others)):  # in place of a lot's date, say
        return True
    if is_ticker(label) and label.isupper():
        return is_last and bool(words.TOTAL.fullmatch(label)) and not entry.is_worth(1)
    if not label or words.TOTAL.fullmatch(label):
        return True
    if words.PART_TOTAL.fullmatch(label):
        return not entry.is_worth(1)
    return is_last and entry.table.has("shares") and math.isnan(entry.shares)


def mark_totals(entries: list[Entry]) -> None:
    """Find the totals that only their sum gives away, since their names prove nothing."""
    sums = _Sums(entries, _may_be_total)
    for at, entry in enumerate(entries):
        if _may_be_total(entry) and sums.explain(at):
            entry.nature = "total"


@dataclass(frozen=True)
class _Miss:
    """A total that is not met. What was read is NaN if the rows cannot be added up.

    Attributes:
        is_of_money: Whether it covers nothing but rows of cash.
    """

    row: Row
    total: float
    read: float
    is_of_money: bool = False


def check_totals(
    entries: list[Entry],
    figures: list[Figure],
    balances: Mapping[str, float],
    choices: Choices,
    remarks: Remarks,
) -> None:
    """Refuse a file whose totals, among the entries or around them, are not met."""
    currencies = {code for code, value in balances.items() if value}
    if choices.currency:
        entries = in_their_currencies(entries, choices.currency)
        currencies |= {entry.value.currency for entry in entries} - {""}
    # A total over several currencies has the file's own exchange rates.
    cash = math.fsum(balances.values()) if len(currencies) <= 1 else math.nan
    sums = _Sums(entries, lambda entry: entry.nature == "total")
    stated = [each for each in figures if not choices.ignores(each.row, each.label)]
    if choices.currency and len(currencies) > 1:
        remarks.warnings += _converted_already(sums, stated)
    misses = [*_misses_among(sums, cash), *_misses_around(sums, stated, cash)]
    if unchecked := [miss.row for miss in misses if math.isnan(miss.read)]:
        message = (
            f"The total in {row_numbers(unchecked)} could not be checked, for want of values in "
            "one currency. If it has cash that the rows lack, give --cash. If not, give "
            f"{choices.flag_to_ignore(map(row_name, unchecked))}"
        )
        remarks.warnings.append(Notice(Trouble.MISMATCH, message))
    misses = [miss for miss in misses if not math.isnan(miss.read)]
    if choices.cash is not None:  # it replaces the rows that such a total covers
        misses = [miss for miss in misses if not miss.is_of_money]
    if not misses:
        return

    miss = misses[0]
    everything, _, positions = sums.values[-1, :3]
    is_of_account = any(math.isclose(miss.read, each) for each in (everything, positions + cash))
    is_short = len(misses) == 1 and is_of_account and miss.total > miss.read > 0

    def flag_for_cash(value: float) -> str:
        return choices.flag_for_cash(Amount(miss.row, value, min(currencies, default=UNKNOWN)))

    remedy = ""
    if miss.is_of_money and len(currencies) <= 1:
        remedy = f"If the total is right, give {flag_for_cash(cash - miss.read + miss.total)}\n"
    elif is_short and len(currencies) <= 1:
        remedy = f"If the difference is cash, give {flag_for_cash(miss.total - positions)}\n"
    raise DataError(
        f"{entries[0].table.where(miss.row)} gives a total of {miss.total:,.2f}, but its rows add "
        f"up to {miss.read:,.2f}. Look for a row that is missing or misread. {remedy}If the rows "
        f"are right as they are, give {choices.flag_to_ignore(row_name(m.row) for m in misses)}"
    )


def _converted_already(sums: _Sums, figures: list[Figure]) -> list[Notice]:
    """Warn if amounts in several currencies add up to a total as they stand."""
    totals = [(e.row, e.value.value) for e in sums.entries if e.nature == "total"]
    totals += [(f.row, f.amount.value) for f in figures if words.TOTAL.fullmatch(f.label)]
    rows = [row for row, total in totals if math.isclose(total, sums.values[-1, 0], abs_tol=1)]
    message = (
        f"The total in {row_numbers(rows)} adds up the amounts as they stand, so the file may have "
        "converted them. Here they are converted again. If that is wrong, give --cash in the "
        "account's currency, and give the positions in shares."
    )
    return [Notice(Trouble.CURRENCY, message)] if rows else []


def _misses_among(sums: _Sums, cash: float) -> Iterator[_Miss]:
    all_currencies: set[str] = set()
    currencies: set[str] = set()  # since the last total
    start = 0
    for at, entry in enumerate(sums.entries):
        currencies |= {entry.value.currency} - {""}
        all_currencies |= currencies
        if entry.nature != "total":
            continue
        total = entry.shares if math.isnan(entry.value.value) else entry.value.value
        has_value = not math.isnan(entry.value.value) or _is_called_money(entry)
        is_stated = abs(total) > 0 or abs(entry.local.value) > 0
        if is_stated and not entry.is_ignored and not sums.explain(at, cash):
            running = (sums.values if has_value else sums.shares)[:, 0]
            # A total under a total may restate all above it, in the account's currency.
            read = running[at] - running[start] if at > start else running[-1]
            is_mixed = has_value and len(currencies if at > start else all_currencies) > 1
            is_unvalued = has_value and any(map(_is_unvalued, sums.entries[start:at]))
            read = math.nan if is_mixed or is_unvalued or math.isnan(total) else read
            natures = {each.nature for each in sums.entries[start:at]} - {"empty"}
            is_part = not words.TOTAL.fullmatch(entry.label) or "sub" in entry.label.lower()
            is_of_money = is_part and bool(natures) and natures.issubset(MONEY)
            yield _Miss(entry.row, total, read, is_of_money)
        start = at + 1
        currencies = set()


def _misses_around(sums: _Sums, figures: list[Figure], cash: float) -> Iterator[_Miss]:
    held = [entry for entry in sums.entries if entry.nature == "position"]
    currencies = {entry.value.currency for entry in held} - {""}
    read = sum(map(_value, held)) + cash if len(currencies) <= 1 else math.nan
    tables = [(sums.table_starts[table], end) for table, end in sums.table_ends.items()]
    stretches = np.array([(0, len(sums.entries)), *tables]).T
    for figure in figures:
        total = figure.amount.value
        is_total = words.TOTAL.fullmatch(figure.label)
        if is_total and not any(sums.meet(total, sums.values, stretches, x) for x in (0, cash)):
            is_alike = not currencies or figure.amount.currency in ("", *currencies)
            yield _Miss(figure.row, total, read if is_alike else math.nan)
