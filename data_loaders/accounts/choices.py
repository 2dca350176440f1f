"""What the user says about a file of holdings, and the flags that say more."""

from __future__ import annotations

import csv
import io
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from data_loaders.accounts.sheets import Row
from data_loaders.cells.table import clean_name
from data_loaders.errors import DataError

ROLES = ("asset", "shares", "value", "price", "currency")
# A heading may hold commas and equals signs, so only a role begins the next pair.
NEXT_PAIR = re.compile(rf",\s*(?=(?:{'|'.join(ROLES)})\s*=)", re.IGNORECASE)
HOW_TO_NAME = (
    "In --holdings-columns, write ROLE=HEADING for each column and divide them by commas. Give "
    f"each of {', '.join(ROLES)} at most once. #3 stands for the third column."
)


@dataclass(frozen=True)
class Choices:
    """The answers to what a file leaves in doubt.

    Attributes:
        columns: By role, a heading, or a number such as ``#3``, or "" if no column has that role.
        cash: All the account's cash, in place of the file's.
        ignore: The assets to leave out, and rows as ``row 12``.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    cash: float | None = None
    ignore: frozenset[str] = frozenset()

    def ignores(self, row: Row, *names: str) -> bool:
        return not self.ignore.isdisjoint([row_name(row), *names])

    def flag_to_ignore(self, names: Iterable[str]) -> str:
        """It repeats what is ignored already, since the flag is given once."""
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(dict.fromkeys([*sorted(self.ignore), *names]))
        return typed("--ignore", line.getvalue())


def row_name(row: Row) -> str:
    return f"row {row.line}"


def flag_for_cash(amount: float) -> str:
    return f"--cash {amount:z.2f}"


def typed(flag: str, value: str) -> str:
    """A flag and its value, as this system's shell needs them."""
    word = subprocess.list2cmdline([value]) if sys.platform == "win32" else shlex.quote(value)
    return f"{flag}={word}" if value.startswith("-") else f"{flag} {word}"


def named_columns(given: Any) -> dict[str, str]:
    """The columns by role, from a mapping or from the text of the flag.

    >>> named_columns("asset=Name, short,shares=#3,price=")
    {'asset': 'Name, short', 'shares': '#3', 'price': ''}
    """
    if isinstance(given, str):
        pairs = [pair.split("=", 1) for pair in NEXT_PAIR.split(given)]
    elif isinstance(given, Mapping):
        pairs = [[role, heading] for role, heading in given.items()]
    else:
        pairs = [] if given is None else [[given]]
    columns: dict[str, str] = {}
    for pair in pairs:
        role = str(pair[0]).strip().lower()
        if len(pair) != 2 or role not in ROLES or role in columns:
            raise DataError(f"Cannot read {pair[0]!r} in the holdings' columns. {HOW_TO_NAME}")
        heading: Any = pair[1]
        columns[role] = (
            f"#{heading}" if isinstance(heading, int) else clean_name(str(heading or ""))
        )
    return columns


def ignored_names(given: Any) -> frozenset[str]:
    """The names in a list, or in text that divides them by commas."""
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
    elif not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return frozenset(str(name).strip() for name in given) - {""}
