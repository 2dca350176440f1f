"""Columns that are not read, but would reverse what a row of weights or of members says."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from data_loaders.accounts.sides import SHORT, means_short
from data_loaders.accounts.spelling import answer
from data_loaders.accounts.vocabulary import HOLDINGS, read_heading
from data_loaders.cells.dates import as_text
from data_loaders.cells.numerals import parse_numbers
from data_loaders.dated.columns import NamedColumns
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

_STATUS = re.compile(r"(is)?(active|current)|(member(ship)?|index)?(status|state)")
_MEMBER = re.compile(
    r"(is)?(in(index|universe)|member(ship)?|constituent|included?|eligible)(flag)?"
)
_OUT = re.compile(r"in-?active|removed|deleted|dropped|excluded|out|former|no[nt][- ].*", re.I)


def require_signed_weights(columns: NamedColumns, read: Collection[int], value: int) -> None:
    """Refuse a positive weight that another column calls short."""
    for at in _others(columns, read):
        heading = read_heading(columns.names[at], HOLDINGS)
        is_side = heading is not None and heading.role == "side"
        if not is_side and columns.kinds[at] != "text":
            continue
        if is_side:
            is_short = _rows_where(columns, at, partial(means_short, heading=columns.names[at]))
        else:
            is_short = _rows_where(columns, at, lambda cell: cell.lower() in SHORT)
        if is_short.any():
            place = partial(columns.table.origin.place, column=columns.label(value))
            cells = columns.table.column(value)
            weights, _ = parse_numbers(cells, place, lambda: columns.usual_mark)
            advice = "marks a short whose weight is positive. Write short weights as negative."
            _object(columns, at, is_short & (weights > 0), advice, columns.remedy(value=value))


def require_only_members(
    columns: NamedColumns, read: Collection[int], remedy: str, has_ended: np.ndarray | None = None
) -> None:
    """Refuse a row that would be read as a member, though another column says that it is none.

    Args:
        remedy: What to give so as to read the rows all the same.
        has_ended: Which rows are past already, as a spell with an end or a mark of zero is.
            A column may only be saying that again.
    """
    for at in _others(columns, read):
        is_status = bool(_STATUS.fullmatch(columns.keys[at]))
        if not is_status and not _MEMBER.fullmatch(columns.keys[at]):
            continue
        is_out = _rows_where(columns, at, _says_out)
        if has_ended is not None and (is_status or (is_out == has_ended).all()):
            is_out &= ~has_ended
        advice = "marks an asset that is no member. Remove such rows."
        _object(columns, at, is_out, advice, remedy)


def _says_out(cell: str) -> bool:
    return answer(cell) is False or bool(_OUT.fullmatch(cell))


def _others(columns: NamedColumns, read: Collection[int]) -> list[int]:
    return [at for at in range(len(columns.names)) if at not in read]


def _rows_where(columns: NamedColumns, at: int, holds: Callable[[str], bool | None]) -> np.ndarray:
    cells = as_text(columns.table.column(at)).dictionary_encode()
    known = np.array([bool(holds(cell)) for cell in cells.dictionary.to_pylist()])
    return known[cells.indices.to_numpy()]


def _object(columns: NamedColumns, at: int, rows: np.ndarray, advice: str, remedy: str) -> None:
    """Refuse these rows; or only warn of them, if the user has chosen the columns."""
    if not rows.any():
        return
    table = columns.table
    message = (
        f"{table.source}, row {listing(table.origin.lines[rows])}: column {columns.label(at)} is "
        f"not read, but {advice}"
    )
    if not columns.given.is_chosen:
        raise DataError(f"{message} To do without that column, give {remedy}")
    table.warnings.append(Notice(Trouble.LEFT_OUT, message))
