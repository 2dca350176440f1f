"""Who was in an index, and when."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders import size_limits
from data_loaders.cells import vocabulary
from data_loaders.cells.dates import Dates, as_text, parse_dates
from data_loaders.cells.numerals import MISSING, is_error, is_missing
from data_loaders.cells.table import Table, clean_name
from data_loaders.dated.columns import NamedColumns
from data_loaders.dated.opening import Given, read_given
from data_loaders.dated.qualifiers import require_only_members
from data_loaders.dated.spells import membership, spell_columns
from data_loaders.dated.table import DatedTable, as_table, dated_numbers, without_blank_rows
from data_loaders.errors import DataError, listing
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.options import DEFAULTS, ReadOptions

FLAG = "--members"
_YES = ("true", "yes", "y", "t", "x", "wahr", "vrai", "verdadero", "ja")
_NO = ("false", "no", "n", "f", "falsch", "faux", "falso", "nein")
_MARKS = dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")
_CHANGE = re.compile(r"add(ed|itions?)?|remov(e|ed|als?)|delet(e|ed|ions?)|drop(ped)?", re.I)
_EVENT = ("action", "event", "eventtype", "changetype", "inout")
# The headings, as keys, of a column that marks members.
_MEMBERSHIP = re.compile(
    r"(is)?(in|(in)?(index|universe)|(index)?(members?(hip)?|constituent)|included?|active|eligible"
    r"|investable)(flag)?|flag|value|.*(weight|wgt|权重).*"
)
_IN_AN_INDEX = re.compile(r"(is[ _])?(in|member[ _]of)[ _]", re.IGNORECASE)
_SEPARATOR = re.compile("[,;|]")
_WRAPPING = " '\"[]{}"  # around the names of a list that Python wrote
_LAYOUTS = (
    "Give spells under the headings asset, start and end, or each date's members under date and "
    "asset, or a column of 1 and 0 for each asset."
)


def read_members(
    source: Any, options: ReadOptions = DEFAULTS, market: Market | None = None
) -> DatedTable:
    """A table of 1 for a member and 0 for any other asset. Each row holds until the next."""
    table = read_given(source, FLAG, options, _members, market)
    if not table.values.any(axis=None) and not table.unpriced:
        raise DataError(f"{table.source} marks no asset as a member. {_LAYOUTS}")
    return table


def _members(given: Given) -> DatedTable:
    if len(given.files) > 1:
        return _marked(given, given.tables())
    (table,) = given.tables(of_names=True)
    columns = NamedColumns(table, given)
    if places := spell_columns(columns):
        return membership(columns, places)
    stated = columns.stated("date")
    dates = columns.dates() if stated is None else (stated,)
    if not dates:
        raise DataError(f"{table.source} has no dates. {_LAYOUTS}")
    _refuse_changes(columns)
    is_list = given.said.get("value") == ""
    if not is_list and (marks := _columns_of_marks(columns)):
        return _marked(given, [_with_marks_as_numbers(table, marks)])
    has_numbers = columns.numbers({*dates, *_named_assets(columns)})
    if not is_list and (has_numbers or "value" in given.said or len(dates) > 1):
        given = replace(given, warnings=(*given.warnings, *_unmarked_rows(columns, dates)))
        marked = _marked(given, given.tables())
        if _named_assets(columns):
            _refuse_days_of_entry(columns, dates[0], marked.values.to_numpy() > 0)
        return marked
    (date,) = columns.row_dates()
    runs_on = not any(columns.names[date + 2 :]) and columns.kinds[date + 1 : date + 2] == ["text"]
    is_next = runs_on and not _named_assets(columns)
    values = _listed(columns, date, date + 1 if is_next else columns.asset([date]))
    return without_blank_rows(as_table(given, values, table.warnings), FLAG)


def _marked(given: Given, tables: list[Table]) -> DatedTable:
    numbers = dated_numbers(given, tables, empty_is_zero=True, follows_heading=False)
    if (numbers.values < 0).any(axis=None) and "value" not in given.said:
        raise DataError(
            f"{given.source} has negative numbers, so they may not be what marks a member. Write "
            "0 for an asset that is none. If each row names a date and a member, whatever its "
            f"numbers, give {given.remedy(value='')}"
        )
    is_long = numbers.heading in tables[0].headers[-1]
    if is_long and (numbers.values == 0).any(axis=None):
        _require_membership(given, numbers.heading)
    table = without_blank_rows(numbers, FLAG)
    warnings = (*table.warnings, *_unmarked_exits(numbers.values.dropna(how="all")))
    values = (table.values > 0).astype(float)
    return replace(table, values=values, warnings=warnings, in_percent=False)


def _require_membership(given: Given, heading: str) -> None:
    """Refuse a column that turns rows away, unless it is known to mark members.

    Its heading or the user must say that it does.
    """
    is_known = _MEMBERSHIP.fullmatch(vocabulary.key(heading)) or _IN_AN_INDEX.match(heading)
    if heading and not is_known and "value" not in given.said:
        raise DataError(
            f"{given.source} has rows in which {heading} is zero, false or empty. If that marks "
            f"an asset that is no member, give {given.remedy(value=heading)}\n"
            f"If every row names a member, give {given.remedy(value='')}"
        )


def _unmarked_rows(columns: NamedColumns, dates: tuple[int, ...]) -> list[Notice]:
    """Warn of rows that name an asset and lack its number, since they may mean it as a member."""
    assets = [at for at in _named_assets(columns) if columns.kinds[at] == "text"]
    if not assets:
        return []
    at = columns.value({*dates, *assets, *columns.all_dates()})
    is_blank = pc.match_substring_regex(as_text(columns.table.column(at)), MISSING)
    rows = columns.table.origin.lines[is_blank.to_numpy(zero_copy_only=False)]
    if len(rows):
        _require_membership(columns.given, columns.names[at])
    message = f"Taken for no member, since {columns.label(at)} is empty: row {listing(rows)}."
    return [Notice(Trouble.GUESS, message)] if len(rows) else []


def _unmarked_exits(marks: pd.DataFrame) -> list[Notice]:
    """Warn if some exits are marked with 0 and others are not.

    The rows may then be only the changes.
    """
    was_member = marks.shift() == 1
    unmarked = marks.columns[(was_member & marks.isna()).any()]
    if unmarked.empty or not (was_member & (marks == 0)).any(axis=None):
        return []
    message = (
        f"{FLAG} has a date with no value for {listing(unmarked)}, which then count as having "
        "left. Each date must name all its members. To list only the changes, give spells."
    )
    return [Notice(Trouble.GUESS, message)]


def _named_assets(columns: NamedColumns) -> list[int]:
    """The column that the user or a heading names as that of the assets, if there is one."""
    stated = columns.stated("asset")
    return columns.named(vocabulary.NAMES)[:1] if stated is None else [stated]


def _columns_of_marks(columns: NamedColumns) -> set[int]:
    """The columns of True and False, and the like. F, T and TRUE are tickers too."""
    texts = [at for at, kind in enumerate(columns.kinds) if kind == "text"]
    assets = _named_assets(columns) or (texts if len(texts) == 1 else [])
    marks = set()
    for at, sample in enumerate(columns.samples):
        may_be_names = at in assets or not columns.names[at]
        words = {cell.lower() for cell in sample}
        if words and words.issubset(("true", "false") if may_be_names else _MARKS):
            marks.add(at)
    return marks


def _with_marks_as_numbers(table: Table, marks: set[int]) -> Table:
    def column(at: int) -> pa.Array:
        cells = table.column(at)
        if at not in marks:
            return cells
        encoded = cells.dictionary_encode()
        texts = [_MARKS.get(text.lower(), text) for text in encoded.dictionary.to_pylist()]
        return pa.array(texts, pa.large_string()).take(encoded.indices)

    return replace(table, column=column)


def _refuse_changes(columns: NamedColumns) -> None:
    """Refuse a list of additions and removals, which does not say who the first members were."""
    for at, sample in enumerate(columns.samples):
        is_headed = _CHANGE.fullmatch(columns.keys[at]) and columns.kinds[at] in ("text", "empty")
        is_event = columns.keys[at] in _EVENT and len(set(sample)) > 1
        if is_headed or is_event or (sample and all(map(_CHANGE.fullmatch, sample))):
            raise DataError(
                f"{columns.table.source} lists changes, in column {columns.label(at)}, and not "
                f"the members themselves. {_LAYOUTS}"
            )


def _listed(columns: NamedColumns, date: int, asset: int | None) -> pd.DataFrame:
    """Read the members from rows of a date and a name, or of a date and all its names."""
    table = columns.table
    if asset is None:
        raise DataError(f"{table.source} has no column that is named asset. {_LAYOUTS}")
    # A list that is not quoted runs on, into cells that have no heading.
    spilled = [at for at in range(asset + 1, len(columns.names)) if not any(columns.names[at:])]
    read = [date, asset, *spilled]
    columns.require_no_errors(read)
    require_only_members(columns, read, columns.given.remedy(value=""))
    table.warnings += columns.unread(read)
    place = partial(table.origin.place, column=columns.label(date))
    dates = parse_dates(as_text(table.column(date)), place, columns.options.date_order)
    table.warnings += dates.warnings
    columns.warn_of_late_rows([date])
    lists = _names_by_row(columns, read[1:], is_dated_once=2 * len(dates.index) > len(dates.codes))
    _require_one_list(table, dates, lists)
    names = [name for own in lists for name in own]
    spellings = {name: clean_name(name) for name in set(names)}
    codes, assets = pd.factorize(pd.Index([spellings[name] for name in names]))
    size_limits.check_prices(len(dates.index), len(assets), table.source)
    values = np.full((len(dates.index), len(assets)), np.nan)
    values[dates.codes.repeat(list(map(len, lists))), codes] = 1
    _refuse_days_of_entry(columns, date, values == 1)
    return pd.DataFrame(values, dates.index, list(assets))


def _names_by_row(columns: NamedColumns, places: list[int], is_dated_once: bool) -> list[list[str]]:
    """Return the names that each row lists.

    The cells are lists if most dates have one row, or if most cells hold a separator.
    """
    lists: list[list[str]] = [[] for _ in columns.table.origin.lines]
    tickers = {"NA", *columns.given.assets}  # which would else pass for missing values
    for at in places:
        cells = list(map(_as_list, as_text(columns.table.column(at)).to_pylist()))
        separator = _separator(cells, columns.keys[at])
        are_lists = is_dated_once or 2 * sum(map(bool, map(_SEPARATOR.search, cells))) > len(cells)
        for own, cell in zip(lists, cells, strict=True):
            names = (
                [name.strip(_WRAPPING) for name in separator.split(cell)] if are_lists else [cell]
            )
            if errors := list(filter(is_error, names)):
                raise DataError(
                    f"{columns.table.source} lists {errors[0]} as a member. Correct it."
                )
            own.extend(name for name in names if name in tickers or not is_missing(name))
    return lists


def _require_one_list(table: Table, dates: Dates, lists: list[list[str]]) -> None:
    """Refuse two different lists on one date, which may be two halves or two versions."""
    first_rows: dict[int, int] = {}
    for row, code in enumerate(dates.codes.tolist()):
        first = first_rows.setdefault(code, row)
        if max(len(lists[first]), len(lists[row])) > 1 and set(lists[first]) != set(lists[row]):
            raise DataError(
                f"{table.source} has two lists of members for {dates.index[code]:%Y-%m-%d}, in "
                f"rows {listing(table.origin.lines[[first, row]])}. Keep the one that held at that "
                "day's close."
            )


def _refuse_days_of_entry(columns: NamedColumns, date: int, is_member: np.ndarray) -> None:
    """Refuse dates that seem to be those on which the assets joined.

    An index keeps most of its members from one date to the next.
    """
    stays = (is_member[1:] & is_member[:-1]).any(axis=1)
    if columns.keys[date] in ("", *vocabulary.DATE):
        is_doubtful = len(is_member) > 2 and is_member.sum() == is_member.shape[1]
    else:
        is_doubtful = 2 * stays.sum() < len(stays)
    if is_doubtful and "date" not in columns.given.said:
        raise DataError(
            f"{columns.table.source} seldom names an asset on two dates running, so these may be "
            f"the dates on which they joined. If so, give {columns.remedy(start=date)}\n"
            f"If each date names all its members, give {columns.remedy(date=date)}"
        )


def _as_list(cell: str) -> str:
    """Rewrite a tuple or an array of names, as Python prints one, in the way of a list."""
    if re.fullmatch(r"[(\[]'.*',?[)\]]", cell, re.DOTALL):
        return re.sub(r"'\s+'", "', '", f"[{cell[1:-1]}]")
    return cell


def _separator(cells: list[str], heading: str) -> re.Pattern[str]:
    """Return the pattern that divides a list of names.

    A name may hold spaces, so they divide only lists that have no other separator.
    """
    is_spaced = heading.endswith("s") and not any(map(_SEPARATOR.search, cells))
    return re.compile(r"\s+") if is_spaced else _SEPARATOR
