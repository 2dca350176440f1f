"""The tables in a grid, told apart from its titles, comments and footers."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise

import numpy as np
import pyarrow.compute as pc

from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.grid import Grid, spread
from data_loaders.cells.numerals import NUMBER, is_error, is_missing, is_number
from data_loaders.errors import DataError

_YEAR = re.compile(r"(18|19|20)\d\d")
_YEAR_HEADING = re.compile(r"(?:[FC]Y ?)?((?:18|19|20)\d\d)(?:\.0|[AE年]| \[.*\])?")
_CODE = re.compile(r"'?\d+")
_DAMAGED_DATE = re.compile(r"\w{0,9}\W*\d[\w\W]{0,3}\d.{0,22}")
_DRAWN = re.compile(r"```|[-=]{3,}$")
_HEADINGS = frozenset((*vocabulary.NAMES, *vocabulary.DATE))
MOST_TITLE_ROWS = 40


@dataclass
class Section:
    """One table of a grid, as row indices.

    Attributes:
        above: The titles and headers before the data.
        body: The rows of data.
        skipped: Comments, repeated headers and footers.
        dropped: Rows that hold numbers and no date, before or after the data.
    """

    above: list[int]
    body: np.ndarray
    dated: bool
    skipped: list[int] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)


def sections(grid: Grid, *, of_names: bool = False) -> list[Section]:
    """Find the rows of data, and start a new table at each new header between them.

    Args:
        of_names: Whether the table may be a list of names, whose rows need hold no numbers.
    """
    if not len(grid):
        return []
    sample = [grid.row(at) for at in np.union1d(spread(len(grid), 30), range(min(10, len(grid))))]
    anchors = _date_columns(sample, of_names)
    if anchors:
        anchor = anchors[0]
        is_data = np.logical_or.reduce([_dated(grid, column) for column in anchors])
        is_data[_damaged(grid, is_data, anchor)] = True
    else:
        _refuse_dates_across(grid, sample)
        anchor, is_data = None, _numeric(grid, sample, of_names)
    if of_names and is_data.any():
        return _split(grid, _with_other_entries(grid, is_data), anchor)
    found = _split(grid, is_data, anchor)
    # A date in a title or a footer makes a section with no numbers.
    hollow = [s for s in found if not any(_numbers(grid.row(at), anchor) for at in _some(s.body))]
    for section in hollow:
        is_data[section.body] = False
    return _split(grid, is_data, anchor) if hollow and len(found) > 1 else found


def is_comment(row: list[str]) -> bool:
    """Whether a row begins with #, though not with an error such as #REF!, or only draws a line."""
    return (row[0].startswith("#") and not is_error(row[0])) or bool(_DRAWN.match(row[0]))


def _with_other_entries(grid: Grid, is_data: np.ndarray) -> np.ndarray:
    """Return which rows of a list of names are entries.

    A row under the header is one even if it lacks its date or its number.
    """
    others = {at: grid.row(at) for at in np.flatnonzero(~is_data).tolist()}
    wide = {at: row for at, row in others.items() if any(row[1:]) and not row[0].startswith("# ")}
    known = [at for at, row in wide.items() if not _HEADINGS.isdisjoint(map(vocabulary.key, row))]
    # A title may hold a date or a number too, so the data begin after a known heading.
    data = np.flatnonzero(is_data)
    titles = next((at for at in known if at < min(MOST_TITLE_ROWS, data[-1])), 0)
    first = data[data >= titles][0]
    above = [at for at in wide if at < first]
    header = max(above, key=lambda at: (_filled(wide[at][1:]), at in known), default=-1)

    is_entry = is_data.copy()
    for at, row in others.items():
        is_header = at in known and _filled(row) >= _filled(wide.get(header, []))
        is_entry[at] = not (
            is_header or is_comment(row) or _is_prose(row) or row == wide.get(header)
        )
    is_entry[: header + 1] = False
    return is_entry


def _is_prose(row: list[str]) -> bool:
    first = next(filter(None, row))
    is_title = len(row) == 1 and " " in first
    return is_title or len(first.split()) > 3 or ": " in first or first.endswith(":")


def _some(rows: np.ndarray) -> list[int]:
    return rows[spread(len(rows), 20)].tolist()


def _date_columns(sample: list[list[str]], of_names: bool) -> list[int]:
    """The columns that hold dates in much of the sample, the fullest first."""
    numeric = [
        row for row in sample if any(map(is_number, row)) or (of_names and any(map(is_date, row)))
    ]
    counts = Counter(at for row in numeric for at, cell in enumerate(row) if is_date(cell))
    ranked = sorted(counts, key=lambda at: (-counts[at], at))
    return [at for at in ranked if counts[at] > len(numeric) / 3]


def _dated(grid: Grid, column: int) -> np.ndarray:
    encoded = grid.column(column).dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    known = np.array([is_date(text) or bool(_YEAR.fullmatch(text)) for text in texts])
    return known[encoded.indices.to_numpy()]


def _damaged(grid: Grid, dated: np.ndarray, anchor: int) -> list[int]:
    """Rows of data with a mistyped date. They must be refused, not pass for headers or footers."""
    width = np.median(grid.lengths[dated])
    rows = ((at, grid.row(at)) for at in np.flatnonzero(~dated & (grid.lengths >= width)).tolist())
    return [
        at
        for at, row in rows
        if _DAMAGED_DATE.fullmatch(_cell(row, anchor))
        and _numbers(row, anchor)
        and not _is_summary(row)
    ]


def _refuse_dates_across(grid: Grid, sample: list[list[str]]) -> None:
    for row in sample[:10]:
        if _heads_periods(row):
            raise DataError(
                f"{grid.source} has its dates across a row. Transpose it, to a row per date."
            )


def _heads_periods(row: list[str]) -> bool:
    """Whether a row is dates or successive years, after any headings of labels."""
    if sum(map(is_date, row)) >= max(3, 0.7 * len(row)):
        return True
    cells = list(dropwhile(lambda cell: not (is_date(cell) or _YEAR_HEADING.match(cell)), row))
    cells = list(filter(None, cells))
    if len(cells) < 3:
        return False
    if all(is_date(cell) and not is_number(cell) for cell in cells):
        return True
    years = [int(year[1]) for year in map(_YEAR_HEADING.fullmatch, cells) if year]
    # Asset codes may look like years, but do not count up one by one beside a column of labels.
    has_labels = row[0] != cells[0]
    return has_labels and len(years) >= 3 and set(np.diff(years)) in ({1}, {-1})


def _numeric(grid: Grid, sample: list[list[str]], of_names: bool) -> np.ndarray:
    """The rows of data in a table whose dates are absent, or are plain numbers."""
    counts = Counter(at for row in sample for at, cell in enumerate(row) if is_number(cell))
    if not counts:
        return np.zeros(len(grid), bool)
    column = min(at for at, count in counts.items() if count >= 0.7 * max(counts.values()))
    is_data = pc.match_substring_regex(grid.column(column), NUMBER).to_numpy(zero_copy_only=False)
    for at in np.flatnonzero(~is_data).tolist():
        row = grid.row(at)
        is_data[at] = is_missing(_cell(row, column)) and _has_decimals(row, None)
    first, last = np.flatnonzero(is_data)[[0, -1]].tolist()
    top = grid.row(first)
    headers = (grid.row(at) for at in range(first) if grid.lengths[at] >= len(top) - 1)
    is_entry = of_names and vocabulary.key(top[0]) not in ("", *vocabulary.DATE)
    has_header = any(_filled(row) >= len(top) / 2 for row in headers)
    if not (is_entry or has_header or _has_decimals(top, None)):
        is_data[first] = False  # a header of numeric codes
    while last > first and _is_summary(grid.row(last)):
        is_data[last] = False
        last -= 1
    return is_data


def _split(grid: Grid, is_data: np.ndarray, anchor: int | None) -> list[Section]:
    """Give each run of rows that are not data to the table that it opens, interrupts or closes."""
    if not is_data.any():
        return []
    others = np.flatnonzero(~is_data)
    gaps = [run.tolist() for run in np.split(others, np.flatnonzero(np.diff(others) > 1) + 1)]
    top = [] if is_data[0] else gaps.pop(0)
    bottom = [] if is_data[-1] else gaps.pop()
    is_data, starts = is_data.copy(), [0]
    found = [_opened(grid, top, anchor)]
    for gap in filter(None, gaps):
        if _starts_table(grid, found[-1], gap, anchor):
            found.append(_opened(grid, gap, anchor))
            starts.append(gap[0])
            continue
        headers = [grid.row(at) for at in found[-1].above]
        for at in gap:
            row = grid.row(at)
            # Without dates, a row of missing values still takes up a bar.
            holds_data = _numbers(row, anchor) or (anchor is None and is_missing(row[-1]))
            if holds_data and row not in headers and not _is_summary(row):
                is_data[at] = True
            else:
                found[-1].skipped.append(at)
    _add_margin(grid, found[-1], bottom, anchor)
    for section, (start, stop) in zip(found, pairwise([*starts, len(grid)]), strict=True):
        section.body = start + np.flatnonzero(is_data[start:stop])
    return found


def _opened(grid: Grid, rows: list[int], anchor: int | None) -> Section:
    valued = {at for at in rows if _has_decimals(grid.row(at), anchor)}
    section = Section([at for at in rows if at not in valued], np.empty(0, int), anchor is not None)
    _add_margin(grid, section, sorted(valued), anchor)
    return section


def _add_margin(grid: Grid, section: Section, rows: list[int], anchor: int | None) -> None:
    for at in rows:
        row = grid.row(at)
        harmless = _is_summary(row) or not _numbers(row, anchor)
        (section.skipped if harmless else section.dropped).append(at)


def _starts_table(grid: Grid, current: Section, gap: list[int], anchor: int | None) -> bool:
    """Whether rows between data hold a header, and are more than the last header again."""
    rows = [row for row in map(grid.row, gap) if not row[0].startswith("#")]
    known = [grid.row(at) for at in current.above]
    if all(row in known for row in rows):
        return False
    width = _filled(grid.row(gap[-1] + 1))
    return any(
        (row in known[-1:] or not _numbers(row, anchor))
        and any(not is_missing(cell) for cell in row[1:])
        and _filled(row) >= width / 2
        for row in rows
    )


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _cell(row: list[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def _numbers(row: list[str], anchor: int | None) -> list[str]:
    return [cell for at, cell in enumerate(row) if at != anchor and is_number(cell)]


def _has_decimals(row: list[str], anchor: int | None) -> bool:
    """Whether a row holds values. Whole numbers may be the codes of assets."""
    numbers = _numbers(row, anchor)
    values = sum(not _CODE.fullmatch(cell) for cell in numbers)
    return values > 0 and len(numbers) >= sum(not is_missing(cell) for cell in row) / 3


def _is_summary(row: list[str]) -> bool:
    return bool(vocabulary.SUMMARY.match(next(filter(None, row))))
