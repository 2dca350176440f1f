"""Cells as numbers, in any usual spelling."""

import re
import unicodedata
from collections.abc import Callable
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.errors import DataError

Mark = Literal["point", "comma"]

# The patterns suit both Python's engine and Arrow's.
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥￥₹₩₽₺₪]|元|円|zł|kr|USD|EUR|GBP|CHF|JPY|CNY|HKD|CAD|AUD)"
_SPACE = " \xa0\u2009\u202f"
NUMBER = (
    rf"^[-+−–(']?[{_SPACE}]*{_CURRENCY}?[{_SPACE}]*[-+−(]?(?:\d[\d.,'’{_SPACE}]*|[.,]\d+)"
    rf"(?:[eE][-+]?\d+)?[{_SPACE}]*(?:[%％]|{_CURRENCY})?[-)]?$"
)
MISSING = (
    r"(?i)^(?:|[-–—.?*]+|#.*|<?n[./]?a\.?>?|-?nan|nat|null|\\N|none|nil|nd|n\.d\.|missing|停牌)$"
)
# A spreadsheet's errors in any language, such as #DIV/0!, #N/A N/A and #NV, or a row of hashes.
_ERROR = r"(?i)^#(?:\S+[!?]|N[/.]?[ABDV](?:\W.*)?|I/T|Н/Д|SAKNAS|GETTING_DATA|#{4,})$"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELLING: dict[Mark, str] = {  # with _ for a space between digits; ,dd admits lakhs
    "point": rf"^[-+]?(?:\d*|[1-9]\d{{0,2}}(?:,\d\d)*(?:[,_]\d{{3}})+)(?:\.\d*)?{_EXPONENT}$",
    "comma": rf"^[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[._]\d{{3}})+)(?:,\d*)?{_EXPONENT}$",
}
_POWERS = {"[Kk]": 3, "[Mm]": 6, "B|bn": 9, "[万萬]": 4, "[亿億]": 8}
ABBREVIATED = rf"^-?\d[\d.,]*[{_SPACE}]?(?:{'|'.join(_POWERS)})$"
_number, _missing, _error = map(re.compile, (NUMBER, MISSING, _ERROR))
_SURELY_POINT = re.compile(r"-?(0\.\d+|\d+\.(\d\d?|\d{4,}))")


def is_number(text: str) -> bool:
    """Whether a cell is spelt like a number."""
    return bool(_number.match(text if text.isascii() else unicodedata.normalize("NFKC", text)))


def is_missing(text: str) -> bool:
    """Whether a cell is empty or one of the usual words for no value."""
    return bool(_missing.match(text))


def is_error(text: str) -> bool:
    """Whether a cell is a spreadsheet's error, and not a comment or a name that begins with #."""
    return bool(_error.match(text))


def is_text(cells: pa.Array) -> bool:
    """Whether a column holds text, and not typed values."""
    return bool(pa.types.is_large_string(cells.type))


def unabbreviated(cells: pa.Array) -> pa.Array:
    """Spell amounts such as 850K and 1.25M as numbers. Other cells stay as they are."""
    if is_text(cells) and pc.any(pc.match_substring_regex(cells, ABBREVIATED)).as_py():
        for letters, power in _POWERS.items():
            pattern = rf"^(-?\d[\d.,]*)[{_SPACE}]?(?:{letters})$"
            cells = pc.replace_substring_regex(cells, pattern, rf"\1e{power}")
    return cells


def marks_shown(cells: pa.Array) -> set[Mark]:
    """The decimal marks that some cell proves: 1,5 and 1.234,5 do, but 1,234 does not."""
    point, comma = (fits.fill_null(False) for fits in _fits(_bare(cells)).values())
    proofs: dict[Mark, pa.Array] = {
        "point": pc.and_not(point, comma),
        "comma": pc.and_not(comma, point),
    }
    return {mark for mark, proof in proofs.items() if pc.any(proof).as_py()}


def parse_numbers(
    cells: pa.Array, place: Callable[[int], str], usual_mark: Callable[[], Mark | None]
) -> tuple[np.ndarray, bool]:
    """Read a column exactly, with NaN for missing values, and say if it has percent signs.

    Args:
        cells: Text, or typed numbers.
        place: Names a row of this column, for messages.
        usual_mark: The decimal mark to take if the column does not prove its own.
    """
    if not is_text(cells):
        return _floats(cells), False
    plain = pc.if_else(pc.equal(cells, ""), None, cells)
    head = plain.drop_null()[:20].to_pylist()
    if any(map(_SURELY_POINT.fullmatch, head)):
        try:
            return _floats(plain), False
        except pa.ArrowInvalid:
            pass  # some cell needs the closer reading below

    text = _bare(cells)
    fits = _fits(text)
    unreadable = pc.invert(pc.or_(*fits.values())).fill_null(False)
    if (row := _first(unreadable)) is not None:
        raise DataError(
            f"{place(row)}: {cells[row].as_py()!r} is not a number. Correct or empty the cell, "
            "or leave the asset out with --assets."
        )
    mark = _mark(cells, text, fits, place, usual_mark)
    text = pc.replace_substring(text, "_", "")
    text = pc.replace_substring(text, "," if mark == "point" else ".", "")
    values = _floats(pc.replace_substring(text, ",", "."))
    return values, _in_percent(cells, values, place)


def _floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _first(mask: pa.Array) -> int | None:
    row = pc.index(mask, True).as_py()
    return None if row < 0 else row


def _bare(cells: pa.Array) -> pa.Array:
    """Signs, digits and marks only, with _ for a space or apostrophe between digits."""
    text = pc.if_else(pc.match_substring_regex(cells, MISSING), None, cells)
    if not pc.any(pc.match_substring_regex(text, r"[^-\d.,]|-$")).as_py():
        return text
    text = pc.utf8_normalize(text, "NFKC")  # full-width digits and narrow spaces
    for pattern, replacement in (
        (rf"^'|[{_SPACE}]*(?:{_CURRENCY}|[%％])[{_SPACE}]*", ""),
        ("[−–]", "-"),
        (r"^\((.*)\)$|^(.*)-$", r"-\1\2"),
        (rf"^([-+])[{_SPACE}]+", r"\1"),
        (f"['’{_SPACE}]", "_"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _fits(text: pa.Array) -> dict[Mark, pa.Array]:
    has_digit = pc.match_substring_regex(text, r"^[-+]?[.,]?\d")
    return {
        mark: pc.and_(has_digit, pc.match_substring_regex(text, spelling))
        for mark, spelling in _SPELLING.items()
    }


def _mark(
    cells: pa.Array,
    text: pa.Array,
    fits: dict[Mark, pa.Array],
    place: Callable[[int], str],
    usual_mark: Callable[[], Mark | None],
) -> Mark:
    not_point, not_comma = (_first(pc.invert(fit)) for fit in fits.values())
    if not_point is not None and not_comma is not None:
        earlier, later = sorted((not_point, not_comma))
        raise DataError(
            f"{place(later)}: {cells[later].as_py()!r} has another decimal mark than "
            f"{cells[earlier].as_py()!r} above it. Write the column one way."
        )
    if not_point is not None:
        return "comma"
    doubtful = _first(pc.match_substring_regex(text, "[.,]"))
    if not_comma is not None or doubtful is None:
        return "point"
    if mark := usual_mark():
        return mark
    if pc.all(pc.match_substring(text, ".")).as_py():
        return "point"  # the other reading only scales the whole column
    raise DataError(
        f"{place(doubtful)}: the mark in {cells[doubtful].as_py()!r} may be a decimal mark or "
        "may group thousands. Give --decimal point or --decimal comma."
    )


def _in_percent(cells: pa.Array, values: np.ndarray, place: Callable[[int], str]) -> bool:
    signed = pc.match_substring_regex(cells, "[%％]").fill_null(False)
    signed = signed.to_numpy(zero_copy_only=False)
    unsigned = ~signed & (np.abs(values) > 0)
    if signed.any() and unsigned.any():
        row = int((signed if signed.sum() < unsigned.sum() else unsigned).argmax())
        raise DataError(
            f"{place(row)}: {cells[row].as_py()!r} differs from the rest of its column in having "
            "a percent sign or not. Write the column one way."
        )
    return bool(signed.any())
