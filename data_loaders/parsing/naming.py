"""How a user names a part of one file: FILE:SHEET, and columns as ROLE=HEADING."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from data_loaders.cells.table import clean_name
from data_loaders.errors import DataError
from data_loaders.parsing.sources import SUFFIX

COLUMN_NUMBER = re.compile(r"#?([1-9]\d{0,5})")


def path_and_part(spec: str, folder: str | os.PathLike[str] = "") -> tuple[str, str]:
    """Divide FILE:PART at the colon that ends the path. The part is empty if there is none.

    Args:
        folder: Where a relative path starts.

    >>> path_and_part("book.xlsx:Sheet 2:asset=Code/ISIN")
    ('book.xlsx', 'Sheet 2:asset=Code/ISIN')
    """
    ends = [at for at, letter in enumerate(spec) if letter == ":" and at > 0]
    if os.path.splitdrive(spec)[0].endswith(":"):
        ends = ends[1:]
    paths = [spec[:end] for end in (*ends, len(spec))]
    existing = [path for path in paths if exists(path, folder)]
    likely = [path for path in paths if SUFFIX.search(path)]
    path = next(iter([*reversed(existing), *likely]), spec)
    return path, spec[len(path) + 1 :]


def exists(path: str, folder: str | os.PathLike[str] = "") -> bool:
    """Whether a text names a file or a folder. Unlike a Path, this never raises."""
    return os.path.exists(os.path.join(folder, os.path.expanduser(path)))  # noqa: PTH110, PTH111, PTH118


@dataclass(frozen=True)
class Roles:
    """What a user may say of a file, in pairs such as ``asset=Code,shares=#3``.

    Attributes:
        names: The words that may stand before an equals sign.
        place: Where the pairs are written, as messages call it.
    """

    names: tuple[str, ...]
    place: str

    @property
    def how_to_name(self) -> str:
        """The sentences that explain the pairs."""
        return (
            f"In {self.place}, write ROLE=HEADING for each column and divide them by commas. Give "
            f"each of {', '.join(self.names)} at most once. #3 stands for the third column."
        )

    def read(self, given: Any) -> dict[str, str]:
        """Return the heading of each role, from a mapping or from the text of the pairs.

        >>> Roles(("asset", "shares", "price"), "--flag").read("asset=Name, short,shares=#3,price=")
        {'asset': 'Name, short', 'shares': '#3', 'price': ''}
        """
        if isinstance(given, str):
            pairs = [pair.split("=", 1) for pair in self._divided(given)]
        elif isinstance(given, Mapping):
            pairs = [[role, heading] for role, heading in given.items()]
        else:
            pairs = [] if given is None else [[given]]
        columns: dict[str, str] = {}
        for pair in pairs:
            role = str(pair[0]).strip().lower()
            if len(pair) != 2 or role not in self.names or role in columns:
                raise DataError(f"Cannot read {pair[0]!r} as a column's role. {self.how_to_name}")
            heading: Any = pair[1]
            columns[role] = (
                f"#{heading}" if isinstance(heading, int) else clean_name(str(heading or ""))
            )
        return columns

    def spelling(self, headings: Sequence[str], place: int) -> str:
        """Return a column's heading, or its number where the heading would not find it."""
        heading = headings[place]
        is_plain = len(self._divided(heading)) == 1 and not COLUMN_NUMBER.fullmatch(heading)
        is_found = heading and is_plain and places_of(heading, headings) == [place]
        return heading if is_found else f"#{place + 1}"

    def _divided(self, text: str) -> list[str]:
        """Split a text into its ROLE=HEADING pairs.

        A heading may hold commas and equals signs, so only a role begins the next pair.
        """
        return re.split(rf",\s*(?=(?:{'|'.join(self.names)})\s*=)", text, flags=re.IGNORECASE)


def places_of(name: str, headings: Sequence[str]) -> list[int]:
    """Return the columns that have a heading, or else the one that has that number."""
    number = COLUMN_NUMBER.fullmatch(name)
    if not (number and name.startswith("#")):
        for spelt in (str, str.casefold):
            places = [at for at, cell in enumerate(headings) if spelt(cell) == spelt(name)]
            if places:
                return places
    return [int(number[1]) - 1] if number and int(number[1]) <= len(headings) else []


def typed(flag: str, value: str) -> str:
    """A flag and its value, as this system's shell needs them."""
    word = subprocess.list2cmdline([value]) if sys.platform == "win32" else shlex.quote(value)
    return f"{flag}={word}" if value.startswith("-") else f"{flag} {word}"
