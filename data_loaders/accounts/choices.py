"""What the user says about a file of holdings, and the flags that say more."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from data_loaders.accounts.amounts import UNKNOWN, Amount, by_currency
from data_loaders.accounts.sheets import Row
from data_loaders.parsing.naming import Roles, typed

ROLES = Roles(("asset", "shares", "value", "price", "currency", "side"), "--holdings-columns")


@dataclass(frozen=True)
class Choices:
    """The answers to what a file leaves in doubt.

    Attributes:
        columns: By role, a heading, or a number such as ``#3``, or "" if no column has that role.
        cash: All the account's cash, in place of the file's: one amount, or one by currency.
        ignore: The assets to leave out, and rows as ``row 12``.
        currency: The account's, if amounts in others are to be converted to it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    cash: float | Mapping[str, float] | None = None
    ignore: frozenset[str] = frozenset()
    currency: str = ""

    def ignores(self, row: Row, *names: str) -> bool:
        return not self.ignore.isdisjoint([row_name(row), *names])

    def flag_to_ignore(self, names: Iterable[str]) -> str:
        """Return the ``--ignore`` flag that leaves out these names.

        It repeats what is ignored already, since the flag is given once.
        """
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(dict.fromkeys([*sorted(self.ignore), *names]))
        return typed("--ignore", line.getvalue())

    @property
    def request_for_cash(self) -> str:
        """The remedy where the cash is not known in full, so that no figures can be offered."""
        if not self.currency:
            return "Give all the cash, less any debt, with --cash."
        other = "USD" if self.currency == "EUR" else "EUR"
        return f"Give all the cash by currency, as --cash {self.currency}=...,{other}=..."

    def flag_for_cash(self, *amounts: Amount) -> str:
        """Return the ``--cash`` flag for these amounts, with each currency's kept apart."""
        if not self.currency or all(each.currency == self.currency for each in amounts):
            return f"--cash {math.fsum(each.value for each in amounts):z.2f}"
        unknown = [(UNKNOWN, each.value) for each in amounts if each.currency == UNKNOWN]
        known = by_currency(each for each in amounts if each.currency != UNKNOWN)
        pairs = ",".join(f"{code}={value:z.2f}" for code, value in [*known.items(), *unknown])
        return f"--cash {pairs}" + (f" with its currency in place of {UNKNOWN}" if unknown else "")


def row_name(row: Row) -> str:
    return f"row {row.line}"


def ignored_names(given: Any) -> frozenset[str]:
    """The names in a list, or in text that divides them by commas."""
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
    elif not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return frozenset(str(name).strip() for name in given) - {""}
