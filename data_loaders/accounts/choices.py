"""What the user says about a file of holdings, and the flags that say more."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from data_loaders.accounts.sheets import Row
from data_loaders.parsing.naming import Roles, typed

ROLES = Roles(("asset", "shares", "value", "price", "currency", "side"), "--holdings-columns")


@dataclass(frozen=True)
class Choices:
    """The answers to what a file leaves in doubt.

    Attributes:
        columns: By role, a heading, or a number such as ``#3``, or "" if no column has that role.
        cash: All the account's cash, in place of the file's.
        ignore: The assets to leave out, and rows as ``row 12``.
        currency: The account's, if amounts in others are to be converted to it.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    cash: float | None = None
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


def row_name(row: Row) -> str:
    return f"row {row.line}"


def flag_for_cash(amount: float) -> str:
    return f"--cash {amount:z.2f}"


def ignored_names(given: Any) -> frozenset[str]:
    """The names in a list, or in text that divides them by commas."""
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
    elif not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return frozenset(str(name).strip() for name in given) - {""}
