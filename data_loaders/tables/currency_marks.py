"""The currencies that a table of prices speaks of. They convert nothing, but call for a warning."""

import re
from collections.abc import Iterable

from data_loaders.cells.dates import as_text
from data_loaders.cells.numerals import is_missing
from data_loaders.cells.vocabulary import key
from data_loaders.errors import listing
from data_loaders.notices import Notice, Trouble
from data_loaders.tables.columns import Columns

_HEADINGS = ("currency", "ccy", "curcd", "curcdd", "crncy", "currencycode", "币种")
_SIGN = re.compile(r"[A-Z]{0,2}[$€£¥₹₩₽₺₪元円]|zł|kr|[A-Z]{3}")
_CODES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}


def currency_marks(columns: Columns) -> set[str]:
    """Return the codes and signs in a row or a column of currencies, and beside the numbers."""
    table = columns.table
    marks = [cell for row in table.headers if key(row[0]) in _HEADINGS for cell in row[1:]]
    for at, kind in enumerate(columns.kinds):
        if kind == "text" and columns.keys[at] in _HEADINGS:
            marks += as_text(table.column(at)).unique().to_pylist()
        elif kind == "number":
            marks += _SIGN.findall(columns.samples[at][0])
    return {_CODES.get(mark, mark) for mark in marks if not is_missing(mark)}


def several_currencies(marks: Iterable[str]) -> list[Notice]:
    """Return the warning for prices that have these marks, if there are several."""
    found = sorted(set(marks))
    message = (
        f"The prices speak of several currencies ({listing(found, 8)}), and nothing is converted. "
        "If the assets that you use differ in theirs, give --currency, --currencies and --fx."
    )
    return [Notice(Trouble.CURRENCY, message)] if len(found) > 1 else []
