"""The exception that bad input raises, and helpers that keep messages short."""

import difflib
import re
from collections.abc import Iterable


class DataError(ValueError):
    """The input is at fault. The message names the cause and the remedy."""


class UnknownAssetError(DataError):
    """An asset that was asked for is not in the input."""


class WrongContentError(DataError):
    """Returns were given as prices."""


def listing(items: Iterable[object], limit: int = 5) -> str:
    """Join the first few items, and count the rest."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - limit:,} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + rest


def printable(text: str) -> str:
    r"""Text that can be stored and shown, though it may come from a file name that is not UTF-8.

    Python keeps each stray byte of such a name as a lone surrogate, which no encoding accepts.

    >>> print(printable("caf\udce9.csv"))
    caf\xe9.csv
    """
    text = re.sub("[\udc80-\udcff]", lambda found: f"\\x{ord(found[0]) - 0xDC00:x}", text)
    return text.encode(errors="backslashreplace").decode()


def counted(number: int, noun: str) -> str:
    """Write "1 asset" or "2 assets"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(wanted: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the names nearest to a mistyped one, or else lists the names."""
    names = {name.casefold(): name for name in known}
    wanted = wanted.casefold()
    close = [name for name in names if wanted and name.startswith(wanted)][:3]
    close = close or difflib.get_close_matches(wanted, names, n=3)
    if close:
        return f"Did you mean {' or '.join(names[name] for name in close)}?"
    return otherwise or f"It has {listing(names.values(), 12)}."
